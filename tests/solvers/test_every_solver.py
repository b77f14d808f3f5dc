"""What every registered solver promises. A new line in the registry is tested here with no further work."""

import warnings
from functools import cache
from itertools import islice

import numpy as np
import pytest

import inpaint
from inpaint.io.samples import SAMPLES
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import SOLVERS

pytestmark = pytest.mark.parametrize("solver", SOLVERS)


@cache
def case(kind):
    rng = np.random.default_rng(1)
    if kind == "photograph":
        clean = SAMPLES["astronaut"].load().data[20:160:5, 80:240:5].astype(float)
    elif kind == "cube":
        clean = SAMPLES["indian-pines"].load().data[:16, :18, 10:94:7].astype(float)
    else:
        rows, columns = np.indices((24, 30))
        clean = np.sin(rows / 4) * np.cos(columns / 5) + rows / 20 + 0.02 * rng.standard_normal(rows.shape)
    return clean, rng.random(clean.shape) < 0.3


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def is_ablation(solver):
    """An ablation shares all but one switch with its parent, so fewer cases will do."""
    return SOLVERS[solver].group == "ablations"


def test_it_beats_the_mean_fill(solver):
    for kind in ["photograph"] if is_ablation(solver) else ["photograph", "cube", "matrix"]:
        check_against_the_mean_fill(solver, kind)


def check_against_the_mean_fill(solver, kind):
    clean, missing = case(kind)
    result = inpaint.complete(np.where(missing, np.nan, clean), solver=solver)
    band_means = np.mean(clean, axis=(0, 1), where=~missing)
    error = rmse((result.filled - clean)[missing])
    assert error < 0.8 * rmse((band_means - clean)[missing])
    assert np.array_equal(result.filled[~missing], clean[~missing])
    assert error / 3 < result.estimated_rmse < 3 * error


def test_it_repeats_for_a_seed_whatever_lies_under_the_mask(solver):
    clean, missing = case("photograph")
    first, second = (
        inpaint.complete(np.where(missing, garbage, clean), missing, solver=solver, seed=5, max_iterations=15, **truth)
        for garbage, truth in ((1e30, {}), (np.nan, {"truth": clean}))
    )
    assert np.array_equal(first.filled, second.filled)


def test_it_stops_when_told(solver):
    clean, missing = case("cube")
    for limit, steps in (({"max_iterations": 2}, 2), ({"time_limit": 1e-9}, 1)):
        result = inpaint.complete(clean, missing, solver=solver, **limit)
        assert (len(result.history), "limit" in result.stop_reason) == (steps, True)
        assert np.isfinite(result.filled).all()
    run = inpaint.iterate(clean, missing, solver=solver)
    next(run)
    run.close()
    assert list(run) == []
    assert run.result().stop_reason == "stopped"


def test_a_step_keeps_its_picture_while_the_run_goes_on(solver):
    clean, missing = case("cube")
    steps = [(step, step.estimate()) for step in islice(inpaint.iterate(clean, missing, solver=solver), 20)]
    for step, picture in steps:
        np.testing.assert_allclose(step.estimate(), picture, rtol=1e-4, atol=0.05)
        assert np.isfinite([step.objective, step.train_rmse]).all()


def test_it_fills_a_single_row_or_column(solver):
    shapes = [(1, 30, 8), (30, 1, 8), (1, 1, 40), (1, 40)]
    for shape in [shapes[list(SOLVERS).index(solver) % len(shapes)]] if is_ablation(solver) else shapes:
        check_a_thin_fill(solver, shape)


def check_a_thin_fill(solver, shape):
    clean = np.sin(np.indices(shape).sum(axis=0) / 6) + 2
    missing = np.random.default_rng(0).random(shape) < 0.2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", inpaint.InpaintWarning)
        filled = inpaint.complete(clean, missing, solver=solver, max_iterations=150).filled
    assert rmse((filled - clean)[missing]) < clean.std(), shape


@pytest.mark.slow
def test_any_tiny_input_gets_a_finite_answer(solver):
    for seed in range(4 if is_ablation(solver) else 12):
        rng = np.random.default_rng(seed)
        shape = tuple(rng.choice([1, 2, 3, 9, 13], 3))
        data, missing = rng.normal(size=shape) * 10.0 ** rng.integers(-200, 200), rng.random(shape) < rng.random()
        missing.flat[rng.integers(missing.size)] = False
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", inpaint.InpaintWarning)
            filled = inpaint.complete(data, missing, solver=solver, max_iterations=150).filled
        assert np.isfinite(filled).all()
        assert np.array_equal(filled[~missing], data[~missing])


def test_it_takes_the_settings_that_it_lists_and_refuses_the_others(solver):
    clean, missing = case("matrix")
    for name in REGULARIZERS:
        if name in SOLVERS[solver].regularizers:
            assert (
                inpaint.complete(clean, missing, solver=solver, regularizer=name, max_iterations=3).regularizer == name
            )
        else:
            with pytest.raises(inpaint.InputError, match=r"These solvers take.*tcnr"):
                inpaint.iterate(clean, missing, solver=solver, regularizer=name)
    if SOLVERS[solver].strength_label is None:
        with pytest.raises(inpaint.InputError, match="no strength"):
            inpaint.iterate(clean, missing, solver=solver, strength=2.0)
    else:
        for strength in (2, 1e9):
            result = inpaint.complete(clean, missing, solver=solver, strength=strength, max_iterations=40)
            assert np.isfinite(result.filled).all()
