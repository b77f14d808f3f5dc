"""CP-ALS: alternating least squares for a CP model of given rank, on the observed entries alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.cp import Cp, random_atoms, unit_columns
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Problem, Solver, State, Traits, rank_path, with_step_length
from inpaint.solvers.cp_fit import MOST_COMPONENTS

_CG_STEPS = 3
# Relative to a row's curvature, the ridge is the first of these plus the second times the mean squared misfit.
_LEAST_RIDGE, _RIDGE_PER_MISFIT = 1e-6, 0.3
_LEAST_FREEDOM = 0.25  # The share of the entries that are taken to be left over from fitting the factors.
_LEAST_VARIANCE = 0.08  # Of a component, over the noise's. Without it a new component could never grow.


@dataclass(frozen=True)
class CpAls(Solver):
    """Minimise ½‖P(Σ_r a_r∘b_r∘c_r − O)‖² over each factor in turn. The strength is the rank.

    Each row of a factor has a least-squares problem of its own. A few conjugate-gradient steps solve them all at once,
    preconditioned by the normal equations that a row would have if nothing were missing. A ridge that fades with the
    misfit keeps early components from chasing single entries: without it, ALS fails when little is observed.
    """

    traits = Traits(
        stage_tolerance=2e-3,
        stage_iterations=40,
        final_tolerance=1e-4,
        final_iterations=60,
        patience=3,
        strength_power=0,
    )

    def strengths(self, problem: Problem) -> Iterator[float]:
        return rank_path(_largest_rank(problem, MOST_COMPONENTS))

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        entries, rank = problem.entries, _largest_rank(problem, max(round(strength), 1))
        model: Cp = start.memory if start else Cp.zero(problem.shape)
        fresh = random_atoms(problem.shape, max(rank - model.rank, 0), problem.rng(f"components up to {rank}"))
        model = model.joined(Cp.of(fresh.factors, np.zeros(fresh.rank))).select(range(rank))
        residual = entries.values - model.at(entries)
        while True:
            before = model
            for mode in range(len(problem.shape)):
                model, residual = _solve(_weights_in(model, mode), mode, entries, residual)
            squared_error = kernels.inner(residual, residual)
            error = np.sqrt(squared_error / len(entries))
            yield with_step_length(problem, State(model, squared_error / 2, error, (rank,), memory=model), before)


def _largest_rank(problem: Problem, rank: int) -> int:
    """No tensor's rank is above the product of all its sides but the longest."""
    return min(rank, prod(problem.shape) // max(problem.shape))


def _weights_in(model: Cp, mode: int) -> Cp:
    """Return the same tensor with unit columns in the other factors."""
    weighted = model.factors[mode] * np.delete(model.norms, mode, axis=0).prod(axis=0)
    return Cp.of([unit_columns(factor) for factor in model.factors]).with_factor(mode, weighted)


def _solve(model: Cp, mode: int, entries: Entries, residual: Floats) -> tuple[Cp, Floats]:
    """Refit one factor, and return the new model and residual."""
    factor, damping = model.factors[mode], _damping(model, mode, entries, residual)
    ridge = (damping * entries.share).astype(np.float32)
    inverse = np.linalg.inv(model.gram_without(mode) + np.diag(damping)).astype(np.float32)
    descent = model.contract(entries, residual, [mode])[0] - ridge * factor
    direction, last_size = np.zeros_like(factor), np.ones(len(factor), np.float32)
    for _ in range(_CG_STEPS):
        preconditioned = descent @ inverse
        size = np.sum(descent * preconditioned, axis=1)
        direction = preconditioned + _ratio(size, last_size) * direction
        curved = model.contract(entries, model.with_factor(mode, direction).at(entries), [mode])[0] + ridge * direction
        length = _ratio(size, np.sum(direction * curved, axis=1))
        factor, descent, last_size = factor + length * direction, descent - length * curved, size
    model = model.with_factor(mode, factor)
    return model, entries.values - model.at(entries)


def _damping(model: Cp, mode: int, entries: Entries, residual: Floats) -> NDArray[np.float64]:
    """Return each component's ridge, relative to a row's curvature.

    It is at least that of a Gaussian prior of the component's own size, under noise as large as the misfit. That
    matters where a row has few entries, and most for the weak components, which a row could not tell from noise.
    """
    misfit, unknowns = kernels.inner(residual, residual) / len(entries), model.rank * sum(entries.shape)
    noise = misfit / max(1 - unknowns / len(entries), _LEAST_FREEDOM)
    variances = np.maximum(model.norms[mode].astype(np.float64) ** 2 / prod(entries.shape), _LEAST_VARIANCE * noise)
    prior = noise / np.maximum(variances, 1e-30) * entries.shape[mode] / len(entries)
    return _LEAST_RIDGE + np.maximum(_RIDGE_PER_MISFIT * misfit, prior)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide row by row. A row that has converged gets zero."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 1e-25)[:, None]
