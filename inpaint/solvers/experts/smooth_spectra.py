"""The expert that relies on the order of a cube's bands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import Expert, Round, any_band, has_partial_pixels
from inpaint.solvers.experts.smooth import smooth_start

_FEWEST_BANDS = 16
_ORDERS = (8, 6, 4, 2)
_FEWEST_RUNS = 200
_SAMPLED_VALUES = _VALUES_AT_ONCE = 300_000
_JITTER = 1e-12


@dataclass(frozen=True)
class SmoothSpectra(Expert):
    """Along the bands, a spectrum is an autoregressive series, read in either direction.

    The filter a is fitted by least squares to runs of observed bands. With A the matrix that applies it forwards and
    backwards, σ² its residuals' variance, and x₀ the fill so far, a pixel's missing bands minimise

        ‖A·x‖² / 2σ² + ‖x − x₀‖² / s²,

    which is a banded system. s is how much neighbouring pixels differ: a rough spectrum, or a long gap, stays near x₀.
    """

    name, title = "smooth-spectra", "Smooth spectra"
    summary = "Continues each pixel's spectrum across its missing bands. For finely sampled spectra with little noise."
    needs_trial = True

    def applies(self, problem: Problem) -> bool:
        return problem.axes.dates == 1 and problem.shape[2] >= _FEWEST_BANDS and has_partial_pixels(problem.grid)

    def is_promising(self, grid: Grid, held_out_rmse: Mapping[str, float], rounds: int) -> bool:
        """Run only if a lone missing band, the easiest gap, would be filled better than the gaps have been so far."""
        return bool(rounds) or _autoregression(grid)[1] < min(held_out_rmse.values())

    def carries_on(self, grid: Grid) -> bool:
        return False

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        estimate = (smooth_start(grid) if guess is None else guess).copy()
        bands = estimate.shape[2]
        taps, error = _autoregression(grid)
        if np.isfinite(error):
            filters = scipy.linalg.convolution_matrix(taps, bands, "valid")
            precision = filters.T @ filters
            precision = precision + precision[::-1, ::-1]
            ridge = 2 * error**2 * float(taps @ taps) / _neighbour_variance(estimate)
            spectra, unknown = estimate.reshape(-1, bands), ~grid.observed.reshape(-1, bands)
            partial = np.flatnonzero(any_band(grid.observed) & any_band(grid.missing))
            for start in range(0, len(partial), count := 1 + _VALUES_AT_ONCE // bands):
                pixels = partial[start : start + count]
                spectra[pixels] += least_change(spectra[pixels], unknown[pixels], precision, len(taps) - 1, ridge)
        yield Round(estimate)


def least_change(
    spectra: NDArray, unknown: Mask, precision: NDArray[np.float64], order: int, ridge: float
) -> NDArray[np.float64]:
    """Return the change d to the `unknown` values that minimises xᵀQx + ridge·dᵀd. Q has `order` side diagonals."""
    pixels, bands = np.nonzero(unknown)
    system = np.zeros((min(order + 1, len(bands)), len(bands)))
    for lag, diagonal in enumerate(system):
        end = len(bands) - lag
        diagonal[:end] = precision[bands[:end], bands[lag:]] * (pixels[:end] == pixels[lag:])
    system[0] += ridge + _JITTER * precision.max()
    change = np.zeros(spectra.shape)
    change[unknown] = scipy.linalg.solveh_banded(system, -(spectra @ precision)[unknown], lower=True)
    return change


def _neighbour_variance(cube: Floats) -> float:
    steps = np.diff(cube[:: 1 + cube.size // _SAMPLED_VALUES], axis=1)
    return float(np.sum(steps**2) / max(steps.size, 1)) + 1e-20


def _autoregression(grid: Grid) -> tuple[NDArray[np.float64], float]:
    """Return the longest filter that there are runs enough to fit, and its error in filling a lone band."""
    bands, every = grid.values.shape[2], 1 + grid.values.size // _SAMPLED_VALUES
    spectra, observed = grid.values.reshape(-1, bands)[::every], grid.observed.reshape(-1, bands)[::every]
    for order in (order for order in _ORDERS if 2 * order <= bands):
        whole = sliding_window_view(observed, order + 1, axis=1).all(axis=2)
        if np.count_nonzero(whole) >= _FEWEST_RUNS:
            runs = sliding_window_view(spectra, order + 1, axis=1)[whole].astype(np.float64)
            gram = runs.T @ runs / len(runs)
            gram = (gram + gram[::-1, ::-1]) / 2 + (1e-13 * gram[0, 0] + 1e-30) * np.eye(order + 1)
            taps = np.linalg.solve(gram, np.eye(order + 1)[0])
            taps /= taps[0]
            return taps, float(np.sqrt(taps @ gram @ taps / (taps @ taps)))
    return np.ones(1), np.inf
