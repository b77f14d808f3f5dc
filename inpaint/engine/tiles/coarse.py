"""The middle of a wide gap, where a tile sees nothing observed, comes from filling a smaller copy of the scene."""

from dataclasses import dataclass
from math import ceil, prod, sqrt
from threading import Event

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, binary_opening, gaussian_filter

from inpaint.engine.options import Options
from inpaint.engine.source import Patch, Source, Window, layers, strips
from inpaint.engine.tiles.survey import CELL, Survey
from inpaint.engine.whole import fill_patch

_MOST_PIXELS, _MOST_VALUES = 1 << 18, 1 << 22


@dataclass(frozen=True, eq=False)
class CoarseLevel:
    deep: NDArray[np.bool_]
    factor: int
    values: NDArray[np.float64]

    @classmethod
    def if_needed(cls, source: Source, survey: Survey, options: Options, stop: Event) -> "CoarseLevel | None":
        if not survey.deep.any():
            return None
        crowding = max(prod(source.shape[:2]) / _MOST_PIXELS, prod(source.shape) / _MOST_VALUES)
        factor = max(2, ceil(sqrt(crowding)))
        means = _block_means(source, factor)
        _drop_rims(means)
        means[..., np.isnan(means).all(axis=(0, 1))] = np.nanmean(means)  # A band observed nowhere guides nothing.
        run = fill_patch(Patch(means, np.isnan(means), ~np.isnan(means), source.axes), options, stop)
        return cls(survey.deep, factor, run.result().filled)

    def covers(self, window: Window) -> NDArray[np.bool_]:
        """Return which pixels of the window are to be taken from this level."""
        rows, columns = (np.arange(part.start, part.stop) // CELL for part in window)
        return self.deep[np.ix_(rows, columns)]

    def enlarged(self, window: Window) -> NDArray[np.float64]:
        """Interpolate this level, linearly, at the window's pixels."""
        (down, rows), (across, columns) = (
            _interpolation(part, self.factor, length) for part, length in zip(window, self.values.shape, strict=False)
        )
        return np.einsum("ij,jkb,lk->ilb", down, self.values[rows, columns], across, optimize=True)


def rough_fill(data: NDArray, observed: NDArray[np.bool_], fallback: float) -> NDArray[np.float64]:
    """Spread observed values into the gaps through a pyramid: a stand-in for a tile that was not reached."""
    if observed.all():
        return data.astype(np.float64)
    if max(data.shape[:2]) == 1:
        return np.where(observed, data, fallback)
    sums, counts = _block_sums(np.where(observed, data, 0), 2), _block_sums(observed, 2)
    smaller = rough_fill(sums / np.maximum(counts, 1), counts > 0, fallback)
    guess = smaller.repeat(2, axis=0).repeat(2, axis=1)[: len(data), : data.shape[1]]
    return np.where(observed, data, gaussian_filter(guess, (0.7, 0.7, 0)))


def _block_means(source: Source, factor: int) -> NDArray[np.float64]:
    """Return the mean of what is observed in each block, or NaN."""
    parts = []
    for window in strips(source.shape, factor):
        patch = source.read(window)
        seen = layers(patch.observed)
        sums, counts = _block_sums(np.where(seen, patch.data, 0), factor), _block_sums(seen, factor)
        parts.append(np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0))
    return np.concatenate(parts)


def _drop_rims(means: NDArray[np.float64]) -> None:
    """A block that a hole cuts has its mean off centre, and the false slope would be carried across the hole."""
    square = np.ones((3, 3, 1), bool)
    rims = binary_dilation(binary_opening(np.isnan(means), square), square)
    means[rims & (~np.isnan(means) & ~rims).any(axis=(0, 1))] = np.nan


def _block_sums(values: NDArray, factor: int) -> NDArray[np.float64]:
    rows = np.stack([values[top : top + factor].sum(axis=0, dtype=np.float64) for top in range(0, len(values), factor)])
    return np.add.reduceat(rows, np.arange(0, values.shape[1], factor), axis=1)


def _interpolation(span: slice, factor: int, length: int) -> tuple[NDArray[np.float64], slice]:
    """Return the matrix from coarse places to the span's pixels, and which coarse places it reads."""
    places = np.clip((np.arange(span.start, span.stop) + 0.5) / factor - 0.5, 0, length - 1)
    used = slice(int(places[0]), ceil(places[-1]) + 1)
    return np.maximum(1 - np.abs(places[:, None] - np.arange(used.start, used.stop)), 0), used
