"""The observed entries of a tensor, and products with its sparse unfoldings."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.layout import (
    Floats,
    Shape,
    as_planes,
    column_axes,
    column_count,
    pad_columns,
    stored_axes,
    zero_block,
)
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.linalg.simd import padded

Indices = NDArray[np.integer]

PARALLEL_WORK = 1 << 20  # Entries × columns that are worth handing to another thread.
_SHORTEST_RUN = 6  # Mean run of equal targets from which summing in registers wins.


@dataclass(frozen=True, eq=False)
class Entries:
    """Values at `coordinates`, which has a row for each axis. Products are fastest in planes order."""

    shape: Shape
    coordinates: Indices
    values: Floats
    _columns: dict[int, Indices] = field(default_factory=dict, repr=False)
    _runs: dict[tuple[int, bool], tuple[Indices, Indices] | None] = field(default_factory=dict, repr=False)

    @classmethod
    def from_dense(cls, tensor: NDArray, where: NDArray[np.bool_]) -> Self:
        """Take the entries of a dense tensor where `where` is true."""
        in_planes = as_planes(where)
        places = np.flatnonzero(in_planes)
        coordinates = np.empty((tensor.ndim, len(places)), np.int32)
        for axis in stored_axes(tensor.ndim)[:0:-1]:
            places, coordinates[axis] = np.divmod(places, tensor.shape[axis])
        coordinates[0] = places
        return cls(tensor.shape, coordinates, as_planes(tensor)[in_planes].astype(np.float32, copy=False))

    @classmethod
    def from_coordinates(cls, shape: Shape, coordinates: NDArray, values: NDArray) -> Self:
        """Take entries given in any order."""
        order = np.lexsort([coordinates[axis] for axis in reversed(stored_axes(len(shape)))])
        return cls(shape, np.ascontiguousarray(coordinates[:, order], np.int32), values[order].astype(np.float32))

    def __len__(self) -> int:
        return len(self.values)

    def subset(self, keep: NDArray[np.bool_]) -> Self:
        """Return the entries where `keep` is true."""
        return type(self)(self.shape, np.ascontiguousarray(self.coordinates[:, keep]), self.values[keep])

    @cached_property
    def places(self) -> Indices:
        """Each entry's position in the flattened planes."""
        return self.columns(1).astype(np.intp) * self.shape[1] + self.coordinates[1]

    @property
    def share(self) -> float:
        """The share of the tensor's values that are entries."""
        return len(self) / math.prod(self.shape)

    @cached_property
    def slice_shares(self) -> list[Floats]:
        """The same for each slice along each axis."""
        counts = [np.bincount(axis, minlength=n) for axis, n in zip(self.coordinates, self.shape, strict=True)]
        return [(count / column_count(self.shape, mode)).astype(np.float32) for mode, count in enumerate(counts)]

    @cached_property
    def by_layer(self) -> tuple[Indices, Indices]:
        """Each entry's row, column and layer, and each layer's coordinates on the axes that make up the layers.

        Beyond three axes, only the layers that hold an entry are numbered, since there may be very many others.
        """
        if len(self.shape) == 3:
            return self.coordinates, np.arange(self.shape[2])[None]
        used, layers = np.unique(np.ravel_multi_index(tuple(self.coordinates[2:]), self.shape[2:]), return_inverse=True)
        return np.vstack([self.coordinates[:2], layers.astype(np.int32)]), np.array(
            np.unravel_index(used, self.shape[2:])
        )

    @cached_property
    def fibres(self) -> Indices:
        """The bounds of the runs of entries that share a row and a layer."""
        rows, _, layers = self.by_layer[0]
        first = np.ones(len(self) + 1, bool)
        first[1:-1] = (rows[1:] != rows[:-1]) | (layers[1:] != layers[:-1])
        return np.flatnonzero(first)

    def columns(self, mode: int) -> Indices:
        """Return each entry's column in the unfolding. Its row is `coordinates[mode]`."""
        if mode not in self._columns:
            slowest, *others = column_axes(len(self.shape), mode)
            columns = self.coordinates[slowest].astype(np.int32 if column_count(self.shape, mode) < 2**31 else np.int64)
            for axis in others:
                columns = columns * self.shape[axis] + self.coordinates[axis]
            self._columns[mode] = columns
        return self._columns[mode]

    def times(self, mode: int, values: Floats, block: Floats) -> Floats:
        """Return S @ block, where S is the unfolding with `values` at these entries."""
        return self._product(mode, values, block, transposed=False)

    def transposed_times(self, mode: int, values: Floats, block: Floats) -> Floats:
        """Return S.T @ block, where S is the unfolding with `values` at these entries."""
        return self._product(mode, values, block, transposed=True)

    def _product(self, mode: int, values: Floats, block: Floats, *, transposed: bool) -> Floats:
        targets, sources = self.coordinates[mode], self.columns(mode)
        height, inner = self.shape[mode], column_count(self.shape, mode)
        if transposed:
            targets, sources, height, inner = sources, targets, inner, height
        if len(block) != inner or len(values) != len(self):  # The kernels check no bounds.
            raise ValueError(f"expected a block of {inner} rows and {len(self)} values")
        if (mode, transposed) not in self._runs:
            self._runs[mode, transposed] = _long_runs(targets)
        runs = self._runs[mode, transposed]
        wide = pad_columns(block, padded(block.shape[1]))

        def part(span: tuple[int, int]) -> Floats:
            out = zero_block(height, wide.shape[1])
            here = slice(*span)
            if runs is None:
                kernels.accumulate(out, targets[here], sources[here], values[here], wide)
            else:
                first, last = np.searchsorted(runs[1][:-1], span)
                kernels.accumulate_runs(out, runs[0][first:last], runs[1][first : last + 1], sources, values, wide)
            return out

        # Each part has an output of its own, so it must hold many more entries than that has rows.
        result, *others = parallel_map(part, spans(len(self), max(PARALLEL_WORK // max(wide.shape[1], 1), 16 * height)))
        for other in others:
            result += other
        return result[:, : block.shape[1]]


def _long_runs(targets: Indices) -> tuple[Indices, Indices] | None:
    """Return each run's target and the runs' bounds, if equal targets come in long runs."""
    changes = targets[1:] != targets[:-1]
    if _SHORTEST_RUN * (np.count_nonzero(changes) + 1) > len(targets):
        return None
    starts = np.concatenate([[0], np.flatnonzero(changes) + 1, [len(targets)]])
    return targets[starts[:-1]], starts
