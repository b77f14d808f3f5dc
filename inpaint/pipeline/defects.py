"""Defects that nobody has marked: search a scene for them, or take them from a list."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from inpaint.damage.finding import DamageReport, Defect, find_in_windows
from inpaint.damage.finding.defects import WHOLE_BANDS
from inpaint.damage.rules import list_text
from inpaint.errors import InputError
from inpaint.io.raster import Raster, Window
from inpaint.notes import Note, OptionName
from inpaint.pipeline.marks import unfolded_shape
from inpaint.pipeline.selection import Selection
from inpaint.settings import GapSettings

_MOST_NAMED, _LONGEST_LIST = 5, 64 * 2**20
_MOST_HELD = 2**25  # Values of a series.


class DefectNote(Enum):
    FOUND = "Found, and taken as gaps: {summary}."
    NONE_FOUND = "No damaged lines or values were found. A higher {option} finds fainter ones."
    NOISE_BANDS = "Left as they are, though noise or blank: bands {bands}. To replace them, use {option}."


def search(raster: Raster, select: Callable[[Window], Selection], sensitivity: float) -> DamageReport:
    """Look among the observed values, window by window and date by date."""
    found = [find_in_windows(date, sensitivity) for date in _dates(raster, select)]
    if raster.times is None:
        return found[0]
    defects = (_on(date, defect) for date, report in enumerate(found) for defect in report.defects)
    return DamageReport(tuple(defects), unfolded_shape(raster))


def choose_defects(
    raster: Raster, select: Callable[[Window], Selection], settings: GapSettings
) -> tuple[DamageReport | None, list[Note]]:
    """The listed defects and the found ones together, and what to say of them."""
    if settings.defects is None and not settings.find_damage:
        return None, []
    shape, notes = unfolded_shape(raster), []
    defects = () if settings.defects is None else _listed(settings.defects, shape)
    if settings.find_damage:
        found = search(raster, select, settings.sensitivity)
        defects += found.defects
        local = [replace(defect, evidence="") for defect in found.defects if defect.kind not in WHOLE_BANDS]
        if local:
            notes.append(Note(DefectNote.FOUND, summary="; ".join(found.only(local).summary(_MOST_NAMED))))
        else:
            notes.append(Note(DefectNote.NONE_FOUND, option=OptionName("sensitivity", "sensitivity")))
    noisy = sorted({band for defect in defects if defect.kind in WHOLE_BANDS for band in defect.place.bands})
    if noisy and not settings.fill_noise_bands:
        option = OptionName("fill_noise_bands", "fill_noise_bands")
        notes.append(Note(DefectNote.NOISE_BANDS, bands=list_text(noisy), option=option))
    return DamageReport(defects, shape, settings.fill_noise_bands), notes


def _listed(given: Path | DamageReport, shape: tuple[int, ...]) -> tuple[Defect, ...]:
    if isinstance(given, DamageReport):
        if (*given.shape, 1)[: len(shape)] == shape:
            return given.defects
        return DamageReport.from_text(given.to_text(), shape).defects  # Another scene of the same sensor.
    try:
        with given.expanduser().open("rb") as file:
            content = file.read(_LONGEST_LIST + 1)
        if len(content) > _LONGEST_LIST:
            raise InputError(f"{given} is too long for a list of defects; give it as a mask.")
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8")
    except OSError as error:
        raise InputError(f"The list of defects {given} cannot be read: {str(error.strerror).lower()}.") from error
    except UnicodeError:
        raise InputError(f"{given} is not text, so it is no list of defects; is it a mask?") from None
    return DamageReport.from_text(text, shape, name=given.name).defects


def _on(date: int, defect: Defect) -> Defect:
    return replace(defect, place=replace(defect.place, dates=(date,)))


class _Patch(NamedTuple):
    data: np.ndarray
    observed: np.ndarray


_Reader = Callable[[Window], _Patch]


@dataclass(frozen=True)
class _Date:
    read_all: _Reader
    shape: tuple[int, ...]
    date: int

    def read(self, window: Window) -> _Patch:
        part, layers = self.read_all(window), np.s_[..., self.date * self.shape[2] : (self.date + 1) * self.shape[2]]
        return _Patch(np.ascontiguousarray(part.data[layers]), np.ascontiguousarray(part.observed[layers]))


def _dates(raster: Raster, select: Callable[[Window], Selection]) -> Iterator[_Date]:
    """A window comes with all its dates, so hold as many as fit. Else the time would grow with their square."""

    def read(window: Window) -> _Patch:
        part = select(window)
        return _Patch(part.scene.data, part.observed)

    dates, bands = raster.dates, raster.shape[2] // raster.dates
    shape = (*raster.shape[:2], bands)
    held = _MOST_HELD // prod(shape)
    if dates == 1 or not held:
        yield from (_Date(read, shape, date) for date in range(dates))
        return
    for first in range(0, dates, held):
        count = min(held, dates - first)
        spell = _in_memory(raster, read, slice(first * bands, (first + count) * bands))
        yield from (_Date(spell, shape, date) for date in range(count))


def _in_memory(raster: Raster, read: _Reader, layers: slice) -> _Reader:
    shape = (*raster.shape[:2], layers.stop - layers.start)
    data, observed = np.empty(shape, raster.dtype), np.empty(shape, bool)
    for strip in raster.strips():
        data[strip], observed[strip] = (array[..., layers] for array in read(strip))
    return lambda window: _Patch(data[window], observed[window])
