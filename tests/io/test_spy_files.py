"""Images that Spectral Python has opened."""

import numpy as np
import pytest
import spectral
from rasterio.crs import CRS
from spectral.io.spyfile import SubImage

import inpaint
from inpaint import InputError
from inpaint.io import load_mask


def spy_file(path):
    return spectral.open_image(str(path.with_suffix(".hdr")))


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize(("dtype", "order"), [("u1", 0), ("i2", 1), ("i8", 0), ("u8", 1), ("f4", 1)])
def test_it_loads_as_its_file_does(write_envi, cube, interleave, dtype, order):
    fields = {
        "description": "{A field, from above}",
        "wavelength": "{0.45, 0.55, 0.65, 0.85, 1.6}",
        "wavelength_units": "Micrometers",
        "bbl": "{1, 1, 0, 1, 1}",
        "band_names": "{a, b, c, d, e}",
        "map_info": "{UTM, 1, 1, 440720, 3751320, 60, 60, 11, North, WGS-84}",
        "coordinate_system_string": f"{{{CRS.from_epsg(32611).to_wkt()}}}",
        "data_ignore_value": cube.astype(dtype)[2, 3, 1],
    }
    path = write_envi(cube.astype(dtype), interleave=interleave, order=order, offset=13, **fields)
    scene, expected = inpaint.load(spy_file(path)), inpaint.load(path)
    np.testing.assert_array_equal(scene.data, cube.astype(dtype), strict=True)
    np.testing.assert_array_equal(scene.wavelengths, expected.wavelengths)
    assert scene.missing[2, 3, 1]
    assert (scene.metadata, scene.notes, scene.sources) == (expected.metadata, expected.notes, expected.sources)


def test_a_header_under_another_name_and_edits_to_the_metadata_count(write_envi, cube, tmp_path):
    path = write_envi(cube)
    header = path.with_suffix(".hdr").rename(tmp_path / "other.txt")
    image = spectral.envi.open(str(header), str(path))
    image.metadata["data ignore value"] = cube[0, 0, 0]
    np.testing.assert_array_equal(inpaint.load(image).missing, cube == cube[0, 0, 0])


def test_values_are_as_stored_and_a_note_says_so(write_envi, cube):
    scene = inpaint.load(spy_file(write_envi(cube, reflectance_scale_factor=10000)))
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert "divides them by 10000" in scene.notes[0]


def test_its_files_are_not_overwritten(write_envi, cube):
    path = write_envi(cube)
    with pytest.raises(InputError, match="is an input"):
        inpaint.save(path.with_suffix(".dat"), inpaint.load(spy_file(path)))


def test_it_is_filled_as_a_file(write_envi, cube, tmp_path):
    cube[4, 3] = -9999
    image = spy_file(write_envi(cube, data_ignore_value=-9999))
    filled = inpaint.load(inpaint.fill_file(image, tmp_path / "out.tif", solver="biharmonic").path)
    np.testing.assert_array_equal(filled.data != cube, cube == -9999)


def test_it_serves_as_a_mask(write_envi, cube):
    marks = (cube % 2).astype(np.uint8)
    np.testing.assert_array_equal(load_mask(spy_file(write_envi(marks)), cube.shape), marks == 1)


@pytest.mark.parametrize(
    "derive", [lambda image: SubImage(image, (1, 4), (2, 5)), lambda image: image.transform(np.eye(5)[:2])]
)
def test_a_crop_or_a_transform_is_not_taken_for_its_parent(write_envi, cube, derive):
    derived = derive(spy_file(write_envi(cube)))
    with pytest.raises(InputError, match="not a whole file"):
        inpaint.load(derived)
    assert len(derived[:, :]) == derived.shape[0]  # what the message advises


@pytest.mark.parametrize("scale", [1, 100])
def test_complete_fills_the_no_data_of_a_spy_file(write_envi, scale):
    ramp = np.repeat(np.add.outer(np.arange(9), np.arange(9))[..., None], 3, axis=2).astype(np.int16)
    gappy = np.where(np.eye(9, dtype=bool)[..., None] & (ramp == 8), np.int16(-9999), ramp)
    image = spy_file(write_envi(gappy, data_ignore_value=-9999, reflectance_scale_factor=scale))
    np.testing.assert_allclose(inpaint.complete(image, solver="biharmonic").filled * scale, ramp, atol=1e-3)
