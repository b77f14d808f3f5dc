from itertools import islice

import numpy as np
import pytest

import inpaint
from benchmarks.problems import tcnr_problem
from inpaint.linalg.factored import Factored
from inpaint.linalg.svd import full_svd
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import tangent
from inpaint.solvers.base import Grid, Problem
from inpaint.solvers.tcnr import Tcnr

NONCONVEX = [name for name in REGULARIZERS if name != "nuclear"]


@pytest.mark.parametrize("regularizer", NONCONVEX)
@pytest.mark.parametrize(
    ("side", "bands", "rmse", "ranks"), [(100, 100, 0.0017, (5, 5, 5)), (250, 5, 0.0035, (5, 5))], ids=["T5", "T3"]
)
def test_the_papers_tables_are_reproduced_without_tuning(regularizer, side, bands, rmse, ranks):
    problem = tcnr_problem(side, bands, seed=0)
    result = inpaint.complete(problem.noisy, problem.missing, solver="tcnr", regularizer=regularizer)
    assert problem.rmse(result.filled) <= rmse
    assert result.ranks == ranks


def small_problem(modes):
    rng = np.random.default_rng(3)
    clean = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((n, 2)) for n in (14, 12, 11)))
    observed = rng.random(clean.shape) < 0.6
    values = ((clean + 0.05 * rng.standard_normal(clean.shape)) * observed).astype(np.float32)
    return Problem(Grid(values, observed, ~observed), modes)


def proximal_average(problem, regularizer, iterations):
    """The paper's Algorithm 1, densely and in float64."""
    grid, estimate = problem.grid, np.zeros(problem.shape)
    for _ in range(iterations):
        point, parts, penalty = np.where(grid.observed, grid.values, estimate), [], 0.0
        for mode in range(problem.modes):
            moved = np.moveaxis(point, mode, 0)
            left, sigma, right = np.linalg.svd(moved.reshape(len(moved), -1), full_matrices=False)
            kept = regularizer.prox(sigma)
            parts.append(np.moveaxis(((left * kept) @ right).reshape(moved.shape), 0, mode))
            penalty += regularizer.penalty(kept).sum() / problem.modes
        estimate = np.mean(parts, axis=0)
    return estimate, np.sum((estimate - grid.values)[grid.observed] ** 2) / 2 + penalty


@pytest.mark.parametrize("modes", [2, 3])
@pytest.mark.parametrize("regularizer", ["nuclear", "lsp"])
@pytest.mark.parametrize("settings", [{"dense": False}, {"dense": True}, {"full_svds": True}, {"accelerated": False}])
def test_every_path_reaches_the_fixed_point_of_a_dense_reference(modes, regularizer, settings):
    problem = small_problem(modes)
    *_, state = islice(Tcnr(regularizer, **settings).run(problem, 3.0, None), 150)
    expected, objective = proximal_average(problem, REGULARIZERS[regularizer](3.0), 150)
    np.testing.assert_allclose(state.model.dense(), expected, atol=2e-3)
    assert state.objective == pytest.approx(objective, rel=1e-4)


def test_the_sparse_path_forms_no_dense_iterate_and_takes_no_full_svd(monkeypatch):
    def refuse(*_args, **_kwargs):
        raise AssertionError("dense work on the sparse path")

    monkeypatch.setattr(Factored, "_build_planes", refuse)
    monkeypatch.setattr("inpaint.solvers.tcnr.full_svd", refuse)
    problem = tcnr_problem(400, 5, seed=1)
    steps = list(inpaint.iterate(problem.noisy, problem.missing, solver="tcnr", max_iterations=100))
    assert steps[-1].validation_rmse < steps[0].validation_rmse / 2


def test_momentum_saves_iterations():
    problem = tcnr_problem(250, 5, seed=0)
    values = np.where(problem.missing, 0, problem.noisy).astype(np.float32)
    observed = Problem(Grid(values, ~problem.missing, problem.missing))
    *_, plain = islice(Tcnr("lsp", accelerated=False).run(observed, 20.0, None), 60)
    *_, accelerated = islice(Tcnr("lsp").run(observed, 20.0, None), 30)
    assert accelerated.objective < plain.objective


def scarce_problem(shape, modes):
    rng = np.random.default_rng(0)
    clean = rng.standard_normal((2,) * len(shape))
    for length in shape:
        clean = np.tensordot(clean, rng.standard_normal((2, length)), (0, 0))
    observed = rng.random(shape) < 0.12
    values = ((clean / clean.std() + 0.02 * rng.standard_normal(shape)) * observed).astype(np.float32)
    return Problem(Grid(values, observed, ~observed), modes)


@pytest.mark.parametrize(("shape", "modes"), [((60, 60, 60), 3), ((100, 100, 20), 2)])
@pytest.mark.parametrize(("rank", "suits"), [(4, True), (15, False)])
def test_tangent_steps_end_once_the_core_is_large(shape, modes, rank, suits):
    """At both ranks the bases alone are small. Past the second, as in a real cube, momentum is the quicker."""
    entries, rng = scarce_problem(shape, modes).entries, np.random.default_rng(0)
    svds = [full_svd(rng.standard_normal((length, rank), np.float32)) for length in shape[:modes]]
    assert tangent.suits(entries, [tangent.Shrunk(svd, svd.values) for svd in svds]) == suits


@pytest.mark.parametrize(("shape", "modes"), [((36, 34, 32), 3), ((90, 80, 4), 2), ((14, 13, 12, 11), 4)])
def test_tangent_steps_reach_the_same_fixed_point_sooner(shape, modes, monkeypatch):
    problem = scarce_problem(shape, modes)
    *_, start = islice(Tcnr().run(problem, 5.0, None), 120)
    *_, carried = islice(Tcnr().run(problem, 2.0, start), 8)
    with monkeypatch.context() as patch:
        patch.setattr("inpaint.solvers.tcnr._MOST_TANGENT_STEPS", 0)
        states = list(islice(Tcnr().run(problem, 2.0, start), 200))
    limit = states[-1].model.dense()
    ours, momentum = (np.linalg.norm(state.model.dense() - limit) for state in (carried, states[7]))
    assert ours < momentum / 2
    *_, rested = islice(Tcnr().run(problem, 2.0, states[-1]), 8)
    assert rested.change is not None
    np.testing.assert_allclose(rested.model.dense(), limit, atol=2e-3)
