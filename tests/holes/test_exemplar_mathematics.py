"""The kernels of the exemplar fill, against brute force."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint.linalg import matching
from inpaint.linalg.poisson import solve_poisson
from inpaint.solvers.exemplar import starts, synthesis
from inpaint.solvers.exemplar.level import Level, Picture
from inpaint.solvers.exemplar.seams import copy_seamlessly


@pytest.mark.parametrize("seed", range(8))
def test_the_poisson_solution_is_the_one_that_gave_the_forces(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 150, 2)
    free = ndimage.gaussian_filter(rng.normal(size=shape), 9) > -0.01
    free[0, 0] = False
    wanted = free * (1 + rng.random(shape))
    found = solve_poisson(-ndimage.laplace(wanted, mode="nearest"), free, iterations=12)
    np.testing.assert_allclose(found, wanted, atol=2e-3)


@pytest.mark.parametrize("target", [(9, 8), (0, 1), (19, 19)])
def test_a_match_that_tries_every_jump_finds_the_least_cost(target):
    rng = np.random.default_rng(0)
    features, trust = rng.random((20, 20, matching.FEATURES), np.float32), rng.random((20, 20), np.float32)
    forgiven = rng.random(matching.FEATURES, np.float32)
    price = np.pad(1 + rng.random((16, 16), np.float32), 2)
    price[7:12, 6:11] = 0
    canvas = matching.Canvas(trust, price, np.array([target], np.int32), 1, 2, forgiven, 0.01)
    pixels = np.argwhere(np.abs(np.moveaxis(np.indices((20, 20)), 0, 2) - target).max(axis=2) <= 2)

    def cost(source):
        offset, weights = source - target, trust[tuple(pixels.T)]
        gaps = features[tuple(pixels.T)] - features[tuple((pixels + offset).T)]
        squares = np.average(gaps**2, 0, weights) - forgiven * np.average(gaps, 0, weights) ** 2
        return squares.sum() * price[tuple(source)] * (1 + 0.01 * np.hypot(*offset))

    best = min(np.argwhere(price), key=cost)
    offsets, costs = np.full((20, 20, 2), np.subtract((3, 3), target), np.int32), np.zeros(1, np.float32)
    jumps = np.ascontiguousarray(np.argwhere(np.ones((31, 31)))[None] - 15, np.int32)
    for _ in range(8):
        matching.match(features, canvas, offsets, costs, jumps, 1)
    np.testing.assert_array_equal(offsets[target] + target, best)
    assert costs[0] == pytest.approx(cost(best), rel=1e-4)


def tiles_with_a_hole(side=96):
    colours = np.tile(np.random.default_rng(0).random((19, 23, 3), np.float32), (12, 12, 1))[:side, :side].copy()
    hole = np.zeros((side, side), bool)
    hole[40:62, 30:58] = True
    return colours, hole


def test_the_best_shifts_of_a_pattern_are_its_periods():
    colours, hole = tiles_with_a_hole()
    shifts = starts.best_shifts(Level(Picture.of(colours, hole, ~hole, 11), is_finest=True), 4)
    assert len(shifts) == 4
    assert not (shifts % (19, 23)).any()


def test_sources_that_differ_in_brightness_leave_no_seam():
    pattern, hole = tiles_with_a_hole()
    colours = pattern + np.linspace(0, 1, 96, dtype=np.float32)[:, None, None]
    offsets = np.zeros((96, 96, 2), np.int32)
    offsets[:, :45], offsets[:, 45:] = (-38, 0), (-38, 23)
    offsets[50:55] = 38, -23
    filled = copy_seamlessly(np.where(hole[..., None], 0, colours), hole, ~hole, offsets)
    np.testing.assert_allclose(filled, colours[hole], atol=2e-3)


def test_a_picture_that_is_matched_at_half_its_size_keeps_its_finest_detail(monkeypatch):
    monkeypatch.setattr(synthesis, "_MOST_PIXELS", 5000)
    monkeypatch.setattr(synthesis, "_LEAST_DEPTH", 4)
    colours, hole = tiles_with_a_hole(131)
    filled = synthesis.synthesise(colours * ~hole[..., None], hole, ~hole, 11, np.random.default_rng(0))
    assert filled.std() > 0.9 * colours.std()
