"""What the other dates say about one date, at every pixel."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.blank_layers import interpolated
from inpaint.solvers.experts.dates.features import principal_components
from inpaint.solvers.experts.membrane import first_guess

_MOST_LAYERS = 32
_ROUNDS, _DAMPING = 3, 0.7
_HALF_WEIGHT_RANK = 3  # Later dates are scaled down, so that a ridge penalty bears harder on them.
_MOST_COMPONENTS = 10  # Of one date's bands.
_FEWEST_DATES = 4
_SAMPLED_PIXELS = 20_000


class Series:
    """Height × width × dates × bands, of which the pixels marked in height × width × dates are `known`."""

    def __init__(self, values: Floats, known: Mask, times: NDArray[np.float64]) -> None:
        self.values, self.known, self.times = values, known, times
        self._seen = np.flatnonzero(known.any(axis=(0, 1)))
        self._cache: dict[int, Floats] = {}

    def predictors(self, date: int, wanted: Mask) -> Floats | None:
        """Return height × width × layers of the dates that best predict this one, best first and without gaps."""
        others = self._most_useful(date, wanted)
        if not len(others):
            return None
        layers = np.concatenate([self._components(other) for other in others], axis=2)
        ranks = np.repeat(np.arange(len(others)), layers.shape[2] // len(others))
        layers = _filled_from_each_other(layers, self.known[..., others[ranks]], ranks)
        return np.divide(layers, 1 + ranks / _HALF_WEIGHT_RANK, dtype=np.float32)

    def between_neighbours(self, date: int, fewest: int) -> Floats | None:
        """Interpolate a date in time, from the others that have at least `fewest` known pixels."""
        others = np.flatnonzero((self.known.sum(axis=(0, 1)) >= fewest) & (np.arange(len(self.times)) != date))
        return (
            interpolated(self.values, others, self.times[others], [self.times[date]])[:, :, 0] if len(others) else None
        )

    def _components(self, date: int) -> Floats:
        """Return a date's leading components, of about unit size, with its gaps filled from that date alone."""
        if date not in self._cache:
            known = self.known[..., date]
            bands = principal_components(self.values[:, :, date], _MOST_COMPONENTS, known)
            self._cache[date] = first_guess(bands * np.float32(np.sqrt(bands.shape[2])), known[..., None].copy())
        return self._cache[date]

    def _most_useful(self, date: int, wanted: Mask) -> NDArray[np.intp]:
        """Rank the dates by how like this one they are, how near in time, and how much of its gaps they show."""
        others, own = self._seen[self._seen != date], self.known[..., date]
        shown = self.known[wanted].mean(axis=0)[others]
        shared = self.known[own].mean(axis=0)[others]
        rows, columns = np.argwhere(own)[:: 1 + np.count_nonzero(own) // 2000].T
        target = self._components(date)[rows, columns]
        likeness = [np.sum((target.T @ self._components(other)[rows, columns]) ** 2) for other in others]
        likeness = np.array(likeness) / (np.sum((target.T @ target) ** 2) + 1e-20)
        nearness = 1 / (1 + np.abs(self.times[others] - self.times[date]).argsort().argsort() / 3)
        scores = shown * np.sqrt(shared) * (likeness + 2 * nearness)
        best = np.argsort(-scores, kind="stable")[: max(_MOST_LAYERS // target.shape[1], _FEWEST_DATES)]
        return others[best[scores[best] > 0]]


def _filled_from_each_other(layers: Floats, known: Mask, date_of: NDArray[np.intp]) -> Floats:
    """Move each date's gaps toward its regression on the other dates, plus the residual spread in from around them.

    The date being predicted takes no part. If it did, its own values would come back as a flawless predictor.
    """
    gappy = np.flatnonzero(~known.all(axis=(0, 1)))
    if not date_of.any() or not len(gappy):
        return layers
    count, flat = layers.shape[2], layers.reshape(-1, layers.shape[2])
    known = np.ascontiguousarray(known[..., gappy])
    for _ in range(_ROUNDS):
        sample = flat[:: 1 + len(flat) // _SAMPLED_PIXELS]
        precision = np.linalg.inv(np.cov(sample, rowvar=False, bias=True) + 0.01 * np.eye(count))
        to_residuals = precision @ np.linalg.inv(precision * (date_of == date_of[:, None]))
        residuals = (flat @ to_residuals[:, gappy].astype(np.float32)).reshape(known.shape)
        layers[..., gappy] += np.float32(_DAMPING) * (first_guess(residuals, known) - residuals)
    return layers
