"""The conditional mean of each pixel's missing bands, given its observed ones, under one Gaussian."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.small import cholesky, solve

_PATTERNS_FOR_DOUBT = 24


def condition(centred: Floats, covariance: NDArray, patterns: Mask, of_pixel: NDArray[np.intp]) -> Floats:
    """Return `centred`, pixels × bands, with each missing value replaced by its conditional mean.

    Pixels that share a pattern should be adjacent. Each system is as small as the observed or the missing bands allow.
    """
    observed = patterns[of_pixel]
    if observed.mean() < 0.5:
        matrix = covariance.astype(np.float32)
        return np.where(observed, centred, _solve_each(matrix, patterns, of_pixel, centred) @ matrix)
    precision = np.linalg.inv(covariance).astype(np.float32)
    return centred - _solve_each(precision, ~patterns, of_pixel, centred @ precision)


def mean_doubt(covariance: NDArray, patterns: Mask, of_pixel: NDArray[np.intp]) -> NDArray:
    """Return the conditional covariance, averaged over pixels. Filled values vary less than real ones by this much.

    With many patterns it is measured on an even sample of them, and scaled to how often each band is missing.
    """
    sample = of_pixel[:: max(len(of_pixel) // _PATTERNS_FOR_DOUBT, 1)]
    precision, doubt = np.linalg.inv(covariance), np.zeros_like(covariance)
    for pattern, count in zip(*np.unique(sample, return_counts=True), strict=True):
        block = np.ix_(~patterns[pattern], ~patterns[pattern])
        doubt[block] += count * np.linalg.inv(precision[block])
    sampled, actual = (~patterns[sample]).sum(axis=0), (~patterns[of_pixel]).mean(axis=0)
    scale = np.sqrt(actual / np.maximum(sampled, 1))
    return doubt * np.outer(scale, scale) + np.diag(actual * (sampled == 0) / np.diag(precision))


@kernel
def _solve_each(matrix: Floats, chosen: Mask, of_pixel: NDArray[np.intp], right: Floats) -> Floats:
    """Solve matrix[S, S]·x[S] = right[S] for each pixel, with S its pattern's chosen bands. Elsewhere x is zero."""
    bands = len(matrix)
    room = (bands + LANES - 1) // LANES * LANES
    out, factor = np.zeros_like(right), np.zeros((room, room), np.float32)
    picked, vector = np.zeros(bands, np.uintp), np.zeros(room, np.float32)
    size = 0
    for pixel in range(len(right)):
        if pixel == 0 or of_pixel[pixel] != of_pixel[pixel - 1]:
            size = 0
            for band in range(bands):
                picked[size] = band
                size += chosen[of_pixel[pixel], band]
            for i in range(size):
                for j in range(i // LANES * LANES, (size + LANES - 1) // LANES * LANES):
                    factor[i, np.uintp(j)] = matrix[picked[i], picked[np.uintp(j)]] if j < size else 0
            cholesky(factor, size)
        vector[:] = 0
        for i in range(size):
            vector[i] = right[pixel, picked[i]]
        solve(factor, size, vector)
        for i in range(size):
            out[pixel, picked[i]] = vector[i]
    return out
