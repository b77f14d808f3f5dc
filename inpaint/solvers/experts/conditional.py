"""The missing bands M of a pixel x, given its observed bands O, under a Gaussian of mean μ and covariance Σ = Λ⁻¹:

    E[x_M | x_O] = μ_M + Σ_MO·Σ_OO⁻¹·(x_O − μ_O) = μ_M − Λ_MM⁻¹·Λ_MO·(x_O − μ_O),        Cov[x_M | x_O] = Λ_MM⁻¹.

Pixels are rows, and `patterns[of_pixel[p]]` marks pixel p's observed bands. Those that share a pattern should be
adjacent.
"""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.small import solve_submatrices
from inpaint.solvers.base import Mask

_SAMPLED_PATTERNS = 24


def conditional_mean(centred: NDArray, covariance: NDArray, patterns: Mask, of_pixel: NDArray[np.intp]) -> NDArray:
    """Return `centred`, which is x − μ, with each missing value replaced by its conditional mean.

    One pattern of gaps is one regression. Several are solved in float32, by the form with the smaller systems.
    """
    if (of_pixel == of_pixel[0]).all():
        given, filled = patterns[of_pixel[0]], centred.copy()
        weights = np.linalg.solve(covariance[np.ix_(given, given)], covariance[np.ix_(given, ~given)])
        filled[:, ~given] = centred[:, given] @ weights.astype(centred.dtype)
        return filled
    observed = patterns[of_pixel]
    if observed.mean() < 0.5:
        matrix = covariance.astype(np.float32)
        return np.where(observed, centred, solve_submatrices(matrix, patterns, of_pixel, centred) @ matrix)
    precision = np.linalg.inv(covariance).astype(np.float32)
    return centred - solve_submatrices(precision, ~patterns, of_pixel, centred @ precision)


def conditional_covariance(covariance: NDArray, patterns: Mask, of_pixel: NDArray[np.intp]) -> NDArray:
    """Return the conditional covariance, averaged over pixels. Filled values vary less than real ones by this much.

    With many patterns it is measured on an even sample of them, and scaled to how often each band is missing.
    """
    sample = of_pixel[:: max(len(of_pixel) // _SAMPLED_PATTERNS, 1)]
    precision, total = np.linalg.inv(covariance), np.zeros_like(covariance)
    for pattern, count in zip(*np.unique(sample, return_counts=True), strict=True):
        block = np.ix_(~patterns[pattern], ~patterns[pattern])
        total[block] += count * np.linalg.inv(precision[block])
    sampled, actual = (~patterns[sample]).sum(axis=0), (~patterns[of_pixel]).mean(axis=0)
    scale = np.sqrt(actual / np.maximum(sampled, 1))
    return total * np.outer(scale, scale) + np.diag(actual * (sampled == 0) / np.diag(precision))
