"""Clustered Gaussian regression: a linear prediction of missing bands, fitted to each cluster of similar spectra."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.parallel import parallel_map
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.conditional import conditional_mean


def cluster(scores: NDArray, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Label pixels by two steps of k-means from random centres. Left rough, the clusters differ from round to round."""
    scores = scores / np.sqrt(scores.std(axis=0) + 1e-12)

    def nearest(centres: NDArray) -> NDArray[np.intp]:
        return np.argmax(scores @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)

    labels = nearest(scores[rng.integers(len(scores), size=count)])
    return nearest(np.array([scores[labels == label].mean(axis=0) for label in np.unique(labels)]))


def clustered_regression(
    spectra: NDArray,
    patterns: Mask,
    of_pixel: NDArray[np.intp],
    labels: NDArray[np.intp],
    training: Mask,
    overall: NDArray,
    noise: NDArray,
) -> NDArray:
    """Return `spectra`, pixels × bands, with each missing value set to its conditional mean within its cluster.

    `patterns[of_pixel]` marks what is observed. A cluster's Gaussian has the mean μ of its n `training` pixels. With B
    bands, its covariance is shrunk toward the `overall` one, on which a small cluster thus relies:

        Σ = (Σ_x (x − μ)(x − μ)ᵀ + B·overall) / (n + B) + noise.
    """
    bands, filled = len(overall), spectra.copy()
    incomplete = np.any(~patterns, axis=1)[of_pixel]
    jitter = float(np.finfo(spectra.dtype).resolution)  # Keeps Σ positive definite in the spectra's precision.

    def fill(label: int) -> None:
        members = labels == label
        examples, queries = spectra[members & training], members & incomplete
        mean = (examples if len(examples) else spectra[training]).mean(axis=0)
        examples = (examples - mean).astype(np.float64)  # In float32, noiseless spectra give a Σ that is indefinite.
        covariance = (examples.T @ examples + bands * overall) / (len(examples) + bands) + noise
        covariance[np.diag_indices(bands)] *= 1 + jitter
        filled[queries] = mean + conditional_mean(spectra[queries] - mean, covariance, patterns, of_pixel[queries])

    parallel_map(fill, np.unique(labels[incomplete]))
    return filled
