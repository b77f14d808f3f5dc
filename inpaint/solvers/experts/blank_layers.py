"""Bands and dates of which nothing is observed. They are drawn on a straight line between their neighbours."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.linalg.layout import Floats
from inpaint.solvers.axes import Axes
from inpaint.solvers.base import Mask


def interpolated(layers: Floats, among: NDArray[np.intp], positions: ArrayLike, at: ArrayLike) -> Floats:
    """Interpolate along the third axis between the layers `among`, which lie at `positions`. The ends are level."""
    order = np.argsort(positions)
    place = np.interp(np.asarray(at), np.asarray(positions)[order], np.arange(len(order)))
    before, after = (layers.take(among[order[rounded(place).astype(int)]], 2) for rounded in (np.floor, np.ceil))
    share = (place % 1).astype(np.float32).reshape(-1, *[1] * (layers.ndim - 3))
    return before + share * (after - before)


def with_blank_layers(estimate: Floats, seen: Mask, axes: Axes) -> Floats:
    """Return every layer, given those that are `seen`: from the band's other dates, or else from the other bands."""
    whole = np.empty((*estimate.shape[:2], len(seen)), np.float32)
    whole[..., seen] = estimate
    series, seen, times = axes.by_date(whole), seen.reshape(axes.dates, -1), np.array(axes.times)
    ever = seen.any(axis=0)
    for band in np.flatnonzero(ever & ~seen.all(axis=0)):
        dates, blank = np.flatnonzero(seen[:, band]), ~seen[:, band]
        series[:, :, blank, band] = interpolated(series[..., band], dates, times[dates], times[blank])
    if not ever.all():
        bands = np.flatnonzero(ever)
        for date in range(axes.dates):
            series[:, :, date, ~ever] = interpolated(series[:, :, date], bands, bands, np.flatnonzero(~ever))
    return whole
