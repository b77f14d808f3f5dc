"""One pass over the whole scene, for what no single tile can know."""

import zlib
from dataclasses import dataclass
from math import isqrt

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from inpaint.engine import checks
from inpaint.engine.scaling import Scaling
from inpaint.engine.source import Patch, Source, Window, layers, strips

#: The side of the squares, in pixels, at which gaps are mapped and tiles are cut.
CELL = 16
_SAMPLE_PIXELS, _SAMPLE_VALUES = 1 << 13, 1 << 22


@dataclass(frozen=True, eq=False)
class Survey:
    #: Which cells hold a value to fill, and which hold an observed one.
    missing: NDArray[np.bool_]
    observed: NDArray[np.bool_]
    #: Which cells have a band to fill of which they hold nothing observed, on any date.
    hollow: NDArray[np.bool_]
    #: Which cells have a value to fill, and a quarter in which nothing is observed. Every wide hole has some.
    solid: NDArray[np.bool_]
    count: int
    #: How many dates of a series have gaps, and nothing observed.
    blank_dates: int
    scaling: Scaling
    #: Spectra from all over the scene, pixels × bands, with NaN where nothing was observed.
    spectra: NDArray[np.float64]
    #: Changes if any value or mask does.
    checksum: int

    @property
    def deep(self) -> NDArray[np.bool_]:
        """The cells to fill that are a whole cell away from anything observed."""
        return self.missing & ~binary_dilation(self.observed, np.ones((3, 3), bool))

    @property
    def spread(self) -> float | None:
        """The root mean square distance of the sampled values from their own band's mean."""
        spectra = self.spectra[:, ~np.isnan(self.spectra).all(axis=0)] / self.scaling.scale
        return float(np.sqrt(np.nanvar(spectra, axis=0).mean())) * self.scaling.scale if spectra.size else None

    @classmethod
    def of(cls, source: Source) -> "Survey":
        height, width, depth = source.shape
        sampled = _SAMPLE_PIXELS if source.axes.dates == 1 else min(_SAMPLE_PIXELS, _SAMPLE_VALUES // depth + 1)
        stride = max(1, isqrt(height * width // sampled)) | 1  # Odd, so as not to fall in step with a sensor.
        maps, spectra, extremes = [], [], []
        count = checksum = 0
        has_gaps, is_seen = np.zeros((2, depth), bool)
        for window in strips(source.shape, CELL):
            patch = source.read(window)
            to_fill, seen = layers(patch.missing), layers(patch.observed)
            missing, quarters = cells_of(to_fill), cells_of(seen, CELL // 2)
            observed, solid = cells_of(quarters, 2), cells_of(~np.asarray(quarters.any(axis=2, keepdims=True)), 2)
            hollow = missing & ~_on_any_date(observed, source.axes.dates)
            maps.append([flags.any(axis=2) for flags in (missing, observed, hollow, missing & solid)])
            has_gaps, is_seen = has_gaps | missing.any(axis=(0, 1)), is_seen | observed.any(axis=(0, 1))
            count += np.count_nonzero(to_fill) * (patch.data.shape[2] // to_fill.shape[2])
            extremes.append(_extremes(patch))
            spectra.append(_sample(patch, window, stride))
            for part in (patch.data, np.packbits(to_fill), np.packbits(seen)):
                checksum = zlib.crc32(np.ascontiguousarray(part).data, checksum)
        sample = np.concatenate(spectra)
        known = np.concatenate([sample[~np.isnan(sample)], *extremes])
        checks.check_observed(known)
        missing, observed, hollow, solid = np.concatenate(maps, axis=1)
        cloudy, shown = (flags.reshape(source.axes.dates, -1).any(axis=1) for flags in (has_gaps, is_seen))
        blank_dates = int(np.count_nonzero(cloudy & ~shown))
        return cls(missing, observed, hollow, solid, int(count), blank_dates, Scaling.of(known), sample, checksum)


def cells_of(flags: NDArray[np.bool_], side: int = CELL) -> NDArray[np.bool_]:
    """Return whether each cell has any flag, band by band."""
    rows = np.stack([flags[top : top + side].any(axis=0) for top in range(0, len(flags), side)])
    return np.logical_or.reduceat(rows, np.arange(0, rows.shape[1], side), axis=1)


def _on_any_date(flags: NDArray[np.bool_], dates: int) -> NDArray[np.bool_]:
    return flags if flags.shape[2] == 1 else np.tile(flags.reshape(*flags.shape[:2], dates, -1).any(axis=2), dates)


def _extremes(patch: Patch) -> NDArray[np.float64]:
    """Return the least and greatest observed values, so that a sample which misses them still has their scale."""
    seen = layers(patch.observed)
    if not seen.any():
        return np.empty(0)
    # Writing an observed value over the others is several times faster than a masked reduction.
    known = patch.data.copy()
    hidden = np.flatnonzero(~seen)
    known.reshape(seen.size, -1)[hidden] = patch.data[np.unravel_index(seen.argmax(), seen.shape)]
    extremes = np.array([known.min(), known.max()], np.float64)
    if not np.isfinite(extremes).all():
        checks.check_observed(patch.data[patch.observed])
    return extremes


def _sample(patch: Patch, window: Window, stride: int) -> NDArray[np.float64]:
    """Take every `stride`-th pixel of every `stride`-th row, shifted from row to row to meet every column."""
    rows = np.arange(-window[0].start % stride, len(patch.data), stride)[:, None]
    width = patch.data.shape[1]
    columns = (np.arange(0, width, stride) + (rows + window[0].start) // stride) % width
    values = np.where(patch.observed[rows, columns], patch.data[rows, columns].astype(np.float64), np.nan)
    return values.reshape(-1, patch.data.shape[2])
