"""The latent model that AIS-Impute and FFW share: a sum of parts, each of low rank in one unfolding."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, largest_rank
from inpaint.linalg.lbfgs import minimise
from inpaint.linalg.operators import LowRank
from inpaint.linalg.parts import Part
from inpaint.linalg.sampling import Sampler
from inpaint.linalg.svd import partial_svd
from inpaint.solvers.base import Problem
from inpaint.solvers.losses import Loss

_REFIT_STEPS = 10


def total(shape: Shape, parts: Sequence[Part]) -> Factored:
    """Return the sum of the parts."""
    return Factored(shape, tuple(part.term for part in parts))


def latent_modes(problem: Problem) -> list[int]:
    """Return the unfoldings that get a part. A matrix's two are each other's transposes, so one serves for both."""
    modes = [mode for mode in range(problem.modes) if problem.shape[mode] > 1] or [0]
    return modes[:1] if problem.is_matrix else modes


def latent_weight(problem: Problem, mode: int) -> float:
    """Return λ_d / λ."""
    return float(np.sqrt(max(problem.shape[other] for other in latent_modes(problem)) / problem.shape[mode]))


def ranks_of(problem: Problem, parts: Sequence[Part]) -> tuple[int, ...]:
    return ranks_by_mode(problem, {part.mode: part.rank for part in parts})


def ranks_by_mode(problem: Problem, vectors: Mapping[int, int]) -> tuple[int, ...]:
    """Return one rank for each regularized unfolding, given each part's number of vectors, which may be more.

    Both of a matrix's unfoldings have the rank of its one part.
    """
    ranks = {mode: min(count, largest_rank(problem.shape, mode)) for mode, count in vectors.items()}
    shared = max(ranks.values()) if problem.is_matrix else 0
    return tuple(ranks.get(mode, shared * (problem.shape[mode] > 1)) for mode in range(problem.modes))


def shared_evenly(shape: Shape, parts: Sequence[Part]) -> tuple[Part, ...]:
    """Replace each part by an equal share of the sum's best approximation of that part's rank.

    Where the data have low rank in several unfoldings at once, the latent norm spreads them over the parts, and every
    part fits noise of its own. This takes most of that noise out again.
    """
    whole, used = total(shape, parts), sum(part.rank > 0 for part in parts)

    def share(part: Part) -> Part:
        svd = partial_svd(LowRank(whole), part.mode, part.right, passes=2)
        return Part.of(part.mode, svd.left, svd.values[: part.rank] / used, svd.right)

    return tuple(share(part) if part.rank else part for part in parts)


def unshrunk(parts: Sequence[Part], sampler: Sampler, loss: Loss) -> tuple[Part, ...]:
    """Refit the singular values with no penalty, keeping the vectors: the post-processing of both papers."""
    entries, cuts = sampler.entries, np.cumsum([part.rank for part in parts])

    def with_values(values: Floats) -> tuple[Part, ...]:
        return tuple(replace(part, values=own) for part, own in zip(parts, np.split(values, cuts[:-1]), strict=True))

    def objective(values: Floats) -> tuple[float, Floats]:
        fitted = sampler.values(total(entries.shape, with_values(values)))
        descent = sampler.spread(loss.descent(fitted, entries.values), int(cuts[-1]))
        slopes = [part.coefficients(descent) for part in parts if part.rank]
        return loss.value(fitted, entries.values), -np.concatenate(slopes)

    if not cuts[-1]:
        return tuple(parts)
    start = np.concatenate([part.values for part in parts]).astype(np.float32)
    scale = np.full_like(start, 1 / (loss.smoothness * entries.share))
    return with_values(minimise(objective, start, scale, _REFIT_STEPS, tolerance=1e-5))
