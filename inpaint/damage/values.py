"""Special values, in the data's own type."""

from typing import Any

import numpy as np


def equals(data: np.ndarray, value: float) -> np.ndarray:
    """Compare in the data's own precision, since headers round values such as float32's lowest."""
    if data.dtype.kind != "f":
        return data == (int(value) if float(value).is_integer() else value)
    highest = float(np.finfo(data.dtype).max)
    if np.isfinite(value) and abs(value) > 0.9999 * highest:
        return data * np.sign(value).astype(data.dtype) > 0.9999 * highest
    return data == data.dtype.type(value)


def opaque(dtype: np.dtype) -> Any:
    """The value of full opacity, or of white."""
    return dtype.type(1 if dtype.kind == "f" else np.iinfo(dtype).max)
