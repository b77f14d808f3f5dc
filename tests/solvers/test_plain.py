"""Plain mode, residuals, and a user's own penalty. test_convex_optima.py has the theorems that need an optimum."""

from dataclasses import dataclass

import numpy as np
import pytest
import scipy.sparse

import inpaint
from benchmarks.problems import cp_problem
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import SOLVERS

PROBLEM = cp_problem(11, 2, 0.6, seed=0)


def run(solver, data=PROBLEM.noisy, **settings):
    return inpaint.complete(data, PROBLEM.missing, solver=solver, **settings)


def proximal_average_step(estimate, data, prox):
    point, parts = np.where(PROBLEM.missing, estimate, data), []
    for mode in range(3):
        left, sigma, right = np.linalg.svd(np.moveaxis(point, mode, 0).reshape(11, -1), full_matrices=False)
        parts.append(np.moveaxis((left * prox(sigma) @ right).reshape(point.shape), 0, mode))
    return np.mean(parts, axis=0)


@pytest.mark.parametrize("offset", [0, 100])
def test_plain_gdpan_is_the_papers_box_from_zero_with_its_lambda_and_theta(offset):
    weight, theta, data = 9.0, 3.0, PROBLEM.noisy + offset  # A strength of 3 stands for these.

    def prox(sigma):  # The larger root of y − σ + λ/(θ + y) = 0.
        return np.maximum(sigma - theta + np.sqrt(np.maximum((sigma + theta) ** 2 - 4 * weight, 0)), 0) / 2

    estimate = np.zeros(data.shape)
    steps = inpaint.iterate(data, PROBLEM.missing, solver="gdpan", strength=3, plain=True, max_iterations=8)
    for step in steps:
        before, estimate = estimate, proximal_average_step(estimate, data, prox)
        np.testing.assert_allclose(step.estimate()[PROBLEM.missing], estimate[PROBLEM.missing], atol=1e-4)
        assert step.residual == pytest.approx(np.linalg.norm(estimate - before), rel=1e-4)
    assert step.iteration == 8


@pytest.mark.parametrize(
    ("solver", "regularizer"),
    [*(("tcnr", name) for name in REGULARIZERS), *((name, None) for name in ("soft-impute", "gcg", "cp-lrat-ista"))],
)
def test_the_objective_of_a_descent_method_never_rises(solver, regularizer):
    history = run(solver, regularizer=regularizer, strength=1.0, plain=True, max_iterations=40).history
    objectives = np.array([record.objective for record in history])
    assert (np.diff(objectives) <= 1e-5 * objectives[1:]).all()
    assert objectives[-1] < objectives[0]


@pytest.mark.parametrize("solver", [name for name, info in SOLVERS.items() if info.plain])
def test_plain_mode_only_iterates_and_every_step_says_how_far_it_is_from_rest(solver):
    result = run(solver, strength=2.0, plain=True, max_iterations=3)
    assert {(record.phase, round(record.strength, 6), record.validation_rmse) for record in result.history} == {
        ("plain", 2.0, None)
    }
    assert (result.path, result.estimated_rmse) == ((), None)
    for record in result.history + run(solver, max_iterations=3).history:
        assert (record.duality_gap if record.residual is None else record.residual) >= 0


def test_the_residual_of_a_large_tensor_is_estimated_closely():
    problem = cp_problem(40, 3, 0.3, seed=0)
    steps = list(inpaint.iterate(problem.noisy, problem.missing, solver="tcnr-no-acceleration", max_iterations=4))
    moved = np.linalg.norm(steps[2].estimate() - steps[1].estimate()) / np.sqrt(problem.missing.mean())
    assert steps[2].residual == pytest.approx(moved, rel=0.15)


@dataclass(frozen=True)
class Nuclear:
    def value(self, sigma):
        return sigma.sum()

    def prox(self, sigma, weight):
        return np.maximum(sigma - weight, 0)


class Rank:
    def value(self, sigma):
        return sigma > 0

    def prox(self, sigma, weight):
        return sigma * (sigma**2 > 2 * weight)


def test_an_own_nuclear_norm_is_ours():
    own, ours = (
        run("tcnr", 50 * PROBLEM.noisy, regularizer=penalty, strength=80, plain=True)
        for penalty in (Nuclear(), "nuclear")
    )
    np.testing.assert_allclose(own.filled, ours.filled, atol=1e-3)
    assert own.history[-1].objective == pytest.approx(ours.history[-1].objective)
    assert own.regularizer == "Nuclear"


@pytest.mark.parametrize("solver", ["tcnr", "ais-impute"])
def test_an_own_penalty_is_tuned_in_the_datas_units(solver):
    problem = cp_problem(40, 2, 0.5, seed=0)
    result = inpaint.complete(1e4 * problem.noisy[..., 0], problem.missing[..., 0], solver=solver, regularizer=Rank())
    assert result.ranks == (2, 2)
    assert np.std((result.filled / 1e4 - problem.clean[..., 0])[problem.missing[..., 0]]) < 0.08
    assert result.history[-1].threshold == pytest.approx(np.sqrt(2 * result.strength), rel=1e-3)


def with_prox(prox):
    return type("Own", (Nuclear,), {"prox": staticmethod(prox)})()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"plain": True}, "give it a strength"),
        ({"plain": True, "solver": "auto"}, "no plain mode.*tcnr"),
        ({"plain": True, "strength": 1, "tile": 32}, "not run in tiles"),
        ({"plain": True, "strength": 1, "solver": "ais-impute", "regularizer": "lsp"}, "stated for the nuclear norm"),
        ({"plain": True, "strength": 1, "data": scipy.sparse.coo_array(np.eye(3)), "missing": None}, "dense"),
        ({"regularizer": 3}, r"value\(sigma\) and prox"),
        ({"regularizer": Nuclear}, r"Nuclear\(\)"),
        ({"regularizer": Nuclear(), "solver": "gcg"}, "These do: tcnr"),
        ({"regularizer": with_prox(lambda sigma, weight: sigma - weight)}, "zero or more"),
        ({"regularizer": with_prox(lambda sigma, _: sigma[:1])}, "returned shape"),
        ({"regularizer": with_prox(lambda sigma, _: sigma[::-1])}, "falling order"),
    ],
)
def test_what_cannot_be_done_is_refused(settings, words):
    with pytest.raises(inpaint.InputError, match=words):
        inpaint.complete(**{"data": PROBLEM.noisy, "missing": PROBLEM.missing, "solver": "tcnr", **settings})
