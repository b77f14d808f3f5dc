"""Masks: widened, inverted, read from quality bands, and paired with their inputs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import distance_transform_edt, gaussian_filter

from inpaint import InputError, Scene
from inpaint.cli import main
from inpaint.io import load_mask, select_gaps
from inpaint.io.mask_files import open_mask_upload
from inpaint.pipeline.fill import prepare
from inpaint.pipeline.request import Request

HOLE = np.pad(np.ones((8, 10), bool), ((10, 22), (20, 18)))
OTHER = np.roll(HOLE, 14, axis=0)


@pytest.mark.parametrize("radius", [1, 2, 5, 40])
def test_a_mask_grows_by_a_disc_in_each_band_and_alike_in_windows(radius):
    mask = np.random.default_rng(radius).random((30, 37, 2)) < 0.004
    damaged = prepare(Request.of(Scene.from_array(np.ones(mask.shape)), mask=mask, grow=radius))
    right = np.dstack([distance_transform_edt(~mask[..., band]) <= radius + 0.5 for band in range(2)])
    np.testing.assert_array_equal(damaged.whole.missing, right)
    np.testing.assert_array_equal(damaged.select(np.s_[7:19, 20:37]).missing, right[7:19, 20:37])


def test_a_mask_over_nearly_everything_suggests_inverting():
    scene, crack = Scene.from_array(np.ones((20, 20))), np.eye(20, dtype=bool)
    assert not select_gaps(scene, crack).notes
    assert "covers 95% of the picture. If it marks what to keep, invert it" in select_gaps(scene, ~crack).notes[0]


def marked(mask, shape=(40, 48, 1), **settings):
    damaged = prepare(Request.of(Scene.from_array(np.zeros(shape)), mask=mask, **settings))
    return damaged.whole.missing[..., 0]


@pytest.mark.parametrize(("clear", "cloud", "shadow"), [(5440, 5896, 7440), (21824, 22280, 23888)], ids=["7", "8"])
@pytest.mark.parametrize("name", ["flags.tif", "LC08_QA_PIXEL.TIF", "flags.npy"])
def test_landsats_flags_mark_cloud_and_shadow_but_not_fill(geotiff, name, clear, cloud, shadow):
    flags = np.select([HOLE, OTHER], [cloud, shadow], clear).astype("u2")
    flags[0] = 1
    np.save(name, flags) if name.endswith("npy") else geotiff(name, flags)
    np.testing.assert_array_equal(marked(name), HOLE | OTHER)
    np.testing.assert_array_equal(marked(name, mask_bits=3), HOLE)
    np.testing.assert_array_equal(load_mask(name, (40, 48, 1), classes=str(shadow))[..., 0], OTHER)


def test_a_cloud_goes_on_under_a_scan_gap(geotiff):
    flags = np.where(HOLE, 5896, 5440).astype("u2")
    flags[12:15] = flags[18:20] = 1
    damaged = prepare(Request.of(Scene.from_array(np.ones((40, 48))), mask=geotiff("flags.tif", flags, 1)))
    np.testing.assert_array_equal(damaged.whole.missing[..., 0], HOLE)
    np.testing.assert_array_equal(damaged.select(np.s_[13:19, 5:25]).missing[..., 0], HOLE[13:19, 5:25])


def test_sentinels_classes_are_known_by_name_and_may_be_coarser(geotiff):
    levels = np.select([HOLE, OTHER], [9, 6], 4).astype("u1")[::2, ::2]
    np.testing.assert_array_equal(marked(geotiff("T33UUP_SCL_20m.tif", levels)), HOLE)
    with pytest.raises(InputError, match=r"3 levels \(4, 6, 9\).* mask_bits or mask_classes"):
        marked(geotiff("muscle.tif", levels))
    np.testing.assert_array_equal(marked("muscle.tif", mask_classes=[6, 9]), HOLE | OTHER)
    np.testing.assert_array_equal(marked(geotiff("clouds_from_SCL.tif", HOLE.astype("u1"))), HOLE)


@pytest.mark.parametrize("levels", [(0, 2, 4), (0, 1, 255), (0, 128, 255), (322, 352, 352), (2720, 2800, 1)])
def test_levels_that_could_mean_anything_are_refused(geotiff, levels):
    values = np.select([HOLE, OTHER], levels[1:], levels[0]).astype("u1" if max(levels) < 256 else "u2")
    with pytest.raises(InputError, match="mask_classes"):
        marked(geotiff("mask.tif", values))


@pytest.mark.parametrize(("name", "blur"), [("soft.png", 1), ("noisy.jpg", 0)])
def test_a_soft_or_noisy_edge_is_still_black_and_white(name, blur):
    Image.fromarray(gaussian_filter(HOLE * np.uint8(255), blur)).save(name)
    assert (marked(name) != HOLE).sum() <= 4


@pytest.mark.parametrize(("dtype", "nodata"), [("u1", 255), ("i2", -9999), ("f4", np.nan)])
def test_a_masks_own_no_data_is_no_mark_even_if_inverted(geotiff, dtype, nodata):
    geotiff("mask.tif", np.where(OTHER, nodata, HOLE).astype(dtype), nodata)
    np.testing.assert_array_equal(marked("mask.tif"), HOLE)
    np.testing.assert_array_equal(marked("mask.tif", invert_mask=True), ~HOLE & ~OTHER)


def test_the_photograph_with_a_hole_erased_marks_that_hole():
    colours = np.random.default_rng(0).integers(0, 256, (40, 48, 3))
    Image.fromarray(np.dstack([colours, 255 * ~HOLE]).astype("u1")).save("mask.png")
    np.testing.assert_array_equal(marked("mask.png"), HOLE)
    np.testing.assert_array_equal(marked(open_mask_upload([("mask.png", Path("mask.png").read_bytes())])), HOLE)


def test_a_mask_from_elsewhere_on_the_map_is_pointed_out(geotiff):
    request = Request.of(geotiff("in.tif", np.ones((40, 48))), mask=geotiff("m.tif", HOLE * 1.0, west=5e5 + 600))
    assert "20 pixels from the picture" in str(prepare(request).notes[0])


def test_a_products_own_quality_band_is_offered_and_used_only_if_asked_for():
    flags = Scene.from_array(np.where(HOLE, 5896, 5440).astype("u2"))
    scene = replace(Scene.from_array(np.ones((40, 48, 2))), ancillary={"LE07_QA_PIXEL": flags})
    gaps = select_gaps(scene)
    assert (gaps.missing.any(), "LE07_QA_PIXEL" in gaps.notes[0]) == (False, True)
    for settings in ({"mask_variable": "qa_pixel"}, {"mask_bits": 3}):
        np.testing.assert_array_equal(prepare(Request.of(scene, **settings)).whole.missing[..., 1], HOLE)


def test_a_folder_pairs_each_input_with_the_mask_of_its_name(capsys):
    Path("masks").mkdir()
    for name in ("a.jpg", "a.b.png", "c.png"):
        Image.new("RGB", (48, 40), "teal").save(name)
    Image.fromarray(HOLE).save("masks/A.PNG")
    np.save("masks/a.b_mask.npy", OTHER)
    assert (
        main(
            [
                "fill",
                "a.jpg",
                "c.png",
                "a.b.png",
                "--mask",
                "masks/",
                "-o",
                "out/",
                "--keep-mask",
                "--solver",
                "biharmonic",
            ]
        )
        == 1
    )
    assert "has no mask for c.png" in capsys.readouterr().err
    np.testing.assert_array_equal(marked("out/a_filled_mask.png"), HOLE)
    np.testing.assert_array_equal(marked("out/a.b_filled_mask.png"), OTHER)


def test_masks_and_rules_go_by_date_and_band_in_a_series():
    scene = Scene(np.ones((2, 40, 48, 3)), np.zeros((2, 40, 48, 3), bool), times=np.array([0, 5]))
    by_date = np.array([HOLE, OTHER])
    np.testing.assert_array_equal(select_gaps(scene, by_date).missing, np.stack([by_date] * 3, axis=3))
    missing = prepare(Request.of(scene, mask_bands=1, mask_places="row 3 in band 2 on date 1")).whole.missing
    assert missing.sum(axis=(0, 1)).tolist() == [0, 1920, 0, 0, 1920, 48]
