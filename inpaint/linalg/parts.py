"""Tensors of low rank in one unfolding, held as weighted pairs of vectors, and the subspaces that those span."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.factored import Term
from inpaint.linalg.layout import Floats, Shape, column_count, pad_columns
from inpaint.linalg.operators import Operator
from inpaint.linalg.simd import padded
from inpaint.linalg.svd import Svd, orthonormal_basis


@dataclass(frozen=True, eq=False)
class Part:
    """The tensor whose unfolding along `mode` is left @ diag(values) @ right.T, with columns of length one.

    `right` is padded to whole vectors, so that a term can share it. Build a part with `of`.
    """

    mode: int
    left: Floats
    values: NDArray[np.floating]
    right: Floats

    @classmethod
    def of(cls, mode: int, left: NDArray, values: NDArray[np.floating], right: NDArray) -> Self:
        """Take the leading columns, as many as there are values above zero."""
        rank = int(np.count_nonzero(values))
        return cls(mode, pad_columns(left, rank), values[:rank], pad_columns(right, padded(rank)))

    @classmethod
    def zero(cls, shape: Shape, mode: int) -> Self:
        """Return the part of rank zero."""
        return cls.of(mode, np.zeros((shape[mode], 0)), np.zeros(0), np.zeros((column_count(shape, mode), 0)))

    @property
    def rank(self) -> int:
        """The number of basis vectors."""
        return len(self.values)

    def above(self, least: float) -> Self:
        """Return this part without those of its falling values that are below `least`."""
        return self.of(self.mode, self.left, self.values * (self.values > least), self.right)

    def scaled(self, factor: float) -> Self:
        """Return this part times a factor of zero or more."""
        return self.of(self.mode, self.left, factor * self.values, self.right)

    def joined(self, other: Self) -> Self:
        """Return the sum of two parts of one unfolding, with their vectors side by side."""
        rank = self.rank + other.rank
        right = np.zeros((len(self.right), padded(rank)), np.float32)
        right[:, : self.rank], right[:, self.rank : rank] = self.right[:, : self.rank], other.right[:, : other.rank]
        return type(self)(self.mode, np.hstack([self.left, other.left]), np.append(self.values, other.values), right)

    def coefficients(self, tensor: Operator) -> Floats:
        """Return uᵀ·T·v for each pair of vectors u and v, where T is the tensor's unfolding."""
        return np.sum(self.left * tensor.times(self.mode, self.right)[:, : self.rank], axis=0)

    @cached_property
    def term(self) -> Term:
        """This part as a term of a factored tensor."""
        return Term.of(self.mode, self.left * self.values.astype(np.float32), self.right)


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal columns Q_U and Q_V, in which a part is Q_U·J·Q_Vᵀ for a small core J.

    `right` is padded to whole vectors with zeros, and so every core is too.
    """

    mode: int
    left: Floats
    right: Floats

    @classmethod
    def of(cls, part: Part) -> Self:
        """Return the basis that spans a part."""
        right = orthonormal_basis(part.right[:, : part.rank])
        return cls(part.mode, orthonormal_basis(part.left), pad_columns(right, padded(right.shape[1])))

    def core_of(self, part: Part) -> Floats:
        """Return the part's J."""
        return (self.left.T @ part.term.left) @ (part.right.T @ self.right)

    def project(self, tensor: Operator) -> Floats:
        """Return Q_Uᵀ·T·Q_V, where T is the tensor's unfolding."""
        return self.left.T @ tensor.times(self.mode, self.right)

    def term(self, core: Floats) -> Term:
        """Return Q_U·J·Q_Vᵀ."""
        return Term.of(self.mode, self.left @ core, self.right)

    def part(self, core: Svd) -> Part:
        """Return Q_U·J·Q_Vᵀ in its singular vectors, given those of J."""
        width = padded(int(np.count_nonzero(core.values)))
        return Part.of(self.mode, self.left @ core.left, core.values, self.right @ pad_columns(core.right, width))
