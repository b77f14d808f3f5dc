import tempfile
import zipfile
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from inpaint import InputError, Scene
from inpaint.io import AmbiguousError, encode, load_upload, output_formats, reading


def npy_bytes(array):
    stream = BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def png_bytes(array):
    stream = BytesIO()
    Image.fromarray(array).save(stream, "PNG")
    return stream.getvalue()


def zip_bytes(members):
    stream = BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    """The temporary folder for uploads, deep enough that a climbing name would land in `tmp_path`."""
    folder = tmp_path / "a" / "b"
    folder.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize("header_name", ["scene.hdr", "scene (1).HDR"])
def test_an_envi_pair(write_envi, cube, header_name):
    path = write_envi(cube)
    scene = load_upload([(header_name, path.with_suffix(".hdr").read_bytes()), ("scene", path.read_bytes())])
    np.testing.assert_array_equal(scene.data, cube)


@pytest.mark.parametrize(
    "name", ["../../x.npy", "..\\..\\x.npy", "{}/x.npy", "x\0\n.npy", "é" * 300 + ".npy", "..", ""]
)
def test_a_name_cannot_lead_anywhere(tmp_path, sandbox, cube, name):
    scene = load_upload([(name.format(tmp_path), npy_bytes(cube))])
    np.testing.assert_array_equal(scene.data, cube)
    assert "/" not in encode(scene).name
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_header_cannot_point_at_another_file(write_envi, cube, tmp_path):
    private = write_envi(cube, "private.img", data_file=tmp_path / "private.img")
    with pytest.raises(InputError, match="without its data"):
        load_upload([(str(private.with_suffix(".hdr")), private.with_suffix(".hdr").read_bytes())])


def test_several_scenes_are_offered_as_choices(cube):
    files = [("a.npy", npy_bytes(cube)), ("b.npy", npy_bytes(cube + 1))]
    with pytest.raises(AmbiguousError) as caught:
        load_upload(files)
    assert list(caught.value.choices) == ["a.npy", "b.npy"]
    np.testing.assert_array_equal(load_upload(files, **{caught.value.option: "b.npy"}).data, cube + 1)


@pytest.mark.parametrize("limit", ["UPLOAD_LIMIT", "UPLOAD_DECODED_LIMIT"])
def test_past_a_limit_the_message_gives_the_command(monkeypatch, cube, limit):
    monkeypatch.setattr(reading, limit, 100)
    with pytest.raises(InputError, match=r"limit is 100 bytes.*inpaint fill big\.npy"):
        load_upload([("big.npy", npy_bytes(cube))])


def test_only_formats_that_can_hold_the_scene_are_offered(cube, photo):
    assert ".png" not in output_formats(Scene.from_array(cube))
    assert next(iter(output_formats(Scene.from_array(photo)))) == ".png"


@pytest.mark.parametrize("suffix", [".tif", ".img", ".npz", ".mat"])
def test_a_download_uploads_again(cube, suffix):
    download = encode(Scene.from_array(cube, wavelengths=range(400, 405)), suffix)
    scene = load_upload([(download.name, download.data)])
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert scene.wavelengths.tolist() == [400, 401, 402, 403, 404]


@pytest.mark.parametrize("zipped", [True, False])
def test_one_picture_a_band(cube, photo, zipped):
    cube, centres = cube.astype(np.uint16), [450, 550, 950, 1050, 2200]
    files = {f"toy/band_{centre}nm.png": png_bytes(cube[..., band]) for band, centre in enumerate(centres)}
    files = dict(sorted(files.items())) | {"toy/preview.png": png_bytes(photo), "toy/README.txt": b"hello"}
    scene = load_upload([("toy.zip", zip_bytes(files | {"__MACOSX/._band.png": b"x"}))] if zipped else files.items())
    np.testing.assert_array_equal(scene.data, cube, strict=True)
    assert scene.wavelengths.tolist() == centres


def test_bands_of_different_sizes_are_refused(photo):
    with pytest.raises(InputError, match=r"a\.png is 12×20 uint8 but b\.png is 5×20"):
        load_upload([("a.png", png_bytes(photo[..., 0])), ("b.png", png_bytes(photo[:5, :, 0]))])


def test_a_zip_member_cannot_lead_anywhere(tmp_path, sandbox, cube):
    members = {"../../../x.npy": npy_bytes(cube), f"{tmp_path}/x.txt": b"text"}
    np.testing.assert_array_equal(load_upload([("a.zip", zip_bytes(members))]).data, cube)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_zip_is_refused_if_it_unpacks_too_far_or_holds_another(monkeypatch):
    monkeypatch.setattr(reading, "UPLOAD_DECODED_LIMIT", 2**20)
    with pytest.raises(InputError, match="unpacks to 2 MiB"):
        load_upload([("a.zip", zip_bytes({"a.img": bytes(2**21)}))])
    with pytest.raises(InputError, match="unpack it first"):
        load_upload([("a.zip", zip_bytes({"b.zip": zip_bytes({})}))])


def test_a_virtual_raster_is_never_followed(write_envi, photo):
    private = write_envi(np.zeros_like(photo), "private.img")
    virtual = f"""<VRTDataset rasterXSize="20" rasterYSize="12">
        <Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1">
        <SimpleSource><SourceFilename>{private}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>""".encode()
    with pytest.raises(InputError, match="virtual raster"):
        load_upload([("a.tif", virtual)])
    honest = encode(Scene.from_array(photo), ".tif").data
    assert load_upload([("a.tif", honest), ("a.tif.msk", virtual), ("a.tif.ovr", virtual)]).alpha is None
