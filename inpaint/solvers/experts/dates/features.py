"""Turn layers into the inputs of a regression."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask

_SAMPLED_PIXELS = 20_000
_PIXELS_AT_ONCE = 4096


class Features:
    """A pixel's own `centres`, and how its eight neighbours and its wider surroundings differ from it in `detailed`.

    The neighbours matter because dates are never registered exactly, nor equally sharp.
    """

    def __init__(self, centres: Floats, detailed: Floats) -> None:
        self._centres = centres
        self._wider = ndimage.gaussian_filter(detailed, 2, truncate=2.5, axes=(0, 1)) - detailed
        self._padded = np.pad(detailed, ((1, 1), (1, 1), (0, 0)), mode="edge")

    def at(self, places: NDArray[np.intp]) -> Floats:
        """Return pixels × features, for pixels × (row, column)."""
        _, width, layers = self._padded.shape
        ring = np.array([-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1])
        flat, middles = self._padded.reshape(-1, layers), (places + 1) @ (width, 1)
        around = flat.take(middles[:, None] + ring, axis=0) - flat.take(middles[:, None], axis=0)
        return np.hstack([self._centres[*places.T], self._wider[*places.T], around.reshape(len(places), -1)])

    def mapped(self, predict: Callable[[Floats], Floats], where: Mask) -> Floats:
        """Return height × width × outputs: what `predict` makes of the features `where` asked, and zero elsewhere."""
        places = np.argwhere(where)
        parts = [predict(self.at(part)) for part in np.array_split(places, -(-len(places) // _PIXELS_AT_ONCE))]
        outputs = np.zeros((*where.shape, parts[0].shape[1]), np.float32)
        outputs[where] = np.concatenate(parts)
        return outputs


def principal_components(layers: Floats, count: int, where: Mask, whitening: float = 0.5) -> Floats:
    """Return the leading components, with a mean square of one in all. At a `whitening` of 1 they would be equal."""
    rows, columns = np.nonzero(where)
    every = 1 + len(rows) // _SAMPLED_PIXELS
    sample = layers[rows[::every], columns[::every]].astype(np.float64)
    mean = sample.mean(axis=0)
    variances, directions = np.linalg.eigh((sample - mean).T @ (sample - mean) / len(sample))
    variances = np.maximum(variances[::-1][:count], 1e-6 * variances[-1] + 1e-12)
    gains = variances ** (-whitening / 2)
    basis = directions[:, ::-1][:, :count] * gains / np.sqrt(variances @ gains**2)
    flat = (layers - mean.astype(np.float32)).reshape(-1, layers.shape[2])
    return (flat @ basis.astype(np.float32)).reshape(*layers.shape[:2], -1)
