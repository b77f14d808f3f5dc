"""How close an estimate is to the truth. Arrays are H×W or H×W×B; `missing` is H×W or their shape."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter, uniform_filter

from inpaint.errors import InputError

_MOST_COLOUR_BANDS = 4
_SSIM_WINDOW = 7


@dataclass(frozen=True)
class Metric:
    """A figure, with what it was measured on."""

    #: "RMSE", "PSNR", "Spectral angle" or "SSIM".
    name: str
    #: NaN if there was nothing to measure it on.
    value: float
    #: "dB", "°" or nothing.
    unit: str
    #: Which values count, in words.
    measured_on: str

    @property
    def text(self) -> str:
        """The value with its unit, for display."""
        if np.isnan(self.value):
            return "n/a"
        if np.isinf(self.value):
            return "exact"
        return {"dB": f"{self.value:.2f} dB", "°": f"{self.value:.2f}°"}.get(self.unit, f"{self.value:.4g}")


def score(
    truth: np.ndarray, estimate: np.ndarray, missing: np.ndarray, ignore: np.ndarray | None = None
) -> list[Metric]:
    """Return RMSE, PSNR, spectral angle (for cubes) and SSIM. Values under `ignore` count in none of them.

    Examples
    --------
    >>> truth = np.full((8, 8), 100, np.uint8)
    >>> [(metric.name, metric.text) for metric in score(truth, truth + 2, np.eye(8, dtype=bool))]
    [('RMSE', '2'), ('PSNR', '42.11 dB'), ('SSIM', '0.9998')]
    """
    truth, estimate, missing = _aligned(truth, estimate, missing)
    unknown = ~np.isfinite(truth)
    if ignore is not None:
        unknown |= np.atleast_3d(ignore)
    if unknown.any():
        truth, estimate, missing = np.where(unknown, 0, truth), np.where(unknown, 0, estimate), missing & ~unknown
    peak, error = peak_of(truth), rmse(truth, estimate, missing)
    metrics = [
        Metric("RMSE", error, "", "missing values only"),
        Metric("PSNR", _decibels(peak, error), "dB", f"missing values only, peak {peak:.5g}"),
    ]
    if truth.shape[2] > _MOST_COLOUR_BANDS:
        angle = spectral_angle(truth, estimate, missing)
        metrics.append(Metric("Spectral angle", angle, "°", "pixels with missing values only"))
    return [*metrics, Metric("SSIM", ssim(truth, estimate, peak, unknown), "", "the whole picture")]


def peak_of(truth: np.ndarray) -> float:
    """The peak for PSNR and SSIM: 255 for 8-bit data, else the span of the data and zero."""
    if truth.dtype == np.uint8:
        return 255.0
    return max(float(np.nanmax(truth)), 0.0) - min(float(np.nanmin(truth)), 0.0) or 1.0


def rmse(truth: np.ndarray, estimate: np.ndarray, missing: np.ndarray) -> float:
    """Root mean squared error over the missing values; NaN when there are none.

    Examples
    --------
    >>> rmse(np.array([[1, 2]]), np.array([[4, 9]]), np.array([[True, False]]))
    3.0
    """
    truth, estimate, missing = _aligned(truth, estimate, missing)
    places = np.flatnonzero(missing)
    error = np.subtract(estimate.take(places), truth.take(places), dtype=np.float64)
    return float(np.sqrt(np.mean(error**2))) if error.size else np.nan


def psnr(truth: np.ndarray, estimate: np.ndarray, missing: np.ndarray, peak: float | None = None) -> float:
    """Peak signal-to-noise ratio in dB over the missing values.

    By default the peak is 255 for 8-bit data, and otherwise the span of the data and zero.

    Examples
    --------
    >>> psnr(np.array([[5, 10]]), np.array([[6, 10]]), np.array([[True, False]]))
    20.0
    """
    return _decibels(peak or peak_of(truth), rmse(truth, estimate, missing))


def rmse_by_band(truth: np.ndarray, estimate: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Each band's RMSE over its missing values; NaN for a band with none.

    Examples
    --------
    >>> rmse_by_band(np.zeros((1, 1, 2)), np.full((1, 1, 2), 3), np.array([[[True, False]]])).tolist()
    [3.0, nan]
    """
    truth, estimate, missing = _aligned(truth, estimate, missing)
    places = np.flatnonzero(missing)
    errors = np.subtract(estimate.take(places), truth.take(places), dtype=np.float64)
    bands, count = places % truth.shape[2], truth.shape[2]
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.bincount(bands, errors**2, count) / np.bincount(bands, minlength=count))


def spectral_angle_map(truth: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """The angle in degrees between each pixel's two spectra (H×W); NaN where either is all zeros."""

    def dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.einsum("ijk,ijk->ij", np.atleast_3d(left), np.atleast_3d(right), dtype=np.float64)

    with np.errstate(invalid="ignore", divide="ignore"):
        cosine = dot(truth, estimate) / np.sqrt(dot(truth, truth) * dot(estimate, estimate))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def spectral_angle(truth: np.ndarray, estimate: np.ndarray, missing: np.ndarray) -> float:
    """The mean spectral angle in degrees over the pixels that have a missing value.

    Examples
    --------
    >>> round(spectral_angle(np.array([[[1, 0]]]), np.array([[[5, 5]]]), np.array([[True]])))
    45
    """
    truth, estimate, missing = _aligned(truth, estimate, missing)
    angles = spectral_angle_map(truth, estimate)[missing.any(axis=2)]
    angles = angles[np.isfinite(angles)]
    return float(angles.mean()) if angles.size else np.nan


def ssim(truth: np.ndarray, estimate: np.ndarray, peak: float | None = None, ignore: np.ndarray | None = None) -> float:
    """Mean structural similarity over every band's 7×7 windows, leaving out those that touch `ignore`.

    Examples
    --------
    >>> picture = np.arange(64.0).reshape(8, 8)
    >>> round(ssim(picture, picture), 2), round(ssim(picture, picture / 2), 2)
    (1.0, 0.64)
    """
    truth, estimate, ignore = _aligned(truth, estimate, np.zeros(truth.shape, bool) if ignore is None else ignore)
    peak = peak or peak_of(truth)
    window = tuple(min(_SSIM_WINDOW, side - 1 + side % 2) for side in truth.shape[:2])
    total, count = 0.0, 0
    for band in range(truth.shape[2]):
        if band == 0 or (ignore[..., band] != ignore[..., band - 1]).any():
            usable = minimum_filter(~ignore[..., band], window, mode="constant", cval=False)
        true, guess = (np.divide(array[..., band], peak, dtype=np.float64) for array in (truth, estimate))
        total += _similarity(true, guess, window)[usable].sum()
        count += int(usable.sum())
    return float(total / count) if count else np.nan


def _decibels(peak: float, error: float) -> float:
    return float(20 * np.log10(peak / error)) if error else np.inf


def _similarity(x: np.ndarray, y: np.ndarray, window: tuple[int, ...]) -> np.ndarray:
    """Wang et al.'s SSIM of the window around each pixel, for data with a peak of 1."""
    size = int(np.prod(window))
    unbiased = size / max(size - 1, 1)
    mean_x, mean_y = uniform_filter(x, window), uniform_filter(y, window)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance = unbiased * (uniform_filter(x * y, window) - product)
    variances = unbiased * (uniform_filter(x * x + y * y, window) - squares)
    return (2 * product + 0.01**2) * (2 * covariance + 0.03**2) / ((squares + 0.01**2) * (variances + 0.03**2))


def _aligned(truth: np.ndarray, estimate: np.ndarray, flags: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    truth, estimate, flags = np.atleast_3d(truth, estimate, np.asarray(flags, bool))
    if truth.shape != estimate.shape or flags.shape not in (truth.shape, (*truth.shape[:2], 1)):
        raise InputError(f"The shapes disagree: truth {truth.shape}, estimate {estimate.shape}, mask {flags.shape}.")
    return truth, estimate, np.broadcast_to(flags, truth.shape)
