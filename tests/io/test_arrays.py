"""NumPy and MATLAB files, which do not say what their axes and variables are."""

import pickle

import h5py
import numpy as np
import pytest
import scipy.io

import inpaint
from inpaint import InputError
from inpaint.io import AmbiguousError


@pytest.mark.parametrize("store", [np.asfortranarray, lambda cube: cube.astype(">i2"), lambda cube: cube[None]])
def test_npy_in_any_storage(tmp_path, cube, store):
    np.save(tmp_path / "a.npy", store(cube))
    scene = inpaint.load(tmp_path / "a.npy")
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert "9 rows × 7 columns × 5 bands" in scene.notes[0]


@pytest.mark.parametrize("shape", [(3, 40, 50), (20, 32, 32)])
def test_an_unclear_band_axis_is_asked_for(tmp_path, shape):
    planes = np.random.default_rng(0).random(shape)
    np.save(tmp_path / "a.npy", planes)
    with pytest.raises(AmbiguousError, match="set band_axis to one of 0") as caught:
        inpaint.load(tmp_path / "a.npy")
    assert pickle.loads(pickle.dumps(caught.value)).choices.keys() == {0, 1, 2}
    np.testing.assert_array_equal(inpaint.load(tmp_path / "a.npy", band_axis=0).data[..., 2], planes[2])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(("name", "write"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_nothing_is_unpickled(tmp_path, name, write):
    write(tmp_path / name, np.full((2, 2), Trap(tmp_path / "sprung")))
    with pytest.raises(InputError, match="never unpickled"):
        inpaint.load(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones(5), "2-D or 3-D"),
        (np.ones((2, 2, 2, 2)), "2-D or 3-D"),
        (np.ones((2, 2), complex), "complex"),
        (np.ones((0, 4)), "no values"),
    ],
)
def test_an_array_that_is_no_picture_is_refused(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        inpaint.load(tmp_path / "a.npy")


def save_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            array = np.atleast_2d(value)
            kind = {"float64": "double"}.get(array.dtype.name, array.dtype.name)
            file.create_dataset(name, data=array.T).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_npz(path, variables):
    np.savez(path, **variables)


def unfolded(cube):
    """MATLAB's reshape(cube, [], bands)'."""
    return cube.reshape(-1, cube.shape[2], order="F").T


@pytest.mark.parametrize(("name", "write"), [("a.mat", scipy.io.savemat), ("a.mat", save_73), ("a.npz", save_npz)])
def test_several_variables_are_offered_as_choices(tmp_path, cube, name, write):
    write(tmp_path / name, {"clean": cube, "labels": cube[..., 0], "wavelengths": np.arange(400.0, 405), "n": 3.0})
    with pytest.raises(AmbiguousError, match=r"clean \(9×7×5\), labels \(9×7\)\.$"):
        inpaint.load(tmp_path / name)
    scene = inpaint.load(tmp_path / name, variable="clean")
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert scene.wavelengths[0] == 400


@pytest.mark.parametrize(("write", "turn"), [(scipy.io.savemat, np.asarray), (save_73, np.transpose)])
def test_bands_by_pixels_unfolds_by_columns(tmp_path, cube, write, turn):
    write(tmp_path / "a.mat", {"Y": turn(unfolded(cube)), "nRow": 9.0, "nCol": 7.0, "nBand": 224.0})
    np.testing.assert_array_equal(inpaint.load(tmp_path / "a.mat").data, cube)


def test_bands_by_pixels_without_sizes_asks_for_the_height(tmp_path):
    cube = np.random.default_rng(0).random((30, 40, 6))
    save_73(tmp_path / "a.mat", {"Y": unfolded(cube)})
    with pytest.raises(AmbiguousError, match=r"set rows to one of 30 \(30×40×6\)"):
        inpaint.load(tmp_path / "a.mat")
    np.testing.assert_array_equal(inpaint.load(tmp_path / "a.mat", rows=30).data, cube)
    assert inpaint.load(tmp_path / "a.mat", rows=0).data.shape == (6, 1200, 1)


def test_a_cube_inside_a_struct(tmp_path, cube):
    scipy.io.savemat(tmp_path / "a.mat", {"scan": {"cube": cube, "site": "field"}}, do_compression=True)
    np.testing.assert_array_equal(inpaint.load(tmp_path / "a.mat").data, cube)


def test_a_file_that_crashes_scipy_is_only_refused(tmp_path, cube):
    scipy.io.savemat(tmp_path / "a.mat", {"data": cube})
    content = bytearray((tmp_path / "a.mat").read_bytes())
    content[184] = 57  # the type of the values
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        inpaint.load(tmp_path / "a.mat")


def test_hdf5_cannot_reach_into_other_files(tmp_path, cube):
    (tmp_path / "private").write_bytes(bytes(100))
    save_73(tmp_path / "private.mat", {"cube": cube})
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("stolen", (10, 10), "u1", external=[(tmp_path / "private", 0, 100)])
        file["linked"] = h5py.ExternalLink(tmp_path / "private.mat", "cube")
    with pytest.raises(InputError, match="other files"):
        inpaint.load(tmp_path / "a.mat")
    with pytest.raises(InputError, match="no array called 'linked'"):
        inpaint.load(tmp_path / "a.mat", variable="linked")
