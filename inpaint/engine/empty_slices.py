"""Rows, columns and bands of which nothing is observed. Low rank says nothing about them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from inpaint.engine.messages import Caveat
from inpaint.linalg.layout import Floats
from inpaint.notes import Note
from inpaint.solvers.base import Mask

_NAMES = ("row", "column", "band")


def slices_with_any(marks: Mask) -> tuple[Mask, Mask, Mask]:
    """Return which rows, which columns and which bands hold a mark."""
    rows, by_column_and_band = np.asarray(marks.any(axis=(1, 2))), np.asarray(marks.any(axis=0))
    return rows, np.asarray(by_column_and_band.any(axis=1)), np.asarray(by_column_and_band.any(axis=0))


@dataclass(frozen=True, eq=False)
class EmptySlices:
    """For each axis, the slices that hold an observed value, and those that hold none but have to be filled."""

    known: tuple[Mask, ...]
    empty: tuple[Mask, ...]

    @classmethod
    def of(cls, observed: Mask, missing: Mask) -> Self:
        """Find them."""
        known = slices_with_any(observed)
        return cls(known, tuple(asked & ~seen for asked, seen in zip(slices_with_any(missing), known, strict=True)))

    def __bool__(self) -> bool:
        return any(slices.any() for slices in self.empty)

    def covered(self) -> Mask:
        """Return the values that lie in an empty slice."""
        rows, columns, bands = self.empty
        return rows[:, None, None] | columns[:, None] | bands

    def note(self) -> Note:
        """Say what is empty, and what is done about it."""
        counts = [(int(slices.sum()), name) for slices, name in zip(self.empty, _NAMES, strict=True)]
        listed = " and ".join(f"{count} {name}{'s' * (count > 1)}" for count, name in counts if count)
        verb = "is" if sum(count for count, _ in counts) == 1 else "are"
        return Note(Caveat.EMPTY_SLICES, slices=f"{listed} {verb}")

    def interpolate(self, estimate: Floats) -> Floats:
        """Return `estimate` with each empty slice drawn on a straight line between the nearest known ones."""
        estimate = estimate.copy()
        for axis, (known, empty) in enumerate(zip(self.known, self.empty, strict=True)):
            anchors = np.flatnonzero(known)
            position = np.interp(np.flatnonzero(empty), anchors, np.arange(len(anchors)))
            before, after = anchors[np.floor(position).astype(int)], anchors[np.ceil(position).astype(int)]
            share = (position % 1)[:, None, None]
            slices = np.moveaxis(estimate, axis, 0)
            slices[empty] = (1 - share) * slices[before] + share * slices[after]
        return estimate


def empty_slice_note(missing: ArrayLike, ignore: ArrayLike | None = None) -> str | None:
    """Return why a purely low-rank solver cannot fill this mask, or None if it can."""
    ignored = np.atleast_3d(np.asarray(False if ignore is None else ignore, bool))
    hidden = np.atleast_3d(np.asarray(missing, bool))
    slices = EmptySlices.of(~hidden & ~ignored, hidden & ~ignored)
    return str(slices.note()) if slices else None
