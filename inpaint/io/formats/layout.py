"""Turning a bare array, which does not say what its axes are, into rows × columns × bands."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from inpaint.errors import InputError
from inpaint.io.options import AmbiguousError, ReadOptions
from inpaint.io.scene import size_text

_MOST_COLOUR_BANDS = 4
_SMALLEST_PICTURE_SIDE = 32


@dataclass(frozen=True)
class Stored:
    """How a scene lay in a file of bare arrays."""

    variable: str
    shape: tuple[int, ...]
    dtype: np.dtype
    options: ReadOptions
    order: str = "C"

    def array_of(self, cube: np.ndarray) -> np.ndarray:
        """Undo `arrange`, which returns a view."""
        array = np.empty(self.shape, self.dtype)
        arrange(self.variable, array, self.options, self.order)[0][...] = cube
        return array


def check_type(name: str, dtype: np.dtype) -> None:
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        kind = {"O": "Python objects, which are never unpickled", "c": "complex numbers"}.get(dtype.kind, dtype)
        raise InputError(f"{name} must hold real numbers, but holds {kind}.")


def check_array(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    check_type(name, dtype)
    if len(shape) < 2 or sum(side > 1 for side in shape) > 3:
        raise InputError(f"{name} must hold a 2-D or 3-D array, but its shape is {tuple(shape)}.")


def choose_variable(name: str, shapes: Mapping[str, tuple[int, ...]], wanted: str | None) -> str:
    """The variable that was asked for, or the only one that could be a picture."""
    candidates = {key: size_text(shape) for key, shape in shapes.items() if sum(side > 1 for side in shape) >= 2}
    candidates = candidates or {key: size_text(shape) for key, shape in shapes.items() if len(shape) >= 2}
    if wanted is not None and wanted in shapes:
        return wanted
    if not candidates:
        raise InputError(f"{name} holds no 2-D or 3-D array of numbers.")
    if wanted is not None:
        raise AmbiguousError(f"{name} has no array called {wanted!r}", "variable", candidates)
    if len(candidates) > 1:
        raise AmbiguousError(f"{name} holds several arrays", "variable", candidates)
    return next(iter(candidates))


def arrange(name: str, array: np.ndarray, options: ReadOptions, order: str = "C") -> tuple[np.ndarray, tuple[str, ...]]:
    """Return `array` as rows × columns × bands, and a note of what was assumed.

    `order` says how the pixels of a bands-by-pixels matrix were unfolded: by rows ("C") or by columns ("F").
    """
    while array.ndim > 3:
        array = array.squeeze(array.shape.index(1))
    if array.ndim == 2:
        return (_fold(name, array, options, order) if options.rows else array[..., None]), ()
    axis, notes = choose_band_axis(name, array.shape, options)
    return np.moveaxis(array, axis, 2), notes


def choose_band_axis(name: str, shape: tuple[int, ...], options: ReadOptions) -> tuple[int, tuple[str, ...]]:
    """Return which of three unnamed axes is bands, and a note of what was assumed."""
    if options.band_axis is not None:
        return options.band_axis % 3, ()
    if _bands_may_not_be_last(*shape):
        choices = {axis: _reading((*shape[:axis], *shape[axis + 1 :], shape[axis])) for axis in (0, 2, 1)}
        raise AmbiguousError(
            f"{name} is {size_text(shape)}, and does not say which axis is bands", "band_axis", choices
        )
    if shape[2] <= _MOST_COLOUR_BANDS:
        return 2, ()
    return 2, (f"The array was read as {_reading(shape)}; if that is wrong, choose another band axis.",)


def _bands_may_not_be_last(first: int, second: int, third: int) -> bool:
    if third <= _MOST_COLOUR_BANDS:
        return False
    planes_of_colour = first in (3, 4) and min(second, third) >= _SMALLEST_PICTURE_SIDE // 2
    stack_of_squares = first != second == third >= _SMALLEST_PICTURE_SIDE
    return planes_of_colour or stack_of_squares


def _fold(name: str, matrix: np.ndarray, options: ReadOptions, order: str) -> np.ndarray:
    band_axis = int(np.argmin(matrix.shape)) if options.band_axis is None else min(options.band_axis % 3, 1)
    spectra = matrix if band_axis else matrix.T
    rows = options.rows or 1
    if len(spectra) % rows:
        raise InputError(f"{name} has {len(spectra)} pixels, which do not make {rows} equal rows.")
    if order == "F":
        return spectra.reshape(len(spectra) // rows, rows, -1).swapaxes(0, 1)
    return spectra.reshape(rows, len(spectra) // rows, -1)


def _reading(shape: tuple[int, ...]) -> str:
    return f"{shape[0]} rows × {shape[1]} columns × {shape[2]} bands"
