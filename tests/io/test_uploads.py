import tempfile
from io import BytesIO

import numpy as np
import pytest

from inpaint import InputError, Scene
from inpaint.io import AmbiguousError, encode, load_upload, output_formats, reading


def npy_bytes(array):
    stream = BytesIO()
    np.save(stream, array)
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
