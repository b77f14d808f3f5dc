"""Which values a block is predicted from, and which other blocks it learns its covariance from.

A block's *context* is the observed values nearest to it. Its *group* is the places nearby, in the picture and in a
smaller copy of it, that look most like the block and its context. With d_j a member's mean squared distance from them,
its weight is

    w_j ∝ exp(−taper·d_j / max d),   Σ w_j = 1.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.patches import BLOCK, Integers, PatchIndex, nearest_patches
from inpaint.solvers.base import Mask

REACH = 24  # How far from a block's corner its context may lie.
_DISC = 52  # The first steps of the spiral, which cover the block but for its corners.


class Search(NamedTuple):
    """Where to look for contexts and groups. The picture is at least a block high and wide."""

    #: One layer if all planes share their gaps, and so their weights. Otherwise a layer a plane, modelled jointly.
    observed: Mask
    #: Offsets from a block's corner, nearest its centre first.
    spiral: Integers
    #: The channels on which likeness is measured, with the picture's copies stacked one below another.
    guide: PatchIndex
    #: By copy and axis: the scale and shift that carry a block's corner there, the copy's first and last-plus-one
    #: line, and the search radius.
    copies: NDArray[np.float64]


class Group(NamedTuple):
    """The members' corners, as places in a flattened plane, with √w_j for each, and Σ w_j·d_j."""

    corners: Integers
    root_weights: Floats
    distance: float


@cache
def spiral() -> Integers:
    """Return the offsets from a block's corner that are within reach, nearest its centre first."""
    offsets = np.mgrid[BLOCK - REACH : REACH, BLOCK - REACH : REACH].reshape(2, -1).T
    distances = np.hypot(*(offsets - (BLOCK - 1) / 2).T)
    order = np.argsort(distances, kind="stable")
    return np.ascontiguousarray(offsets[order[distances[order] <= REACH - BLOCK / 2]])


@kernel
def find_context(search: Search, top: int, left: int, most: int) -> tuple[Integers, int]:
    """Return the nearest observed values as rows of layer, dy and dx, and how many steps of the spiral that took."""
    layers, height, width = search.observed.shape
    context, size = np.empty((most, 3), np.intp), 0
    for step in range(len(search.spiral)):
        dy, dx = search.spiral[step, 0], search.spiral[step, 1]
        if 0 <= top + dy < height and 0 <= left + dx < width:
            for layer in range(layers):
                if search.observed[layer, top + dy, left + dx]:
                    context[size, 0], context[size, 1], context[size, 2] = layer, dy, dx
                    size += 1
                    if size == most:
                        return context, step + 1
    return context[:size], len(search.spiral)


@kernel
def footprint(search: Search, top: int, left: int, steps: int, most: int) -> Integers:
    """Return the guide's offsets to compare: an even sample of the block, and of the context within `steps`."""
    layers, height, width = search.observed.shape
    pixels, count = np.empty(steps + _DISC, np.intp), 0
    for step in range(max(steps, _DISC)):
        dy, dx = search.spiral[step, 0], search.spiral[step, 1]
        if 0 <= top + dy < height and 0 <= left + dx < width:
            used = 0 <= dy < BLOCK and 0 <= dx < BLOCK
            for layer in range(layers):
                used |= step < steps and search.observed[layer, top + dy, left + dx]
            if used:
                pixels[count] = dy * width + dx
                count += 1
    kept, (channels, rows, _) = min(count, most), search.guide.shape
    offsets = np.empty(kept * channels, np.intp)
    for i in range(len(offsets)):
        offsets[i] = pixels[i % kept * count // kept] + i // kept * rows * width
    return offsets


@kernel
def find_group(
    search: Search, top: int, left: int, context: Integers, compared: Integers, members: int, taper: float
) -> Group:
    """Return the places that are most like the block at the offsets `compared`, with their weights."""
    boxes = _search_boxes(search.copies, top, left, context)
    corners, distances = nearest_patches(search.guide, top * search.guide.shape[2] + left, compared, boxes, members)
    if len(corners) == 0:
        return Group(corners, distances, 1.0)
    weights = np.exp(np.float32(-taper) * distances / max(distances.max(), np.float32(1e-20)))
    weights /= weights.sum()
    return Group(corners, np.sqrt(weights), np.float64((weights * distances).sum()))


@kernel
def _search_boxes(copies: NDArray[np.float64], top: int, left: int, context: Integers) -> Integers:
    """Return the range of corners in each copy that are near, and have room for both the block and its context."""
    boxes = np.empty((len(copies), 4), np.intp)
    for axis, corner in enumerate((top, left)):
        before, after = max(-context[:, 1 + axis].min(), 0), max(context[:, 1 + axis].max(), BLOCK - 1)
        for copy in range(len(copies)):
            scale, shift, first, last, radius = copies[copy, axis]
            centre = int(scale * corner + shift)
            boxes[copy, 2 * axis] = max(centre - radius, first + before)
            boxes[copy, 2 * axis + 1] = min(centre + radius + 1, last - after)
    return boxes
