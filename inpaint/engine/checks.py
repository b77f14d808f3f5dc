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
    """Return an array of real numbers with two axes or more."""
    try:
        array = np.asarray(unwrapped(value))
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers.") from error
    check_real(name, array.dtype)
    if array.ndim < 2 or array.size == 0:
        raise InputError(f"{name} must be height × width, or have more axes, but its shape is {array.shape}.")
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


def marks(name: str, value: ArrayLike, shape: tuple[int, ...], leading: int = 0) -> Mask:
    """Return `value` as a read-only boolean array of `shape`, which has `leading` axes before its height."""
    array = np.asarray(value)
    if array.dtype != bool:
        if array.dtype.kind not in "iuf" or not np.isin(array, (0, 1)).all():
            raise InputError(f"{name} must be boolean, but its dtype is {array.dtype}. Try `{name} > 0`.")
        array = array.astype(bool)
    return np.broadcast_to(array.reshape(_lined_up(name, array.shape, shape, leading)), shape)


def _lined_up(name: str, given: tuple[int, ...], shape: tuple[int, ...], leading: int) -> tuple[int, ...]:
    """Return a mask's shape with a 1 for each of the data's axes that it lacks."""
    pixels, lacking = shape[leading : leading + 2], (1,) * (len(shape) - len(given))
    if len(given) == len(shape) and all(length in (1, full) for length, full in zip(given, shape, strict=True)):
        return given
    if given in (pixels, (*pixels, 1)) and not leading:
        return (*pixels, 1)[: len(shape)]
    if given == pixels:
        return (1,) * leading + pixels + lacking[leading:]
    readings = [(*given, 1)] if leading and len(shape) > 3 and given == shape[:-1] else []
    if lacking and given and given == shape[len(lacking) :]:
        readings.append(lacking + given)
    if len(set(readings)) > 1:
        raise InputError(
            f"{name} has shape {given}, which could lack the first or the last axis of {shape}. "
            f"Pass {name}[None] or {name}[..., None]."
        )
    if readings:
        return readings[0]
    allowed = f"{shape}" if len(shape) == 2 else f"{pixels} or {shape}"
    raise InputError(
        f"{name} has shape {given}, but the data's shape is {shape}: it must be {allowed}, or broadcast to that."
    )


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
