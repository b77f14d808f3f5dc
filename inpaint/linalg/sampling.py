"""Go between a factored tensor and its values at the entries, by sparse kernels or by BLAS: whichever costs less."""

from dataclasses import dataclass

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats
from inpaint.linalg.operators import DensePlanes, Operator, Sparse

LARGEST_DENSE = 1 << 25  # Values. Beyond this, memory follows the entries whatever the speed.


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
        height, width, bands = self.entries.shape
        planes = np.zeros((height, bands, width), np.float32)
        kernels.scatter(planes.ravel(), self.entries.places, values)
        return DensePlanes(planes)

    def _dense_is_cheaper(self, width: int) -> bool:
        size = np.prod(self.entries.shape, dtype=float)
        return not self.sparse and size <= LARGEST_DENSE and size * (width + 20) < len(self.entries) * (8 * width - 30)
