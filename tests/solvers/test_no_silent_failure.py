"""A solver fills better than the bands' means, or says that it did not."""

import re
from functools import cache

import numpy as np
import pytest

import inpaint
from benchmarks.problems import Synthetic, ais_tensor
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask
from inpaint.solvers import SOLVERS

pytestmark = pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")

MASKS = ("values", "pixels", "text", "scratches", "blocks", "stripes", "dead-columns", "band-gap", "clouds")
ADMITS = "no better than each band's mean"


@cache
def cube():
    return SAMPLES["indian-pines"].load().data[:20, :24, 10:94:7].astype(float)


def against_the_means(filled, clean, missing):
    means = np.sum(clean * ~missing, axis=(0, 1)) / np.maximum(np.sum(~missing, axis=(0, 1)), 1)
    return np.linalg.norm((filled - clean)[missing]) / np.linalg.norm((means - clean)[missing])


def low_rank(shape, rank, share, noise, seed, offset=0):
    rng = np.random.default_rng(seed)
    clean = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((n, rank)) for n in shape))
    clean = clean / clean.std() + offset
    missing = rng.random(shape) > share
    return Synthetic(clean, clean + noise * rng.standard_normal(shape), missing)


def solve(problem, solver, **settings):
    return inpaint.complete(problem.noisy, problem.missing, solver=solver, truth=problem.clean, **settings)


@pytest.mark.parametrize("solver", SOLVERS)
def test_whatever_the_mask_a_bad_fill_is_admitted(solver):
    # Cutting the runs short is quick, and gives both good fills and bad ones.
    for kind in MASKS:
        missing = make_mask(kind, cube().shape, 0.25, seed=0)
        result = inpaint.complete(cube(), missing, solver=solver, max_iterations=20)
        ratio, admitted = against_the_means(result.filled, cube(), missing), ADMITS in " ".join(result.notes)
        assert ratio < 1.25 or admitted or result.estimated_rmse is None, kind
        assert ratio > 0.6 or not admitted or result.estimated_rmse is None, kind
        assert result.estimated_rmse is not None or result.notes, kind


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"solver": "tcnr"}, "'auto'.*'gcg'"),
        ({"solver": "gcg", "strength": 1e6}, "leaving the strength"),
        ({"solver": "tcnr", "max_iterations": 1}, "letting the run finish"),
        ({"solver": "auto", "quality": "fast"}, "mere noise"),
    ],
)
def test_on_noise_the_note_names_what_to_try(settings, advice):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(30, 30, 3)) + np.array([0, 5, 10])
    (note,) = inpaint.complete(data, rng.random(data.shape) < 0.3, **settings).notes
    assert re.search(f"{ADMITS}.*Try .*{advice}", note)


@pytest.mark.parametrize("solver", ["ais-impute", "ffw"])
def test_an_unfolding_that_cannot_see_whole_pixels_is_left_out(solver):
    missing = make_mask("pixels", cube().shape, 0.3, seed=0)
    result = inpaint.complete(cube(), missing, solver=solver, max_iterations=250)
    assert against_the_means(result.filled, cube(), missing) < 0.9
    assert result.ranks[2] == 0
    assert "band unfolding was left out" in result.notes[0]


@pytest.mark.parametrize("solver", ["ais-impute", "ffw"])
def test_a_lone_dead_pixel_takes_after_its_neighbours(solver):
    missing = make_mask("values", cube().shape, 0.3, seed=0).copy()
    missing[9, 9] = True
    result = inpaint.complete(cube(), missing, solver=solver, max_iterations=250)
    assert result.ranks[2] > 0
    np.testing.assert_allclose(result.filled[9, 9], cube()[9, 9], rtol=0.3)


@pytest.mark.parametrize(
    ("solver", "regularizer", "problem"),
    [
        ("ais-impute", "truncated-nuclear", low_rank((30, 30, 30), 10, 0.15, 0.05, 1)),
        ("tcnr", "truncated-nuclear", low_rank((100, 100, 1), 3, 0.12, 0.3, 2, offset=4)),
        ("tcnr", "mcp", low_rank((60, 60, 1), 3, 0.3, 0.05, 2)),
    ],
)
def test_the_refit_does_not_run_away(solver, regularizer, problem):
    errors = [r.test_rmse for r in solve(problem, solver, regularizer=regularizer).history if r.phase == "refit"]
    assert errors[-1] < 1.15 * errors[0]


def test_post_processing_that_spoils_the_fit_is_not_kept():
    problem = ais_tensor(125, 2)
    tuned = solve(problem, "ais-impute")
    again = solve(problem, "ais-impute", strength=tuned.strength)
    assert problem.rmse(again.filled) < 1.3 * problem.rmse(tuned.filled)


def test_ffw_finds_its_bound_under_a_large_mean():
    problem = low_rank((50, 50, 1), 3, 0.5, 0.05, 1, offset=15)
    right = solve(problem, "ffw", strength=0.995 * np.linalg.norm(problem.clean[..., 0], "nuc") / np.sqrt(50))
    tuned = solve(problem, "ffw")
    assert problem.rmse(tuned.filled) < 1.5 * problem.rmse(right.filled)
    assert max(max(record.ranks) for record in tuned.history) <= 50


def test_cp_als_halves_the_error_of_the_mean_on_sparse_ratings():
    problem = low_rank((200, 150, 1), 3, 0.08, 0.3, 1, offset=3.5)
    assert against_the_means(solve(problem, "cp-als").filled, problem.clean, problem.missing) < 0.55


def test_the_only_unfolding_of_low_rank_is_kept_though_it_misses_a_few_gaps():
    rng = np.random.default_rng(0)
    clean = np.multiply.outer(rng.normal(size=(20, 20)), np.linspace(0.8, 1.2, 8))
    missing = rng.random(clean.shape) < 0.3
    missing[::5, ::4] = True  # A seventh of the gaps.
    result = inpaint.complete(clean, missing, solver="ais-impute", modes=3, max_iterations=200)
    assert against_the_means(result.filled, clean, missing & ~missing.all(axis=2, keepdims=True)) < 0.6
    assert result.ranks[2] > 0
