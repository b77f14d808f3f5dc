"""First guesses for a hole. Matching and voting only descend, so the start decides which structure crosses it."""

import numpy as np
import scipy  # Its subpackages load on first use.
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.matching import FEATURES, Integers
from inpaint.solvers.exemplar.level import RADIUS, Level
from inpaint.solvers.experts.membrane import first_guess, thin_plate

_LEAST_RIM, _LEAST_HOLE = 0.4, 0.6  # The shares of each that a shift must move onto observed pixels.


def smooth_fill(level: Level) -> Floats:
    """Return the hole's features as a thin plate continues them."""
    guess = first_guess(level.features, level.seen[..., None])
    return thin_plate(guess, level.hole, np.zeros_like(level.hole)).reshape(-1, FEATURES)[level.places]


def random_offsets(level: Level, rng: np.random.Generator) -> Integers:
    """Send each target to any usable patch."""
    sources, offsets = np.argwhere(level.usable), np.zeros((*level.hole.shape, 2), np.int32)
    offsets[level.at_targets] = rng.choice(sources, len(level.targets)) - level.targets
    return offsets


def best_shifts(level: Level, count: int) -> NDArray[np.intp]:
    """Return up to `count` shifts, best first, under which the hole's whole rim meets its like.

    They carry what repeats, and straight edges, across the hole in one piece. Every shift is tried, by FFT.
    """
    rim = ndimage.maximum_filter(level.hole, 2 * RADIUS + 1) & level.seen
    size = np.array([scipy.fft.next_fast_len(length * 3 // 2, real=True) for length in rim.shape])

    def spectrum(planes: NDArray) -> NDArray:
        return np.asarray(scipy.fft.rfft2(planes.astype(np.float32), size))

    def correlation(product: NDArray) -> Floats:
        return np.asarray(scipy.fft.irfft2(product, size))

    planes = np.moveaxis(level.features - level.features[level.seen].mean(axis=0), 2, 0) * level.seen
    planes = planes[planes.any(axis=(1, 2))]
    squares, of_seen, of_rim = (planes**2).sum(axis=0), spectrum(level.seen), spectrum(rim).conj()
    products = (spectrum(planes * rim).conj() * spectrum(planes)).sum(axis=0)
    errors = correlation(spectrum(squares * rim).conj() * of_seen + of_rim * spectrum(squares) - 2 * products)
    compared = correlation(of_rim * of_seen)
    covered = correlation(spectrum(level.hole).conj() * of_seen) / len(level.places)
    is_fair = (compared > _LEAST_RIM * np.count_nonzero(rim) + 0.5) & (covered > _LEAST_HOLE)
    costs = np.where(is_fair, errors / np.maximum(compared * covered, 0.1), np.inf)
    minima = np.argwhere(is_fair & (costs == ndimage.minimum_filter(costs, 5, mode="wrap")))
    best = minima[np.argsort(costs[tuple(minima.T)], kind="stable")[:count]]
    return (best + size // 2) % size - size // 2
