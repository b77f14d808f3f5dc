"""A factor model of the spectra whose factors are smooth pictures.

Each pixel's spectrum is mean + loadings·z + noise, and each factor z is a Gaussian Markov field with precision
a + b·L + c·L², for the grid Laplacian L. One round of expectation-maximisation solves for the factors by conjugate
gradients, and then refits the loadings and the noise on observed values alone, and each factor's smoothness.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats, pad_columns
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.linalg.simd import LANES, load, multiply_add, padded, splat, store
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.membrane import TENSION
from inpaint.solvers.experts.patterns import Patterns
from inpaint.solvers.experts.small import invert_each

#: The diagonals of I, L and L² away from the edges.
_DIAGONALS = np.array([1.0, 4.0, 20.0])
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
    """Factors are pixels × rank and loadings bands × rank, with the rank padded to whole vectors."""

    mean: Floats
    loadings: Floats
    noise: Floats
    factors: Floats
    #: Rows a, b and c, for each factor.
    precision: Floats
    rank: int

    @classmethod
    def of(cls, guess: Floats, trusted: Mask, rank: int) -> Self:
        """Start from the principal components of a filled picture, measured on its `trusted` pixels."""
        height, width, bands = guess.shape
        flat = guess.reshape(-1, bands)
        sample = flat[trusted.ravel()]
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
        factors = pad_columns(centred @ (directions / spreads).astype(np.float32), padded(rank))
        factors[~trusted.ravel()] = np.clip(factors[~trusted.ravel()], -3, 3)
        return cls.aligned((height, width), mean, loadings, noise, factors, 1e-3 * np.eye(rank))

    @classmethod
    def aligned(
        cls, size: tuple[int, int], mean: NDArray, loadings: NDArray, noise: NDArray, factors: Floats, doubt: NDArray
    ) -> Self:
        """Rotate the factors so that each has a smoothness of its own. `doubt` is their mean posterior covariance."""
        rank, width = len(doubt), factors.shape[1]
        rough = laplacian(factors, *size)
        moments = [
            (left.T @ right)[:rank, :rank] / len(factors) + diagonal * doubt
            for left, right, diagonal in zip(
                (factors, factors, rough), (factors, rough, rough), _DIAGONALS, strict=True
            )
        ]
        _, rotation = scipy.linalg.eigh(moments[1], moments[0] + 1e-6 * np.eye(rank))
        energies = _SHAPES @ np.array([np.einsum("ik,ij,jk->k", rotation, moment, rotation) for moment in moments])
        energies = np.maximum(energies, 1e-9)
        best = np.argmin(np.log(energies) - _MEAN_LOG_PRECISION[:, None], axis=0)  # Maximum likelihood.
        precision = np.zeros((3, width), np.float32)
        precision[0], precision[:, :rank] = 1, _SHAPES[best].T / energies[best, np.arange(rank)]
        factors = factors[:, :rank] @ pad_columns(rotation, width)
        loadings = pad_columns(loadings @ np.linalg.inv(rotation).T, width)
        return cls(mean.astype(np.float32), loadings, noise.astype(np.float32), factors, precision, rank)

    def spectra(self) -> Floats:
        """Return the model's pixels × bands."""
        spectra = self.factors @ self.loadings.T
        spectra += self.mean
        return spectra

    def improved(self, seen: Observations, iterations: int = 6) -> Self:
        """Take one round."""
        width, rank, patterns = self.factors.shape[1], self.rank, seen.patterns
        scaled = self.loadings / self.noise[:, None]
        outer = (scaled[:, :, None] * self.loadings[:, None, :]).reshape(len(scaled), -1)
        diagonal = (_DIAGONALS @ self.precision).astype(np.float32)
        doubts = np.empty((len(patterns.counts), width, width), np.float32)

        def invert(span: tuple[int, int]) -> Floats:
            observed, part = patterns.observed[slice(*span)].astype(np.float32), doubts[slice(*span)]
            np.matmul(observed, outer, out=part.reshape(len(part), -1))
            part.reshape(len(part), -1)[:, :: width + 1] += diagonal
            invert_each(part)
            return (observed * patterns.counts[slice(*span), None].astype(np.float32)).T @ part.reshape(len(part), -1)

        doubt_by_band = np.sum(parallel_map(invert, spans(len(doubts), 1000, 2)), axis=0).reshape(-1, width, width)
        evidence = seen.values @ scaled - seen.weights @ (scaled * self.mean[:, None])
        factors = _solve_factors(seen, doubts, self.precision, evidence, self.factors, iterations)
        mean, loadings, noise = _regress(seen, factors[:, :rank], doubt_by_band[:, :rank, :rank])
        doubt = np.tensordot((patterns.counts / len(factors)).astype(np.float32), doubts, 1)[:rank, :rank]
        return self.aligned(seen.size, mean, loadings, noise, factors, (doubt + doubt.T) / 2)


def _regress(seen: Observations, factors: Floats, doubt_by_band: Floats) -> tuple[NDArray, NDArray, NDArray]:
    """Fit each band to the factors, where it is observed. Return the mean, the loadings and the noise."""
    design = np.hstack([factors, np.ones((len(factors), 1), np.float32)])
    bands, size = seen.values.shape[1], design.shape[1]
    grams = np.zeros((bands, size, size))
    by_band = seen.weights.T > 0

    def gram(span: tuple[int, int]) -> None:
        whole = (design.T @ design).astype(np.float64)
        for band in range(*span):
            mostly = 2 * np.count_nonzero(by_band[band]) > len(design)
            rows = design[~by_band[band] if mostly else by_band[band]]
            grams[band] = whole - rows.T @ rows if mostly else rows.T @ rows

    parallel_map(gram, spans(bands, 8, 2))
    counts = np.maximum(grams[:, -1, -1], 1)
    grams[:, :-1, :-1] += doubt_by_band + np.eye(size - 1)
    grams[:, -1, -1] = counts
    means = seen.values.sum(axis=0, dtype=np.float64) / counts
    centred = (seen.values - means.astype(np.float32)) * seen.weights
    fitted = np.linalg.solve(grams, (centred.T @ design)[..., None])[..., 0]
    variances = np.einsum("pb,pb->b", centred, centred) / counts
    centred -= design @ fitted.T.astype(np.float32)
    centred *= seen.weights
    loadings = fitted[:, :-1]
    noise = np.einsum("pb,pb->b", centred, centred) + np.einsum("bi,bij,bj->b", loadings, doubt_by_band, loadings)
    floor = _LEAST_NOISE * (variances + 0.01 * variances.mean()) + 1e-12
    return means + fitted[:, -1], loadings, np.maximum(noise / counts, floor)


def _solve_factors(
    seen: Observations, doubts: Floats, precision: Floats, evidence: Floats, start: Floats, iterations: int
) -> Floats:
    """Solve (M + N)·z = evidence, where M⁻¹ is `doubts`, a block a pixel, and N couples neighbours.

    M is also the preconditioner, and M times the search direction follows by recurrence, so M is never applied.
    """

    def neighbours(field: Floats) -> Floats:
        return _couple(field, laplacian(field, *seen.size), precision, *seen.size)

    def precondition(field: Floats) -> Floats:
        out = np.empty_like(field)
        parts = spans(len(field), 4000, 2)
        parallel_map(lambda span: _apply_blocks(doubts, seen.patterns.of_pixel, field, out, *span), parts)
        return out

    pull = neighbours(start)
    factors = precondition(evidence - pull)
    residual = pull - neighbours(factors)
    direction, pushed, size = np.zeros_like(factors), np.zeros_like(factors), 1.0
    for _ in range(iterations):
        descent = precondition(residual)
        size, last = float(np.vdot(descent, residual)), size
        if size <= 1e-9 * len(factors):
            break
        direction, pushed = descent + size / last * direction, residual + size / last * pushed
        product = pushed + neighbours(direction)
        step = size / max(float(np.vdot(direction, product)), 1e-6 * size)
        factors += step * direction
        residual -= step * product
    return factors


@kernel
def laplacian(field: Floats, height: int, width: int) -> Floats:
    """Apply L to each column of pixels × factors, with free edges."""
    out, depth = np.empty_like(field), field.shape[1]
    for y in range(height):
        for x in range(width):
            here = (y * width + x) * depth
            up, down = -width * depth * (y > 0), width * depth * (y < height - 1)
            left, right = -depth * (x > 0), depth * (x < width - 1)
            for at in range(here, here + depth, LANES):
                result = multiply_add(splat(4.0), load(field, at), splat(0.0))
                for side in (up, down, left, right):
                    result = multiply_add(splat(-1.0), load(field, at + side), result)
                store(out, at, result)
    return out


@kernel
def _couple(field: Floats, rough: Floats, precision: Floats, height: int, width: int) -> Floats:
    """Apply the prior's precision, less its diagonal, given `rough` = L·field."""
    out, depth = laplacian(rough, height, width), field.shape[1]
    for here in range(0, field.size, depth):
        for lane in range(0, depth, LANES):
            value = load(field, here + lane)
            first = multiply_add(splat(-4.0), value, load(rough, here + lane))
            second = multiply_add(splat(-20.0), value, load(out, here + lane))
            result = multiply_add(load(precision, depth + lane), first, splat(0.0))
            store(out, here + lane, multiply_add(load(precision, 2 * depth + lane), second, result))
    return out


@kernel
def _apply_blocks(
    blocks: Floats, of_pixel: NDArray[np.intp], field: Floats, out: Floats, first: int, last: int
) -> None:
    depth = field.shape[1]
    for pixel in range(first, last):
        for lane in range(0, depth, LANES):
            place, even, odd = of_pixel[pixel] * depth * depth + lane, splat(0.0), splat(0.0)
            for k in range(0, depth, 2):
                even = multiply_add(splat(field[np.uintp(pixel), k]), load(blocks, place + k * depth), even)
                odd = multiply_add(splat(field[np.uintp(pixel), k + 1]), load(blocks, place + (k + 1) * depth), odd)
            store(out, pixel * depth + lane, multiply_add(splat(1.0), even, odd))
