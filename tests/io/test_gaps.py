"""What gets filled: the file's own marks, mask files and rules."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import inpaint
from inpaint import InputError, Scene
from inpaint.io import MaskRule, encode_mask, load_mask, mask_from_upload, select_gaps


@pytest.fixture
def collared(write_envi, cube):
    """Column 0 and all of band 2 are no-data, and band 4 is flagged as bad."""
    cube[:, 0] = cube[..., 2] = -9999
    return inpaint.load(write_envi(cube, data_ignore_value=-9999, bbl="{1, 1, 1, 1, 0}"))


@pytest.fixture
def hole():
    marked = np.zeros((9, 7), bool)
    marked[3:5, 1:3] = True
    return marked


def test_without_a_mask_no_data_is_filled_except_in_bad_bands(collared):
    gaps = select_gaps(collared)
    assert gaps.missing.sum(axis=(0, 1)).tolist() == [9, 9, 0, 9, 0]
    assert gaps.ignore.all(axis=(0, 1)).tolist() == [False, False, True, False, True]
    assert "Bands 2, 4" in gaps.notes[0]
    np.testing.assert_array_equal(select_gaps(collared, fill_bad_bands=True).missing, collared.missing)


@pytest.mark.parametrize(("policy", "filled", "ignored"), [("auto", 4, 9), ("fill", 13, 0), ("keep", 4, 0)])
def test_with_a_mask_no_data_is_ignored_unless_overridden(collared, hole, policy, filled, ignored):
    gaps = select_gaps(collared, hole, nodata=policy)
    assert (gaps.missing[..., 0].sum(), gaps.ignore[..., 0].sum()) == (filled, ignored)


@pytest.mark.filterwarnings("ignore:A missing value that did not change")
@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize(("dtype", "nodata"), [("u1", 0), ("u1", 255), ("i2", 20), ("f4", 0)])
def test_a_filled_value_never_equals_no_data(write_envi, tmp_path, hole, dtype, nodata, told):
    data = np.where(hole, nodata, np.arange(30, 93).reshape(9, 7)).astype(dtype)[..., None]
    data[0, :2, 0] = 1, 254
    scene = inpaint.load(write_envi(data, data_ignore_value=nodata))
    filled = np.where(scene.missing, 50, scene.data).astype(dtype)
    filled[3, 1] = nodata
    saved = inpaint.load(inpaint.save(tmp_path / "out.img", scene.with_data(filled, hole if told else None)))
    assert not saved.missing.any()
    np.testing.assert_allclose(saved.data.astype(float), filled, atol=1)
    np.testing.assert_array_equal(saved.data[~hole], data[~hole])


def test_what_was_not_filled_stays_no_data(collared):
    gaps = select_gaps(collared)
    after = collared.with_data(np.where(gaps.missing, 100, collared.data))
    np.testing.assert_array_equal(after.missing, collared.missing & ~gaps.missing)
    np.testing.assert_array_equal(after.data == -9999, after.missing)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_values_marked_missing_by_hand_are_missing_in_the_file(cube, tmp_path, dtype):
    missing = cube % 3 == 0
    scene = replace(Scene.from_array(cube.astype(dtype)), missing=missing)
    np.testing.assert_array_equal(inpaint.load(inpaint.save(tmp_path / "out.img", scene)).missing, missing)


@pytest.mark.parametrize(
    "paint",
    [
        Image.fromarray,
        lambda hole: Image.fromarray(hole.astype(np.uint8)),
        lambda hole: Image.fromarray(hole * np.uint16(65535)),
        lambda hole: Image.fromarray(np.where(hole, 250, 6).astype(np.uint8)).convert("RGB"),
        lambda hole: Image.fromarray(hole[..., None] * np.array([0, 0, 0, 255], np.uint8)),
    ],
    ids=["1-bit", "0 and 1", "16-bit", "off-white", "strokes on a clear layer"],
)
def test_white_is_missing(tmp_path, hole, paint):
    paint(hole).save(tmp_path / "mask.png")
    np.testing.assert_array_equal(load_mask(tmp_path / "mask.png", (9, 7, 5))[..., 4], hole)
    np.testing.assert_array_equal(load_mask(tmp_path / "mask.png", (9, 7, 3), invert=True)[..., 0], ~hole)


@pytest.mark.parametrize("shape", [(7, 9), (9, 7, 4)])
def test_a_mask_of_the_wrong_size_is_refused_with_both_sizes(tmp_path, shape):
    np.save(tmp_path / "mask.npy", np.zeros(shape, bool))
    with pytest.raises(InputError, match=f"{shape[0]}×{shape[1]}.*9×7×5"):
        load_mask(tmp_path / "mask.npy", (9, 7, 5))


@pytest.mark.parametrize(("layers", "name"), [(1, "mask.png"), (5, "mask.npz")])
def test_an_exported_mask_imports_again(cube, layers, name):
    missing = np.broadcast_to(cube[..., :layers] % 2 == 0, cube.shape)
    download = encode_mask(missing)
    assert download.name == name
    np.testing.assert_array_equal(mask_from_upload([(name, download.data)], cube.shape), missing)


def test_rules():
    data = np.array([[[255, 0, 255], [255, 9, 9]], [[250, 3, 255], [1, 2, 0]]], np.uint8)

    def marked(values=data, **rule):
        return np.flatnonzero(MaskRule.parse(**rule).apply(values)).tolist()

    assert marked(value="0") == [1, 11]
    assert marked(value="255,0,255") == marked(data * np.uint16(257), value="#ff00ff") == [0, 1, 2]
    assert marked(value="magenta", tolerance=5) == [0, 1, 2, 6, 7, 8]
    assert marked(saturated=True) == [0, 2, 3, 8]
    assert marked(rows="1", bands="0") == [0, 3, 6, 7, 8, 9, 10, 11]
    assert marked(columns="0 - 1") == list(range(12))
    assert not MaskRule.parse()


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"rows": "9"}, "numbered 0 to 8"),
        ({"columns": "5-2"}, "rising range"),
        ({"value": "1,2"}, "2 parts"),
        ({"value": "blurple"}, "not a value or colour"),
    ],
)
def test_a_faulty_rule_names_the_cause(cube, rule, cause):
    with pytest.raises(InputError, match=cause):
        MaskRule.parse(**rule).apply(cube)
