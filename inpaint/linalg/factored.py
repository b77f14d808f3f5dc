"""Tensors held as sums of folded low-rank matrices, and products with their unfoldings that never form them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels, narrow
from inpaint.linalg.entries import PARALLEL_WORK, Entries
from inpaint.linalg.layout import Floats, Shape, column_axes, column_count, from_planes, pad_columns, planes_shape
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.linalg.simd import padded

_SLAB_VALUES = 1 << 17  # The least that is worth a thread when the planes are built.


@dataclass(frozen=True, eq=False)
class Term:
    """The tensor whose unfolding along `mode` is weight · left @ right.T. Build one with `of`."""

    mode: int
    left: Floats
    right: Floats
    weight: float = 1.0

    @classmethod
    def of(cls, mode: int, left: NDArray, right: NDArray, weight: float = 1.0) -> Self:
        """Pad the factors to whole vectors. Columns of `right` beyond those of `left` do not count."""
        width = padded(left.shape[1])
        return cls(mode, pad_columns(left, width), pad_columns(right, width), weight)

    def scaled(self, factor: float) -> Self:
        """Return this term times `factor`, sharing its arrays."""
        return type(self)(self.mode, self.left, self.right, self.weight * factor)

    def add_times(self, out: Floats, shape: Shape, mode: int, block: Floats) -> None:
        """Add (the unfolding along `mode`) @ block to `out`: Yao's Proposition 3.2, for a block of vectors."""
        if not self._is_narrow(shape, block, out):
            out += self._times(shape, mode, block)
        elif mode == self.mode:
            narrow.add_product(out, self.left, narrow.inner(self.right, block) * np.float32(self.weight))
        else:
            squares = narrow.inners(self.left, narrow.SHARED, block, _steps(shape, mode, self.mode), len(self.left))
            squares *= np.float32(self.weight)
            narrow.add_outer(out, narrow.SHARED, len(out), self.right, _steps(shape, self.mode, mode), squares)

    def add_transposed_times(self, out: Floats, shape: Shape, mode: int, block: Floats) -> None:
        """Add (the unfolding along `mode`).T @ block to `out`."""
        if not self._is_narrow(shape, block, out):
            out += self._transposed_times(shape, mode, block)
        elif mode == self.mode:
            narrow.add_product(out, self.right, narrow.inner(self.left, block) * np.float32(self.weight))
        else:
            squares = narrow.inners(self.right, _steps(shape, self.mode, mode), block, narrow.SHARED, len(block))
            squares *= np.float32(self.weight)
            narrow.add_outer(out, _steps(shape, mode, self.mode), len(self.left), self.left, narrow.SHARED, squares)

    def _times(self, shape: Shape, mode: int, block: Floats) -> Floats:
        if mode == self.mode:
            return self.left @ (self.right.T @ block * np.float32(self.weight))
        inner = self.left.T @ _others_first(block, shape, mode, self.mode) * np.float32(self.weight)
        if _around(shape, self.mode, mode)[0] == 1:
            return self.right.reshape(shape[mode], -1) @ inner.reshape(-1, block.shape[1])
        return (_others_first(self.right, shape, self.mode, mode) @ inner).sum(axis=0)

    def _transposed_times(self, shape: Shape, mode: int, block: Floats) -> Floats:
        if mode == self.mode:
            return self.right @ (self.left.T @ block * np.float32(self.weight))
        rank, width = self.left.shape[1], block.shape[1]
        inner = _others_first(self.right, shape, self.mode, mode).transpose(0, 2, 1) @ block * np.float32(self.weight)
        slower, faster = _around(shape, mode, self.mode)
        grouped = inner.reshape(slower, faster, rank, width).transpose(0, 2, 1, 3).reshape(slower, rank, -1)
        return (self.left @ grouped).reshape(-1, width)

    def _is_narrow(self, shape: Shape, block: Floats, out: Floats) -> bool:
        if len(block) * len(out) != len(self.left) * len(self.right):  # The kernels check no bounds.
            raise ValueError(f"expected blocks for a tensor of {shape}")
        return len(shape) == 3 and narrow.suits(self.left, self.right, block, out)

    def slab(self, shape: Shape, top: int, bottom: int) -> Floats:
        """Return rows `top` to `bottom` of the planes."""
        left, wanted = self.left * np.float32(self.weight), (bottom - top, *planes_shape(shape)[1:])
        if self.mode == 0:
            return (left[top:bottom] @ self.right.T).reshape(wanted)
        right = self.right.reshape(shape[0], -1, left.shape[1])[top:bottom]
        if self.mode == 1:
            return (right.reshape(-1, left.shape[1]) @ left.T).reshape(wanted)
        faster = prod(shape[self.mode + 1 :]) * shape[1]
        return (left @ right.reshape(-1, faster, left.shape[1]).transpose(0, 2, 1)).reshape(wanted)


@lru_cache(256)
def _steps(shape: Shape, mode: int, axis: int) -> narrow.Steps:
    """Return the steps, among the columns of a three-way tensor's unfolding, of the third axis and of `axis`."""
    _, faster = _around(shape, mode, axis)
    return (shape[axis], 1) if faster == 1 else (1, faster)


@lru_cache(256)
def _around(shape: Shape, mode: int, axis: int) -> tuple[int, int]:
    """Return how many values the axes slower than `axis` take among `mode`'s columns, and how many the faster ones."""
    axes = column_axes(len(shape), mode)
    place = axes.index(axis)
    return prod(shape[other] for other in axes[:place]), prod(shape[other] for other in axes[place + 1 :])


def _others_first(block: Floats, shape: Shape, mode: int, axis: int) -> Floats:
    """Arrange a block whose rows are `mode`'s columns as (the other axes) × `axis` × (the block's columns).

    For three axes this is a view.
    """
    slower, faster = _around(shape, mode, axis)
    return (
        block.reshape(slower, shape[axis], faster, -1).transpose(0, 2, 1, 3).reshape(slower * faster, shape[axis], -1)
    )


@dataclass(frozen=True, eq=False)
class Factored:
    """A sum of terms."""

    shape: Shape
    terms: tuple[Term, ...] = ()

    @cached_property
    def nonzero_terms(self) -> tuple[Term, ...]:
        """The terms that have any rank and weight."""
        return tuple(term for term in self.terms if term.left.shape[1] and term.weight)

    @cached_property
    def planes(self) -> Floats:
        """The dense tensor, as height × layers × width. Once it is built, `at` and `dense` read it."""
        return self._build_planes()

    def dense(self) -> Floats:
        """Return the tensor in its own shape, for reading only."""
        return from_planes(self.planes if "planes" in vars(self) else self._build_planes())

    def at(self, entries: Entries) -> Floats:
        """Return the tensor's values at the entries' coordinates."""
        if "planes" in vars(self):
            return self.planes.take(entries.places)
        out = np.zeros(len(entries), np.float32)
        located = [(term, entries.coordinates[term.mode], entries.columns(term.mode)) for term in self.nonzero_terms]

        def part(span: tuple[int, int]) -> None:
            here = slice(*span)
            for term, rows, columns in located:
                kernels.add_products(out[here], rows[here], columns[here], term.left, term.right, float(term.weight))

        width = sum(term.left.shape[1] for term in self.nonzero_terms)
        parallel_map(part, spans(len(out), PARALLEL_WORK // max(width, 1)))
        return out

    def _build_planes(self) -> Floats:
        planes = np.zeros(planes_shape(self.shape), np.float32)

        def part(span: tuple[int, int]) -> None:
            for term in self.nonzero_terms:
                planes[slice(*span)] += term.slab(self.shape, *span)

        parallel_map(part, spans(len(planes), max(_SLAB_VALUES // column_count(self.shape, 0), 16)))
        return planes
