"""The grid Laplacian L, with free edges, on fields: arrays of pixels × channels whose pixels run row by row."""

import numpy as np

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats

#: The diagonals of I, L and L² away from the edges.
DIAGONALS = np.array([1.0, 4.0, 20.0])


def laplacian(field: Floats, height: int, width: int) -> Floats:
    """Return L·field."""
    out, depth = np.empty(field.shape, np.float32), field.shape[1]
    _laplacian(out.reshape(height, -1), field.reshape(height, -1), np.empty((width + 2) * depth, np.float32))
    return out


def off_diagonal(field: Floats, b: Floats, c: Floats, height: int, width: int) -> Floats:
    """Return (b·(L − 4) + c·(L² − 20))·field, with a b and a c for each channel."""
    once = laplacian(field, height, width)
    out = laplacian(once, height, width)
    # Whole rows make loops long enough to vectorise.
    along = np.array((b, c))[:, None].repeat(width, axis=1).reshape(2, -1)
    _combine(out.reshape(height, -1), once.reshape(height, -1), field.reshape(height, -1), along[0], along[1])
    return out


@kernel
def _laplacian(out: Floats, rows: Floats, wide: Floats) -> None:
    """`wide` has room for a row with its first and last pixels repeated."""
    height, length = rows.shape
    depth, last = np.uintp((len(wide) - length) // 2), np.uintp(len(wide) - length)
    for y in range(height):
        up, down = y - (y > 0), y + (y < height - 1)
        for i in range(depth):
            wide[i], wide[np.uintp(length) + depth + i] = rows[y, i], rows[y, np.uintp(length) - depth + i]
        for i in range(np.uintp(length)):
            wide[i + depth] = rows[y, i]
        for i in range(np.uintp(length)):
            out[y, i] = np.float32(4) * rows[y, i] - rows[up, i] - rows[down, i] - wide[i] - wide[i + last]


@kernel
def _combine(twice: Floats, once: Floats, rows: Floats, b: Floats, c: Floats) -> None:
    for y in range(len(rows)):
        for i in range(len(b)):
            z = rows[y, i]
            twice[y, i] = b[i] * (once[y, i] - np.float32(4) * z) + c[i] * (twice[y, i] - np.float32(20) * z)
