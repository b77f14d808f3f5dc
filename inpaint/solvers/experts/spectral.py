"""The spectral regression expert."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import MOST_COLOURS, Expert, Round, any_band, has_partial_pixels
from inpaint.solvers.experts.clusters import cluster, clustered_regression
from inpaint.solvers.experts.conditional import conditional_covariance
from inpaint.solvers.experts.membrane import well_guessed
from inpaint.solvers.experts.patterns import Patterns
from inpaint.solvers.experts.smooth import smooth_start

_RIDGE = 1e-7  # Of the mean variance of a band.
_NEIGHBOUR_COMPONENTS = 16
_CLUSTER_COMPONENTS = 6
_LEAST_COMPLETE = 0.2


@dataclass(frozen=True)
class SpectralRegression(Expert):
    """The conditional mean of a pixel's missing bands, given its observed ones.

    Each round clusters the spectra afresh, fits a Gaussian (μ_k, Σ_k) to each cluster, and predicts the missing bands M
    of a pixel x from its observed bands O:

        x_M = μ_M + Σ_MO·Σ_OO⁻¹·(x_O − μ_O).

    The rounds' predictions are averaged. The Gaussians are fitted on the complete pixels. Where those are few, they are
    fitted on all by expectation-maximisation, starting from a single cluster: each Σ_k is the covariance of the filled
    spectra plus a correction, the mean of Cov[x_M | x_O]. Where gaps are thin, x is not the spectrum itself but its
    residual from a ridge regression on the neighbouring pixels.
    """

    steps: int = 5
    steps_to_refit: int = 3
    clusters: int = 8
    #: The share of a spectrum that must be observed, on average, to give a full covariance enough pairs.
    least_observed: float = 0.3

    name, title = "spectral-regression", "Spectral regression"
    summary = "Predicts a pixel's missing bands from its observed ones."

    @classmethod
    def at_quality(cls, quality: str) -> Self:
        fast, best = cls(steps=2, steps_to_refit=1, clusters=1), cls(steps=8, steps_to_refit=8, least_observed=0)
        return {"fast": fast, "default": cls(), "best": best}[quality]

    def applies(self, problem: Problem) -> bool:
        grid, bands = problem.grid, problem.shape[2]
        if not (any_band(problem.axes.by_date(grid.missing)) & any_band(problem.axes.by_date(grid.observed))).any():
            return False
        observed = np.count_nonzero(grid.observed) / (bands * np.count_nonzero(any_band(grid.observed)))
        return bool(observed > (0.5 if bands <= MOST_COLOURS else self.least_observed))

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        guess = smooth_start(grid) if guess is None else guess
        if not has_partial_pixels(grid):
            yield Round(guess)
            return
        bands = guess.shape[2]
        observed = grid.observed.reshape(-1, bands)
        patterns = Patterns.of(observed)
        pixels = np.flatnonzero(any_band(grid.observed))
        pixels = pixels[np.argsort(patterns.of_pixel[pixels], kind="stable")]
        of_pixel, observed = patterns.of_pixel[pixels], observed[pixels]
        thin = np.count_nonzero(grid.missing[well_guessed(grid.observed)]) > 0.5 * np.count_nonzero(grid.missing)
        training = _training_pixels(observed)
        uses_em = bool(training.all())
        unclustered = 2 if uses_em and not memory else 0
        rng = np.random.default_rng(unclustered)
        spectra, correction = guess.reshape(-1, bands)[pixels], None if uses_em else np.zeros((bands, bands))
        for step in range(self.steps_to_refit if memory and uses_em else self.steps):
            residuals = spectra - spectra.mean(axis=0)
            covariance = _covariance(residuals, training)
            ridge = (_RIDGE * np.trace(covariance) / bands + 1e-14) * np.eye(bands)
            directions = np.linalg.eigh(covariance)[1][:, : -_NEIGHBOUR_COMPONENTS - 1 : -1].astype(np.float32)
            count = 1 if step < unclustered else min(self.clusters, 1 + int(training.sum()) // (4 * bands))
            labels = cluster(residuals @ directions[:, :_CLUSTER_COMPONENTS], count, rng)
            if thin:
                residuals -= _from_neighbours(guess @ directions, pixels, residuals)
                covariance = _covariance(residuals, training)
            if correction is None:
                correction = conditional_covariance(covariance + 100 * ridge, patterns.observed, of_pixel)
            if uses_em:
                correction = conditional_covariance(covariance + correction + ridge, patterns.observed, of_pixel)
            fitted = clustered_regression(
                residuals, patterns.observed, of_pixel, labels, training, covariance, correction + ridge
            )
            moves = (fitted - residuals) * ~observed
            spectra += moves / np.float32(max(step - unclustered + 1, 1))
            guess = guess.copy()
            guess.reshape(-1, bands)[pixels] = spectra
            yield Round(guess)


def _training_pixels(observed: Mask) -> Mask:
    """Mark the pixels to fit on: the complete ones if there are enough, since filled ones pass on their errors."""
    complete = observed.all(axis=1)
    enough = complete.sum() >= max(4 * observed.shape[1], _LEAST_COMPLETE * len(observed))
    return np.asarray(complete | ~enough)


def _covariance(spectra: Floats, training: Mask) -> NDArray[np.float64]:
    if not training.all():
        spectra = spectra[training] - spectra[training].mean(axis=0)
    precise = spectra.astype(np.float64)
    return precise.T @ precise / len(spectra)


def _from_neighbours(scores: Floats, pixels: NDArray[np.intp], centred: Floats) -> Floats:
    """Predict spectra from the leading components above and below, left and right, and on the diagonals."""
    around = np.pad(scores, ((1, 1), (1, 1), (0, 0)), mode="reflect")
    vertical = around[:-2] + around[2:]
    sums = vertical[:, 1:-1], around[1:-1, :-2] + around[1:-1, 2:], vertical[:, :-2] + vertical[:, 2:]
    features = np.concatenate(sums, axis=2).reshape(-1, 3 * scores.shape[2])[pixels]
    features -= features.mean(axis=0)
    features /= features.std(axis=0) + 1e-6
    gram = (features.T @ features).astype(np.float64) + (1e-4 * len(pixels) + 1) * np.eye(features.shape[1])
    return features @ np.linalg.solve(gram, features.T @ centred).astype(np.float32)
