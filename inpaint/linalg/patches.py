"""Kernels over a picture's patches: compare them, copy them out, and add them up.

A place is an index into a flattened picture, and a patch is a place plus a list of offsets. No bounds are checked.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import integer, kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store

BLOCK = LANES  # The side of the blocks that `add_blocks` adds.
_STRIP = 3 * LANES  # Candidates compared at once.
_BITS_OF_FAR = int(np.float32(1e29).view(np.int32))

Integers = NDArray[np.intp]
Places = NDArray[np.int32]


class PatchIndex(NamedTuple):
    """A picture made ready for `find_nearest`. Build one with `index_patches`."""

    values: Floats
    penalties: Floats
    shape: tuple[int, ...]


def index_patches(planes: Floats, penalties: Floats) -> PatchIndex:
    """Index channels × height × width. `penalties`, height × width, scales the distance to the patch at each place."""
    slack = 0, _STRIP  # The last strip reads beyond the last candidate.
    return PatchIndex(np.pad(planes.ravel(), slack), np.pad(penalties.ravel(), slack), planes.shape)


class Candidates(NamedTuple):
    """Room for `find_nearest` to work in. Make it with `room_for`."""

    places: Places
    distances: Floats
    #: The distances' bits, and a count of their leading ones.
    bits: NDArray[np.int32]
    histogram: NDArray[np.int32]


def room_for(count: int) -> Candidates:
    """Make room to search boxes that hold `count` places in all."""
    distances = np.zeros(count + _STRIP, np.float32)
    return Candidates(np.zeros(len(distances), np.int32), distances, distances.view(np.int32), np.zeros(256, np.int32))


@kernel
def find_nearest(out: Candidates, index: PatchIndex, place: int, offsets: Integers, boxes: Integers, most: int) -> int:
    """Put the `most` other patches most like the one at `place` first in `out`, and return how many there are.

    Each row of `boxes` is the top, bottom, left and right of a range of candidates, and one of them holds `place`.
    Distances are mean squares, and those within about 6% of the last one admitted count as ties.
    """
    distances, places, found = out.distances, out.places, integer(0)
    for box in range(len(boxes)):
        left = boxes[box, 2]
        across = max(boxes[box, 3] - left, integer(0))
        for y in range(boxes[box, 0], boxes[box, 1]):
            first = y * index.shape[2] + left
            for x in range(0, across, _STRIP):
                _measure_strip(distances, found + x, index.values, index.penalties, place, offsets, first + x)
            for x in range(across):
                places[np.uintp(found + x)] = first + x
            if 0 <= place - first < across:
                distances[found + place - first] = 1e30
            found += across
    return _keep_smallest(out, found, min(most, found - 1))


@kernel
def _measure_strip(
    out: Floats, at: int, values: Floats, penalties: Floats, place: int, offsets: Integers, start: int
) -> None:
    one, zero, mean = splat(1.0), splat(0.0), splat(1 / len(offsets))
    first, second, third = zero, zero, zero
    for i in range(len(offsets)):
        other, value = start + offsets[i], splat(-values[np.uintp(place + offsets[i])])
        gap = multiply_add(one, value, load(values, other))
        first = multiply_add(gap, gap, first)
        gap = multiply_add(one, value, load(values, other + LANES))
        second = multiply_add(gap, gap, second)
        gap = multiply_add(one, value, load(values, other + 2 * LANES))
        third = multiply_add(gap, gap, third)
    for lane in range(0, _STRIP, LANES):
        store(out, at + lane, multiply_add(multiply_add(mean, load(penalties, start + lane), zero), first, zero))
        first, second = second, third


@kernel
def _keep_smallest(out: Candidates, found: int, count: int) -> int:
    """Positive floats sort as their bits do, so a histogram of the leading bits finds the cut without sorting."""
    places, _, bits, histogram = out
    lowest = bits[0]
    for i in range(found):
        lowest = min(lowest, bits[i])
    for i in range(256):
        histogram[i] = 0
    for i in range(found):
        histogram[np.uintp(min((bits[i] - lowest) >> 19, integer(255)))] += 1
    last, below = 0, 0
    while below + histogram[last] < count:
        below += histogram[last]
        last += 1
    sure = lowest + (last << 19)
    cut = sure + (1 << 19) if last < 255 else _BITS_OF_FAR
    kept, ties = 0, count - below
    for i in range(found):
        distance = bits[i]
        if distance < cut and (distance < sure or ties > 0):
            ties -= distance >= sure
            places[kept], bits[kept] = places[i], distance
            kept += 1
    return kept


@kernel
def centred_patches(
    out: Floats, means: Floats, values: Floats, places: Places, offsets: Integers, scales: Floats
) -> None:
    """Write patch j's mean to means[j], and scales[j]·(patch j − that) to row j of `out`, a `small.workspace`."""
    stride = out.shape[1]
    for j in range(len(out)):
        start, mean = places[j], np.float32(0)
        for i in range(len(offsets)):
            value = values[np.uintp(start + offsets[i])]
            out[j, i] = value
            mean += value
        mean /= len(offsets)
        means[j] = mean
        for lane in range(j * stride, (j + 1) * stride, LANES):
            store(out, lane, multiply_add(splat(scales[j]), load(out, lane), splat(-mean * scales[j])))
        for i in range(len(offsets), stride):
            out[j, i] = 0


@kernel
def add_blocks(
    block: Floats, values: Floats, width: int, shift: int, corners: Places, weights: Floats, count: int
) -> None:
    """Add Σ_{j < count} weights[j]·(the block at shift + corners[j]) to `block`, from a picture of that `width`."""
    for y in range(0, BLOCK, 4):
        first, second = load(block, y * BLOCK), load(block, (y + 1) * BLOCK)
        third, fourth = load(block, (y + 2) * BLOCK), load(block, (y + 3) * BLOCK)
        for j in range(count):
            place, weight = shift + corners[j] + y * width, splat(weights[j])
            first = multiply_add(weight, load(values, place), first)
            second = multiply_add(weight, load(values, place + width), second)
            third = multiply_add(weight, load(values, place + 2 * width), third)
            fourth = multiply_add(weight, load(values, place + 3 * width), fourth)
        store(block, y * BLOCK, first)
        store(block, (y + 1) * BLOCK, second)
        store(block, (y + 2) * BLOCK, third)
        store(block, (y + 3) * BLOCK, fourth)
