"""Move values between the user's units and dtype and the solvers' float32 of about unit size."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from inpaint.linalg.layout import Floats

# Subtracting the mean adds one to a tensor's rank, so it is done only where the mean would swamp float32's digits.
_LARGEST_MEAN_OVER_SPREAD = 20


@dataclass(frozen=True)
class Scaling:
    """value = offset + scale · (the solver's value)."""

    offset: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, observed: NDArray, *, may_centre: bool = True) -> Self:
        """Choose the scaling for these finite values."""
        low, high = float(observed.min()), float(observed.max())
        if low == high:
            return cls(offset=low)
        peak = max(-low, high)  # Dividing by it first keeps the squares within range.
        sample = np.divide(observed, peak, dtype=np.float64)
        mean = float(sample.mean())
        sample -= mean
        spread = float(np.sqrt(np.einsum("i,i->", sample, sample) / len(sample)))
        if may_centre and abs(mean) > _LARGEST_MEAN_OVER_SPREAD * spread:
            return cls(mean * peak, spread * peak)
        return cls(0.0, float(np.hypot(mean, spread)) * peak)

    def forward(self, values: NDArray) -> Floats:
        """Return the solver's values."""
        scaled = np.subtract(values, self.offset, dtype=np.float64)
        scaled /= self.scale
        return scaled.astype(np.float32)

    def backward(self, values: Floats, dtype: DTypeLike) -> NDArray:
        """Return the user's values. Integers are rounded and clipped, never wrapped."""
        restored = np.multiply(values, self.scale, dtype=np.float64)
        restored += self.offset
        kind = np.dtype(dtype)
        if kind.kind != "f":
            np.rint(restored, out=restored)
        return np.clip(restored, *_limits(kind), out=restored).astype(kind)


def _limits(kind: np.dtype) -> tuple[float, float]:
    if kind.kind == "b":
        return 0, 1
    if kind.kind == "f":
        return float(np.finfo(kind).min), float(np.finfo(kind).max)
    low, high = np.iinfo(kind).min, np.iinfo(kind).max
    # The largest 64-bit integers round up as floats, out of their own range.
    return low, high if float(high) <= high else float(np.nextafter(float(high), 0))
