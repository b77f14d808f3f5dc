import numpy as np
import pytest
from scipy import ndimage

from inpaint.engine.holdout import shaped_like
from inpaint.masks import MASKS, make_mask

SHAPE = (120, 130, 20)


def hold_out(missing, seed=0):
    return shaped_like(missing, ~missing, 0.1, np.random.default_rng(1000 + seed))


@pytest.mark.parametrize("kind", MASKS)
@pytest.mark.parametrize("seed", range(3))
def test_a_modest_share_of_the_observed_values_is_held_out(kind, seed):
    missing = make_mask(kind, SHAPE, seed=seed)
    held = hold_out(missing, seed)
    assert not (held & missing).any()
    assert 0.02 < held.sum() / (~missing).sum() < 0.3


def test_holes_are_stood_in_for_by_holes():
    missing = np.zeros(SHAPE, bool)
    missing[20:32, 30:42] = missing[70:82, 90:102] = True
    held = hold_out(missing)
    assert (held == held[..., :1]).all()
    assert ndimage.binary_opening(held[..., 0], np.ones((12, 12))).sum() > 0.5 * held[..., 0].sum()


def test_stripes_are_stood_in_for_by_whole_columns_of_single_bands():
    held = hold_out(np.broadcast_to(np.random.default_rng(1).random(SHAPE[1:]) < 0.3, SHAPE))
    assert (held == held[:1]).all()
    assert held[0].sum(axis=1).max() < SHAPE[2] / 2


def test_a_gap_in_some_bands_stays_in_those_bands():
    missing = np.zeros(SHAPE, bool)
    missing[30:90, 30:90, 6:10] = True
    assert np.flatnonzero(hold_out(missing).any(axis=(0, 1))).tolist() == [6, 7, 8, 9]
