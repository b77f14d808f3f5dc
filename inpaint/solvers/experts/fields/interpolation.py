"""Krige a field block by block: x̂_B = K_BC·K_CC⁻¹·x_C, for the known pixels C around each block B."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.fields.covariance import Covariance, likenesses
from inpaint.solvers.experts.fields.neighbourhoods import Neighbourhoods

_BATCH = 8  # Blocks whose matrices fit in the cache together.
_BATCHES_AT_ONCE = 64
_BLURS, _BLUR_BY_DEPTH = (0, 1, 2, 4, 8), 0.5
_PIXELS_A_SAMPLE = 300
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 64


class Blocks(NamedTuple):
    """How finely a field is kriged."""

    side: int = 8
    #: Blocks reach this far into their neighbours and fade out there, so that no seam shows.
    overlap: int = 1
    #: The known pixels that each is given, from the densest level of `Neighbourhoods` to the sparsest.
    context: tuple[int, ...] = (28, 32, 24, 16, 8)

    def pixels(self) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Return the offsets of a block's pixels from its corner, and their weights."""
        length = self.side + 2 * self.overlap
        offsets = np.argwhere(np.ones((length, length)))
        inside = np.minimum(offsets + 0.5, length - offsets - 0.5)
        return offsets - self.overlap, np.minimum(inside / max(2 * self.overlap, 0.5), 1).prod(axis=1)


def krige(field: Floats, known: Mask, wanted: Mask, blocks: Blocks, guides: Floats | None = None) -> Floats:
    """Return the `wanted` pixels of height × width × bands, as pixels × bands. `guides` are known everywhere."""
    seen = field[known]
    mean = seen.mean(axis=0)
    spread = np.sqrt(np.mean((seen - mean) ** 2))
    count = int(np.count_nonzero(wanted))
    if not spread > 1e-12 or not count:
        return np.tile(mean, (count, 1))
    field = (field - mean) / spread
    samples = int(np.clip(len(seen) // _PIXELS_A_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES))
    covariance = Covariance.fitted(field, known, guides, samples)
    return mean + spread * conditional_mean(field, known, wanted, covariance, blocks, guides)


def conditional_mean(
    field: Floats, known: Mask, wanted: Mask, covariance: Covariance, blocks: Blocks, guides: Floats | None
) -> Floats:
    """Krige a field whose mean is zero, under a given covariance."""
    shape = np.array(known.shape)
    rows, columns = (np.arange(0, length, blocks.side) for length in shape)
    touched = np.logical_or.reduceat(np.logical_or.reduceat(wanted, rows, axis=0), columns, axis=1)
    corners = np.argwhere(touched) * blocks.side
    neighbourhoods = Neighbourhoods(known, favours_rims=True)
    contexts = neighbourhoods.places[neighbourhoods.around(corners + (blocks.side - 1) / 2, blocks.context)]
    offsets, fading = blocks.pixels()
    first = np.minimum(contexts.min(axis=1), corners + offsets[0])
    height, width = (np.maximum(contexts.max(axis=1), corners + offsets[-1]) - first).max(axis=0)
    spatial, *guided = covariance.tables(height, width)

    def solve(start: int) -> tuple[NDArray, NDArray, NDArray]:
        context, targets = contexts[start : start + _BATCH], corners[start : start + _BATCH, None] + offsets
        inside = ((targets >= 0) & (targets < shape)).all(axis=2)
        targets = targets.clip(0, shape - 1)
        size, places = context.shape[1], np.concatenate([context, targets], axis=1)
        steps = places @ (2 * width + 1, 1)
        lags = (steps + spatial.size // 2)[..., None] - steps[:, None, :size]
        matrix = spatial.take(lags)
        if guides is not None:
            looks = guides[places[..., 0], places[..., 1]].astype(np.float64)
            for table, likeness in zip(guided, likenesses(looks, looks[:, :size]), strict=True):
                matrix += np.multiply(likeness, table.take(lags), out=likeness)
        estimates = matrix[:, size:] @ np.linalg.solve(matrix[:, :size], field[context[..., 0], context[..., 1]])
        inside &= wanted[targets[..., 0], targets[..., 1]]
        return targets[inside], estimates[inside], np.broadcast_to(fading, inside.shape)[inside]

    numbers = np.cumsum(wanted).reshape(wanted.shape) - 1
    sums, weights = np.zeros((numbers[-1, -1] + 1, field.shape[2])), np.zeros(numbers[-1, -1] + 1)
    starts = range(0, len(corners), _BATCH)
    for part in range(0, len(starts), _BATCHES_AT_ONCE):
        for targets, estimates, shares in parallel_map(solve, starts[part : part + _BATCHES_AT_ONCE]):
            where = numbers[targets[:, 0], targets[:, 1]]
            np.add.at(sums, where, shares[:, None] * estimates)
            np.add.at(weights, where, shares)
    return (sums / weights[:, None]).astype(np.float32)


def without_seams(field: Floats, known: Mask, wanted: Mask) -> Floats:
    """Return the `wanted` pixels of a field that was kriged without guides, each blurred in step with its depth.

    The exact conditional mean has no detail finer than the distance to the nearest known pixel. Any that is there comes
    from the blocks' differing contexts, and would show as a grid on shaded terrain. With G a Gaussian blur, 2G − G² is
    used, which leaves slopes and curvature as they are.
    """
    ground = (known | wanted).astype(np.float32)[..., None]
    widths = _BLUR_BY_DEPTH * (ndimage.distance_transform_edt(~known)[wanted] - 1)
    result = np.zeros((len(widths), field.shape[2]), np.float32)
    for width, peak in zip(_BLURS, np.eye(len(_BLURS)), strict=True):
        shares = np.interp(widths, _BLURS, peak)
        if shares.any():
            blur = partial(ndimage.gaussian_filter, sigma=width, truncate=3, mode="constant", axes=(0, 1))
            cover = blur(ground).clip(1e-6)
            once = blur(field * ground) / cover
            result += shares[:, None] * (once + blur((field - once) * ground) / cover)[wanted]
    return result
