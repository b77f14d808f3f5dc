"""The user's data, dense or sparse, as a problem for solvers; and their models as answers for the user."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.engine import checks
from inpaint.engine.empty_slices import EmptySlices, in_any_slice
from inpaint.engine.messages import Caveat, Stop
from inpaint.engine.options import Options, choose_modes
from inpaint.engine.results import Answer, DenseAnswer
from inpaint.engine.scaling import Scaling
from inpaint.engine.source import Patch
from inpaint.errors import InputError
from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats, Shape, column_count
from inpaint.notes import Note
from inpaint.solvers import SOLVERS
from inpaint.solvers.axes import Axes
from inpaint.solvers.base import Grid, Model

Coordinates = tuple[ArrayLike, ...]
_LARGEST_DENSE_ANSWER = 1 << 28  # Values.
_MOST_SPARSE_COLUMNS = 1 << 25
_CACHED_VALUES = 1 << 15  # As many as stay in the cache through the passes that restore their units.


class Observations(Protocol):
    """What is being filled."""

    shape: Shape
    axes: Axes
    source: Entries | Grid
    scaling: Scaling
    missing_count: int
    notes: list[Note]
    #: Why no solver is needed, if none is.
    trivial: Stop | None

    def modes(self, asked: int | str) -> int:
        """Return how many unfoldings to regularize."""

    def restore(self, model: Model) -> NDArray:
        """Return the data with its gaps filled from `model`."""

    def answer(self, model: Model) -> Answer:
        """Return the fill for a result to keep."""

    def test_rmse(self, model: Model) -> float | None:
        """Return the error against the truth, if that was given."""


def _scaling_for(observed: NDArray, options: Options, given: Scaling | None = None) -> Scaling:
    checks.check_observed(observed)
    if options.loss != "logistic":
        return given or Scaling.of(observed, may_centre=not options.plain)
    if not np.isin(observed, (-1, 1)).all():
        raise InputError("The logistic loss needs every observed value to be -1 or +1.")
    return Scaling()


class DenseObservations:
    """A picture or a cube. Fills take the shape of `like`, and a tile takes the `scaling` of its whole scene."""

    def __init__(
        self,
        patch: Patch,
        options: Options,
        truth: NDArray | None = None,
        like: NDArray | None = None,
        scaling: Scaling | None = None,
    ) -> None:
        # These are copies, since the caller may change theirs while the run is paused.
        cube, self._missing, observed = (
            np.array(part, order="C") for part in (patch.data, patch.missing, patch.observed)
        )
        self.axes = patch.axes
        self._data = cube if like is None else cube.reshape(like.shape)
        self.missing_count = int(np.count_nonzero(self._missing))
        places = np.flatnonzero(observed)  # Much faster than indexing with a scattered mask, twice.
        seen = cube.take(places)
        self.scaling = _scaling_for(seen, options, scaling)
        values = np.zeros(cube.shape, np.float32)
        values.put(places, self.scaling.forward(seen))
        self.shape: Shape = (cube.shape[0], cube.shape[1], cube.shape[2])
        grid = Grid(values, observed, self._missing)
        if not options.info.is_spatial:
            grid = grid.reshaped(self.axes.tensor_shape(self.shape))
        self.source: Entries | Grid = grid
        self._constant = seen[0] if (seen == seen[0]).all() else None
        self.trivial = Stop.CONSTANT if self._constant is not None else None
        if not self.missing_count:
            self.trivial = Stop.NOTHING_MISSING
        empty = EmptySlices.of(grid.observed, grid.missing, self.axes)
        self._empty = empty if empty and not options.info.is_spatial and not self.trivial else None
        self.notes = [self._empty.note()] if self._empty else []
        self._truth = None if truth is None else self._true_values(truth)

    def modes(self, asked: int | str) -> int:
        return choose_modes(self.shape[2], asked, len(self.axes.tensor_shape(self.shape)))[0]

    def restore(self, model: Model) -> NDArray:
        filled = self._data.copy()
        if self._constant is not None:
            filled.put(self._places, self._constant)
            return filled
        values = self._fill(model)
        for first in range(0, len(values), _CACHED_VALUES):
            here = slice(first, first + _CACHED_VALUES)
            filled.put(self._places[here], self.scaling.backward(values[here], filled.dtype))
        return filled

    def answer(self, model: Model) -> Answer:
        return DenseAnswer(self.restore(model))

    def test_rmse(self, model: Model) -> float | None:
        if self._truth is None or not len(self._truth[1]):
            return None
        (known, truth), offset, scale = self._truth, self.scaling.offset, self.scaling.scale
        values, kind = self._fill(model)[known], self._data.dtype
        if kind.kind == "f":
            return kernels.rmse(values, truth) * scale
        low, high = (0, 1) if kind.kind == "b" else (np.iinfo(kind).min, np.iinfo(kind).max)
        squares = kernels.rounded_distance(values, truth, offset, scale, float(low), float(high))
        return float(np.sqrt(squares / len(truth))) * scale

    @cached_property
    def _places(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._missing)

    def _fill(self, model: Model) -> Floats:
        """Return the model's missing values, in the solvers' units."""
        estimate = model.dense()
        if self._empty and isinstance(self.source, Grid):
            estimate = self._empty.interpolate(np.where(self.source.observed, self.source.values, estimate))
        _, width, bands = self.shape
        estimate = estimate.reshape(*estimate.shape[:2], -1)
        planes, values = estimate.transpose(0, 2, 1), np.empty(self.missing_count + 1, np.float32)
        stored, column_step, band_step = (planes, 1, width) if planes.flags.c_contiguous else (estimate, bands, 1)
        if estimate.shape != self.shape:  # The kernel checks no bounds.
            raise ValueError(f"expected a model of shape {self.shape}")
        kernels.gather(
            values, np.require(stored, np.float32, ["C", "W"]).ravel(), column_step, band_step, self._missing
        )
        return values[:-1]

    def _true_values(self, truth: NDArray) -> tuple[NDArray | slice, Floats]:
        """Return which of the missing values have a true value, and those values in the solvers' units."""
        values = truth.take(self._places)
        known = np.isfinite(values)
        return slice(None) if known.all() else known, self.scaling.forward(values[known])


class SparseObservations:
    """A SciPy sparse array whose stored entries, zeros included, are the observed ones."""

    def __init__(self, data: Any, missing: ArrayLike | None, ignore: ArrayLike | None, truth: Any, options: Options):
        if not options.info.sparse:
            able = ", ".join(name for name, info in SOLVERS.items() if info.sparse)
            raise InputError(f"The solver {options.solver!r} needs a dense array. These take a sparse one: {able}.")
        if missing is not None or ignore is not None:
            raise InputError("A sparse array's stored entries are the observed ones. Leave out missing and ignore.")
        if options.plain:
            raise InputError("Plain mode works on dense arrays. Pass one, with NaN where nothing is observed.")
        if options.tile:
            raise InputError("A sparse array is not filled in tiles. Leave tile out.")
        if data.ndim < 2:
            raise InputError(f"A sparse array must have two axes or more, but its shape is {data.shape}.")
        if math.prod(data.shape) >= 2**63:
            raise InputError(f"A sparse array of {data.shape} has too many places to number. Drop its empty slices.")
        self.axes, self._unfolds = Axes(), options.info.takes_modes
        self._given_shape: tuple[int, ...] = data.shape
        self.shape: Shape = (*data.shape, 1)[: max(data.ndim, 3)]
        coordinates, values = self._stored("data", data)
        self.scaling = _scaling_for(values, options)
        self._entries = Entries.from_coordinates(self.shape, coordinates, self.scaling.forward(values))
        self._dtype = np.result_type(values.dtype, np.float32)
        places = np.ravel_multi_index(tuple(coordinates), self.shape)
        order = np.argsort(places)
        self._places, self._observed = places[order], values[order]
        self.source: Entries | Grid = self._entries
        self.trivial = None if self._entries.values.any() else Stop.CONSTANT
        self._unseen = [np.bincount(axis, minlength=n) == 0 for axis, n in zip(coordinates, self.shape, strict=True)]
        self._mean = np.float32(self._entries.values.mean())
        count = sum(int(unseen.sum()) for unseen in self._unseen)
        self.notes = [Note(Caveat.EMPTY_SPARSE_SLICES, count=count)] if count else []
        self.missing_count = math.prod(self.shape) - len(values)
        self._truth = None if truth is None else self._checked_truth(truth)

    def modes(self, asked: int | str) -> int:
        count, _ = choose_modes(self.shape[2], asked, len(self.shape))
        # An unfolding's factor has a row for each of its columns, observed or not.
        widths = [column_count(self.shape, mode) for mode in range(count)]
        if len(self.shape) > 3 and self._unfolds and max(widths[:2]) > _MOST_SPARSE_COLUMNS:
            raise InputError(f"The unfoldings of a sparse tensor of {self.shape} would not fit in memory. Use 'gcg'.")
        if max(widths[2:], default=0) <= _MOST_SPARSE_COLUMNS:
            return count
        if asked == 3:
            raise InputError(f"With modes=3, a sparse tensor of {self.shape} would not fit in memory. Use modes=2.")
        return 2

    def restore(self, model: Model) -> NDArray:
        if np.prod(self.shape, dtype=float) > _LARGEST_DENSE_ANSWER:
            raise InputError(f"An array of {self._given_shape} is too large to fill whole. Use result.predict(...).")
        estimate = np.where(in_any_slice(self._unseen), self._mean, model.dense())
        filled = np.ascontiguousarray(self.scaling.backward(estimate, self._dtype))
        filled.put(self._places, self._observed)
        return filled.reshape(self._given_shape)

    def answer(self, model: Model) -> Answer:
        return _SparseAnswer(self, model)

    def test_rmse(self, model: Model) -> float | None:
        if not self._truth:
            return None
        return kernels.rmse(self._values_at(model, self._truth), self._truth.values) * self.scaling.scale

    def predict(self, model: Model, coordinates: Coordinates) -> NDArray:
        """Return the model's values at these coordinates, in the data's units. Observed ones come back as given."""
        arrays = checks.coordinates(coordinates, self._given_shape)
        entries = Entries(self.shape, _as_rows(arrays), np.zeros(arrays[0].size, np.float32))
        values = self.scaling.backward(self._values_at(model, entries), self._dtype)
        places = np.ravel_multi_index(tuple(entries.coordinates), self.shape)
        nearest = np.minimum(np.searchsorted(self._places, places), len(self._places) - 1)
        return np.where(self._places[nearest] == places, self._observed[nearest], values).reshape(arrays[0].shape)

    def _values_at(self, model: Model, entries: Entries) -> Floats:
        unseen = np.any([slices[axis] for slices, axis in zip(self._unseen, entries.coordinates, strict=True)], axis=0)
        return np.where(unseen, self._mean, model.at(entries))

    def _stored(self, name: str, array: Any) -> tuple[NDArray, NDArray]:
        checks.check_real(name, array.dtype)
        stored = array.tocoo()
        places = np.sort(np.ravel_multi_index(stored.coords, stored.shape))
        if repeats := np.count_nonzero(places[1:] == places[:-1]):
            raise InputError(f"{name} stores {repeats} entries twice. Keep one value for each, or sum_duplicates().")
        return _as_rows(stored.coords), stored.data

    def _checked_truth(self, truth: Any) -> Entries:
        if not hasattr(truth, "tocoo") or truth.shape != self._given_shape:
            raise InputError(f"With sparse data, truth must be a sparse array of test entries, {self._given_shape}.")
        coordinates, values = self._stored("truth", truth)
        return Entries.from_coordinates(self.shape, coordinates, self.scaling.forward(values))


@dataclass(frozen=True, eq=False)
class _SparseAnswer:
    observations: SparseObservations
    model: Model

    @cached_property
    def filled(self) -> NDArray:
        return self.observations.restore(self.model)

    def predict(self, coordinates: Coordinates) -> NDArray:
        return self.observations.predict(self.model, coordinates)


def _as_rows(coordinates: tuple[NDArray, ...]) -> NDArray[np.int32]:
    rows = np.zeros((max(len(coordinates), 3), coordinates[0].size), np.int32)
    for row, axis in zip(rows, coordinates, strict=False):
        row[:] = axis.ravel()
    return rows
