"""Which of a variable's stored values are missing, and how the others are packed."""

from dataclasses import dataclass
from math import ceil, floor
from typing import Any, Self

import numpy as np

from inpaint.damage.values import equals
from inpaint.io.formats.cf.store import Variable

_FILL_NAMES = ("_FillValue", "missing_value", "Data_Ignore_Value", "FillValue", "fill_value", "nodata", "_NoData")
#: The attributes that `Validity` and `packing` stand for, in lower case.
ATTRIBUTES = (
    *(name.lower() for name in _FILL_NAMES),
    *("valid_range", "valid_min", "valid_max", "_unsigned", "scale_factor", "add_offset"),
)


@dataclass(frozen=True)
class Validity:
    """A variable may mark gaps in several ways. A scene has one no-data value, which stands for them all."""

    dtype: np.dtype
    #: The values that mean missing. The first is the scene's no-data.
    fills: tuple[Any, ...] = ()
    valid_range: tuple[Any, Any] | None = None

    @classmethod
    def of(cls, variable: Variable) -> Self:
        stored = dtype = variable.dtype.newbyteorder("=")
        if stored.kind == "b" or (stored.kind == "i" and variable.text("_Unsigned").lower() == "true"):
            dtype = np.dtype(f"u{stored.itemsize}")
        fills = [value for name in _FILL_NAMES for value in variable.numbers(name)]
        # Bytes have no value to spare for the library's default.
        if variable.get("_FillValue") is None and variable.unwritten is not None and stored.itemsize > 1:
            fills += [variable.unwritten] * (stored == dtype)
        kept = [held(_unsigned(value, stored, dtype), dtype) for value in fills]
        fills = [value for value in dict.fromkeys(kept) if value is not None]
        limits = _limits(variable, stored, dtype)
        if limits and not fills and dtype.kind != "f":
            whole = np.iinfo(dtype)
            fills = [whole.min if limits[0] > whole.min else whole.max]
        return cls(dtype, tuple(fills), limits)

    @property
    def nodata(self) -> Any:
        return self.fills[0] if self.fills else None

    def decode(self, stored: np.ndarray) -> np.ndarray:
        values = stored.astype(self.dtype, copy=False)
        if len(self.fills) < 2 and self.valid_range is None:
            return values
        return np.where(self.is_marked_otherwise(values), self.dtype.type((*self.fills, np.nan)[0]), values)

    def is_marked_otherwise(self, values: np.ndarray) -> np.ndarray:
        """Where values are missing by another mark than the no-data value."""
        marked = np.zeros(values.shape, bool)
        for fill in self.fills[1:]:
            marked |= equals(values, fill)
        if self.valid_range:
            marked |= (values < self.valid_range[0]) | (values > self.valid_range[1])
        return marked & ~equals(values, self.nodata) if self.fills else marked


def packing(variable: Variable) -> tuple[float, float]:
    """The gain and offset from stored values to physical ones."""
    (gain, *_), (offset, *_) = variable.numbers("scale_factor") or [1], variable.numbers("add_offset") or [0]
    return float(gain), float(offset)


def _unsigned(value: Any, stored: np.dtype, dtype: np.dtype) -> Any:
    """Classic files have only signed types, also for the attributes of unsigned values."""
    return int(value) + 2 ** (8 * dtype.itemsize) if stored != dtype and -np.inf < value < 0 else value


def held(value: Any, dtype: np.dtype) -> Any:
    """The value in that type, or None if no value of the type equals it. NaN is missing in any case."""
    if not np.isfinite(value):
        return None
    if dtype.kind == "f":
        return float(dtype.type(value)) if abs(float(value)) <= float(np.finfo(dtype).max) * (1 + 1e-8) else None
    return int(value) if value == int(value) and np.iinfo(dtype).min <= int(value) <= np.iinfo(dtype).max else None


def _limits(variable: Variable, stored: np.dtype, dtype: np.dtype) -> tuple[Any, Any] | None:
    both = variable.numbers("valid_range")
    given = [[end] for end in both] if len(both) == 2 else [variable.numbers(f"valid_{end}") for end in ("min", "max")]
    low, high = (ends[0] if ends else default for ends, default in zip(given, (-np.inf, np.inf), strict=True))
    gain, offset = packing(variable)
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            low, high = float(dtype.type(low)), float(dtype.type(high))
        return (low, high) if any(map(len, given)) and low < high else None
    whole = np.iinfo(dtype)
    is_float = any(isinstance(ends[0], np.floating | float) for ends in given if ends)
    spans_the_type = max(abs(float(end[0])) for end in [[0], *given] if end) > 4 * (abs(offset) + abs(gain) * whole.max)
    if is_float and gain and (gain, offset) != (1, 0) and not spans_the_type:
        # CF wants the limits packed. Limits of the unpacked type, as NCEP writes them, are in physical units.
        low, high = sorted(round((float(end) - offset) / gain, 2) for end in (low, high))
    else:
        low, high = (_unsigned(end, stored, dtype) for end in (low, high))
    if not low < high:
        return None
    limits = ceil(max(np.asarray(low).item(), whole.min)), floor(min(np.asarray(high).item(), whole.max))
    return None if limits == (whole.min, whole.max) else limits
