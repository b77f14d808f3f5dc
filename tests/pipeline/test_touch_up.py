"""Filling one hole from its surroundings."""

from dataclasses import replace

import numpy as np
import pytest

import inpaint
from inpaint.pipeline.touch_up import Hole, plan_touch_up, touch_up


def waves(height, width):
    y, x = np.ogrid[:height, :width]
    return np.dstack([120 + 90 * np.sin(y / 9 + band) * np.cos(x / 11) for band in range(3)]).astype(np.uint8)


def test_the_fill_is_the_same_whatever_lies_far_from_the_hole():
    data, mask = waves(300, 400), np.zeros((300, 400), bool)
    mask[20:26, 30:38] = True
    large = touch_up(inpaint.Scene.from_array(np.where(mask[..., None], 0, data)), mask, quality="fast").data
    small = touch_up(inpaint.Scene.from_array(data[:90, :90]), mask[:90, :90], quality="fast").data
    assert np.array_equal(large[:90, :90], small)
    assert np.array_equal(large[~mask], data[~mask])
    assert np.abs(large[mask].astype(int) - data[mask]).mean() < 2


def test_a_hole_amid_no_data_looks_further_and_the_rest_of_the_no_data_stays():
    data = np.add.outer(np.arange(200.0), np.zeros(200))
    data[20:180, 20:180] = np.nan
    scene, mask = inpaint.Scene.from_array(data), np.zeros((200, 200), bool)
    mask[99:102, 99:102] = True
    mended = touch_up(scene, mask, solver="biharmonic")
    assert np.array_equal(mended.missing, scene.missing & ~mask[..., None])
    assert np.array_equal(np.isnan(mended.data), mended.missing)
    assert np.isnan(scene.data[100, 100, 0])


def test_a_transparent_spot_turns_opaque():
    alpha = np.full((40, 40), 255, np.uint8)
    alpha[5:8, 5:8] = alpha[30:, 30:] = 0
    scene = replace(inpaint.Scene.from_array(waves(40, 40), alpha == 0), alpha=alpha)
    mask = np.zeros((40, 40), bool)
    mask[4:9, 4:9] = True
    assert np.array_equal(touch_up(scene, mask, solver="biharmonic").alpha == 0, (alpha == 0) & ~mask)


def test_a_series_is_touched_up_on_the_dates_that_are_marked():
    data = np.moveaxis(waves(30, 30), 2, 0)[..., None].astype(np.float32)
    scene, mask = inpaint.Scene(data, np.zeros(data.shape, bool), times=np.arange(3)), np.zeros((3, 30, 30), bool)
    mask[1, 10:13, 10:13] = True
    assert np.array_equal(touch_up(scene, mask, solver="biharmonic").data[..., 0] != data[..., 0], mask)


def test_a_grown_mask_still_has_surroundings():
    hole = Hole.of(np.ones((1, 1, 1), bool), 300, 300)
    _, fill = plan_touch_up(inpaint.Scene.from_array(np.zeros((600, 600), np.uint8)), hole, {"grow": 40})
    assert 0 < fill.damaged.whole.missing.mean() < 0.1


def test_bad_input_is_named():
    scene = inpaint.Scene.from_array(waves(8, 9))
    with pytest.raises(inpaint.InputError, match="marks nothing"):
        touch_up(scene, np.zeros((8, 9), bool))
    with pytest.raises(inpaint.InputError, match="9×8"):
        touch_up(scene, np.ones((9, 8), bool))
    with pytest.raises(TypeError, match="mask_rows"):
        touch_up(scene, np.eye(8, 9, dtype=bool), mask_rows=3)
