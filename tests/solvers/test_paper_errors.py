from functools import partial
from itertools import islice

import numpy as np
import pytest
from skimage.restoration import inpaint_biharmonic

import inpaint
from benchmarks.problems import ais_matrix, ais_tensor, cp_problem, ffw_problem
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import SOLVERS
from inpaint.solvers.base import Grid, Problem


@pytest.mark.parametrize(
    ("solver", "regularizer", "make", "error"),
    [
        ("ais-impute", "nuclear", partial(ais_matrix, 250), 0.0105),
        ("ais-impute", "lsp", partial(ais_matrix, 250), 0.0087),
        ("ais-impute", "nuclear", partial(ais_tensor, 500), 0.012),
        ("ffw", None, ffw_problem, 0.10),
        ("gcg", None, partial(cp_problem, 100, 10, 0.02), 0.10),
        ("cp-lrat", None, partial(cp_problem, 100, 5, 0.8), 0.0095),
    ],
    ids=["ais-T3", "ais-T8", "ais-T11", "ffw", "gcg", "cp-lrat"],
)
@pytest.mark.slow
def test_the_papers_errors_are_reached_without_tuning(solver, regularizer, make, error):
    problems = [make(seed) for seed in range(3)]
    fills = [inpaint.complete(p.noisy, p.missing, solver=solver, regularizer=regularizer).filled for p in problems]
    assert np.median([problem.relative_error(fill) for problem, fill in zip(problems, fills, strict=True)]) <= error


@pytest.mark.parametrize("regularizer", [name for name in REGULARIZERS if name != "nuclear"])
def test_dc_programming_finds_the_rank_and_the_least_squares_floor(regularizer):
    problem = ais_matrix(250, 0)
    result = inpaint.complete(problem.noisy, problem.missing, solver="ais-impute", regularizer=regularizer)
    assert result.ranks == (5, 5)
    assert problem.relative_error(result.filled) < 0.0087


@pytest.mark.parametrize(
    ("fast", "slow", "strength"), [("ais-impute", "soft-impute", 2.0), ("cp-lrat", "cp-lrat-ista", 9)]
)
def test_momentum_lowers_the_objective_sooner(fast, slow, strength):
    made = ais_matrix(250, 0)
    observed = ~made.missing[..., None]
    problem = Problem(Grid((made.noisy[..., None] * observed).astype(np.float32), observed, ~observed))
    ours, theirs = (list(islice(SOLVERS[name].build().run(problem, strength, None), 25))[-1] for name in (fast, slow))
    assert ours.objective < theirs.objective


def test_post_processing_undoes_the_shrinkage_of_a_tight_bound():
    problem = ais_matrix(100, 0)
    plain, refitted = (
        problem.relative_error(inpaint.complete(problem.noisy, problem.missing, solver=name, strength=35.0).filled)
        for name in ("ffw-no-post-processing", "ffw")
    )
    assert refitted < plain / 2


@pytest.mark.parametrize(("solver", "ranks"), [("tmac", (3, 3, 3)), ("cp-als", (3,)), ("cp-lrat", (3,)), ("gcg", (3,))])
def test_the_rank_is_found(solver, ranks):
    problem = cp_problem(30, 3, 0.4, seed=0)
    result = inpaint.complete(problem.noisy, problem.missing, solver=solver)
    assert result.ranks == ranks
    assert problem.relative_error(result.filled) < 0.04


def test_biharmonic_is_scikit_images_fill_with_empty_bands_interpolated():
    rng = np.random.default_rng(0)
    data, missing = rng.random((14, 15, 6)), rng.random((14, 15, 6)) < 0.3
    missing[..., 2], missing[..., 4] = missing[..., 0], True
    filled = inpaint.complete(data, missing, solver="biharmonic").filled
    for band in (0, 1, 2, 3, 5):
        expected = inpaint_biharmonic(data[..., band].copy(), missing[..., band].copy())
        np.testing.assert_allclose(filled[..., band], expected, atol=1e-5)
    np.testing.assert_allclose(filled[..., 4], filled[..., [3, 5]].mean(axis=2), atol=1e-5)
