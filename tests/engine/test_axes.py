from datetime import date

import numpy as np
import pytest

import inpaint
from inpaint.engine import ArraySource, series_axes

SHAPE = (4, 9, 10, 2)
WHOLE = (slice(None), slice(None))


def rank_one(shape):
    return np.prod([np.sin(axis / 4) + 2 for axis in np.indices(shape)], axis=0)


def test_a_series_folds_date_by_date():
    data = np.random.default_rng(0).random(SHAPE)
    patch = ArraySource(data, None, None, None, [0, 1, 5, 3]).read(WHOLE)
    assert np.array_equal(patch.data[..., 2 * 2 + 1], data[2, ..., 1])
    assert np.array_equal(patch.axes.by_date(patch.data)[:, :, 3], data[3])
    assert patch.axes.times == (0, 1, 5, 3)


@pytest.mark.parametrize(
    ("shape", "options"),
    [(SHAPE, {}), (SHAPE[:3], {"times": [1, 2, 4, 8]}), ((2, 3, 6, 7, 2), {}), ((3, 40, 36, 2), {"tile": 32})],
)
def test_fills_come_back_in_the_shape_given(shape, options):
    clean, missing = rank_one(shape), np.random.default_rng(0).random(shape) < 0.2
    run = inpaint.iterate(np.where(missing, np.nan, clean), solver="tcnr", truth=clean, **options)
    *_, last = run
    filled = run.result().filled
    assert np.array_equal(filled, last.estimate())
    assert np.array_equal(filled[~missing], clean[~missing])
    assert last.test_rmse == pytest.approx(np.sqrt(np.mean((filled - clean)[missing] ** 2)), abs=1e-4)
    assert last.test_rmse < 0.02 * clean.std()


@pytest.mark.parametrize("lined_up", [(1, 9, 10, 1), (4, 9, 10, 1), (1, 9, 10, 2), (4, 1, 1, 1), (1, 1, 1, 2)])
def test_masks_broadcast(lined_up):
    mask = np.random.default_rng(1).random(lined_up) < 0.6
    for given in (mask,) if lined_up == (4, 1, 1, 1) else (mask, mask.squeeze()):
        patch = ArraySource(np.ones(SHAPE), given, None, None).read(WHOLE)
        assert np.array_equal(patch.axes.as_given(patch.axes.by_date(patch.missing)), np.broadcast_to(mask, SHAPE))


def test_a_mask_that_fits_two_ways_is_refused():
    with pytest.raises(inpaint.InputError, match="first or the last axis"):
        inpaint.iterate(np.ones((3, 3, 3, 3)), np.zeros((3, 3, 3), bool))


@pytest.mark.parametrize(
    "times",
    [["1970-01-03", "1970-02-01"], [date(1970, 1, 3), date(1970, 2, 1)], np.array([48, 744], "M8[h]"), [2, 31]],
)
def test_dates_become_days(times):
    assert series_axes(times).times == (2, 31)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([1, 2, 3], "There are 3 times"),
        ([1, 2, np.nan, 4], r"times\[2\] is not known"),
        (np.array(["2020", "NaT", "2021", "2022"], "M8[D]"), r"times\[1\] is not known"),
        ([1, 2, 3, 2], r"times\[1\] and times\[3\] are both 2"),
        (list("abcd"), "dates or numbers"),
        ([None] * 4, "dates or numbers"),
        (np.ones((4, 1)), "shape is"),
    ],
)
def test_bad_times_are_refused(times, words):
    with pytest.raises(inpaint.InputError, match=words):
        inpaint.iterate(np.ones(SHAPE), times=times)
