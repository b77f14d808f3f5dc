"""TMac: Xu, Hao, Yin and Su, *Parallel Matrix Factorization for Low-Rank Tensor Completion*."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import from_planes, largest_rank
from inpaint.linalg.operators import DensePlanes
from inpaint.linalg.parallel import parallel_map
from inpaint.linalg.svd import Svd, leading_svd, next_start, partial_svd
from inpaint.solvers.base import DenseModel, Problem, Solver, State, Traits, rank_path, with_step_length


@dataclass(frozen=True)
class Tmac(Solver):
    """Minimise ½·mean_d ‖X_d·Y_d − Z's unfolding d‖² over the factors and over Z, which keeps the observed values.

    The strength is the factors' rank, and the path is the paper's rank-increasing scheme. Solving for X_d and then for
    Y_d is one pass of subspace iteration; Z's gaps are then filled with the mean of the products.
    """

    traits = Traits(stage_tolerance=1e-3, stage_iterations=100, final_tolerance=1e-4, patience=3, strength_power=0)

    def strengths(self, problem: Problem) -> Iterator[float]:
        return rank_path(max(_largest_rank(problem, mode) for mode in range(problem.modes)))

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        entries, modes = problem.entries, range(problem.modes)
        ranks = [min(max(round(strength), 1), _largest_rank(problem, mode)) for mode in modes]
        rngs = problem.rng("spare vectors").spawn(problem.modes)
        if start:
            planes, svds = start.memory
        else:
            planes = np.full_like(Factored(problem.shape).planes, entries.values.mean())
            svds = [leading_svd(problem.sampler.spread(entries.values, 0), mode, rngs[mode]) for mode in modes]
        while True:
            before = DenseModel(from_planes(planes))
            filled = planes.copy()
            kernels.scatter(filled.ravel(), entries.places, entries.values)
            svds = parallel_map(partial(_factorise, DensePlanes(filled)), zip(modes, svds, ranks, rngs, strict=True))
            terms = (svds[mode].term(mode, svds[mode].values[: ranks[mode]], 1 / len(modes)) for mode in modes)
            model = Factored(problem.shape, tuple(terms))
            planes, error = model.planes, kernels.rmse(model.at(entries), entries.values)
            objective = error**2 * len(entries) / 2
            yield with_step_length(problem, State(model, objective, error, tuple(ranks), memory=(planes, svds)), before)


def _factorise(filled: DensePlanes, work: tuple[int, Svd, int, np.random.Generator]) -> Svd:
    mode, before, rank, rng = work
    return partial_svd(filled, mode, next_start(before, rank, rng))


def _largest_rank(problem: Problem, mode: int) -> int:
    """A factorisation of full rank would only repeat Z."""
    return max(largest_rank(problem.shape, mode) - 1, 1)
