"""The grid Laplacian L, with free edges, on fields: arrays of pixels × channels whose pixels run row by row."""

import numpy as np

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats

#: The diagonals of I, L and L² away from the edges.
DIAGONALS = np.array([1.0, 4.0, 20.0])


@kernel
def laplacian(field: Floats, height: int, width: int) -> Floats:
    """Return L·field."""
    out, depth = np.empty_like(field), field.shape[1]
    rows, out_rows = field.reshape(height, width * depth), out.reshape(height, width * depth)
    left, right = np.empty(width * depth, np.float32), np.empty(width * depth, np.float32)
    for y in range(height):
        row, up, down, result = rows[y], rows[max(y - 1, 0)], rows[min(y + 1, height - 1)], out_rows[y]
        last = np.uintp(len(row) - depth)
        for i in range(np.uintp(depth)):
            left[i], right[last + i] = row[i], row[last + i]
        for i in range(last):
            left[i + np.uintp(depth)], right[i] = row[i], row[i + np.uintp(depth)]
        for i in range(len(row)):
            result[i] = np.float32(4) * row[i] - up[i] - down[i] - left[i] - right[i]
    return out


@kernel
def off_diagonal(field: Floats, b: Floats, c: Floats, height: int, width: int) -> Floats:
    """Return (b·(L − 4) + c·(L² − 20))·field, with a b and a c for each channel."""
    once = laplacian(field, height, width)
    out, length = laplacian(once, height, width), width * len(b)
    along = np.arange(length) % len(b)  # Whole rows make loops long enough to vectorise.
    b, c = b[along], c[along]
    for y in range(height):
        row = slice(y * length, (y + 1) * length)
        z, lz, llz = field.ravel()[row], once.ravel()[row], out.ravel()[row]
        for i in range(length):
            llz[i] = b[i] * (lz[i] - np.float32(4) * z[i]) + c[i] * (llz[i] - np.float32(20) * z[i])
    return out
