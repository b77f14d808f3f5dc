"""Order statistics that are quick on large arrays, and that leave NaN out."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

#: The standard deviation of a normal distribution, in median absolute deviations.
SIGMAS_PER_MAD = 1.4826


def sigmas(usual: float, sensitivity: float) -> float:
    """A threshold in standard deviations. It never falls to half the usual one, where plain noise would cross it."""
    return usual * (1 + 1 / sensitivity) / 2


def quantiles(values: NDArray, *shares: float) -> list[NDArray]:
    """Quantiles along the last axis, or 0 where it holds only NaN. Sorting beats `np.nanquantile` many times over."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum(np.count_nonzero(ordered == ordered, axis=-1, keepdims=True) - 1, 0)
    picked = (np.take_along_axis(ordered, np.rint(share * last).astype(np.intp), -1)[..., 0] for share in shares)
    return [np.nan_to_num(quantile) for quantile in picked]


def median(values: NDArray) -> NDArray:
    """The median along the last axis."""
    return quantiles(values, 0.5)[0]


def running_median(values: NDArray, width: int, ends: Literal["reflect", "edge"] = "reflect") -> NDArray:
    """Along each row of a matrix."""
    windows = sliding_window_view(np.pad(values, ((0, 0), (width // 2, width // 2)), mode=ends), width, axis=1)
    return np.concatenate(
        [median(part) for part in np.array_split(windows, min(len(values), 1 + values.size // 50_000))]
    )


def mirrored(images: NDArray, width: int) -> NDArray:
    """Bands × rows × columns, with a border that reflects each band."""
    return np.pad(images, ((0, 0), (width, width), (width, width)), mode="reflect")


def median_3x3(images: NDArray) -> NDArray:
    """The median of each 3×3 neighbourhood in each band, by a sorting network."""
    padded = mirrored(images, 1)
    above, level, below = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    low, high = np.minimum(above, level), np.maximum(above, level)
    middle = np.maximum(low, np.minimum(high, below))
    low, high = np.minimum(low, below), np.maximum(high, below)
    low = np.maximum(np.maximum(low[..., :-2], low[..., 1:-1]), low[..., 2:])
    high = np.minimum(np.minimum(high[..., :-2], high[..., 1:-1]), high[..., 2:])
    return _middle(low, _middle(middle[..., :-2], middle[..., 1:-1], middle[..., 2:]), high)


def _middle(a: NDArray, b: NDArray, c: NDArray) -> NDArray:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
