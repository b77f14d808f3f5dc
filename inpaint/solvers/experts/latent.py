"""A factor model of the spectra whose factors are smooth pictures.

Pixel p has the spectrum x_p, and factor k is a Gaussian Markov random field over the grid, whose Laplacian is L:

    x_p = μ + W·z_p + ε_p,      ε_p ~ N(0, Ψ) with Ψ diagonal,      z_k ~ N(0, Q_k⁻¹),      Q_k = a_k + b_k·L + c_k·L².

With O_p the diagonal matrix that keeps a pixel's observed bands, one round of expectation-maximisation

1. finds the factors' posterior mean by conjugate gradients: WᵀΨ⁻¹O_p·W·z_p + (Qz)_p = WᵀΨ⁻¹O_p·(x_p − μ) for all p;
2. takes S_p = (WᵀΨ⁻¹O_p·W + diag Q)⁻¹ for their posterior covariance, which is the mean-field approximation;
3. refits μ, W and Ψ by regressing each band on the factors where it is observed, with Σ_p S_p added to the Gram matrix;
4. rotates the factors so that zᵀz and zᵀLz are diagonal, and gives each the most likely Q_k from a short list.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from inpaint.linalg.fields import DIAGONALS, laplacian, off_diagonal
from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.linalg.small import invert_each, multiply_each
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.membrane import TENSION
from inpaint.solvers.experts.patterns import Patterns

#: The precisions on offer, as a, b and c, from a thin plate to white noise.
_SHAPES = np.array(
    [(1e-4, TENSION, 1), (1e-3, 1, 1), (0.01, 4, 1), *((a, 1, 0) for a in (0.01, 0.05, 0.2, 0.6, 2, 8)), (1, 0, 0)]
)
_FREQUENCIES = np.add.outer(*[2 - 2 * np.cos(np.pi * (np.arange(32) + 0.5) / 32)] * 2).ravel()
_MEAN_LOG_PRECISION = np.log(_SHAPES @ _FREQUENCIES ** np.arange(3)[:, None]).mean(axis=1)
_LEAST_NOISE = 1e-6  # Of a band's variance.


@dataclass(frozen=True, eq=False)
class Observations:
    """A picture as pixels × bands, zero where it is not observed."""

    size: tuple[int, int]
    values: Floats
    weights: Floats
    patterns: Patterns

    @classmethod
    def of(cls, values: Floats, observed: Mask) -> Self:
        """Flatten height × width × bands arrays."""
        flat = observed.reshape(-1, observed.shape[2])
        return cls(observed.shape[:2], values.reshape(flat.shape), flat.astype(np.float32), Patterns.of(flat))


@dataclass(frozen=True, eq=False)
class FactorModel:
    """μ, W as bands × rank, the diagonal of Ψ, and z as pixels × rank."""

    mean: Floats
    loadings: Floats
    noise: Floats
    factors: Floats
    #: Rows a, b and c, for each factor.
    precision: Floats

    @property
    def rank(self) -> int:
        """The number of factors."""
        return self.factors.shape[1]

    @classmethod
    def of(cls, guess: Floats, reliable: Mask, rank: int) -> Self:
        """Start from the principal components of a filled picture, measured on its `reliable` pixels."""
        height, width, bands = guess.shape
        flat = guess.reshape(-1, bands)
        sample = flat[reliable.ravel()]
        mean = sample.mean(axis=0)
        centred = flat - mean
        sample -= mean
        covariance = (sample.T @ sample).astype(np.float64) / len(sample)
        variances, directions = np.linalg.eigh(covariance)
        variances, directions = variances[::-1][:rank], directions[:, ::-1][:, :rank]
        spreads = np.sqrt(np.maximum(variances, 1e-7 * variances[0] + 1e-20))
        loadings = directions * spreads
        noise = (
            np.maximum(np.diag(covariance) - (loadings**2).sum(axis=1), 0) + 1e-3 * np.diag(covariance).mean() + 1e-12
        )
        factors = centred @ (directions / spreads).astype(np.float32)
        factors[~reliable.ravel()] = np.clip(factors[~reliable.ravel()], -3, 3)
        return cls.aligned((height, width), mean, loadings, noise, factors, 1e-3 * np.eye(rank))

    @classmethod
    def aligned(
        cls,
        size: tuple[int, int],
        mean: NDArray,
        loadings: NDArray,
        noise: NDArray,
        factors: Floats,
        covariance: NDArray,
    ) -> Self:
        """Rotate the factors so that each has a smoothness of its own. `covariance` is the mean of S_p."""
        rank = len(covariance)
        curvature = laplacian(factors, *size)
        moments = [
            left.T @ right / len(factors) + diagonal * covariance
            for left, right, diagonal in zip(
                (factors, factors, curvature), (factors, curvature, curvature), DIAGONALS, strict=True
            )
        ]
        _, rotation = scipy.linalg.eigh(moments[1], moments[0] + 1e-6 * np.eye(rank))
        energies = _SHAPES @ np.array([np.einsum("ik,ij,jk->k", rotation, moment, rotation) for moment in moments])
        energies = np.maximum(energies, 1e-9)
        best = np.argmin(np.log(energies) - _MEAN_LOG_PRECISION[:, None], axis=0)  # Maximum likelihood.
        precision = _SHAPES[best].T / energies[best, np.arange(rank)]
        loadings, factors = loadings @ np.linalg.inv(rotation).T, factors @ rotation.astype(np.float32)
        return cls(*(np.ascontiguousarray(array, np.float32) for array in (mean, loadings, noise, factors, precision)))

    def spectra(self) -> Floats:
        """Return the model's pixels × bands."""
        spectra = self.factors @ self.loadings.T
        spectra += self.mean
        return spectra

    def improved(self, data: Observations, iterations: int = 6) -> Self:
        """Take one round of expectation-maximisation."""
        rank, patterns = self.rank, data.patterns
        scaled = self.loadings / self.noise[:, None]
        outer = (scaled[:, :, None] * self.loadings[:, None, :]).reshape(len(scaled), -1)
        diagonal = (DIAGONALS @ self.precision).astype(np.float32)
        covariances = np.empty((len(patterns.counts), rank, rank), np.float32)

        def invert(span: tuple[int, int]) -> Floats:
            observed, part = patterns.observed[slice(*span)].astype(np.float32), covariances[slice(*span)]
            np.matmul(observed, outer, out=part.reshape(len(part), -1))
            part.reshape(len(part), -1)[:, :: rank + 1] += diagonal
            invert_each(part)
            return (observed * patterns.counts[slice(*span), None].astype(np.float32)).T @ part.reshape(len(part), -1)

        sums = parallel_map(invert, spans(len(covariances), 1000, 2))
        band_covariances = np.sum(sums, axis=0).reshape(-1, rank, rank)
        right_side = data.values @ scaled - data.weights @ (scaled * self.mean[:, None])
        factors = _solve_factors(data, covariances, self.precision, right_side, self.factors, iterations)
        mean, loadings, noise = _regress(data, factors, band_covariances)
        covariance = np.tensordot((patterns.counts / len(factors)).astype(np.float32), covariances, 1)
        return self.aligned(data.size, mean, loadings, noise, factors, (covariance + covariance.T) / 2)


def _regress(data: Observations, factors: Floats, band_covariances: Floats) -> tuple[NDArray, NDArray, NDArray]:
    """Fit each band to the factors, where it is observed. Return the mean, the loadings and the noise."""
    design = np.hstack([factors, np.ones((len(factors), 1), np.float32)])
    bands, size = data.values.shape[1], design.shape[1]
    grams = np.zeros((bands, size, size))
    by_band = data.weights.T > 0

    def gram(span: tuple[int, int]) -> None:
        whole = (design.T @ design).astype(np.float64)
        for band in range(*span):
            mostly = 2 * np.count_nonzero(by_band[band]) > len(design)
            rows = design[~by_band[band] if mostly else by_band[band]]
            grams[band] = whole - rows.T @ rows if mostly else rows.T @ rows

    parallel_map(gram, spans(bands, 8, 2))
    counts = np.maximum(grams[:, -1, -1], 1)
    grams[:, :-1, :-1] += band_covariances + np.eye(size - 1)
    grams[:, -1, -1] = counts
    means = data.values.sum(axis=0, dtype=np.float64) / counts
    centred = (data.values - means.astype(np.float32)) * data.weights
    fitted = np.linalg.solve(grams, (centred.T @ design)[..., None])[..., 0]
    variances = np.einsum("pb,pb->b", centred, centred) / counts
    centred -= design @ fitted.T.astype(np.float32)
    centred *= data.weights
    loadings = fitted[:, :-1]
    noise = np.einsum("pb,pb->b", centred, centred) + np.einsum("bi,bij,bj->b", loadings, band_covariances, loadings)
    floor = _LEAST_NOISE * (variances + 0.01 * variances.mean()) + 1e-12
    return means + fitted[:, -1], loadings, np.maximum(noise / counts, floor)


def _solve_factors(
    data: Observations, covariances: Floats, precision: Floats, right_side: Floats, start: Floats, iterations: int
) -> Floats:
    """Solve (M + N)·z = right_side, where M⁻¹ has the blocks S_p, and N couples neighbours.

    M is also the preconditioner, and M times the search direction follows by recurrence, so M is never applied.
    """

    def neighbours(field: Floats) -> Floats:
        return off_diagonal(field, precision[1], precision[2], *data.size)

    def precondition(field: Floats) -> Floats:
        out = np.empty_like(field)
        parts = [slice(*span) for span in spans(len(field), 4000, 2)]
        parallel_map(
            lambda part: multiply_each(out[part], field[part], covariances, data.patterns.of_pixel[part]), parts
        )
        return out

    coupling = neighbours(start)
    factors = precondition(right_side - coupling)
    residual = coupling - neighbours(factors)
    direction, m_direction, size = np.zeros_like(factors), np.zeros_like(factors), 1.0
    for _ in range(iterations):
        descent = precondition(residual)
        size, last = float(np.vdot(descent, residual)), size
        if size <= 1e-9 * len(factors):
            break
        direction, m_direction = descent + size / last * direction, residual + size / last * m_direction
        product = m_direction + neighbours(direction)
        step = size / max(float(np.vdot(direction, product)), 1e-6 * size)
        factors += step * direction
        residual -= step * product
    return factors
