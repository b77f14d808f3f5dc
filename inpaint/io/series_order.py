"""Give each file of a series its date, and check that they all lie on one grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from inpaint.errors import InputError
from inpaint.io.bands import band_labels
from inpaint.io.dates import dates_in, parse_dates, stated_dates, time_text
from inpaint.io.grids import crs_name, is_same_crs, shift_between
from inpaint.io.raster import Raster
from inpaint.io.scene import size_text
from inpaint.notes import Note, OptionName

_DATES = OptionName("dates", "dates")
_GIVE = "give the dates, in the order of the files, with {option}."
_DAY = np.timedelta64(1, "D")
_LARGEST_SHIFT = 0.1  # pixels
_WAVELENGTH_SPREAD = 0.05  # Sister satellites differ by a percent or so.


class Refusal(Enum):
    NO_DATE = "{name} has no date in its metadata, nor one like 2024-01-31 in its name; " + _GIVE
    WHICH_DATE = "The name of {name} has several dates ({dates}), and which is its own is not clear; " + _GIVE
    SAME_DATE = (
        "{first} and {second} are both of {date}. If they are bands of one date, put each date in a folder of its own; "
        "otherwise " + _GIVE
    )
    COUNT = "The files hold {held} dates, but {option} lists {listed}."


def date_parts(parts: Sequence[Raster], given: str) -> tuple[list[np.ndarray], list[str]]:
    """Return the times of each file, and what was assumed about them."""
    counts, notes = [part.dates for part in parts], []
    if given:
        if len(listed := parse_dates(given)) != sum(counts):
            raise InputError(Note(Refusal.COUNT, held=sum(counts), listed=len(listed), option=_DATES))
        times = np.split(listed, np.cumsum(counts)[:-1])
    else:
        times = [_own_times(part) for part in parts]
        for part, own in zip(parts, times, strict=True):
            if len(own) == 1 and (named := dates_in(part.name)) and min(abs(own[0] - named)) > _DAY:
                notes.append(
                    f"{part.name} is of {time_text(own[0])} by its metadata, which was believed over its name."
                )
    owners: dict[np.generic, Raster] = {}
    for part, own in zip(parts, times, strict=True):
        for time in own:
            if time in owners:
                first, second = _names(owners[time], part)
                raise InputError(
                    Note(Refusal.SAME_DATE, first=first, second=second, date=time_text(time), option=_DATES)
                )
            owners[time] = part
    return times, notes


def check_one_grid(parts: Sequence[Raster]) -> None:
    """Refuse files whose pixels or bands do not correspond."""
    for other in parts[1:]:
        for what, one, two in _differences(parts[0], other):
            first, second = _names(parts[0], other)
            raise InputError(
                f"The dates of a series must have the same {what}, but {first} has {one} and {second} has {two}."
            )


def _own_times(part: Raster) -> np.ndarray:
    # Dates are often told apart only by their folders, as in 2024-01-31/B04.tif.
    folder = part.sources[0].parent.name if part.sources else ""
    if len(stated := stated_dates(part)) == part.dates:
        return np.array(stated)
    named = dates_in(part.name) or dates_in(folder)
    if not named or part.dates > 1:
        raise InputError(Note(Refusal.NO_DATE, name=part.name, option=_DATES))
    if named[0] > min(named):  # A scene is taken before it is processed, and a period starts before it ends.
        dates = ", ".join(map(time_text, named))
        raise InputError(Note(Refusal.WHICH_DATE, name=part.name, dates=dates, option=_DATES))
    return np.array(named[:1])


def _names(*parts: Raster) -> list[str]:
    """With their folders, if that is all that tells them apart."""
    if len({part.name for part in parts}) == len(parts) or not all(part.sources for part in parts):
        return [part.name for part in parts]
    return [f"{part.sources[0].parent.name}/{part.name}" for part in parts]


def _differences(first: Raster, second: Raster) -> Iterator[tuple[str, str, str]]:
    first, second = map(_one_date, (first, second))
    one, two = first.metadata, second.metadata
    if not is_same_crs(one.crs, two.crs):
        yield "coordinate system", crs_name(one.crs) or "none", crs_name(two.crs) or "none"
    if first.shape[:2] != second.shape[:2]:
        yield "size", f"{size_text(first.shape[:2])} pixels", size_text(second.shape[:2])
    if bool(one.transform) != bool(two.transform) or shift_between(first, second) > _LARGEST_SHIFT:
        yield "map position", _position(one.transform), _position(two.transform)
    if first.shape[2] != second.shape[2]:
        yield "number of bands", str(first.shape[2]), str(second.shape[2])
    if first.wavelengths is not None and second.wavelengths is not None:
        for band in np.flatnonzero(~np.isclose(first.wavelengths, second.wavelengths, _WAVELENGTH_SPREAD)):
            yield "wavelengths", f"band {band} at {first.wavelengths[band]:g} nm", f"it at {second.wavelengths[band]:g}"
    if one.band_names != two.band_names and sorted(one.band_names) == sorted(two.band_names):
        yield "order of bands", ", ".join(one.band_names), ", ".join(two.band_names)
    if (labels := band_labels(one.band_names)) and (others := band_labels(two.band_names)) and labels != others:
        yield "bands", ", ".join(labels), ", ".join(others)


def _one_date(part: Raster) -> Raster:
    bands = part.shape[2] // part.dates
    wavelengths = None if part.wavelengths is None else part.wavelengths[:bands]
    return replace(
        part, shape=(*part.shape[:2], bands), wavelengths=wavelengths, metadata=part.metadata.of_first(bands)
    )


def _position(transform: tuple[float, ...] | None) -> str:
    if transform is None:
        return "none"
    across, shear, west, tilt, down, north = transform
    turned = f", turned by {shear:g}, {tilt:g}" if shear or tilt else ""
    return f"its corner at {west:.12g}, {north:.12g} with steps of {across:.9g}, {down:.9g}{turned}"
