"""Measure the widest void against what is observed around it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt


@dataclass(frozen=True)
class Void:
    row: int
    column: int
    #: The diameter of the widest disc, with its centre here, that holds nothing observed.
    width: int
    #: The same for the widest observed patch nearby.
    width_around: int


def widest_void(to_fill: np.ndarray, observed: np.ndarray, cell: int = 1) -> Void | None:
    """From H×W maps whose cells have a side of `cell` pixels. The answer is in pixels."""
    if not observed.any() or not (to_fill & ~observed).any():
        return None
    depth = distance_transform_edt(~observed) * to_fill
    row, column = map(int, np.unravel_index(depth.argmax(), depth.shape))
    reach = int(3 * depth[row, column]) + 1
    nearby = observed[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
    around = distance_transform_edt(np.pad(nearby, 1)).max()
    return Void(row * cell, column * cell, round(2 * cell * depth[row, column]), round(2 * cell * around))
