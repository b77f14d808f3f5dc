"""GeoTIFF and the other formats that GDAL reads."""

import struct
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import spectral
import tifffile
from rasterio import Affine
from rasterio.control import GroundControlPoint

import inpaint
from inpaint import InputError
from inpaint.io import AmbiguousError, select_gaps

NORTH_UP = Affine(30, 0, 440720, 0, -30, 3751320)


@pytest.fixture
def create(tmp_path):
    def open_for_writing(data, name="in.tif", **profile):
        sizes = dict(zip(("height", "width", "count"), data.shape, strict=True))
        file = rasterio.open(tmp_path / name, "w", dtype=data.dtype, **sizes, **profile)
        file.write(data.transpose(2, 0, 1))
        return file

    return open_for_writing


@pytest.mark.parametrize("suffix", [".tif", ".img"])
@pytest.mark.parametrize(
    ("epsg", "transform"),
    [
        (32611, NORTH_UP),
        (32733, NORTH_UP @ Affine.rotation(30)),
        (3035, NORTH_UP),
        (4326, Affine(0.001, 0, -44.8, 0, -0.002, -22.9)),
    ],
)
def test_gdal_sees_the_same_values_and_map_position(create, tmp_path, cube, suffix, epsg, transform):
    create(cube, crs=f"EPSG:{epsg}", transform=transform, nodata=-9999, tiled=True, compress="lzw").close()
    with rasterio.open(inpaint.save(tmp_path / f"out{suffix}", inpaint.load(tmp_path / "in.tif"))) as saved:
        np.testing.assert_array_equal(saved.read().transpose(1, 2, 0), cube, strict=True)
        assert (saved.crs.to_epsg(), saved.nodata) == (epsg, -9999)
        assert saved.transform.almost_equals(transform, 1e-6)


def test_a_skewed_grid_is_said_to_be_lost_in_envi(create, tmp_path, cube):
    create(cube, crs="EPSG:32611", transform=NORTH_UP @ Affine.shear(20)).close()
    with pytest.warns(inpaint.InpaintWarning, match="skew"):
        inpaint.save(tmp_path / "out.img", inpaint.load(tmp_path / "in.tif"))


def test_envi_fields_survive_a_trip_through_geotiff(write_envi, tmp_path, cube):
    fields = {"wavelength": "{.4,.5,.6,.7,.8}", "wavelength_units": "Micrometers", "fwhm": "{.01,.01,.02,.02,.03}"}
    fields |= {"bbl": "{1,0,1,1,1}", "band_names": "{a,b,<c>,d,é}", "data_gain_values": "{1,2,3,4,5}"}
    fields |= {"sensor_type": "AVIRIS", "description": "{two\n lines}", "data_ignore_value": -9999}
    source = inpaint.load(write_envi(cube, **fields))
    middle = inpaint.load(inpaint.save(tmp_path / "middle.tif", source))
    last = inpaint.load(inpaint.save(tmp_path / "last.img", middle))
    assert last.metadata == source.metadata
    np.testing.assert_allclose(last.wavelengths, [400, 500, 600, 700, 800])


def test_control_points_and_tags_survive(create, tmp_path, cube):
    points = [GroundControlPoint(row, column, 10 + column, 50 - row, 0) for row, column in ((0, 0), (0, 7), (9, 0))]
    with create(cube, gcps=points, crs="EPSG:4326") as file:
        file.update_tags(AREA_OR_POINT="Point", mission="test")
    with rasterio.open(tmp_path / "in.tif") as source:
        expected = [(point.row, point.col, point.x) for point in source.gcps[0]]
    with rasterio.open(inpaint.save(tmp_path / "out.tif", inpaint.load(tmp_path / "in.tif"))) as saved:
        assert [(point.row, point.col, point.x) for point in saved.gcps[0]] == expected
        assert (saved.gcps[1].to_epsg(), saved.tags()["mission"]) == (4326, "test")


def test_four_bands_are_not_saved_as_colour_and_alpha(tmp_path, cube):
    data = cube[..., :4].astype(np.uint8)
    with rasterio.open(inpaint.save(tmp_path / "out.tif", inpaint.Scene.from_array(data))) as saved:
        assert "alpha" not in [meaning.name for meaning in saved.colorinterp]


@pytest.mark.parametrize("suffix", [".tif", ".img"])
def test_many_bands_with_alpha(tmp_path, cube, suffix):
    scene = replace(inpaint.Scene.from_array(cube), missing=np.broadcast_to(cube[..., :1] % 2 == 0, cube.shape))
    saved = inpaint.load(inpaint.save(tmp_path / f"out{suffix}", scene))
    np.testing.assert_array_equal(saved.data, cube)
    np.testing.assert_array_equal(saved.missing, scene.missing)


def test_a_mask_band_is_kept_and_not_learned_from(create, tmp_path, photo):
    inside = photo[..., 0] > 60
    with create(photo) as file:
        file.write_mask(inside)
    scene = inpaint.load(tmp_path / "in.tif")
    assert not scene.missing.any()
    np.testing.assert_array_equal(select_gaps(scene).ignore[..., 0], ~inside)
    np.testing.assert_array_equal(select_gaps(scene, nodata="fill").missing[..., 0], ~inside)
    with rasterio.open(inpaint.save(tmp_path / "out.tif", scene)) as saved:
        np.testing.assert_array_equal(saved.read_masks(1) > 0, inside)


def test_shallow_and_white_is_zero_tiffs(create, tmp_path):
    levels = np.array([[[0], [5], [15]]], np.uint8)
    create(levels, "four.tif", nbits=4).close()
    tifffile.imwrite(tmp_path / "negative.tif", levels[..., 0], photometric="miniswhite")
    assert inpaint.load(tmp_path / "four.tif").data.ravel().tolist() == [0, 85, 255]
    assert inpaint.load(tmp_path / "negative.tif").data.ravel().tolist() == [255, 250, 240]


@pytest.mark.parametrize("style", ["plain", "imagej", "appended"])
def test_a_page_a_band(tmp_path, cube, style):
    pages = cube.transpose(2, 0, 1)
    if style == "appended":
        for page in pages:
            tifffile.imwrite(tmp_path / "in.tif", page, append=True)
    else:
        tifffile.imwrite(tmp_path / "in.tif", pages, imagej=style == "imagej")
    np.testing.assert_array_equal(inpaint.load(tmp_path / "in.tif").data, cube)


def test_unclear_pages_are_asked_about(tmp_path, cube, photo):
    tifffile.imwrite(tmp_path / "rows.tif", cube)
    with pytest.raises(AmbiguousError, match="a page a row"):
        inpaint.load(tmp_path / "rows.tif")
    np.testing.assert_array_equal(inpaint.load(tmp_path / "rows.tif", band_axis=2).data, cube)
    tifffile.imwrite(tmp_path / "album.tif", np.stack([photo, ~photo]))
    with pytest.raises(AmbiguousError, match="page1"):
        inpaint.load(tmp_path / "album.tif")
    np.testing.assert_array_equal(inpaint.load(tmp_path / "album.tif", variable="page1").data, ~photo)


def write_lan(path, cube, transform, order="<"):
    """By hand, since recent GDAL only reads the format: a header of 128 bytes, then 16-bit values line by line."""
    height, width, bands = cube.shape
    first_centre = transform.c + transform.a / 2, transform.f + transform.e / 2
    fields = b"HEAD74", 2, bands, width, height, *first_centre, transform.a, -transform.e
    head = struct.pack(f"{order}6s2h6x2i88x4f", *fields)
    path.write_bytes(head + cube.transpose(0, 2, 1).astype(f"{order}i2").tobytes())


@pytest.mark.parametrize("name", ["in.bil", "little.lan", "big.lan"])
def test_esri_bil_and_erdas_lan(create, tmp_path, cube, name):
    if name.endswith(".lan"):
        write_lan(tmp_path / name, cube, NORTH_UP, ">" if name == "big.lan" else "<")
    else:
        create(cube, name, driver="EHdr", transform=NORTH_UP).close()
    scene = inpaint.load(tmp_path / name)
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert scene.metadata.transform == pytest.approx(NORTH_UP[:6], abs=0.5)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[:-10])
    with pytest.raises(InputError, match=f"{len(content) - 10} bytes.*{len(content)} bytes"):
        inpaint.load(tmp_path / name)


def test_a_lan_file_opened_by_spectral_keeps_its_place(tmp_path, cube):
    write_lan(tmp_path / "in.lan", cube, NORTH_UP)
    scene = inpaint.load(spectral.open_image(str(tmp_path / "in.lan")))
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert scene.metadata.transform == pytest.approx(NORTH_UP[:6], abs=0.5)


@pytest.mark.parametrize("name", ["a b#1?.tif", "zip!ü.tif", "100%.tif"])
def test_awkward_names_reach_gdal_intact(tmp_path, cube, name):
    path = inpaint.save(tmp_path / name, inpaint.Scene.from_array(cube))
    np.testing.assert_array_equal(inpaint.load(path).data, cube)


def test_a_full_disk_is_noticed_even_when_gdal_keeps_quiet(tmp_path):
    pytest.importorskip("resource")
    (tmp_path / "out.tif").write_bytes(b"precious")
    code = """if True:
        import resource, numpy, inpaint
        scene = inpaint.Scene.from_array(numpy.random.default_rng(0).random((60, 60, 3)))
        inpaint.save("fits.tif", scene)
        resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, 70_000))
        inpaint.save("out.tif", scene)"""
    child = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "Could not write out.tif" in child.stderr
    assert (tmp_path / "out.tif").read_bytes() == b"precious"
    assert len(list(tmp_path.iterdir())) == 2
