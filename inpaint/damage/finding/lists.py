"""A list of defects as text: one place a line, such as `dead: column 41 in bands 3-8  # a comment`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from inpaint.damage.finding.blocks import is_picture
from inpaint.damage.finding.defects import SINGLE_VALUES, WHOLE_BANDS, Defect, Kind, Place, scattered
from inpaint.errors import InputError

_AXES = ("date", "row", "column", "band")
_PART = re.compile(r"[\s,]*(?:(?:in|on|of)\s+)?(date|row|column|band)s?\s*([0-9][0-9\s,-]*)")
_HEADING = (
    "# Defects, one a line. Numbers count from 0, and ranges include both ends.",
    "# An axis that is not named is taken whole. The kind before the colon may be left out.",
)
#: More single values of a kind than this are kept as one defect, so that masks stay quick to make.
MOST_LISTED = 100


def write(defects: Iterable[Defect], shape: tuple[int, ...], sensor_only: bool) -> str:
    """The text that `parse` reads."""
    lasting: list[str] = []
    passing: list[str] = []
    for defect in defects:
        # A camera's hot pixel stays where it is. A scanner's single values, and dropped lines, are accidents.
        if defect.kind is Kind.DROPPED or (defect.kind in SINGLE_VALUES and not is_picture(shape)):
            passing += [f"{'# ' * sensor_only}{line}" for line in _lines(defect)]
        else:
            lasting += _lines(defect)
    if passing:
        advice = "Remove the # before one to use it." if sensor_only else "Delete them to use the list on another."
        passing = ["", f"# These belong to one scene, not to its sensor. {advice}", *passing]
    return "\n".join([*_HEADING, "", *lasting, *passing, ""])


def parse(text: str, shape: tuple[int, ...], name: str) -> tuple[Defect, ...]:
    """The defects of a list, checked against the shape of an H×W×B scene or a T×H×W×B series."""
    sizes = dict(zip(_AXES, (1, *shape)[-4:], strict=True))
    defects = []
    for count, line in enumerate(text.removeprefix("\ufeff").splitlines(), 1):
        entry, _, comment = line.partition("#")
        if entry.strip():
            try:
                defects.append(_defect(entry.strip().lower(), comment.strip(), sizes))
            except InputError as error:
                raise InputError(f"Line {count} of {name}: {error}") from None
    return _gathered(defects)


def _lines(defect: Defect) -> Iterator[str]:
    place = defect.place
    if place.points is None:
        yield f"{defect.kind}: {place}" + f"  # {defect.evidence}" * bool(defect.evidence)
        return
    for row, column, band in place.points.tolist():
        yield f"{defect.kind}: {replace(place, rows=(row,), columns=(column,), bands=(band,), points=None)}"


def _defect(entry: str, evidence: str, sizes: dict[str, int]) -> Defect:
    label, colon, rest = entry.rpartition(":")
    if colon and label.strip() not in set(Kind):
        raise InputError(f"{label.strip()[:40]!r} is not a kind of defect. Leave it out, or use {', '.join(Kind)}.")
    kind = Kind(label.strip()) if colon else Kind.LISTED
    rest = rest.strip().replace("–", "-")
    listed: dict[str, tuple[int, ...]] = {}
    while rest or not listed:
        if not (part := _PART.match(rest)):
            raise InputError(f"{(rest or entry)[:40]!r} is not a place. Write one like: columns 41, 70 in bands 3-8")
        if part[1] in listed:
            raise InputError(f"it names {part[1]}s twice. Give each place a line of its own.")
        listed[part[1]] = _numbers(part[2], part[1], sizes[part[1]])
        rest = rest[part.end() :]
    if set(listed) == {"date"}:
        raise InputError("it names only a date. Say which rows, columns or bands.")
    if kind in WHOLE_BANDS and not set(listed) <= {"band", "date"}:
        raise InputError(f"a {kind} has no rows or columns. Name only bands, or leave the kind out.")
    dates, rows, columns, bands = (listed.get(axis, ()) for axis in _AXES)
    return Defect(kind, Place(rows, columns, bands, dates), evidence)


def _numbers(text: str, axis: str, size: int) -> tuple[int, ...]:
    listed: set[int] = set()
    for item in re.sub(r"\s*-\s*", "-", text).replace(",", " ").split():
        ends = re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", item)
        if not ends or not (run := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise InputError(f"{item[:40]!r} is not a {axis} or a rising range of them. Write a list like 3, 10-12.")
        if run[-1] >= size:
            raise InputError(f"there is no {axis} {run[-1]}: this scene's {axis}s are numbered 0 to {size - 1}.")
        listed.update(run)
    return tuple(sorted(listed))


def _gathered(defects: list[Defect]) -> tuple[Defect, ...]:
    kept = []
    singles: dict[tuple[Kind, tuple[int, ...]], list[Defect]] = defaultdict(list)
    for defect in defects:
        place = defect.place
        if len(place.rows) == len(place.columns) == len(place.bands) == 1:
            singles[defect.kind, place.dates].append(defect)
        else:
            kept.append(defect)
    for (kind, dates), group in singles.items():
        kept += group[:MOST_LISTED]
        if points := [(*one.place.rows, *one.place.columns, *one.place.bands) for one in group[MOST_LISTED:]]:
            kept.append(scattered(kind, np.array(points), dates=dates))
    return tuple(kept)
