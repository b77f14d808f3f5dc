"""The values by which a file marks what is missing."""

import numpy as np

from inpaint.damage.values import equals
from inpaint.io.metadata import Metadata

_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


def find_missing(data: np.ndarray, metadata: Metadata | None = None, alpha: np.ndarray | None = None) -> np.ndarray:
    """Where H×W×B data is NaN, infinite, no-data or fully transparent."""
    missing = ~np.isfinite(data) if data.dtype.kind == "f" else np.zeros(data.shape, bool)
    if metadata and metadata.nodata is not None:
        missing |= is_nodata(data, metadata.nodata)
    if metadata and alpha is not None and metadata.alpha_kind != "mask":
        missing |= (alpha == 0)[..., None]
    return missing


def is_nodata(data: np.ndarray, nodata: float) -> np.ndarray:
    """Headers round a no-data value to single precision, also for doubles, and GDAL allows for that."""
    is_exact = abs(nodata) < 2**53 and float(nodata).is_integer()
    if data.dtype != np.float64 or is_exact or not abs(nodata) < 1e300:
        return equals(data, nodata)
    reach = 4 * _SINGLE_PRECISION * abs(nodata)
    return (data > nodata - reach) & (data < nodata + reach)


def beside(nodata: float, dtype: np.dtype, highest: float | None = None) -> float:
    """The nearest value that is not taken for no-data."""
    if dtype.kind != "f":
        return int(nodata) + (1 if nodata < (np.iinfo(dtype).max if highest is None else highest) else -1)
    # GDAL takes anything within a few units in the last place of single precision for no-data.
    step = 16 * max(float(np.finfo(dtype).eps), _SINGLE_PRECISION)
    return nodata * (1 - step) if nodata else float(np.finfo(dtype).tiny)
