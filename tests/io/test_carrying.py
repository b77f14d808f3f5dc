"""What a format can carry goes through, understood or not, and what it cannot is named."""

import errno
import os
import struct
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import scipy.io
import tifffile
from PIL import Image, PngImagePlugin
from rasterio import Affine

import inpaint
from inpaint import InpaintWarning, InputError, Scene
from inpaint.io import Metadata, load_upload
from inpaint.io.raster import decoding

pytestmark = pytest.mark.filterwarnings("error::inpaint.InpaintWarning", "ignore:JPEG is lossy")
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF><a tiff:Orientation="6">ACME</a></rdf:RDF></x:xmpmeta>'
GRID = Affine(30, 0, 5e5, 0, -30, 45e5)


def again(source, name, **options):
    return inpaint.save(source.with_name(name), inpaint.load(source, **options), overwrite=True)


def geotiff(path, data, **profile):
    size = dict(zip(("height", "width", "count"), data.shape, strict=True), dtype=data.dtype)
    with rasterio.open(path, "w", "GTiff", **size, **{"crs": "EPSG:32616", "transform": GRID} | profile) as file:
        file.write(data.transpose(2, 0, 1))
    return path


@pytest.mark.parametrize("suffix", [".png", ".tif", ".img", ".jpg", ".webp", ".npz", ".mat", ".nc", ".h5"])
def test_the_record_of_a_fill_is_stored_and_replaced(tmp_path, photo, suffix):
    scene = Scene.from_array(photo)
    for number, record in enumerate([{"old": "1"}, {"solver": "auto", "settings": '{"mask": "é, <a>;\n=.png"}'}]):
        described = replace(scene, metadata=replace(scene.metadata, record=record))
        scene = inpaint.load(inpaint.save(tmp_path / f"{number}{suffix}", described))
        assert scene.metadata.record == record
    assert not any([scene.metadata.tags, scene.metadata.text, scene.metadata.fields, scene.metadata.xmp])


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp", ".tif"])
def test_exif_text_and_xmp(tmp_path, photo, suffix):
    exif, text = Image.Exif(), "© Café 東京".encode()
    exif.update({0x8298: text, 274: 6})
    Image.fromarray(photo).save(tmp_path / "a.jpg", exif=exif, xmp=XMP)
    out = again(tmp_path / "a.jpg", f"b{suffix}")
    assert text in out.read_bytes()
    assert inpaint.load(out).metadata.xmp == XMP.replace(b'"6"', b'"1"')
    assert inpaint.load(out).data.shape == (20, 12, 3)


def test_the_exif_thumbnail_of_the_unfilled_picture_goes(tmp_path, photo):
    first = struct.pack("<HHHIII", 1, 274, 3, 1, 1, 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, 8, 0)
    Image.fromarray(photo).save(tmp_path / "a.jpg", exif=b"Exif\0\0II*\0\x08\0\0\0" + first + second + b"UNFILLED")
    assert b"UNFILLED" not in again(tmp_path / "a.jpg", "b.png").read_bytes()


def test_png_chunks(tmp_path, photo):
    info = PngImagePlugin.PngInfo()
    info.add(b"gAMA", struct.pack(">I", 100000))
    info.add(b"prVt", b"private")
    info.add_text("Title", "Café", zip=True)
    info.add_itxt("Title", "港", lang="ja")
    info.add_itxt("History", "edit " * 300_000, zip=True)
    Image.fromarray(photo).save(source := tmp_path / "a.png", pnginfo=info, dpi=(600, 300))
    metadata = inpaint.load(again(source, "b.png")).metadata
    assert metadata == inpaint.load(source).metadata
    assert (metadata.text["Title"], len(metadata.text["History"]), round(metadata.dpi[1])) == ("Café", 1_500_000, 300)
    assert [block.kind for block in metadata.blocks] == ["gAMA", "prVt", "iTXt"]
    with pytest.warns(InpaintWarning, match="gamma and colour space or other PNG chunks"):
        assert inpaint.load(again(source, "b.tif")).metadata.text == metadata.text


def test_jpeg_comments_and_iptc(tmp_path, photo):
    iptc = b"Photoshop 3.0\x008BIM\x04\x04\0\0\0\0\0\x04ACME"
    extra = b"\xff\xed" + struct.pack(">H", len(iptc) + 2) + iptc
    Image.fromarray(photo).save(source := tmp_path / "a.jpg", comment="Zürich".encode(), extra=extra)
    with Image.open(again(source, "b.jpg")) as image:
        assert (image.info["comment"].decode(), image.info["photoshop"]) == ("Zürich", {0x404: b"ACME"})
    with pytest.warns(InpaintWarning, match="IPTC"), Image.open(again(source, "b.png")) as image:
        assert image.info["Comment"] == "Zürich"


@pytest.mark.parametrize("order", "<>")
def test_private_tiff_tags(tmp_path, photo, order):
    tags = [(700, "B", len(XMP), XMP), (65000, "d", 2, (1.5, 2.5)), (65001, "H", 1, 7), (65002, "s", 0, "text")]
    tifffile.imwrite(tmp_path / "a.tif", photo, byteorder=order, extratags=[*tags, (315, "s", 0, b"Ren\xe9")])
    with tifffile.TiffFile(again(tmp_path / "a.tif", "b.tif")) as file:
        assert [file.pages[0].tags[tag[0]].value for tag in tags] == [tag[3] for tag in tags]
        assert file.pages[0].tags[315].value == "René"


@pytest.mark.parametrize("source", ["a.png", "a.gif", "a.bmp", "a.tif"])
@pytest.mark.parametrize("target", ["b.png", "b.tif"])
def test_a_palette_picture_can_be_written_as_its_codes(tmp_path, photo, source, target):
    image = Image.fromarray(photo).quantize(5)
    image.save(tmp_path / source)
    scene = inpaint.load(tmp_path / source)
    np.testing.assert_array_equal(scene.data, image.convert("RGB"))
    with Image.open(inpaint.save(tmp_path / target, scene.codes)) as written:
        assert written.mode == "P"
        np.testing.assert_array_equal(written.convert("RGB"), scene.data)


def test_a_transparent_code_stays_so(tmp_path, photo):
    Image.fromarray(photo).quantize(5).save(tmp_path / "a.gif", transparency=2)
    scene = inpaint.load(tmp_path / "a.gif")
    assert scene.codes.missing.any()
    np.testing.assert_array_equal(inpaint.load(inpaint.save(tmp_path / "b.png", scene.codes)).missing, scene.missing)


def test_premultiplied_colours_are_divided_for_png(tmp_path, photo):
    tifffile.imwrite(tmp_path / "a.tif", np.dstack([photo // 5, np.full((12, 20), 51, "u1")]), extrasamples=[1])
    with pytest.warns(InpaintWarning, match="divided"):
        np.testing.assert_array_equal(inpaint.load(again(tmp_path / "a.tif", "b.png")).data, photo // 5 * 5)


@pytest.mark.parametrize("colours", ["red green blue undefined", "blue green red undefined"])
def test_geotiff_band_meanings_units_and_tags(tmp_path, photo, colours):
    def described(path):
        with rasterio.open(path) as file:
            return file.colorinterp, file.units, file.tags(2), file.tags(ns="IMAGERY"), file.mask_flag_enums

    with rasterio.open(geotiff(tmp_path / "a.tif", photo[..., [0, 1, 2, 0]], alpha="unspecified"), "r+") as file:
        file.colorinterp = [rasterio.enums.ColorInterp[name] for name in colours.split()]
        file.units = ["W/m²"] * 4
        file.update_tags(2, ACQUIRED="2020-06-01")
        file.update_tags(ns="IMAGERY", CLOUDCOVER="3")
    assert described(again(tmp_path / "a.tif", "b.tif")) == described(tmp_path / "a.tif")


def test_a_crs_that_geotiff_cannot_express(tmp_path, cube):
    source = geotiff(tmp_path / "a.tif", cube, crs="+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +R=6371229")
    with rasterio.open(source) as before, rasterio.open(again(source, "b.tif")) as after:
        assert before.crs == after.crs


def test_class_names(tmp_path, photo):
    names = "<CategoryNames><Category>Forest</Category></CategoryNames>"
    sidecar = f'<PAMDataset><PAMRasterBand band="1">{names}<Histograms/></PAMRasterBand></PAMDataset>'
    files = [("a.tif", geotiff(tmp_path / "a.tif", photo).read_bytes()), ("a.tif.aux.xml", sidecar.encode())]
    inpaint.save(tmp_path / "b.tif", load_upload(files))
    assert (tmp_path / "b.tif.aux.xml").read_text() == sidecar.replace("<Histograms/>", "")


def test_a_world_file(tmp_path, photo):
    Image.fromarray(photo).save(tmp_path / "a.png")
    (tmp_path / "a.pgw").write_text("30\n0\n0\n-30\n500015\n4499985\n")
    with rasterio.open(again(tmp_path / "a.png", "b.png")) as file:
        assert file.transform == GRID


@pytest.mark.parametrize("name", ["a.tif", "a.img", "a.png"])
def test_overviews_do_not_outlive_their_file(tmp_path, photo, name):
    path = inpaint.save(tmp_path / name, Scene.from_array(photo))
    stale = [tmp_path / f"{name}{ending}" for ending in (".ovr", ".OVR", ".msk.ovr")] + [tmp_path / "a.rrd"]
    for sidecar in stale:
        sidecar.write_bytes(b"EHFA_HEADER_TAG " + name.encode())
    (tmp_path / "a.aux").write_bytes(b"EHFA_HEADER_TAG a.jp2")
    inpaint.save(path, Scene.from_array(photo))
    assert [each.exists() for each in (*stale, tmp_path / "a.aux")] == [False] * 4 + [True]


def test_pages_keep_nodata_and_position(tmp_path, cube):
    tags = [(42113, "s", 0, str(cube[0, 0, 0])), (33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 45e5, 0))]
    tifffile.imwrite(
        tmp_path / "a.tif", cube.transpose(2, 0, 1), photometric="minisblack", metadata=None, extratags=tags
    )
    scene = inpaint.load(tmp_path / "a.tif")
    np.testing.assert_array_equal(scene.missing, cube == cube[0, 0, 0])
    assert scene.metadata.transform == GRID[:6]


@pytest.mark.parametrize("name", ["scene.tif", "scene.hdr"])
def test_a_tiff_with_an_envi_header(tmp_path, write_envi, cube, name):
    write_envi(
        cube, file_type="TIFF", data_ignore_value=5, wavelength="{400,500,600,700,800}", bbl="{1,1,0,1,1}"
    ).unlink()
    geotiff(tmp_path / "scene.tif", cube)
    scene = inpaint.load(tmp_path / name)
    np.testing.assert_array_equal(scene.data, cube)
    assert (scene.wavelengths[1], scene.metadata.nodata, scene.metadata.bad_bands) == (500, 5, (2,))


@pytest.mark.parametrize("suffix", [".gtiff", ".nc", ".h5", ".npz"])
def test_an_output_beside_a_header_is_not_its_data(write_envi, cube, suffix):
    np.testing.assert_array_equal(inpaint.load(again(write_envi(cube), f"scene{suffix}")).data, cube)


def test_decimal_commas_and_braces_on_the_next_line(write_envi, cube):
    place = "{UTM, 1,0, 1,0, 500000,0, 4500000,0, 30,0, 30,0, 16, North, WGS-84}"
    scene = inpaint.load(
        write_envi(cube, map_info=place, wavelength="\n{400,5, 500, 600, 700, 800}", fwhm="{1,2,3,4,5}")
    )
    assert (scene.metadata.transform, scene.wavelengths[0], scene.metadata.fwhm[1]) == (GRID[:6], 400.5, 2)
    assert sum("decimal commas" in note for note in scene.notes) == 2


@pytest.mark.parametrize(
    ("encoding", "names"), [("gbk", "红光, 绿光, 近红外"), ("cp1251", "Ѓ, б, в"), ("cp932", "あ, め, 赤")]
)
def test_a_header_in_a_code_page_keeps_its_bytes(write_envi, photo, encoding, names):
    header = write_envi(photo).with_suffix(".hdr")
    header.write_bytes(header.read_bytes() + f"band names = {{{names}}}\n".encode(encoding))
    assert names in again(header, "b.hdr").with_suffix(".hdr").read_text(encoding)


def test_a_header_keeps_its_letter_case(tmp_path, write_envi, cube):
    header = write_envi(cube, "A.IMG", order=1).with_suffix(".hdr").rename(tmp_path / "A.HDR")
    for name in ("A.HDR", "A.IMG", "B.HDR"):
        np.testing.assert_array_equal(inpaint.load(again(header, name)).data, cube)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["A.HDR", "A.IMG", "B.HDR", "B.IMG"]


@pytest.mark.parametrize("scale", [(-1, 1), (1, -1), (-1, -1), (1, 2)])
@pytest.mark.parametrize("turn", [0, 20])
def test_envi_never_moves_the_grid(tmp_path, cube, scale, turn):
    grid = Affine(*np.ravel(np.reshape(GRID, (3, 3)) @ np.reshape(Affine.rotation(turn), (3, 3)) * (*scale, 1))[:6])
    is_beyond_envi = turn and scale == (1, 2)
    with pytest.warns(InpaintWarning, match="grid skew") if is_beyond_envi else nullcontext():
        out = again(geotiff(tmp_path / "a.tif", cube, transform=grid), "b.img")
    np.testing.assert_allclose(inpaint.load(out).metadata.transform, grid[:6], atol=1e-6)
    if is_beyond_envi:
        assert "map info" not in out.with_suffix(".hdr").read_text()
    else:
        with rasterio.open(out) as file:
            np.testing.assert_allclose(file.transform, grid, atol=1e-6)


def test_nodata_rounded_to_single_precision(write_envi):
    data = np.array([[[np.finfo("f4").min], [-3e38]]], float)
    assert inpaint.load(write_envi(data, data_ignore_value="-3.40282347e+038")).missing.ravel().tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("suffix", [".tif", ".nc"])
@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such names.")
def test_a_name_that_is_not_utf8(tmp_path, cube, suffix):
    scene = replace(Scene.from_array(cube), metadata=Metadata(transform=GRID[:6]))
    path = inpaint.save(tmp_path / Path(os.fsdecode(b"regi\xf3n") + suffix), scene)
    np.testing.assert_array_equal(inpaint.load(path).data, cube)


@pytest.mark.parametrize(("code", "cause"), [(errno.ENOMEM, "memory"), (errno.ENOSPC, "temporary space")])
def test_a_shortage_is_not_called_damage(code, cause):
    with pytest.raises(InputError, match=cause), decoding("a.mat", "MATLAB"):
        raise OSError(code, "")


def test_matlab_keeps_classes_layout_and_other_variables(tmp_path, photo):
    others = {"nRow": 12, "nCol": 20, "sensor": "AVIRIS", "cells": np.array(["a", 1], object)}
    scipy.io.savemat(source := tmp_path / "a.mat", {"Y": photo.reshape(-1, 3, order="F").T, **others})
    content = bytearray(source.read_bytes())
    content[144] = 6  # double, stored in bytes, as MATLAB does for whole numbers
    source.write_bytes(content)
    scene = inpaint.load(source)
    np.testing.assert_array_equal(scene.data, photo)
    out = inpaint.save(tmp_path / "b.mat", scene.with_data(scene.data // 2))
    assert scipy.io.whosmat(out) == scipy.io.whosmat(source)
    np.testing.assert_array_equal(scipy.io.loadmat(out)["Y"], scipy.io.loadmat(source)["Y"] // 2)
    with pytest.warns(InpaintWarning, match="other variables"):
        inpaint.save(tmp_path / "b.tif", scene)


def test_a_struct_and_the_other_containers_keep_their_other_variables(tmp_path, cube):
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"cube": cube, "note": "kept"}}, do_compression=True)
    np.savez(tmp_path / "a.npz", cube=cube, note="kept")
    with h5py.File(tmp_path / "b.mat", "w") as file:
        file["cube"], file["note"] = cube.T, b"kept"
    for name in ("a.mat", "a.npz", "b.mat"):
        scene = inpaint.load(tmp_path / name)
        scene = replace(scene.with_data(-cube), metadata=replace(scene.metadata, record={"solver": "auto"}))
        back = inpaint.load(inpaint.save(tmp_path / name, scene, overwrite=True))
        np.testing.assert_equal((back.data, back.metadata.record), (-cube, {"solver": "auto"}))
    with np.load(tmp_path / "a.npz") as arrays, h5py.File(tmp_path / "b.mat") as file:
        struct_note = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)["s"]["note"]
        assert struct_note == arrays["note"] == file["note"][()].decode() == "kept"
