import numpy as np
import pytest
from scipy import ndimage

import inpaint
from inpaint.engine.auto.blend import _best_mix
from inpaint.solvers import auto
from inpaint.solvers.base import Grid, Problem
from inpaint.solvers.experts.smooth_spectra import SmoothSpectra, least_change


def rmse(filled, truth, missing):
    return np.sqrt(np.mean((filled - truth)[missing] ** 2))


def stripes(shape):
    return np.broadcast_to(np.random.default_rng(1).random(shape[1:]) < 0.3, shape).copy()


def farmland(kinds, variation):
    """Rectangular fields, each with one of so many smooth spectra."""
    rng = np.random.default_rng(0)
    fields = ndimage.zoom(rng.integers(kinds, size=(6, 8)), (6, 5), order=0)
    spectra = ndimage.gaussian_filter1d(rng.normal(size=(kinds, 90)), 4)
    cube = 1 + spectra[fields] + variation * ndimage.gaussian_filter(rng.normal(size=(36, 40, 90)), (1, 1, 4))
    return cube[..., 20:70].astype("f4")


def test_smooth_spectra_with_stripes_gain_from_the_order_of_the_bands(monkeypatch):
    cube = farmland(60, 0.3)
    missing = stripes(cube.shape)
    ordered = inpaint.complete(cube, missing).filled
    monkeypatch.setattr(auto, "EXPERTS", tuple(expert for expert in auto.EXPERTS if expert is not SmoothSpectra))
    assert rmse(ordered, cube, missing) < 0.7 * rmse(inpaint.complete(cube, missing).filled, cube, missing)


def test_the_order_of_the_bands_is_not_tried_when_it_means_nothing():
    cube = farmland(60, 0.3)
    missing = stripes(cube.shape)
    shuffled = cube[..., np.random.default_rng(0).permutation(cube.shape[2])]
    grids = [Grid(values * ~missing, ~missing, missing) for values in (cube, shuffled)]
    assert [SmoothSpectra().is_promising(grid, {"first": 0.01}, 0) for grid in grids] == [True, False]


def test_the_banded_solve_matches_a_dense_one():
    rng = np.random.default_rng(0)
    root = np.triu(np.tril(rng.normal(size=(12, 12)), 3)) + 3 * np.eye(12)
    precision, spectra, unknown = root.T @ root, rng.normal(size=(9, 12)), rng.random((9, 12)) < 0.4
    filled = spectra + least_change(spectra, unknown, precision, 3, ridge=0)
    for row, before, gap in zip(filled, spectra, unknown, strict=True):
        expected = np.linalg.solve(precision[gap][:, gap], -precision[gap][:, ~gap] @ before[~gap])
        np.testing.assert_allclose(row[gap], expected, atol=1e-5)
        assert np.array_equal(row[~gap], before[~gap])


def test_a_cube_without_noise_is_filled_almost_exactly():
    cube = farmland(12, 0)
    missing = stripes(cube.shape)
    assert rmse(inpaint.complete(cube, missing).filled, cube, missing) < 0.01 * cube.std()


@pytest.mark.parametrize("wild", [1e30, np.inf, np.nan])
def test_a_diverged_expert_gets_no_weight(wild):
    errors = np.random.default_rng(0).normal(size=(3, 200))
    errors[2, ::3] = wild
    assert _best_mix(list("abc"), errors) == _best_mix(list("ab"), errors[:2])


def test_bands_that_are_not_linear_in_the_others_go_to_the_network():
    rng = np.random.default_rng(0)
    cube = rng.normal(size=(56, 56, 7))
    cube[..., 5], cube[..., 6] = np.abs(cube[..., 0] - cube[..., 1]), cube[..., 2] * cube[..., 3]
    missing = np.zeros(cube.shape, bool)
    missing[16:36, 16:36, 5:] = True
    grid = Grid((cube * ~missing).astype("f4"), ~missing, missing)
    assert "spectral-network" in [expert.name for expert in auto.Auto().experts(Problem(grid))]
    network, linear = (inpaint.complete(cube, missing, solver=f"spectral-{name}") for name in ("network", "regression"))
    assert rmse(network.filled, cube, missing) < 0.6 * rmse(linear.filled, cube, missing)
