"""Two ways to multiply by a tensor's unfoldings, behind one interface."""

from dataclasses import dataclass
from math import prod
from typing import Protocol

import numpy as np

from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, column_count, from_planes, unfold


class Operator(Protocol):
    """A tensor that is known by its products."""

    @property
    def shape(self) -> Shape:
        """The length of each axis."""

    def times(self, mode: int, block: Floats) -> Floats:
        """Return (the unfolding along `mode`) @ block."""

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        """Return (the unfolding along `mode`).T @ block."""


@dataclass(frozen=True, eq=False)
class LowRank:
    """A factored tensor of one term or more."""

    tensor: Factored

    @property
    def shape(self) -> Shape:
        return self.tensor.shape

    def times(self, mode: int, block: Floats) -> Floats:
        product = np.zeros((self.shape[mode], block.shape[1]), np.float32)
        for term in self.tensor.nonzero_terms:
            term.add_times(product, self.shape, mode, block)
        return product

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        product = np.zeros((column_count(self.shape, mode), block.shape[1]), np.float32)
        for term in self.tensor.nonzero_terms:
            term.add_transposed_times(product, self.shape, mode, block)
        return product


@dataclass(frozen=True, eq=False)
class PlusLowRank:
    """Any operator plus a factored tensor."""

    base: Operator
    low_rank: Factored

    @property
    def shape(self) -> Shape:
        return self.base.shape

    def times(self, mode: int, block: Floats) -> Floats:
        product = self.base.times(mode, block)
        for term in self.low_rank.nonzero_terms:
            term.add_times(product, self.shape, mode, block)
        return product

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        product = self.base.transposed_times(mode, block)
        for term in self.low_rank.nonzero_terms:
            term.add_transposed_times(product, self.shape, mode, block)
        return product


@dataclass(frozen=True, eq=False)
class Sparse:
    """`values` at `entries`, and zero elsewhere."""

    entries: Entries
    values: Floats

    @property
    def shape(self) -> Shape:
        return self.entries.shape

    def times(self, mode: int, block: Floats) -> Floats:
        return self.entries.times(mode, self.values, block)

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        return self.entries.transposed_times(mode, self.values, block)


class SparsePlusLowRank(PlusLowRank):
    """`values` at `entries`, plus a factored tensor. Time and memory follow the entries and the factors."""

    def __init__(self, entries: Entries, values: Floats, low_rank: Factored | None = None) -> None:
        super().__init__(Sparse(entries, values), low_rank or Factored(entries.shape))


@dataclass(frozen=True, eq=False)
class DensePlanes:
    """A dense height × layers × width array, multiplied by BLAS without a copy."""

    planes: Floats

    @property
    def shape(self) -> Shape:
        return from_planes(self.planes).shape

    def unfolding(self, mode: int) -> Floats:
        """Return the unfolding, which is a view for the two spatial modes."""
        return unfold(from_planes(self.planes), mode)

    def times(self, mode: int, block: Floats) -> Floats:
        if mode < 2:
            return self.unfolding(mode) @ block
        stack = self._stack(mode)
        return np.sum(stack @ block.reshape(len(stack), -1, block.shape[1]), axis=0)

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        if mode < 2:
            return self.unfolding(mode).T @ block
        return (self._stack(mode).transpose(0, 2, 1) @ block).reshape(-1, block.shape[1])

    def _stack(self, mode: int) -> Floats:
        """View an unfolding along one of the layers' axes as a stack of matrices that would stand side by side."""
        return self.planes.reshape(prod(self.planes.shape[: mode - 1]), self.planes.shape[mode - 1], -1)
