"""How a height × width × bands tensor unfolds.

Dense tensors are stored as *planes*, height × bands × width, in which both spatial unfoldings are views. Entries are
sorted in the same order, and an unfolding's columns run over the other two axes in that order too.
"""

import numpy as np
from numpy.typing import NDArray

Shape = tuple[int, int, int]
Floats = NDArray[np.float32]

COLUMN_AXES = ((2, 1), (0, 2), (0, 1))


def column_count(shape: Shape, mode: int) -> int:
    """Return how many columns the unfolding has."""
    slow, fast = COLUMN_AXES[mode]
    return shape[slow] * shape[fast]


def unfold(tensor: NDArray, mode: int) -> NDArray:
    """Return the unfolding of a height × width × bands array."""
    return tensor.transpose(mode, *COLUMN_AXES[mode]).reshape(tensor.shape[mode], -1)


def fold(matrix: NDArray, mode: int, shape: Shape) -> NDArray:
    """Undo `unfold`."""
    axes = (mode, *COLUMN_AXES[mode])
    return matrix.reshape([shape[axis] for axis in axes]).transpose(np.argsort(axes))


def pad_columns(block: NDArray, width: int) -> Floats:
    """Return `block` as contiguous float32, cut or filled with zeros to `width` columns."""
    if block.shape[1] >= width:
        return np.ascontiguousarray(block[:, :width], np.float32)
    wide = np.zeros((len(block), width), np.float32)
    wide[:, : block.shape[1]] = block
    return wide
