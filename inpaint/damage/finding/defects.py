"""One defect: its kind, its place and the evidence for it."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.rules import list_text

Window = tuple[slice, slice]
Mask = NDArray[np.bool_]
ROWS, COLUMNS = 0, 1


class Kind(StrEnum):
    """What is wrong. `LISTED` is a place in a list that does not say."""

    DEAD = "dead"
    STUCK = "stuck"
    WEAK = "weak"
    STRONG = "strong"
    ERRATIC = "erratic"
    DROPPED = "dropped"
    HOT = "hot"
    COLD = "cold"
    NOISE_BAND = "noise-band"
    BLANK_BAND = "blank-band"
    LISTED = "listed"


SINGLE_VALUES = (Kind.HOT, Kind.COLD)
WHOLE_BANDS = (Kind.NOISE_BAND, Kind.BLANK_BAND)
_ADJECTIVES = {
    Kind.WEAK: "too weak",
    Kind.STRONG: "too strong",
    Kind.NOISE_BAND: "mostly noise",
    Kind.BLANK_BAND: "blank",
}


@dataclass(frozen=True)
class Place:
    """These rows of these columns in these bands, rising from 0. An axis that lists nothing is taken whole."""

    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    bands: tuple[int, ...] = ()
    dates: tuple[int, ...] = ()
    #: Scattered values instead, as n × (row, column, band), sorted by row.
    points: NDArray[np.int32] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of_lines(cls, axis: int, lines: Iterable[int], bands: Iterable[int], along: Iterable[int] = ()) -> Self:
        """Rows or columns, whole or only at the positions `along` them."""
        lines, along = tuple(map(int, lines)), tuple(map(int, along))
        return cls(*((lines, along) if axis == ROWS else (along, lines)), tuple(map(int, bands)))

    def __str__(self) -> str:
        pixels = ", ".join(filter(None, (_named("row", self.rows), _named("column", self.columns))))
        if self.points is not None:
            pixels = f"{len(self.points):,} scattered value{'s' * (len(self.points) != 1)}"
        place = " in ".join(filter(None, (pixels, _named("band", self.bands))))
        return " on ".join(filter(None, (place, _named("date", self.dates))))

    @property
    def is_plural(self) -> bool:
        """Whether its name takes "are"."""
        if self.points is not None:
            return len(self.points) != 1
        return min((len(axis) for axis in (self.rows, self.columns) if axis), default=len(self.bands)) > 1

    def centre(self, shape: tuple[int, ...]) -> tuple[int, int, int]:
        """A row, column and band at which to look for it, in a scene of this shape."""
        if self.points is not None:
            row, column, band = self.points[len(self.points) // 2].tolist()
        else:
            axes = zip((self.rows, self.columns, self.bands), shape[-3:], strict=True)
            row, column, band = (listed[len(listed) // 2] if listed else size // 2 for listed, size in axes)
        return row, column, band

    def mark(self, mask: Mask, top: int, left: int) -> None:
        """Set its values in the mask of a window whose first row and column are given."""
        height, width, bands = mask.shape
        if self.points is not None:
            first, last = np.searchsorted(self.points[:, 0], (top, top + height))
            points = self.points[first:last] - (top, left, 0)
            mask[tuple(points[(points[:, 1] >= 0) & (points[:, 1] < width)].T)] = True
            return
        if len(rows := _within(self.rows, top, height)) and len(columns := _within(self.columns, left, width)):
            mask[np.ix_(rows, columns, _within(self.bands, 0, bands))] = True


@dataclass(frozen=True)
class Defect:
    """Something wrong with the data. As text, it is a sentence."""

    kind: Kind
    place: Place
    evidence: str = ""

    def __str__(self) -> str:
        claim = f"{self.place} {'are' if self.place.is_plural else 'is'} {_ADJECTIVES.get(self.kind, self.kind)}"
        return f"{claim}: {self.evidence}" if self.evidence else claim

    def to_json(self) -> dict[str, Any]:
        """Plain lists and text. An axis that is taken whole is left out."""
        place = self.place
        axes = {"dates": place.dates, "rows": place.rows, "columns": place.columns, "bands": place.bands}
        described = {"kind": self.kind.value, "place": str(place), "evidence": self.evidence}
        counted = {} if place.points is None else {"count": len(place.points)}
        return described | {name: list(listed) for name, listed in axes.items() if listed} | counted


def scattered(kind: Kind, points: NDArray, evidence: str = "", dates: tuple[int, ...] = ()) -> Defect:
    """Many single values as one defect."""
    ordered = points[np.argsort(points[:, 0], kind="stable")].astype(np.int32)
    return Defect(kind, Place(dates=dates, points=ordered), evidence)


def mask_of(defects: Iterable[Defect], shape: tuple[int, ...], window: Window) -> Mask:
    """The values that the defects cover in one window of an H×W×B scene."""
    rows, columns = range(shape[0])[window[0]], range(shape[1])[window[1]]
    mask = np.zeros((len(rows), len(columns), shape[2]), bool)
    for defect in defects:
        defect.place.mark(mask, rows.start, columns.start)
    return mask


def runs_of(flags: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def number(value: float) -> str:
    """A reading, with no more digits than a sentence needs."""
    return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value + 0.0:.3g}"


def _named(axis: str, listed: tuple[int, ...]) -> str:
    return f"{axis}{'s' * (len(listed) > 1)} {list_text(listed)}" if listed else ""


def _within(listed: tuple[int, ...], start: int, size: int) -> NDArray[np.intp]:
    if not listed:
        return np.arange(size)
    return np.array(listed[bisect_left(listed, start) : bisect_left(listed, start + size)], np.intp) - start
