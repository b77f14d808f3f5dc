"""NumPy and MATLAB files, which do not say what their axes and variables are."""

import pickle

import numpy as np
import pytest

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


@pytest.mark.parametrize(("name", "write"), [("a.npy", np.save)])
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
