"""The expert for a run of bands that is missing over an area."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import MOST_COLOURS, Expert, Round
from inpaint.solvers.experts.dates.features import principal_components
from inpaint.solvers.experts.dates.network import BATCH, Network
from inpaint.solvers.experts.patterns import Patterns
from inpaint.solvers.experts.smooth import smooth_start

_LEAST_SHARE = 0.2  # Of the values missing from partial pixels, for a pattern to be worth a network.
_FEWEST_EXAMPLES, _MOST_EXAMPLES = 1000, 50_000
_MOST_EPOCHS = 60
_COMPONENTS, _NEIGHBOUR_COMPONENTS, _CONTRAST_COMPONENTS = 28, 12, 4
_BORDERING = 6  # Observed bands nearest to the missing ones.
_RIDGE = 1e-7
_SHARE = 0.7  # Of the network, where no hold-out weighs it.
_LINE_PRIOR = 30  # A line with this many examples keeps half of its mean residual.
_PIXELS_AT_ONCE = 16_384


@dataclass(frozen=True)
class SpectralNetwork(Expert):
    """Where many pixels lack the same bands M, learn those from the other bands O, on the complete pixels:

        x_M = W·(x_O, the four neighbours' x_O) + f(x_O, its contrast with the neighbours) + c_column + c_row.

    W is a ridge regression, and f a small neural network fitted to what that leaves. The c are the mean residuals of
    each column and row, since a scanner's detectors differ. Other gaps keep the fill that they had.
    """

    steps: int = 1200

    name, title = "spectral-network", "Network on other bands"
    summary = "Learns a missing run of bands from the other bands, on the pixels that have them all."
    needs_trial = True

    @classmethod
    def at_quality(cls, quality: str) -> Self | None:
        return {"default": cls(), "best": cls(steps=4000)}.get(quality)

    def applies(self, problem: Problem) -> bool:
        return problem.axes.dates == 1 and problem.shape[2] > MOST_COLOURS and bool(_common_gaps(problem.grid))

    def carries_on(self, grid: Grid) -> bool:
        return False

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        guess = smooth_start(grid) if guess is None else guess
        gaps, complete = _common_gaps(grid), np.asarray(grid.observed.all(axis=2))
        if not gaps:
            yield Round(guess)
        for given, pixels in gaps:
            guess = guess.copy()
            guess.reshape(-1, len(given))[np.ix_(pixels, ~given)] = self._predict(guess, given, complete, pixels)
            yield Round(guess)

    def _predict(self, cube: Floats, given: Mask, complete: Mask, pixels: NDArray[np.intp]) -> Floats:
        rng, width = np.random.default_rng(0), cube.shape[1]
        examples = rng.permutation(np.flatnonzero(complete))[:_MOST_EXAMPLES]
        inputs = _Inputs(cube, given, complete)
        targets = cube.reshape(-1, len(given))[np.ix_(examples, ~given)]
        level, design = targets.mean(axis=0), inputs.linear(examples).astype(np.float64)
        centre = design.mean(axis=0)
        design -= centre
        gram = design.T @ design + _RIDGE * len(design) * np.eye(len(centre))
        weights = np.linalg.solve(gram, design.T @ (targets - level))
        residuals = (targets - level - design @ weights).astype(np.float32)
        spread, features = residuals.std() + np.float32(1e-12), inputs.nonlinear(examples)
        network = Network(features.shape[1], targets.shape[1], rng)
        network.fit(features, residuals / spread, min(self.steps, _MOST_EPOCHS * len(examples) // BATCH))
        residuals -= spread * network.predict(features)
        parts = np.array_split(pixels, -(-len(pixels) // _PIXELS_AT_ONCE))
        predicted = level + np.concatenate(
            [(inputs.linear(p) - centre) @ weights + spread * network.predict(inputs.nonlinear(p)) for p in parts]
        )
        for lines, wanted in ((examples % width, pixels % width), (examples // width, pixels // width)):
            offsets = np.zeros((max(cube.shape[:2]), targets.shape[1]), np.float32)
            np.add.at(offsets, lines, residuals)
            offsets /= np.bincount(lines, minlength=len(offsets))[:, None] + _LINE_PRIOR
            residuals -= offsets[lines]
            predicted += offsets[wanted]
        return predicted.astype(np.float32)


def refined(guess: NDArray, inputs: NDArray, outputs: NDArray, queries: NDArray) -> NDArray:
    """Mix a `guess` at the queries' outputs with a network's, learned from loose spectra, which have no neighbours.

    A tile learns from such spectra, sampled all over its scene.
    """
    if len(inputs) < _FEWEST_EXAMPLES or inputs.shape[1] < MOST_COLOURS:
        return guess
    count, spectra = len(inputs), np.vstack([inputs, queries]).astype(np.float64)
    spectra -= spectra[:count].mean(axis=0)
    spectra /= spectra[:count].std() + 1e-30
    variances, directions = np.linalg.eigh(spectra[:count].T @ spectra[:count] / count)
    white = (spectra @ (directions / np.sqrt(variances.clip(0) + _RIDGE)))[:, ::-1]
    level = outputs.mean(axis=0)
    linear = level + white @ (white[:count].T @ (outputs - level) / count)
    features, residuals = _tapered(white[:, :_COMPONENTS]), outputs - linear[:count]
    network, spread = Network(features.shape[1], outputs.shape[1], np.random.default_rng(0)), residuals.std() + 1e-30
    steps = min(SpectralNetwork.steps, _MOST_EPOCHS * count // BATCH)
    network.fit(features[:count], (residuals / spread).astype(np.float32), steps)
    return guess + _SHARE * (linear[count:] + spread * network.predict(features[count:]) - guess)


def _tapered(white: NDArray) -> Floats:
    """Scale whitened components so that the later, noisier ones count for less."""
    return (white * 2 / np.arange(1, 1 + white.shape[1]) ** 0.4).astype(np.float32)


class _Inputs:
    """What the `given` bands say at and beside a pixel, in features of about unit size."""

    def __init__(self, cube: Floats, given: Mask, complete: Mask) -> None:
        self._width = cube.shape[1]
        layers = cube[..., given]
        layers -= layers[complete].mean(axis=0)
        layers /= layers[complete].std() + np.float32(1e-12)
        self._bands = layers.reshape(-1, layers.shape[2])
        white = principal_components(layers, _COMPONENTS, complete, whitening=1)
        white *= np.float32(np.sqrt(white.shape[2]))
        self._components = _tapered(white.reshape(-1, white.shape[2]))
        distances = np.abs(np.flatnonzero(given)[:, None] - np.flatnonzero(~given)).min(axis=1)
        bordering = layers[..., np.argsort(distances, kind="stable")[:_BORDERING]]
        shown = np.concatenate([white[..., :_NEIGHBOUR_COMPONENTS], bordering], axis=2)
        self._padded = np.pad(shown, ((1, 1), (1, 1), (0, 0)), mode="reflect")

    def linear(self, pixels: NDArray[np.intp]) -> Floats:
        return np.hstack([self._bands[pixels], *self._around(pixels)[1:]])

    def nonlinear(self, pixels: NDArray[np.intp]) -> Floats:
        own, *neighbours = (layers[:, :_CONTRAST_COMPONENTS] for layers in self._around(pixels))
        return np.hstack([self._components[pixels], *(neighbour - own for neighbour in neighbours)])

    def _around(self, pixels: NDArray[np.intp]) -> list[Floats]:
        rows, columns = np.divmod(pixels, self._width)
        return [
            self._padded[rows + down, columns + across] for down, across in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))
        ]


def _common_gaps(grid: Grid) -> list[tuple[Mask, NDArray[np.intp]]]:
    """Return the observed bands and the pixels of each pattern that makes up much of the gaps, if it can be learned."""
    observed = grid.observed.reshape(-1, grid.observed.shape[2])
    if np.count_nonzero(observed.all(axis=1)) < _FEWEST_EXAMPLES:
        return []
    patterns = Patterns.of(observed)
    sizes = np.bincount(patterns.of_pixel, grid.missing.sum(axis=2).ravel()) * patterns.observed.any(axis=1)
    common = np.flatnonzero(sizes > _LEAST_SHARE * sizes.sum())
    return [(patterns.observed[pattern], np.flatnonzero(patterns.of_pixel == pattern)) for pattern in common]
