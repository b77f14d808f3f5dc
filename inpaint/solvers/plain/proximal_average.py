"""Algorithms 1 and 3 of TCNR's paper, with its step of τ = 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import fold, unfold
from inpaint.regularizers import Family, Shrinkage, family_of
from inpaint.solvers.base import DenseModel, Grid, Problem, Solver, State


@dataclass(frozen=True)
class PlainProximalAverage(Solver):
    """From X = 0:   Z = V − P(V − O),   Y_d = prox_φ(Z's unfolding d),   X = the mean of the Y_d.

    That is a proximal gradient step on the copies Y_d, for

        F_τ = ½‖P(X − O)‖² + mean_d [φ(Y_d's unfolding d) + ½‖Y_d − X‖²],

    which is the function of the paper's Theorem 3.5, and the objective reported. It never rises unless the momentum is
    "always". V is X, or else X + (t − 1)/(t + 2)·(X − X_previous): always, or if F_τ is no higher there.
    """

    regularizer: str | Family = "lsp"
    momentum: Literal["never", "always", "if no worse"] = "if no worse"

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        grid, modes = problem.grid, range(problem.modes)
        penalty = family_of(self.regularizer)(strength)
        penalties = [penalty.adapted(_singular_values(grid.values, mode)) for mode in modes]
        copies = previous = np.zeros((problem.modes, *problem.shape))
        objective = _objective(grid, copies, 0.0)
        for t in count(1):
            ahead = copies + (t - 1) / (t + 2) * (copies - previous)
            is_taken = self.momentum == "always" or (
                self.momentum == "if no worse" and _objective(grid, ahead, _penalty(penalties, ahead)) <= objective
            )
            origin = (ahead if is_taken else copies).mean(axis=0)
            point = np.where(grid.observed, grid.values, origin)
            svds = [np.linalg.svd(unfold(point, mode), full_matrices=False) for mode in modes]
            kept = [phi.prox(svd.S) for phi, svd in zip(penalties, svds, strict=True)]
            shrunk = [fold(svds[d].U * kept[d] @ svds[d].Vh, d, problem.shape) for d in modes]
            previous, copies = copies, np.array(shrunk)
            charged = np.mean([phi.penalty(values).sum() for phi, values in zip(penalties, kept, strict=True)])
            estimate, objective = copies.mean(axis=0), _objective(grid, copies, float(charged))
            error = float(np.sqrt(np.mean((estimate - grid.values)[grid.observed] ** 2)))
            residual = float(np.linalg.norm(estimate - origin))
            yield State(
                DenseModel(estimate.astype(np.float32)),
                objective,
                train_rmse=error,
                ranks=tuple(int(np.count_nonzero(values)) for values in kept),
                residual=residual,
                optimality=problem.relative(residual, error),
                spectra=tuple(svd.S for svd in svds),
                threshold=penalty.cutoff,
            )


def _objective(grid: Grid, copies: NDArray, penalty: float) -> float:
    estimate = copies.mean(axis=0)
    misfit, disagreement = np.sum((estimate - grid.values)[grid.observed] ** 2), np.sum((copies - estimate) ** 2)
    return float(misfit + disagreement / len(copies)) / 2 + penalty


def _penalty(penalties: list[Shrinkage], copies: NDArray) -> float:
    return float(np.mean([phi.penalty(_singular_values(copies[d], d)).sum() for d, phi in enumerate(penalties)]))


def _singular_values(tensor: NDArray, mode: int) -> NDArray:
    values = np.linalg.svd(unfold(tensor, mode), compute_uv=False)
    return np.where(values > 1e-12 * values[0], values, 0)  # Rounding must not count as rank.
