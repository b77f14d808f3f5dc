"""Algorithms 3 and 4 of AIS-Impute's paper, with no continuation, and the two methods that they improve on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import column_count, fold, largest_rank, unfold
from inpaint.solvers.base import DenseModel, Problem, Solver, State
from inpaint.solvers.latent import latent_modes, latent_weight, ranks_by_mode
from inpaint.solvers.losses import LOSSES

_POWER_PASSES = 3  # The paper's J.


@dataclass(frozen=True)
class PlainSoftImpute(Solver):
    """From X_d = 0:   Y_d = X_d + (c − 1)/(c + 2)·(X_d − X_d,previous),   X_d = SVT(Y_d − μS, μλ_d).

    S is the loss's gradient at Σ Y_d, and μ = 1/(Dρ). c counts the iterations since the objective last rose. With
    momentum the objective nears its least value as 1/T² (Theorems 3.5 and 4.3); without, as 1/T and never rising.
    """

    loss: str = "square"
    accelerated: bool = True
    exact: bool = False

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        loss, entries, modes = LOSSES[self.loss], problem.entries, latent_modes(problem)
        seen, step, rng = tuple(entries.coordinates), 1 / (len(modes) * loss.smoothness), problem.rng("spare vectors")
        weights = [strength * latent_weight(problem, mode) for mode in modes]
        parts = previous = np.zeros((len(modes), *problem.shape))
        rights = earlier = [np.zeros((column_count(problem.shape, mode), 0)) for mode in modes]
        c, objective = 1, np.inf
        while True:
            ahead = parts + self.accelerated * (c - 1) / (c + 2) * (parts - previous)
            descent = np.zeros(problem.shape)
            descent[seen] = loss.descent(ahead.sum(axis=0)[seen].astype(np.float32), entries.values)
            previous, parts, spectra, found, penalty = parts, np.empty_like(parts), [], [], 0.0
            for d, (mode, weight) in enumerate(zip(modes, weights, strict=True)):
                point = unfold(ahead[d] + step * descent, mode)
                if self.exact:
                    left, values, right = np.linalg.svd(point, full_matrices=False)
                else:
                    guess = np.hstack([rights[d], earlier[d]])
                    left, values, right = _approximate_svd(point, guess, step * weight, rng)
                kept = np.maximum(values - step * weight, 0)
                parts[d], penalty = fold(left * kept @ right, mode, problem.shape), penalty + weight * kept.sum()
                found.append(right[kept > 0].T)
                spectra.append(values[: largest_rank(problem.shape, mode)] * strength / weight)
            earlier, rights = rights, found
            estimate = parts.sum(axis=0).astype(np.float32)
            before, objective = objective, loss.value(estimate[seen], entries.values) + penalty
            c = 1 if objective > before else c + 1
            error, residual = loss.rmse(estimate[seen], entries.values), float(np.linalg.norm(parts - ahead)) / step
            yield State(
                loss.predictor(DenseModel(estimate)),
                objective,
                train_rmse=error,
                ranks=ranks_by_mode(problem, {mode: right.shape[1] for mode, right in zip(modes, rights, strict=True)}),
                residual=residual,
                optimality=problem.relative(residual, error),
                spectra=tuple(spectra),
                threshold=step * strength,
            )


def _approximate_svd(matrix: NDArray, start: NDArray, cutoff: float, rng: np.random.Generator) -> tuple[NDArray, ...]:
    """Algorithm 2. The theorem assumes a start wider than the answer's rank, so random vectors are added to it."""
    while True:
        start = np.hstack([start, rng.standard_normal((len(start), 1 + start.shape[1] // 4))])
        basis = np.linalg.qr(matrix @ np.linalg.qr(start).Q).Q
        for _ in range(_POWER_PASSES):
            basis = np.linalg.qr(matrix @ (matrix.T @ basis)).Q
        left, values, right = np.linalg.svd(basis.T @ matrix, full_matrices=False)
        if values[-1] <= cutoff or len(values) == min(matrix.shape):
            return basis @ left, values, right
