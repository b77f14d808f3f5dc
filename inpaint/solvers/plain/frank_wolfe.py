"""Algorithms 2 and 3 of FFWTensor's paper."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import column_count, fold, unfold
from inpaint.solvers.base import DenseModel, Grid, Problem, Solver, State
from inpaint.solvers.basis_reduction import shift_onto_ball
from inpaint.solvers.latent import latent_modes, ranks_by_mode

_LARGEST_BASIS = 100  # The paper's K.

Basis = tuple[NDArray, NDArray, NDArray]  # U, the diagonal of Σ, and Vᵀ.


@dataclass(frozen=True)
class PlainFrankWolfe(Solver):
    """From X = 0:   d = argmax √I_d·σ₁(G's unfolding d),   S = −τ√I_d·u₁v₁ᵀ, folded,   X = X + γ(S − X).

    G is the gradient, and γ comes from an exact line search. The objective never rises, nears its least value as 1/T
    (Theorem 1), and is never further from it than the duality gap.
    """

    reduces_basis: bool = True

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        grid, shape, modes = problem.grid, problem.shape, latent_modes(problem)
        bases: dict[int, Basis] = {
            d: (np.zeros((shape[d], 0)), np.zeros(0), np.zeros((0, column_count(shape, d)))) for d in modes
        }
        estimate = np.zeros(shape)
        while True:
            descent = (grid.values - estimate) * grid.observed
            svds = {d: np.linalg.svd(unfold(descent, d), full_matrices=False) for d in modes}
            mode = modes[int(np.argmax([np.sqrt(shape[d]) * svds[d].S[0] for d in modes]))]
            u, size, v = svds[mode].U[:, :1], strength * np.sqrt(shape[mode]), svds[mode].Vh[:1]
            direction = fold(size * u @ v, mode, shape) - estimate
            gap = max(float(np.sum(descent * direction)), 0.0)
            share = min(gap / np.sum(direction[grid.observed] ** 2), 1.0) if gap else 0.0
            estimate = estimate + share * direction
            bases = {d: (left, (1 - share) * values, right) for d, (left, values, right) in bases.items()}
            left, values, right = bases[mode]
            bases[mode] = np.hstack([left, u]), np.append(values, share * size), np.vstack([right, v])
            if self.reduces_basis and sum(len(values) for _, values, _ in bases.values()) >= _LARGEST_BASIS:
                for d in modes:
                    bases[d], estimate = _reduced(bases[d], d, estimate, grid)
            misfit = (estimate - grid.values)[grid.observed]
            objective = float(misfit @ misfit) / 2
            yield State(
                DenseModel(estimate.astype(np.float32)),
                objective,
                train_rmse=float(np.sqrt(np.mean(misfit**2))),
                ranks=ranks_by_mode(problem, {d: int(np.count_nonzero(bases[d][1])) for d in modes}),
                duality_gap=gap,
                optimality=problem.relative_gap(gap, objective),
            )


def _reduced(basis: Basis, mode: int, estimate: NDArray, grid: Grid) -> tuple[Basis, NDArray]:
    """Take one projected gradient step on a part's core, within the nuclear norm that it has."""
    left, values, right = basis
    if not values.any():
        return basis, estimate
    (q_left, r_left), (q_right, r_right) = np.linalg.qr(left), np.linalg.qr(right.T)
    core = r_left * values @ r_right.T
    slope = q_left.T @ unfold((grid.values - estimate) * grid.observed, mode) @ q_right
    u, sigma, v = np.linalg.svd(core + slope, full_matrices=False)
    sigma = np.maximum(sigma - shift_onto_ball(sigma, np.ones_like(sigma), float(np.linalg.norm(core, "nuc"))), 0)
    moved = fold(q_left @ (u * sigma @ v - core) @ q_right.T, mode, estimate.shape)
    return (q_left @ u[:, sigma > 0], sigma[sigma > 0], v[sigma > 0] @ q_right.T), estimate + moved
