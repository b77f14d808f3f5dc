"""A series in tiles: the other dates are used, wide clouds are bridged, and a long series is cut in time."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import inpaint
from inpaint.engine.options import Options
from inpaint.engine.source import ArraySource
from inpaint.engine.tiles import spells, tile_side
from inpaint.io import read_ahead


def rmse(filled, truth, where):
    return np.sqrt(np.mean((filled - truth)[where] ** 2))


def series(dates, side, seed=0):
    """Two rough maps, mixed anew on each date, with noise of 1. Neither space nor a line in time can fill it."""
    rng = np.random.default_rng(seed)
    ground, mixtures = rng.normal(0, 30, (side, side, 2)), rng.normal(size=(dates, 2, 2))
    return np.einsum("ijk,tkb->tijb", ground, mixtures) + rng.normal(size=(dates, side, side, 2))


def clouds(shape):
    haze = gaussian_filter(np.random.default_rng(1).normal(size=shape), (0, 3, 3))
    return haze > np.quantile(haze, 0.85)


def test_tiles_use_the_other_dates_as_well_as_one_piece_does():
    truth = series(2, 96)
    truth[1] = np.roll(truth[1], 1, axis=0)  # Low rank cannot follow a date that is a pixel out.
    missing = clouds(truth.shape[:3])
    missing[0] = False
    whole, tiled = (inpaint.complete(truth, missing, quality="fast", tile=tile) for tile in (False, 48))
    assert tiled.experts["date-regression"] > 0.5
    assert rmse(tiled.filled, truth, missing) < 1.2 * rmse(whole.filled, truth, missing)
    assert 1 / 1.5 < tiled.estimated_rmse / rmse(tiled.filled, truth, missing) < 1.5


def test_a_cloud_wider_than_a_tile_is_learned_from_the_rest_of_the_scene():
    truth = series(4, 128)
    missing = np.zeros(truth.shape[:3], bool)
    missing[1, :64, :64] = True
    result = inpaint.complete(np.where(missing[..., None], np.nan, truth), quality="fast", tile=32)
    assert rmse(result.filled, truth, missing) < 0.1 * truth[1].std()
    assert 1 / 1.5 < result.estimated_rmse / rmse(result.filled, truth, missing) < 1.5


def test_a_long_series_in_any_order_is_filled_spell_by_spell(monkeypatch):
    monkeypatch.setattr(spells, "_MOST_LAYERS", 12)
    truth, times = series(14, 32), np.random.default_rng(0).permutation(14)
    missing = clouds(truth.shape[:3])
    blank = (times > 2) & (times < 10)  # Longer than a spell.
    missing[blank] = True
    result = inpaint.complete(np.where(missing[..., None], np.nan, truth), times=times, quality="fast", tile=32)
    assert rmse(result.filled[~blank], truth[~blank], missing[~blank]) < 0.3 * truth.std()
    before, after = (truth[times == time][0] for time in (2, 10))
    clear = ~missing[times == 2][0] & ~missing[times == 10][0]
    assert result.filled[times == 6][0][clear] == pytest.approx((before + after)[clear] / 2, abs=0.01)
    assert any("7 of the 14 dates" in note for note in result.notes)


@pytest.mark.parametrize(("dates", "bands"), [(20, 4), (500, 1), (500, 4), (12, 200)])
def test_what_a_solver_sees_does_not_grow_with_the_dates(dates, bands):
    source = ArraySource(np.broadcast_to(0.0, (dates, 2000, 2000, bands)), None, None, None)
    side, seen = tile_side(source, Options()), np.zeros(dates, int)
    patch = source.read(np.s_[0:1, 0:1])
    assert side**2 * spells.layers_at_once(dates * bands, source.axes) < 5e6
    for spell in spells.spells(patch):
        assert len(spell.dates) * bands <= spells.layers_at_once(dates * bands, source.axes)
        seen[spell.dates[spell.own]] += 1
    assert (seen == 1).all()


def test_reading_ahead_decodes_each_row_once(monkeypatch):
    monkeypatch.setattr(read_ahead, "_MOST_ROWS", 16)
    data, asked = np.arange(40 * 5 * 2).reshape(40, 5, 2), []
    pixels = read_ahead.ReadAhead(lambda window: (asked.append(window) or data[window], None), data.shape, data.dtype)
    assert (np.vstack([pixels(np.s_[top : top + 4, 0:5])[0] for top in range(0, 40, 4)]) == data).all()
    assert len(asked) == 3
    for window in (np.s_[14:18, 0:5], np.s_[3:9, 1:3], np.s_[:, :]):
        assert (pixels(window)[0] == data[window]).all()
