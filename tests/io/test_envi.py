import gzip
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import spectral

import inpaint
from inpaint import InputError

WAVELENGTHS = "{0.45, 0.55,\n 0.54, 0.85, 1.6}"
UTM = "{UTM, 1, 1, 440720, 3751320, 60, 60, 11, North, WGS-84}"


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_layout_by_either_name(write_envi, cube, interleave, order, dtype):
    data = cube.astype(dtype)
    path = write_envi(data, interleave=interleave, order=order, offset=13)
    for name in (path, path.with_suffix(".hdr")):
        np.testing.assert_array_equal(inpaint.load(name).data, data, strict=True)


@pytest.mark.parametrize(
    ("data_name", "header_name"),
    [("a", "a.hdr"), ("a.dat", "a.dat.hdr"), ("A.IMG", "A.HDR"), ("a.v2.raw", "a.v2.hdr"), ("a.refl", "A.hdr")],
)
def test_pairs_are_found_however_they_are_named(write_envi, cube, tmp_path, data_name, header_name):
    path = write_envi(cube)
    path.rename(tmp_path / data_name)
    path.with_suffix(".hdr").rename(tmp_path / header_name)
    (tmp_path / "a.png").write_bytes(b"a preview")
    for name in (data_name, header_name):
        np.testing.assert_array_equal(inpaint.load(tmp_path / name).data, cube)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_header_reads_the_same_in_any_encoding_and_line_ending(write_envi, cube, encoding, ending):
    path = write_envi(cube, wavelength=WAVELENGTHS, wavelength_units="µm", band_names="{é, b, c, d, e}")
    expected, header = inpaint.load(path), path.with_suffix(".hdr")
    header.write_bytes(header.read_text(encoding="utf-8").replace("\n", ending).encode(encoding))
    scene = inpaint.load(path)
    assert scene.metadata == expected.metadata
    assert scene.metadata.band_names[0] == "é"
    np.testing.assert_allclose(scene.wavelengths, [450, 550, 540, 850, 1600])
    np.testing.assert_array_equal(scene.data, cube)


def test_upper_case_and_comments(write_envi, cube):
    header = write_envi(cube, interleave="bil").with_suffix(".hdr")
    header.write_text(header.read_text().upper().replace(" = ", "\t=  ") + "; bands = 1\n")
    np.testing.assert_array_equal(inpaint.load(header).data, cube)


def test_a_header_with_no_byte_order_opens_and_says_so(write_envi, cube):
    scene = inpaint.load(write_envi(cube, byte_order=None))
    np.testing.assert_array_equal(scene.data, cube)
    assert "little-endian" in scene.notes[0]


@pytest.mark.parametrize(("name", "flag"), [("scene.img", 1), ("scene.img", None), ("scene.img.gz", None)])
def test_gzip(write_envi, cube, name, flag):
    path = write_envi(cube, offset=8, file_compression=flag)
    zipped = gzip.compress(path.read_bytes())
    path.unlink()
    path.with_name(name).write_bytes(zipped)
    np.testing.assert_array_equal(inpaint.load(path.with_suffix(".hdr")).data, cube)


def test_frame_offsets(write_envi, cube):
    path = write_envi(cube, interleave="bil", major_frame_offsets="{4, 2}")
    path.write_bytes(b"".join(b"head" + line.T.tobytes() + b"ft" for line in cube))
    np.testing.assert_array_equal(inpaint.load(path).data, cube)


@pytest.mark.parametrize(
    ("units", "values", "first"),
    [(None, WAVELENGTHS, 450), ("Unknown", "{450,2,3,4,5}", 450), ("Wavenumber", "{20000,2,3,4,5}", 500)],
)
def test_wavelengths_come_in_nanometres(write_envi, cube, units, values, first):
    scene = inpaint.load(write_envi(cube, wavelength=values, wavelength_units=units))
    assert scene.wavelengths[0] == pytest.approx(first)


def test_a_wavelength_list_of_the_wrong_length_is_set_aside(write_envi, cube):
    scene = inpaint.load(write_envi(cube, wavelength="{400, 500}"))
    assert scene.wavelengths is None
    assert "2 values for 5 bands" in scene.notes[0]


def test_a_rounded_no_data_value_still_matches(write_envi, cube):
    data = cube.astype(np.float32)
    data[0, 0, 0] = np.finfo(np.float32).min
    assert inpaint.load(write_envi(data, data_ignore_value="-3.40282e+38")).missing.sum() == 1


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"lines": 10}, "630 bytes.*700 bytes"),
        ({"lines": None}, "no 'lines'"),
        ({"samples": "-7"}, "'samples' must be a whole number"),
        ({"data_type": 6}, "complex"),
        ({"byte_order": 2}, "0 or 1"),
        ({"data_ignore_value": "none"}, "must be a number"),
        ({"wavelength": "{400, 500"}, "never close"),
        ({"lines": 10**9, "samples": 10**9, "file_compression": 1}, "too large"),
    ],
)
def test_a_faulty_header_names_the_cause(write_envi, cube, fields, cause):
    with pytest.raises(InputError, match=cause):
        inpaint.load(write_envi(cube, **fields))


def test_half_a_pair_names_the_other_half(write_envi, cube):
    first, second = write_envi(cube, "first.img"), write_envi(cube, "second.img")
    first.unlink()
    second.with_suffix(".hdr").unlink()
    with pytest.raises(InputError, match="without its data"):
        inpaint.load(first.with_suffix(".hdr"))
    with pytest.raises(InputError, match=r"second\.hdr is missing"):
        inpaint.load(second)


def test_spectral_and_gdal_see_what_was_saved(write_envi, cube, tmp_path):
    fields = {"wavelength": WAVELENGTHS, "wavelength_units": "Micrometers", "fwhm": "{.01,.01,.02,.02,.03}"}
    fields |= {"bbl": "{1,0,1,1,1}", "band_names": "{a,b,c,d,e}", "sensor_type": "AVIRIS", "data_ignore_value": -9999}
    source = write_envi(cube, interleave="bil", order=1, map_info=UTM, **fields)
    output = inpaint.save(tmp_path / "out.hdr", inpaint.load(source))
    opened = spectral.envi.open(tmp_path / "out.hdr")
    np.testing.assert_array_equal(opened.open_memmap(), cube)
    assert (opened.bands.centers, opened.bands.band_unit) == ([0.45, 0.55, 0.54, 0.85, 1.6], "Micrometers")
    assert opened.bands.bandwidths == [0.01, 0.01, 0.02, 0.02, 0.03]
    kept = [opened.metadata[key] for key in ("bbl", "band names", "sensor type", "interleave")]
    assert kept == [[1, 0, 1, 1, 1], list("abcde"), "AVIRIS", "bil"]
    with rasterio.open(output) as saved:
        np.testing.assert_array_equal(saved.read().transpose(1, 2, 0), cube)
        assert (saved.crs.to_epsg(), saved.xy(0, 0, offset="ul"), saved.nodata) == (32611, (440720, 3751320), -9999)


def test_text_cannot_break_out_of_its_header_field(cube, tmp_path):
    scene = inpaint.Scene.from_array(cube)
    fields = {"note": "x\nlines = 1", "description": "{}\nbyte order = 1\n{}", "a = 1\nbands": "2", "Samples": "1"}
    metadata = replace(scene.metadata, band_names=("}\ndata type = 1", "b, c", "d", "e", "f"), fields=fields)
    inpaint.save(tmp_path / "out.img", replace(scene, metadata=metadata))
    np.testing.assert_array_equal(inpaint.load(tmp_path / "out.img").data, cube)
    np.testing.assert_array_equal(spectral.envi.open(tmp_path / "out.hdr").open_memmap(), cube)
    with rasterio.open(tmp_path / "out.img") as saved:
        np.testing.assert_array_equal(saved.read().transpose(1, 2, 0), cube)
