"""Columns of an unfolding of which nothing is observed, such as a whole pixel in the band unfolding.

A latent part is zero there, whatever it holds elsewhere. So an unfolding that misses many of the gaps gets no part, and
one that misses a few takes those columns from their nearest neighbours.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from inpaint.linalg.entries import Entries, Indices
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, column_axes, column_count
from inpaint.linalg.parts import Part
from inpaint.notes import Note
from inpaint.solvers.base import Mask, Model, Problem
from inpaint.solvers.latent import latent_modes, total

#: Shares of the gaps. A sparse tensor has no neighbours to fall back on.
_MANY, _MANY_IF_SPARSE = 0.3, 0.05


class Caveat(Enum):
    LEFT_OUT = (
        "The {axis} unfolding was left out: {share:.0%} of the gaps lie in lines along the {axis}s of which nothing is "
        "observed, and it would fill those with zero."
    )


def seeing_modes(problem: Problem) -> list[int]:
    """Return the unfoldings that see most of the gaps, or else those that miss about the fewest."""
    missed, many = _missed_shares(problem), _MANY_IF_SPARSE if problem.sparse else _MANY
    return [mode for mode, share in missed.items() if share <= many + 2 * min(missed.values())]


def left_out_notes(problem: Problem) -> list[Note]:
    names, kept = problem.axes.names(len(problem.shape)), seeing_modes(problem)
    missed = _missed_shares(problem).items()
    return [Note(Caveat.LEFT_OUT, axis=names[mode], share=share) for mode, share in missed if mode not in kept]


@dataclass(frozen=True, eq=False)
class Neighbours:
    """For each unfolding that misses some gaps, the column that stands in for each of its columns."""

    shape: Shape
    stand_ins: dict[int, Indices]

    @classmethod
    def of(cls, problem: Problem, modes: Sequence[int]) -> Self:
        """Find them. A sparse tensor's indices are mere labels, so it has none; a matrix has only empty slices."""
        stand_ins = {}
        for mode in () if problem.sparse or problem.is_matrix else modes:
            empty, gaps = _fibres(problem, mode)
            if gaps[empty].any():
                nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
                stand_ins[mode] = np.ravel_multi_index(tuple(nearest), empty.shape).ravel()
        return cls(problem.shape, stand_ins)

    def model(self, parts: Sequence[Part], summed: Factored) -> Model:
        """Return the parts' sum with its empty columns filled. `summed` is that sum as it is."""
        needed = any(part.rank and part.mode in self.stand_ins for part in parts)
        return _Filled(self, tuple(parts)) if needed else summed


@dataclass(frozen=True, eq=False)
class _Filled:
    neighbours: Neighbours
    parts: tuple[Part, ...]

    def at(self, entries: Entries) -> Floats:
        return self._sum.at(entries)

    def dense(self) -> Floats:
        return self._sum.dense()

    @cached_property
    def _sum(self) -> Factored:
        stand_ins = self.neighbours.stand_ins
        parts = [replace(part, right=part.right[stand_ins.get(part.mode, slice(None))]) for part in self.parts]
        return total(self.neighbours.shape, parts)


def _fibres(problem: Problem, mode: int) -> tuple[Mask, Indices]:
    """Return which of the unfolding's columns are empty, and the gaps in each, along the axes that they run over."""
    axes = (mode, *column_axes(len(problem.shape), mode))
    seen = np.asarray(problem.grid.observed.transpose(axes).any(axis=0))
    return ~seen, problem.grid.missing.transpose(axes).sum(axis=0)


def _missed_shares(problem: Problem) -> dict[int, float]:
    """Return the share of the gaps that lie in each unfolding's empty columns. Empty slices do not count."""
    modes, shape = latent_modes(problem), problem.shape
    if len(modes) == 1:
        return {modes[0]: 0.0}
    if problem.sparse:
        return {mode: 1 - len(np.unique(problem.entries.columns(mode))) / column_count(shape, mode) for mode in modes}
    observed, gaps = problem.grid.observed, problem.grid.missing
    for axis in range(len(shape)):
        gaps = gaps & observed.any(axis=tuple(other for other in range(len(shape)) if other != axis), keepdims=True)
    count = max(int(np.count_nonzero(gaps)), 1)
    return {mode: int(np.sum(gaps & ~observed.any(axis=mode, keepdims=True))) / count for mode in modes}
