"""Algorithm 1 of CP-LRAT's paper, with the gaps refilled in every iteration."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.cp import Cp, random_atoms, unit_columns
from inpaint.solvers.base import Problem, Solver, State, with_step_length

_RANK_BOUND = 32  # The paper's R.
_SCALE = 1.1  # The paper's s.


@dataclass(frozen=True)
class PlainLrat(Solver):
    """Take a projected gradient step on each factor in turn, and then a proximal one on the weights σ.

    It starts from R random unit components, whose equal weights give the model the norm that the data seem to have.
    Each step's length is 1/(s·max(‖its Gram matrix‖_F, 1)), so without momentum the objective never rises.
    """

    accelerated: bool = True

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        entries, atoms = problem.entries, random_atoms(problem.shape, _RANK_BOUND, problem.rng("first components"))
        size = np.sqrt(kernels.inner(entries.values, entries.values) / entries.share / _RANK_BOUND)
        weights = earlier = np.full(_RANK_BOUND, size, np.float32)
        model, t = Cp.of(atoms.factors, weights), 1.0
        while True:
            filling, misfit = model, entries.values - model.at(entries)  # The filled tensor is their sum.
            for mode in range(len(problem.shape)):
                target = atoms.contract(entries, misfit, [mode])[0]
                target += filling.factors[mode] @ filling.inner_products(atoms, mode)
                gram, factor = atoms.gram_without(mode) * np.outer(weights, weights), atoms.factors[mode]
                atoms = atoms.with_factor(mode, unit_columns(factor + _step(gram) * (target * weights - factor @ gram)))
            next_t = (1 + np.sqrt(1 + 4 * t**2)) / 2
            point = weights + self.accelerated * float((t - 1) / next_t) * (weights - earlier)
            gram = atoms.inner_products(atoms)
            point = point + _step(gram) * (np.sum(atoms.factors[-1] * target, axis=0) - gram @ point)
            earlier, weights = weights, np.sign(point) * np.maximum(np.abs(point) - _step(gram) * float(strength), 0)
            model, t = Cp.of(atoms.factors, weights), next_t
            error = kernels.rmse(model.at(entries), entries.values)
            objective = error**2 * len(entries) / 2 + strength * float(np.abs(weights).sum(dtype=np.float64))
            yield with_step_length(problem, State(model, objective, error, (int(np.count_nonzero(weights)),)), filling)


def _step(gram: np.ndarray) -> float:
    return 1 / (_SCALE * max(float(np.linalg.norm(gram)), 1))
