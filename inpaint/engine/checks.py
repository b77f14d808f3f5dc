"""Turn what the user passed into arrays, or say what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.errors import InputError
from inpaint.solvers.base import Mask


def unwrapped(value: Any) -> Any:
    """Read a file of Spectral Python's as it does, with the header's no-data masked. Leave all else as it is."""
    if not hasattr(value, "read_subregion") or isinstance(value, np.ndarray):
        return value
    values, nodata = value[:, :], value.metadata.get("data ignore value")
    if nodata is None:
        return values
    return np.ma.masked_array(values, np.isclose(values * value.scale_factor, float(nodata), rtol=1e-6, atol=0))


def numbers(name: str, value: ArrayLike) -> NDArray:
    """Return a height × width or height × width × bands array of real numbers."""
    try:
        array = np.asarray(unwrapped(value))
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers.") from error
    check_real(name, array.dtype)
    if array.ndim not in (2, 3) or array.size == 0:
        raise InputError(f"{name} must be height × width or height × width × bands, but its shape is {array.shape}.")
    return array


def check_real(name: str, dtype: np.dtype) -> None:
    """Refuse complex numbers, text and objects."""
    if dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, but its dtype is {dtype}.")


def check_observed(values: NDArray) -> None:
    """Refuse observed values that nothing can be learned from."""
    if values.size == 0:
        raise InputError("Nothing is observed: every value is missing or ignored. Check that True means missing.")
    if values.dtype.kind != "f" or np.isfinite(values).all():
        return
    count, kind = np.count_nonzero(np.isinf(values)), "infinite"
    if not count:
        count, kind = np.count_nonzero(np.isnan(values)), "NaN"
    raise InputError(f"{count} of the observed values are {kind}. Mark them as missing, or as values to ignore.")


def marks(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Mask:
    """Return `value` as a read-only boolean array of height × width × bands."""
    array = np.asarray(value)
    if array.dtype != bool:
        if array.dtype.kind not in "iuf" or not np.isin(array, (0, 1)).all():
            raise InputError(f"{name} must be boolean, but its dtype is {array.dtype}. Try `{name} > 0`.")
        array = array.astype(bool)
    if array.shape not in (shape, shape[:2], (*shape[:2], 1)):
        allowed = f"{shape}" if len(shape) == 2 else f"{shape[:2]} or {shape}"
        raise InputError(f"{name} has shape {array.shape}, but the data's shape is {shape}: it must be {allowed}.")
    return np.broadcast_to(np.atleast_3d(array), (*shape, 1)[:3])


def coordinates(given: tuple[ArrayLike, ...], shape: tuple[int, ...]) -> tuple[NDArray, ...]:
    """Return one integer array an axis, all of one shape and all within `shape`."""
    if len(given) != len(shape):
        raise InputError(f"Give {len(shape)} arrays of coordinates, one for each axis, not {len(given)}.")
    try:
        arrays = np.broadcast_arrays(*given)
    except ValueError as error:
        raise InputError("The arrays of coordinates must be equally long.") from error
    for axis, (array, length) in enumerate(zip(arrays, shape, strict=True)):
        if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= length):
            raise InputError(f"Coordinates on axis {axis} must be whole numbers from 0 to {length - 1}.")
    return tuple(array.astype(np.intp) for array in arrays)
