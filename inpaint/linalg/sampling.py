"""Go between a factored tensor and its values at the entries, by sparse kernels or by BLAS: whichever costs less."""

from dataclasses import dataclass
from math import prod
from typing import Protocol, Self

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, planes_shape
from inpaint.linalg.operators import DensePlanes, Operator, Sparse

LARGEST_DENSE = 1 << 25  # Values. Beyond this, memory follows the entries whatever the speed.
PROBED_VALUES = 1 << 12


@dataclass(frozen=True, eq=False)
class Sampler:
    """The sampling operator P and its adjoint. With `sparse`, no dense array is ever formed."""

    entries: Entries
    sparse: bool

    def values(self, model: Factored) -> Floats:
        """Return the model's values at the entries."""
        if self._dense_is_cheaper(sum(term.left.shape[1] for term in model.nonzero_terms)):
            _ = model.planes
        return model.at(self.entries)

    def spread(self, values: Floats, width: int) -> Operator:
        """Return the tensor with `values` at the entries and zero elsewhere, to be multiplied by `width` columns."""
        return self.spread_densely(values) if self._dense_is_cheaper(width) else Sparse(self.entries, values)

    def spread_densely(self, values: Floats) -> DensePlanes:
        """Return that tensor as a dense array."""
        planes = np.zeros(planes_shape(self.entries.shape), np.float32)
        kernels.scatter(planes.ravel(), self.entries.places, values)
        return DensePlanes(planes)

    def _dense_is_cheaper(self, width: int) -> bool:
        size = np.prod(self.entries.shape, dtype=float)
        return not self.sparse and size <= LARGEST_DENSE and size * (width + 20) < len(self.entries) * (8 * width - 30)


class Sampled(Protocol):
    def at(self, entries: Entries) -> Floats:
        """Return a tensor's values at the entries' coordinates."""


@dataclass(frozen=True, eq=False)
class Probe:
    """Places from all over a tensor, from which the distance between two models is told without forming them.

    A small tensor's probe is all of it. Expanding the square into the factors' inner products would be exact at any
    size, but in float32 it cancels to nothing at the distances that a stopping rule looks at.
    """

    places: Entries

    @classmethod
    def of(cls, shape: Shape, rng: np.random.Generator) -> Self:
        if prod(shape) <= PROBED_VALUES:
            coordinates = np.indices(shape).reshape(len(shape), -1)
        else:
            coordinates = np.array([rng.permutation(np.arange(PROBED_VALUES) * n // PROBED_VALUES) for n in shape])
        return cls(Entries.from_coordinates(shape, coordinates, np.zeros(coordinates.shape[1])))

    def norm(self, values: Floats) -> float:
        """Return the Frobenius norm of the tensor that has these values at the places."""
        return float(np.sqrt(kernels.inner(values, values) / self.places.share))

    def distance(self, first: Sampled, second: Sampled) -> float:
        return self.norm(first.at(self.places) - second.at(self.places))
