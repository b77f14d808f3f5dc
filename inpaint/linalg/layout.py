"""How a tensor unfolds. Its axes are height, width, and one or more that make up its layers: bands, dates and so on.

Dense tensors are stored as *planes*, height × layers × width, in which both spatial unfoldings are views. Entries are
sorted in the same order, and an unfolding's columns run over the other axes in that order too.
"""

from math import prod

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, ...]
Floats = NDArray[np.float32]

_CACHE_LINE = 64  # Bytes.


def stored_axes(order: int) -> tuple[int, ...]:
    """Return the axes of the planes, slowest first."""
    return 0, *range(2, order), 1


def column_axes(order: int, mode: int) -> tuple[int, ...]:
    """Return the axes that an unfolding's columns run over, slowest first."""
    return tuple(axis for axis in stored_axes(order) if axis != mode)


def column_count(shape: Shape, mode: int) -> int:
    """Return how many columns the unfolding has."""
    return prod(shape) // shape[mode]


def largest_rank(shape: Shape, mode: int) -> int:
    """Return the most that the unfolding's rank can be."""
    return min(shape[mode], column_count(shape, mode))


def planes_shape(shape: Shape) -> Shape:
    return shape[0], *shape[2:], shape[1]


def as_planes(tensor: NDArray) -> NDArray:
    return tensor.transpose(stored_axes(tensor.ndim))


def from_planes(planes: NDArray) -> NDArray:
    last = planes.ndim - 1
    return planes.transpose(0, last, *range(1, last))


def unfold(tensor: NDArray, mode: int) -> NDArray:
    """Return the unfolding of a height × width × bands array, or of one with more axes."""
    return tensor.transpose(mode, *column_axes(tensor.ndim, mode)).reshape(tensor.shape[mode], -1)


def fold(matrix: NDArray, mode: int, shape: Shape) -> NDArray:
    """Undo `unfold`."""
    axes = (mode, *column_axes(len(shape), mode))
    return matrix.reshape([shape[axis] for axis in axes]).transpose(np.argsort(axes))


def zero_block(rows: int, columns: int) -> Floats:
    """Return zeros that start on a cache line. In NumPy's own, every other vector straddles two, and adds slowly."""
    room = np.zeros(rows * columns + _CACHE_LINE // 4, np.float32)
    first = -room.__array_interface__["data"][0] % _CACHE_LINE // 4
    return room[first : first + rows * columns].reshape(rows, columns)


def pad_columns(block: NDArray, width: int) -> Floats:
    """Return `block` as contiguous float32, cut or filled with zeros to `width` columns."""
    if block.shape[1] >= width:
        return np.ascontiguousarray(block[:, :width], np.float32)
    wide = np.zeros((len(block), width), np.float32)
    wide[:, : block.shape[1]] = block
    return wide
