"""Tensors held as sums of folded low-rank matrices, and products with their unfoldings that never form them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.entries import PARALLEL_WORK, Entries
from inpaint.linalg.layout import COLUMN_AXES, Floats, Shape, pad_columns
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
        return replace(self, weight=self.weight * factor)

    def times(self, shape: Shape, mode: int, block: Floats) -> Floats:
        """Return (the unfolding along `mode`) @ block: Yao's Proposition 3.2, for a block of vectors."""
        if mode == self.mode:
            return self.left @ (self.right.T @ block * np.float32(self.weight))
        third, width = shape[3 - mode - self.mode], block.shape[1]
        inner = self.left.T @ _third_axis_first(block, shape, mode, self.mode) * np.float32(self.weight)
        if COLUMN_AXES[self.mode][0] == mode:
            return self.right.reshape(shape[mode], -1) @ inner.reshape(-1, width)
        return (self.right.reshape(third, shape[mode], -1) @ inner).sum(axis=0)

    def transposed_times(self, shape: Shape, mode: int, block: Floats) -> Floats:
        """Return (the unfolding along `mode`).T @ block."""
        if mode == self.mode:
            return self.right @ (self.left.T @ block * np.float32(self.weight))
        rank, width = self.left.shape[1], block.shape[1]
        right = _third_axis_first(self.right, shape, self.mode, mode)
        inner = right.transpose(0, 2, 1) @ block * np.float32(self.weight)
        if COLUMN_AXES[mode][0] == self.mode:
            return (self.left @ inner.transpose(1, 0, 2).reshape(rank, -1)).reshape(-1, width)
        return (self.left @ inner).reshape(-1, width)

    def slab(self, shape: Shape, top: int, bottom: int) -> Floats:
        """Return rows `top` to `bottom` of the planes."""
        _, width, bands = shape
        left = self.left * np.float32(self.weight)
        if self.mode == 0:
            return (left[top:bottom] @ self.right.T).reshape(-1, bands, width)
        if self.mode == 1:
            return (self.right[top * bands : bottom * bands] @ left.T).reshape(-1, bands, width)
        return left @ self.right[top * width : bottom * width].reshape(bottom - top, width, -1).transpose(0, 2, 1)


def _third_axis_first(block: Floats, shape: Shape, mode: int, other: int) -> Floats:
    """View a block whose rows are `mode`'s columns as (the third axis) × (axis `other`) × (the block's columns)."""
    slow, fast = COLUMN_AXES[mode]
    cube = block.reshape(shape[slow], shape[fast], -1)
    return cube.transpose(1, 0, 2) if slow == other else cube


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
        """The dense tensor, as height × bands × width. Once it is built, `at` and `dense` read it."""
        return self._build_planes()

    def dense(self) -> Floats:
        """Return the tensor as height × width × bands, for reading only."""
        return (self.planes if "planes" in vars(self) else self._build_planes()).transpose(0, 2, 1)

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
        height, width, bands = self.shape
        planes = np.zeros((height, bands, width), np.float32)

        def part(span: tuple[int, int]) -> None:
            for term in self.nonzero_terms:
                planes[slice(*span)] += term.slab(self.shape, *span)

        parallel_map(part, spans(height, max(_SLAB_VALUES // (width * bands), 16)))
        return planes
