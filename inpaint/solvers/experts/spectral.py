"""The spectral regression expert."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map
from inpaint.solvers.base import Grid, Mask
from inpaint.solvers.experts.base import Expert, Round, any_band, has_partial_pixels
from inpaint.solvers.experts.conditional import condition, mean_doubt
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

    There is a Gaussian for each cluster of similar spectra, with new clusters each round, and rounds are averaged.
    Where few pixels are complete, they are learned by expectation-maximisation, starting from one Gaussian for all.
    Where gaps are thin, they describe what the neighbouring pixels fail to predict.
    """

    steps: int = 5
    steps_to_refit: int = 3
    clusters: int = 8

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
        teachers = _teachers(observed)
        imputes = bool(teachers.all())
        plain = 2 if imputes and not memory else 0
        rng = np.random.default_rng(plain)
        spectra, doubt = guess.reshape(-1, bands)[pixels], None if imputes else np.zeros((bands, bands))
        for step in range(self.steps_to_refit if memory and imputes else self.steps):
            residuals = spectra - spectra.mean(axis=0)
            covariance = _covariance(residuals, teachers)
            ridge = (_RIDGE * np.trace(covariance) / bands + 1e-14) * np.eye(bands)
            directions = np.linalg.eigh(covariance)[1][:, : -_NEIGHBOUR_COMPONENTS - 1 : -1].astype(np.float32)
            count = 1 if step < plain else min(self.clusters, 1 + int(teachers.sum()) // (4 * bands))
            labels = cluster(residuals @ directions[:, :_CLUSTER_COMPONENTS], count, rng)
            if thin:
                residuals -= _from_neighbours(guess @ directions, pixels, residuals)
                covariance = _covariance(residuals, teachers)
            if doubt is None:
                doubt = mean_doubt(covariance + 100 * ridge, patterns.observed, of_pixel)
            if imputes:
                doubt = mean_doubt(covariance + doubt + ridge, patterns.observed, of_pixel)
            moves = np.zeros_like(spectra)
            fit = partial(_move_cluster, residuals, teachers, covariance, doubt + ridge, patterns, of_pixel, moves)
            parallel_map(fit, [np.flatnonzero(labels == label) for label in np.unique(labels)])
            moves *= ~observed
            spectra += moves / np.float32(max(step - plain + 1, 1))
            guess = guess.copy()
            guess.reshape(-1, bands)[pixels] = spectra
            yield Round(guess)


def _teachers(observed: Mask) -> Mask:
    """Mark the pixels to learn from: the complete ones if there are enough, since a guess teaches its own errors."""
    complete = observed.all(axis=1)
    enough = complete.sum() >= max(4 * observed.shape[1], _LEAST_COMPLETE * len(observed))
    return np.asarray(complete | ~enough)


def _covariance(spectra: Floats, teachers: Mask) -> NDArray[np.float64]:
    if not teachers.all():
        spectra = spectra[teachers] - spectra[teachers].mean(axis=0)
    return (spectra.T @ spectra).astype(np.float64) / len(spectra)


def _move_cluster(
    residuals: Floats,
    teachers: Mask,
    overall: NDArray,
    doubt: NDArray,
    patterns: Patterns,
    of_pixel: NDArray[np.intp],
    moves: Floats,
    members: NDArray[np.intp],
) -> None:
    """Write how far each member is from its conditional mean. A small cluster borrows the overall covariance."""
    centred, teaching = residuals[members], teachers[members]
    centred -= (centred[teaching] if teaching.any() else residuals[teachers]).mean(axis=0)
    lessons, borrowed = centred[teaching], len(overall)
    covariance = (lessons.T @ lessons + borrowed * overall) / (len(lessons) + borrowed) + doubt
    covariance[np.diag_indices(borrowed)] *= 1 + 1e-6
    moves[members] = condition(centred, covariance, patterns.observed, of_pixel[members]) - centred


def cluster(scores: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Label pixels by two steps of k-means from random centres. Left rough, the clusters differ from round to round."""
    scores = scores / np.sqrt(scores.std(axis=0) + 1e-12)
    centres = scores[rng.integers(len(scores), size=count)]
    for _ in range(2):
        labels = np.argmax(scores @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)
        centres = np.array([scores[labels == label].mean(axis=0) for label in np.unique(labels)])
    return labels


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
