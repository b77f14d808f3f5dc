"""A map of a scene in square cells, which stays small however large the scene is."""

from math import ceil, sqrt

import numpy as np

Window = tuple[slice, slice]


class Cells:
    """The mean of some quantity in each cell, gathered strip by strip. In a small scene a cell is a pixel."""

    def __init__(self, shape: tuple[int, ...], most: int) -> None:
        self._shape = shape[:2]
        self.side = ceil(sqrt(shape[0] * shape[1] / most))
        self._sums = np.zeros([ceil(length / self.side) for length in self._shape], np.float32)

    def add(self, top: int, strip: np.ndarray) -> None:
        """Take in whole rows, the first of which is row `top` of the scene."""
        if self.side > 1:
            firsts = np.unique(np.maximum(np.arange(-(top % self.side), len(strip), self.side), 0))
            strip = np.add.reduceat(strip, np.arange(0, strip.shape[1], self.side), axis=1, dtype=np.float32)
            strip = np.add.reduceat(strip, firsts, axis=0)
        self._sums[top // self.side :][: len(strip)] += strip

    @property
    def means(self) -> np.ndarray:
        heights, widths = (np.minimum(length - np.arange(0, length, self.side), self.side) for length in self._shape)
        return self._sums / np.outer(heights, widths).astype(np.float32)


def at_pixels(cells: np.ndarray, side: int, window: Window) -> np.ndarray:
    """Each pixel's cell, in a window whose slices have both their ends."""
    if side == 1:
        return cells[window]
    rows, columns = (np.arange(part.start, part.stop) // side for part in window)
    return cells[rows][:, columns]
