"""Read strips in taller bands. A compressed file's blocks would otherwise be decoded again for each thin strip."""

from collections.abc import Callable
from typing import Any

import numpy as np

from inpaint.io.raster import Pixels, Window

_MOST_BYTES, _MOST_ROWS = 256 * 2**20, 512


class ReadAhead:
    """Serves runs of whole rows from one band in memory, which it lets go at the foot of the raster."""

    def __init__(self, pixels: Callable[[Window], Pixels], shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._pixels, self._shape = pixels, shape
        rows = max(_MOST_BYTES // (shape[1] * shape[2] * dtype.itemsize), 1)
        self._rows = min(2 ** (rows.bit_length() - 1), _MOST_ROWS)  # In step with the blocks.
        self._band: tuple[int, np.ndarray] | None = None

    def __call__(self, window: Window) -> Pixels:
        height, width, _ = self._shape
        (top, bottom, _), (left, right, _) = window[0].indices(height), window[1].indices(width)
        first, band = top - top % self._rows, self._band
        if right - left < width:
            self._band = None
        if right - left < width or bottom > first + self._rows or bottom - top == height:
            return self._pixels(window)
        if band is None or band[0] != first:
            self._band = band = None  # Or two would be in memory at once.
            band = first, self._pixels((slice(first, min(first + self._rows, height)), slice(0, width)))[0]
        self._band = band if bottom < height else None
        return band[1][top - first : bottom - first].copy(), None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_band": None}
