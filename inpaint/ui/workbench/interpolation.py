"""Plain interpolation, beside which a run is judged. It takes a fraction of a second, and compiles nothing."""

from dataclasses import dataclass

import numpy as np

from inpaint.metrics import rmse

_SWEEPS = 12
_MOST_COLOURS = 4


@dataclass(frozen=True)
class Baseline:
    #: Which way it interpolated, in words.
    direction: str
    rmse: float


def best_baseline(truth: np.ndarray, missing: np.ndarray, known: np.ndarray, times: np.ndarray | None) -> Baseline:
    """Interpolate across the picture, and between dates or a cube's bands. The rival is whichever does better."""
    values = np.where(known, truth, 0).astype(np.float32)
    flat = across_picture(values, known)
    fills = {"across the picture": flat}
    if times is not None:
        by_date = (array.reshape(*array.shape[:2], len(times), -1).swapaxes(2, 3) for array in (flat, known))
        days = (times - times.min()).astype(np.float64)
        fills["between dates"] = along_last_axis(*by_date, places=days).swapaxes(2, 3).reshape(truth.shape)
    elif truth.shape[2] > _MOST_COLOURS:
        fills["between bands"] = along_last_axis(flat, known, places=np.arange(truth.shape[2]))
    return min((Baseline(name, rmse(truth, fill, missing)) for name, fill in fills.items()), key=lambda one: one.rmse)


def across_picture(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Make each unknown value the mean of its four neighbours, by Jacobi sweeps from coarse to fine."""
    height, width = known.shape[:2]
    if known.all() or height * width == 1:
        return values
    counts = _block_sums(known.astype(np.float32))
    coarse = across_picture(_block_sums(values * known) / np.maximum(counts, 1), counts > 0)
    unknown = (~known).astype(np.float32)
    fixed, share = values * known, unknown / 4
    fill = fixed + unknown * coarse.repeat(2, axis=0).repeat(2, axis=1)[:height, :width]
    for _ in range(_SWEEPS):
        around = np.pad(fill, ((1, 1), (1, 1), (0, 0)), "edge")
        fill = around[:-2, 1:-1] + around[2:, 1:-1]
        fill += around[1:-1, :-2]
        fill += around[1:-1, 2:]
        fill *= share
        fill += fixed
    return fill


def along_last_axis(values: np.ndarray, known: np.ndarray, *, places: np.ndarray) -> np.ndarray:
    """Join the known values with straight lines. Where there are none to join, `values` stand."""
    rising = np.argsort(places, kind="stable")
    at, fill = places[rising], values[..., rising]
    index, last = np.arange(len(at), dtype=np.int32), len(at) - 1
    for row, seen in zip(fill, known[..., rising], strict=True):
        before = np.maximum.accumulate(np.where(seen, index, -1), axis=-1)
        after = np.minimum.accumulate(np.where(seen, index, last + 1)[..., ::-1], axis=-1)[..., ::-1]
        before, after = np.where(before < 0, after, before), np.where(after > last, before, after)
        before, after = np.where(before > last, index, before), np.where(after < 0, index, after)
        span = at[after] - at[before]
        share = np.divide(at - at[before], span, out=np.zeros(span.shape), where=span > 0)
        row[:] = (1 - share) * np.take_along_axis(row, before, -1) + share * np.take_along_axis(row, after, -1)
    return fill[..., np.argsort(rising)]


def _block_sums(array: np.ndarray) -> np.ndarray:
    even = np.pad(array, ((0, array.shape[0] % 2), (0, array.shape[1] % 2), (0, 0)))
    return np.asarray(even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2])
