"""Rows, columns, dates and bands of which nothing is observed. Low rank says nothing about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from inpaint.engine.messages import Caveat
from inpaint.linalg.layout import Floats
from inpaint.notes import Note
from inpaint.solvers.axes import Axes, draw_between
from inpaint.solvers.base import Mask


def slices_with_any(marks: Mask) -> tuple[Mask, ...]:
    """Return, for each axis, which slices along it hold a mark."""
    rows = np.asarray(marks.any(axis=tuple(range(1, marks.ndim))))
    return (rows, *slices_with_any(np.asarray(marks.any(axis=0)))) if marks.ndim > 1 else (rows,)


def in_any_slice(chosen: Sequence[Mask]) -> Mask:
    """Return the values that lie in one of the chosen slices, which are given for each axis."""
    return reduce(np.logical_or.outer, chosen)


@dataclass(frozen=True, eq=False)
class EmptySlices:
    """For each axis, the slices that hold an observed value, and those that hold none but have to be filled."""

    known: tuple[Mask, ...]
    empty: tuple[Mask, ...]
    axes: Axes

    @classmethod
    def of(cls, observed: Mask, missing: Mask, axes: Axes | None = None) -> Self:
        """Find them. With the `axes` of a series, the masks must have its dates as their third axis."""
        known = slices_with_any(observed)
        empty = tuple(asked & ~seen for asked, seen in zip(slices_with_any(missing), known, strict=True))
        return cls(known, empty, axes or Axes())

    def __bool__(self) -> bool:
        return any(slices.any() for slices in self.empty)

    def covered(self) -> Mask:
        """Return the values that lie in an empty slice."""
        return in_any_slice(self.empty)

    def note(self) -> Note:
        """Say what is empty, and what is done about it."""
        names = self.axes.names(len(self.empty))
        counts = [(int(slices.sum()), name) for slices, name in zip(self.empty, names, strict=True)]
        listed = " and ".join(f"{count} {name}{'s' * (count > 1)}" for count, name in counts if count)
        verb = "is" if sum(count for count, _ in counts) == 1 else "are"
        return Note(Caveat.EMPTY_SLICES, slices=f"{listed} {verb}")

    def interpolate(self, estimate: Floats) -> Floats:
        """Return `estimate` with each empty slice drawn on a straight line between the nearest known ones."""
        estimate = estimate.copy()
        for axis, (known, empty) in enumerate(zip(self.known, self.empty, strict=True)):
            places = self.axes.times if axis == 2 and self.axes.times else range(len(known))
            draw_between(np.moveaxis(estimate, axis, 0), known, empty, places)
        return estimate


def empty_slice_note(missing: ArrayLike, ignore: ArrayLike | None = None) -> str | None:
    """Return why a purely low-rank solver cannot fill this mask, or None if it can."""
    ignored = np.atleast_3d(np.asarray(False if ignore is None else ignore, bool))
    hidden = np.atleast_3d(np.asarray(missing, bool))
    slices = EmptySlices.of(~hidden & ~ignored, hidden & ~ignored)
    return str(slices.note()) if slices else None
