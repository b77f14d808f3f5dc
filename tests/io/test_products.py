"""Products as their makers ship them: archives, folders of bands, SRTM tiles, JPEG 2000 and AVIF."""

import gzip
import shutil
import tarfile
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import rasterio
from PIL import Image

import inpaint
from inpaint import InputError, Scene
from inpaint.io import AmbiguousError, Metadata, encode, load_upload, reading
from inpaint.io.dates import dates_in, stated_dates
from inpaint.io.raster import Raster

PRODUCT = "LE07_L2SP_090084_20210331_20210426_02_T1"
GRID = {"crs": "EPSG:32655", "transform": rasterio.Affine(30, 0, 6e5, 0, -30, 6e6)}


def write_band(path, plane, driver="GTiff", **profile):
    size = {"height": plane.shape[0], "width": plane.shape[1], "count": 1, "dtype": plane.dtype}
    with rasterio.open(path, "w", driver, **size, **GRID | profile) as file:
        file.write(plane, 1)
    return path


@pytest.fixture
def product(tmp_path, cube):
    (folder := tmp_path / "scene").mkdir()
    cube[4] = 0
    planes = {f"SR_B{number}": cube[..., band] for band, number in enumerate((1, 2, 3, 7, 10))}
    planes |= {"B8": np.ones((18, 14)), "QA_PIXEL": np.full((9, 7), 5440), "ST_TRAD": cube[..., 0]}
    for name, plane in planes.items():
        write_band(folder / f"{PRODUCT}_{name}.TIF", plane.astype(np.uint16))
    (folder / f"{PRODUCT}_MTL.txt").write_text("END")
    return folder


@pytest.mark.parametrize("packing", [None, "tar", "gztar", "zip"])
def test_a_product_is_one_cube(product, cube, packing):
    scene = inpaint.load(shutil.make_archive(product, packing, product) if packing else product)
    np.testing.assert_array_equal(scene.data, cube)
    np.testing.assert_array_equal(scene.missing, cube == 0)
    assert (scene.ancillary[f"{PRODUCT}_QA_PIXEL"].data == 5440).all()
    assert all(word in " ".join(scene.notes) for word in ("B8.TIF", "QA_PIXEL.TIF", "ST_TRAD.TIF", "Landsat's own"))
    assert (encode(scene).name, scene.metadata.transform[2]) == ("scene_filled.tif", 6e5)


def test_a_band_of_a_folder_is_an_input(product):
    with pytest.raises(InputError, match="is an input"):
        inpaint.save(product / f"{PRODUCT}_SR_B2.TIF", inpaint.load(product))


def test_tiles_of_a_mosaic_are_not_bands(tmp_path, cube):
    for tile in range(2):
        write_band(tmp_path / f"{tile}.tif", cube[..., 0], transform=rasterio.Affine(1, 0, 7 * tile, 0, -1, 9))
    with pytest.raises(AmbiguousError, match="several scenes"):
        inpaint.load(tmp_path)


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE])
def test_a_link_in_a_tar_is_not_followed(tmp_path, cube, kind):
    np.save(tmp_path / "private.npy", cube)
    link = tarfile.TarInfo("a.npy")
    link.type, link.linkname = kind, str(tmp_path / "private.npy")
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.addfile(link)
    with pytest.raises(InputError, match="holds no picture"):
        load_upload([("a.tar", (tmp_path / "a.tar").read_bytes())])


def test_an_archive_is_refused_if_it_unpacks_too_far(monkeypatch):
    monkeypatch.setattr(reading, "UPLOAD_DECODED_LIMIT", 2**20)
    member = tarfile.TarInfo("a.img")
    member.size = 2**21
    for name, content in (("a.tgz", member.tobuf() + bytes(2**21)), ("a.hgt.gz", b"ab" * 2**20)):
        with pytest.raises(InputError, match="unpacks to at least"):
            load_upload([(name, gzip.compress(content, 1))])


def test_an_srtm_tile_agrees_with_gdal(tmp_path):
    heights = np.add.outer(np.arange(1201), np.arange(1201) // 2).astype(">i2")
    heights[5, 7] = -32768
    heights.tofile(path := tmp_path / "s09w160.HGT")
    scene = load_upload([("s09w160.hgt.gz", gzip.compress(heights.tobytes(), 1))])
    with rasterio.open(path) as file:
        np.testing.assert_allclose(scene.metadata.transform, file.transform[:6])
        np.testing.assert_array_equal(scene.data[..., 0], file.read(1))
    assert np.argwhere(scene.missing).tolist() == [[5, 7, 0]]
    assert inpaint.save(tmp_path / "S09W160_filled.hgt", scene).read_bytes() == path.read_bytes()
    with pytest.raises(InputError, match="must begin with S09W160"):
        inpaint.save(tmp_path / "N09W160.hgt", scene)
    with pytest.raises(InputError, match="cut short"):
        load_upload([(path.name, heights.tobytes()[:-2])])


def test_jpeg_2000(tmp_path, cube, photo):
    plane = cube[..., 0].astype(np.uint16)
    scene = inpaint.load(write_band(tmp_path / "B04.JP2", plane, "JP2OpenJPEG", reversible=True, quality=100))
    np.testing.assert_array_equal(scene.data[..., 0], plane, strict=True)
    assert (scene.metadata.transform[2], encode(scene).name) == (6e5, "B04_filled.tif")
    Image.fromarray(photo).save(tmp_path / "a.j2k")
    np.testing.assert_array_equal(inpaint.load(tmp_path / "a.j2k").data, photo)


def test_avif_is_upright_and_at_its_full_depth(tmp_path, photo):
    exif = Image.Exif()
    exif.update({274: 6, 315: "Ansel"})
    Image.fromarray(photo).save(tmp_path / "a.avif", exif=exif, quality=100, subsampling="4:4:4", speed=10)
    scene = inpaint.load(tmp_path / "a.avif")
    np.testing.assert_allclose(scene.data, np.rot90(photo, -1), atol=4)
    assert b"Ansel" in scene.metadata.exif
    deep = imagecodecs.avif_encode(photo * np.uint16(4), level=100, bitspersample=10, speed=10)
    np.testing.assert_allclose(load_upload([("a.avif", bytes(deep))]).data / 65535, photo / 1023 * 4, atol=0.003)


def test_an_uploaded_aux_xml_gives_its_crs_and_nothing_else(tmp_path, cube):
    crs = rasterio.CRS.from_string("+proj=eqearth +lon_0=150 +datum=WGS84")
    scene = Scene.from_array(cube)
    download = encode(replace(scene, metadata=Metadata(crs=crs.to_wkt(), transform=(1, 0, 5, 0, -1, 5))), ".tif")
    assert rasterio.CRS.from_wkt(load_upload([(download.name, download.data)]).metadata.crs) == crs
    pointing = b'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">b.tif</MDI></Metadata></PAMDataset>'
    assert not load_upload([("a.tif", encode(scene, ".tif").data), ("a.tif.aux.xml", pointing)]).metadata.domains


@pytest.mark.parametrize(
    ("name", "fields", "date"),
    [
        (f"{PRODUCT}_SR_B2.TIF", {}, "2021-03-31T00:00"),
        ("T55HFA_20200102T030405_B04.jp2", {}, "2020-01-02T03:04"),
        ("MOD13Q1.A2020060.h18v04.tif", {}, "2020-02-29T00:00"),
        ("ndvi_2020-01-01.img", {"acquisition time": "2019-06-07T08:09:10Z"}, "2019-06-07T08:09"),
        ("photo_20209999.png", {}, "NaT"),
    ],
)
def test_the_date_of_a_scene(cube, name, fields, date):
    raster = replace(Raster.in_memory(cube, Metadata(fields=fields)), name=name)
    found, *_ = stated_dates(raster) or dates_in(name) or [None]
    assert str(np.datetime64(found, "m")) == date
