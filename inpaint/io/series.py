"""Files of different dates, read as one series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from inpaint.errors import InputError
from inpaint.io.bands import band_labels, quality_label
from inpaint.io.dates import time_text
from inpaint.io.metadata import Metadata
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.io.read_ahead import ReadAhead
from inpaint.io.series_order import check_one_grid, date_parts


@dataclass(frozen=True, eq=False)
class Member:
    """One file of a series. It mostly has one date."""

    raster: Raster
    times: np.ndarray
    #: Where it lies among the series' layers.
    layers: slice
    #: The factor and the shift, for each of its layers, from its stored values to the series'. None if they are alike.
    calibration: tuple[np.ndarray, np.ndarray] | None

    def in_series(self, window: Window, dtype: np.dtype) -> np.ndarray:
        """Its values on the series' scale, with NaN for all that it lacks, inside its mask band or not."""
        own = self.raster.read(window)
        values = own.data.astype(dtype)
        values[own.missing if own.alpha is None else own.missing | (own.alpha == 0)[..., None]] = np.nan
        return (values * self.calibration[0] + self.calibration[1]).astype(dtype) if self.calibration else values

    def from_series(self, values: np.ndarray, layers: np.ndarray) -> np.ndarray:
        """Return to its own scale a list of values, given the layer of each."""
        if self.calibration is None:
            return values
        return (values - self.calibration[1][layers]) / self.calibration[0][layers]


@dataclass(frozen=True, eq=False)
class FileSeries(Raster):
    """Its members are in order of time. If they store values in different ways, the series has floats and NaN."""

    members: tuple[Member, ...] = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, parts: Sequence[Raster], dates: str = "") -> Self:
        """`dates` lists their dates, in place of what the files say."""
        if sum(part.dates for part in parts) < 2:
            raise InputError(f"A series needs two dates or more, and {parts[0].name} is only one.")
        if all(part.codes and part.metadata.transform for part in parts):  # Maps of classes, and not of colours.
            parts = [part.codes or part for part in parts]
        times, notes = date_parts(parts, dates)
        dated = sorted(zip(times, parts, strict=True), key=lambda pair: pair[0][0])
        parts = [part for _, part in dated]
        check_one_grid(parts)
        first, members, start = parts[0], [], 0
        for own, part in dated:
            members.append(Member(part, own, slice(start, start := start + part.shape[2]), _calibration(part, first)))
        axis, bands = np.concatenate([member.times for member in members]), first.shape[2] // first.dates
        dtype = np.result_type(*(part.dtype for part in parts))
        metadata, pixels = _shared_metadata(parts, bands), partial(_stacked, tuple(parts), dtype)
        if rescaled := [member.raster.name for member in members if member.calibration]:
            notes.append(f"The gains or offsets of {_some(rescaled)} differ from {first.name}'s, and were allowed for.")
        elif other := next((part for part in parts if part.dtype != first.dtype), None):
            notes.append(
                f"{first.name} is {first.dtype} and {other.name} {other.dtype}; one scale was assumed for both."
            )
        has_one_mark = len({(repr(part.metadata.nodata), part.dtype) for part in parts}) == 1
        if rescaled or not has_one_mark or any(part.has_alpha for part in parts):
            dtype = np.result_type(dtype, np.float32)
            metadata, pixels = replace(metadata, nodata=None), partial(_harmonised, tuple(members), dtype)
        shape = *first.shape[:2], start
        return cls(
            shape,
            dtype,
            ReadAhead(pixels, shape, dtype),
            metadata.repeated(len(axis), bands),
            None if first.wavelengths is None else np.tile(first.wavelengths[:bands], len(axis)),
            name=f"series_{time_text(axis.min())}_{time_text(axis.max())}".replace(":", "").replace(".", "_"),
            notes=(*notes, *_first_of_each(parts)),
            sources=tuple(source for part in parts for source in part.sources),
            times=axis,
            ancillary=_shared_ancillary(members, axis),
            members=tuple(members),
        )


def _stacked(rasters: Sequence[Raster], dtype: np.dtype, window: Window) -> Pixels:
    return np.concatenate([raster.pixels(window)[0] for raster in rasters], axis=2, dtype=dtype), None


def _harmonised(members: Sequence[Member], dtype: np.dtype, window: Window) -> Pixels:
    return np.concatenate([member.in_series(window, dtype) for member in members], axis=2), None


def _calibration(part: Raster, first: Raster) -> tuple[np.ndarray, np.ndarray] | None:
    """Sentinel-2, for one, changed its offset in 2022. A file of whole numbers that states neither is not rescaled."""
    if not all(each.metadata.gains or each.metadata.offsets or each.dtype.kind == "f" for each in (part, first)):
        return None
    (gains, offsets), (first_gains, first_offsets) = (
        (np.resize(each.metadata.gains or 1.0, part.shape[2]), np.resize(each.metadata.offsets or 0.0, part.shape[2]))
        for each in (part, first)
    )
    if not (gains.all() and first_gains.all()):
        return None
    factors, shifts = gains / first_gains, (offsets - first_offsets) / first_gains
    return None if np.allclose(factors, 1) and np.allclose(shifts, 0, atol=1e-6) else (factors, shifts)


def _shared_metadata(parts: Sequence[Raster], bands: int) -> Metadata:
    """What describes every date: the first's grid and scale, and whatever else they agree on."""
    each = [part.metadata.of_first(bands) for part in parts]
    each = [replace(one, band_names=band_labels(one.band_names) or one.band_names) for one in each]
    own = "format", "colour", "crs", "transform", "gains", "offsets", "wavelength_units"
    if_agreed = "nodata", "fwhm", "band_names", "bad_bands", "band_units", "variable", "valid_range", "palette"
    first: dict[str, Any] = vars(each[0])
    agreed = [name for name in if_agreed if len({repr(getattr(one, name)) for one in each}) == 1]
    tags = {key: text for key, text in each[0].tags.items() if all(one.tags.get(key) == text for one in each)}
    return Metadata(**{name: first[name] for name in (*own, *agreed)}, tags=tags)


def _shared_ancillary(members: Sequence[Member], times: np.ndarray) -> dict[str, Raster]:
    """The masks and quality bands that every date has, each as a series."""
    by_member = [{quality_label(name): each for name, each in one.raster.ancillary.items()} for one in members]
    shared = {}
    for label in by_member[0]:
        layers = [own[label] for own in by_member if label in own and own[label].shape[2] == 1]
        if len(layers) == len(members) == len(times):
            dtype, said = np.result_type(*(each.dtype for each in layers)), layers[0].metadata
            metadata = Metadata(said.format, nodata=said.nodata, tags=said.tags)
            shape = *layers[0].shape[:2], len(times)
            shared[label] = Raster(shape, dtype, partial(_stacked, layers, dtype), metadata, name=label, times=times)
    return shared


def _first_of_each(parts: Sequence[Raster]) -> list[str]:
    """The dates' notes, of which most are alike but for the names in them."""
    by_opening: dict[str, str] = {}
    for part in parts:
        for note in part.notes:
            by_opening.setdefault(note.replace(part.name, "")[:30], f"{part.name}: {note}")
    return list(by_opening.values())


def _some(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
