"""Widening a mask."""

import numpy as np
from scipy.ndimage import maximum_filter1d


def grown(mask: np.ndarray, radius: int) -> np.ndarray:
    """Widen each layer of an H×W×B mask by a disc: add what lies within `radius` and a half pixels of a mark."""
    if not radius or not mask.any():
        return mask
    if mask.shape[2] > 1 and (mask == mask[..., :1]).all():
        return np.broadcast_to(grown(mask[..., :1], radius), mask.shape)
    height, width = mask.shape[:2]
    wide, run, last = np.zeros(mask.shape, bool), mask, 0
    # A disc is a stack of runs, which get longer towards its middle row.
    for shift in range(min(radius, height - 1), -1, -1):
        half = min(int(np.sqrt((radius + 0.5) ** 2 - shift**2)), width)
        if half != last:
            run, last = maximum_filter1d(mask, 2 * half + 1, axis=1, mode="constant"), half
        wide[shift:] |= run[: height - shift]
        wide[: height - shift] |= run[shift:]
    return wide
