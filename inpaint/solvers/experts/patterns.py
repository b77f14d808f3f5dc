"""Pixels grouped by which of their bands are observed, so that each distinct system is solved once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.solvers.base import Mask


@dataclass(frozen=True, eq=False)
class Patterns:
    """`observed[of_pixel[p]]` marks pixel p's observed bands; `counts` says how many pixels share each pattern."""

    observed: Mask
    of_pixel: NDArray[np.intp]
    counts: NDArray[np.intp]

    @classmethod
    def of(cls, observed: Mask) -> Self:
        """Group the rows of a pixels × bands array."""
        packed = np.ascontiguousarray(np.packbits(observed, axis=1))
        keys = packed.view(f"V{packed.shape[1]}" if packed.shape[1] > 1 else np.uint8).ravel()
        _, first, of_pixel, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        return cls(observed[first], of_pixel, counts)
