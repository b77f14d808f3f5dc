"""Masks: widened, inverted, read from quality bands, and paired with their inputs."""

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from inpaint import Scene
from inpaint.io import select_gaps
from inpaint.pipeline.fill import prepare
from inpaint.pipeline.request import Request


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
