"""Which values a block is predicted from, and which other blocks it learns its covariance from.

A block's *context* is the observed values nearest to it. Its *group* is the places nearby, in the picture and in a
smaller copy of it, that look most like the block and its context. With d_j a member's mean squared distance from them,
its weight is

    w_j ∝ exp(−taper·d_j / max d),   Σ w_j = 1.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import integer, kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.patches import BLOCK, Integers, PatchIndex

REACH = 24  # How far from a block's corner its context may lie.
_DISC = 52  # The first steps of the spiral, which cover the block but for its corners.


class Search(NamedTuple):
    """Where to look for contexts and groups. The picture is at least a block high and wide."""

    #: One layer if all planes share their gaps, and so their weights. Otherwise a layer a plane, modelled jointly.
    observed: NDArray[np.bool_]
    #: Offsets from a block's corner, nearest its centre first.
    spiral: Integers
    #: The channels on which likeness is measured, with the picture's copies stacked one below another.
    guide: PatchIndex
    #: By copy and axis: the scale and shift that carry a block's corner there, the copy's first and last-plus-one
    #: line, and the search radius.
    copies: NDArray[np.float64]


@cache
def spiral() -> Integers:
    """Return the offsets from a block's corner that are within reach, nearest its centre first."""
    offsets = np.mgrid[BLOCK - REACH : REACH, BLOCK - REACH : REACH].reshape(2, -1).T
    distances = np.hypot(*(offsets - (BLOCK - 1) / 2).T)
    order = np.argsort(distances, kind="stable")
    return np.ascontiguousarray(offsets[order[distances[order] <= REACH - BLOCK / 2]])


def most_candidates(search: Search) -> int:
    """Return the most places that the search for one group compares."""
    _, _, first, last, radius = search.copies.T
    return int(np.minimum(2 * radius + 2, last - first + 1).prod(axis=0).sum())


@kernel
def find_context(out: Integers, search: Search, top: int, left: int) -> tuple[int, int]:
    """Write the nearest observed values to `out`, as rows of layer, dy and dx.

    Return how many there are, and how many steps of the spiral that took.
    """
    observed, spiral, size = search.observed, search.spiral, 0
    layers, height, width = observed.shape
    for step in range(len(spiral)):
        dy, dx = spiral[step, 0], spiral[step, 1]
        if 0 <= top + dy < height and 0 <= left + dx < width:
            for layer in range(layers):
                if observed[layer, top + dy, left + dx]:
                    out[size, 0], out[size, 1], out[size, 2] = layer, dy, dx
                    size += 1
                    if size == len(out):
                        return size, step + 1
    return size, len(spiral)


@kernel
def footprint(out: Integers, search: Search, top: int, left: int, steps: int, most: int) -> int:
    """Write the guide's offsets to compare, and count them: an even sample of the block, and of the context.

    `out` has room for the whole spiral, and for `most` pixels of each channel.
    """
    observed, spiral, count = search.observed, search.spiral, integer(0)
    layers, height, width = observed.shape
    for step in range(max(steps, integer(_DISC))):
        dy, dx = spiral[step, 0], spiral[step, 1]
        if 0 <= top + dy < height and 0 <= left + dx < width:
            used = 0 <= dy < BLOCK and 0 <= dx < BLOCK
            for layer in range(layers):
                used |= step < steps and observed[layer, top + dy, left + dx]
            out[count] = dy * width + dx
            count += used
    kept, (channels, rows, _) = min(count, most), search.guide.shape
    for i in range(kept * channels):
        out[i] = out[i * count // kept] if i < kept else out[i - kept] + rows * width
    return kept * channels


@kernel
def search_boxes(out: Integers, copies: NDArray[np.float64], top: int, left: int, context: Integers, size: int) -> None:
    """Write the range of corners in each copy that are near, and have room for both the block and its context."""
    for axis in range(2):
        before, after = integer(0), integer(BLOCK - 1)
        for i in range(size):
            before, after = max(before, -context[i, 1 + axis]), max(after, context[i, 1 + axis])
        for copy in range(len(copies)):
            centre = int(copies[copy, axis, 0] * (left if axis else top) + copies[copy, axis, 1])
            first, last, radius = int(copies[copy, axis, 2]), int(copies[copy, axis, 3]), int(copies[copy, axis, 4])
            out[copy, 2 * axis] = max(centre - radius, first + before)
            out[copy, 2 * axis + 1] = min(centre + radius + 1, last - after)


@kernel
def weigh_group(distances: Floats, count: int, taper: float) -> float:
    """Replace the first `count` distances with √w_j, and return Σ w_j·d_j."""
    furthest, mass, distance = np.float32(1e-20), np.float32(0), np.float32(0)
    for j in range(count):
        furthest = max(furthest, distances[j])
    for j in range(count):
        weight = math.exp(np.float32(-taper) * distances[j] / furthest)
        mass += weight
        distance += weight * distances[j]
        distances[j] = weight
    for j in range(count):
        distances[j] = math.sqrt(distances[j] / mass)
    return float(distance / mass) if count else 1.0
