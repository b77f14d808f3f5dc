"""Two ways to multiply by a tensor's unfoldings, behind one interface."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, unfold


class Operator(Protocol):
    """A tensor that is known by its products."""

    @property
    def shape(self) -> Shape:
        """Height, width and bands."""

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
        return np.sum([term.times(self.shape, mode, block) for term in self.tensor.nonzero_terms], axis=0)

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        return np.sum([term.transposed_times(self.shape, mode, block) for term in self.tensor.nonzero_terms], axis=0)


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
            product += term.times(self.shape, mode, block)
        return product

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        product = self.base.transposed_times(mode, block)
        for term in self.low_rank.nonzero_terms:
            product += term.transposed_times(self.shape, mode, block)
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
    """A dense height × bands × width array, multiplied by BLAS without a copy."""

    planes: Floats

    @property
    def shape(self) -> Shape:
        height, bands, width = self.planes.shape
        return height, width, bands

    def unfolding(self, mode: int) -> Floats:
        """Return the unfolding, which is a view for the two spatial modes."""
        return unfold(self.planes.transpose(0, 2, 1), mode)

    def times(self, mode: int, block: Floats) -> Floats:
        if mode < 2:
            return self.unfolding(mode) @ block
        height, width, _ = self.shape
        return np.sum(self.planes @ block.reshape(height, width, -1), axis=0)

    def transposed_times(self, mode: int, block: Floats) -> Floats:
        if mode < 2:
            return self.unfolding(mode).T @ block
        return (self.planes.transpose(0, 2, 1) @ block).reshape(-1, block.shape[1])
