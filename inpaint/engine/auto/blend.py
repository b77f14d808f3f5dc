"""Weighted means of the experts' fills, and the weights that held-out values favour."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
import scipy  # Its subpackages load on first use.
from numpy.typing import NDArray

from inpaint.engine.auto.strata import Stratum
from inpaint.engine.holdout import FEWEST_HELD_OUT
from inpaint.engine.results import Weights
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.solvers.axes import Axes
from inpaint.solvers.base import DenseModel, Grid, Mask, Model
from inpaint.solvers.experts.base import any_band

_LEAST_WEIGHT = 0.05  # A smaller one is noise, and not worth the expert's time.
_EVENNESS = 0.02  # Of the best expert's squared error. It shares the weight between experts that tie.
_PATCHY_EVENNESS = 0.15
_DIVERGED = 1e4  # Times the best expert's largest error.
_PATCH = 32  # Pixels a side.
_MOST_SCORED = 200_000


@dataclass(frozen=True, eq=False)
class Bounds:
    """The range that a fill may not leave, for each band."""

    low: Floats
    high: Floats
    #: Pixels with no band observed on a date stay within the range. Others have evidence, and may pass it a little.
    strict: Mask

    @classmethod
    def of(cls, grid: Grid, axes: Axes = Axes()) -> Self:  # noqa: B008  It is frozen.
        """Measure each band's observed range, over all dates."""
        values, observed = axes.by_date(grid.values), axes.by_date(grid.observed)
        low = np.where(observed, values, np.float32(np.inf)).min(axis=0).min(axis=0).min(axis=0)
        high = np.where(observed, values, np.float32(-np.inf)).max(axis=0).max(axis=0).max(axis=0)
        empty = low > high
        return cls(np.where(empty, low.min(), low), np.where(empty, high.max(), high), ~any_band(observed))

    def clip(self, estimate: Floats) -> Floats:
        """Clip `estimate` in place, and return it."""
        margin = (self.high - self.low) / 2
        floor = np.where(self.low >= 0, np.maximum(self.low - margin, 0), self.low - margin)
        series = estimate.reshape(*self.strict.shape, -1)
        np.clip(series, floor, self.high + margin, out=series)
        series[self.strict] = np.clip(series[self.strict], self.low, self.high)
        return estimate


@dataclass(frozen=True, eq=False)
class Blend:
    """A model that mixes the experts' models, differently for each kind of gap. It is built only when it is read."""

    models: dict[str, Model]
    weights: Weights
    #: The pixels of each kind, as height × width × dates. The first kind's weights serve everywhere else.
    kinds: dict[str, Mask]
    bounds: Bounds | None

    def dense(self) -> Floats:
        estimates = {name: model.dense() for name, model in self.models.items() if self._uses(name)}
        first, *others = self.kinds
        mixed = np.ascontiguousarray(self._mix(estimates, first))
        for kind in others:
            pixels = self.kinds[kind]
            parts = {name: estimate.reshape(*pixels.shape, -1)[pixels] for name, estimate in estimates.items()}
            mixed.reshape(*pixels.shape, -1)[pixels] = self._mix(parts, kind)
        return self.bounds.clip(mixed) if self.bounds else mixed

    def at(self, entries: Entries) -> Floats:
        return DenseModel(self.dense()).at(entries)

    def _uses(self, name: str) -> bool:
        return any(name in self.weights[kind] for kind in self.kinds)

    def _mix(self, estimates: dict[str, Floats], kind: str) -> Floats:
        total, *rest = (np.float32(weight) * estimates[name] for name, weight in self.weights[kind].items())
        for part in rest:
            total += part
        return total


class HeldOutErrors:
    """Keeps each expert's errors on the held-out values."""

    def __init__(self, grid: Grid, strata: dict[str, Stratum]) -> None:
        self.strata = strata
        self._held, self._emphasis, self._patches = {}, {}, {}
        for kind, stratum in strata.items():
            every = slice(None, None, 1 + len(stratum.places) // _MOST_SCORED)
            places = stratum.places[every]
            if len(places) >= FEWEST_HELD_OUT:
                coordinates = np.array(np.unravel_index(places, grid.values.shape), np.int32)
                self._held[kind] = Entries(grid.values.shape[:3], coordinates, grid.values.take(places))
                self._emphasis[kind] = 1 if stratum.importance is None else np.sqrt(stratum.importance[every])
                if stratum.is_patchy:
                    sides = np.array([[_PATCH], [_PATCH], [grid.values.shape[2] // stratum.pixels.shape[2]]])
                    patches = np.ravel_multi_index(tuple(coordinates // sides), grid.values.shape)
                    self._patches[kind] = np.unique(patches, return_inverse=True)[1]
        self._errors: dict[str, dict[str, Floats]] = {}
        self._remaining: dict[str, float] = {}

    @property
    def covers(self) -> float:
        """The share of the missing values whose kind has a hold-out."""
        return sum(self.strata[kind].share for kind in self._held)

    def record(self, name: str, model: Model, remaining: float = 1) -> None:
        """Record an expert's latest fill, and the share of its error that its refit is likely to leave."""
        self._remaining[name] = remaining
        self._errors[name] = {
            kind: (model.at(held) - held.values) * self._emphasis[kind] for kind, held in self._held.items()
        }

    def weights(self) -> Weights:
        """Return the best blend so far. A kind with no hold-out takes the last expert, which built on the others."""
        names = list(self._errors)
        return {kind: self._weights_of(kind, names) if kind in self._held else {names[-1]: 1.0} for kind in self.strata}

    def _weights_of(self, kind: str, names: list[str]) -> dict[str, float]:
        errors = np.array([self._errors[name][kind] for name in names], np.float64)
        if (patches := self._patches.get(kind)) is None:
            return _best_mix(names, errors * [[self._remaining[name]] for name in names])
        # One wild patch, such as an unmasked cloud, would otherwise decide for all.
        variances = np.bincount(patches, np.mean(errors**2, axis=0)) / np.bincount(patches)
        return _best_mix(names, errors / (variances[patches] + 1e-30) ** 0.4, _PATCHY_EVENNESS)

    def rmse(self, weights: Weights, harder: dict[str, float] | None = None) -> float:
        """Return a blend's held-out error. A kind counts as often as it is missing, times how much `harder` it is."""
        total = 0.0
        for kind in self._held:
            errors = np.sum([weight * self._errors[name][kind] for name, weight in weights[kind].items()], axis=0)
            total += self.strata[kind].share * float(np.mean(errors**2)) * (harder or {}).get(kind, 1)
        return float(np.sqrt(total / self.covers))

    def rmse_of(self, name: str) -> float:
        """Return one expert's held-out error."""
        return self.rmse({kind: {name: 1.0} for kind in self.strata})


def _best_mix(names: list[str], errors: NDArray[np.float64], evenness: float = _EVENNESS) -> dict[str, float]:
    """Return the weights, positive and summing to one, with the least squared error."""
    sizes = np.nan_to_num(np.abs(errors).max(axis=1), nan=np.inf)
    sound = sizes <= _DIVERGED * sizes.min() + 1e-6  # An expert that has diverged must not take the others with it.
    names, errors = list(compress(names, sound)), np.nan_to_num(errors[sound]).clip(-1e30, 1e30)
    products = errors @ errors.T
    products /= products.diagonal().min() + 1e-30
    products += (evenness + 1e-9 * products.diagonal()) * np.eye(len(names))
    # Minimising wᵀPw − 2·Σw over w ≥ 0 gives the same weights, up to their sum.
    root = np.linalg.cholesky(products)
    weights = scipy.optimize.nnls(root.T, np.linalg.solve(root, np.ones(len(names))))[0]
    weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
    return {name: float(weight / weights.sum()) for name, weight in zip(names, weights, strict=True) if weight}


def among(weights: Weights, kinds: list[str], names: list[str]) -> Weights:
    """Return `weights` for these kinds, shared among only these experts. Where none has a say, the last decides."""
    shared = {}
    for kind in kinds:
        kept = {name: weight for name, weight in weights.get(kind, {}).items() if name in names} or {names[-1]: 1.0}
        shared[kind] = {name: weight / sum(kept.values()) for name, weight in kept.items()}
    return shared
