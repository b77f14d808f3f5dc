"""The latent model that AIS-Impute and FFW share: a sum of parts, each of low rank in one unfolding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.layout import Floats, Shape, column_count, pad_columns
from inpaint.linalg.lbfgs import minimise
from inpaint.linalg.operators import LowRank
from inpaint.linalg.sampling import Sampler
from inpaint.linalg.simd import padded
from inpaint.linalg.svd import partial_svd
from inpaint.solvers.base import Problem
from inpaint.solvers.losses import Loss

_REFIT_STEPS = 10


@dataclass(frozen=True, eq=False)
class Part:
    """The tensor whose unfolding along `mode` is left @ diag(values) @ right.T, with columns of length one.

    `right` is padded to whole vectors, so that a term can share it. Build a part with `of`.
    """

    mode: int
    left: Floats
    values: NDArray[np.floating]
    right: Floats

    @classmethod
    def of(cls, mode: int, left: NDArray, values: NDArray[np.floating], right: NDArray) -> Self:
        """Take the leading columns, as many as there are values above zero."""
        rank = int(np.count_nonzero(values))
        return cls(mode, pad_columns(left, rank), values[:rank], pad_columns(right, padded(rank)))

    @classmethod
    def zero(cls, shape: Shape, mode: int) -> Self:
        """Return the part of rank zero."""
        return cls.of(mode, np.zeros((shape[mode], 0)), np.zeros(0), np.zeros((column_count(shape, mode), 0)))

    @property
    def rank(self) -> int:
        """The number of basis vectors."""
        return len(self.values)

    def above(self, least: float) -> Self:
        """Return this part without those of its falling values that are below `least`."""
        return self.of(self.mode, self.left, self.values * (self.values > least), self.right)

    @cached_property
    def term(self) -> Term:
        """This part as a term of a factored tensor."""
        return Term.of(self.mode, self.left * self.values.astype(np.float32), self.right)


def total(shape: Shape, parts: Sequence[Part]) -> Factored:
    """Return the sum of the parts."""
    return Factored(shape, tuple(part.term for part in parts))


def latent_modes(problem: Problem) -> list[int]:
    """Return the unfoldings that get a part. A matrix's two are each other's transposes, so one serves for both."""
    modes = [mode for mode in range(problem.modes) if problem.shape[mode] > 1] or [0]
    return modes[:1] if min(problem.shape) == 1 else modes


def ranks_of(problem: Problem, parts: Sequence[Part]) -> tuple[int, ...]:
    """Return one rank for each regularized unfolding. Both of a matrix's have the rank of its one part."""
    ranks = {part.mode: part.rank for part in parts}
    shared = parts[0].rank if min(problem.shape) == 1 else 0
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
        slopes = [np.sum(p.left * descent.times(p.mode, p.right)[:, : p.rank], axis=0) for p in parts if p.rank]
        return loss.value(fitted, entries.values), -np.concatenate(slopes)

    if not cuts[-1]:
        return tuple(parts)
    start = np.concatenate([part.values for part in parts]).astype(np.float32)
    scale = np.full_like(start, 1 / (loss.smoothness * entries.share))
    return with_values(minimise(objective, start, scale, _REFIT_STEPS, tolerance=1e-5))
