"""Kernels over a picture's patches: compare them, copy them out, and add them up.

A place is an index into a flattened picture, and a patch is a place plus a list of offsets. No bounds are checked.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store

BLOCK = LANES  # The side of the blocks that `add_blocks` adds.
_STRIP = 3 * LANES  # Candidates compared at once.
_BITS_OF_FAR = int(np.float32(1e29).view(np.int32))

Integers = NDArray[np.intp]


class PatchIndex(NamedTuple):
    """A picture made ready for `nearest_patches`. Build one with `index_patches`."""

    values: Floats
    penalties: Floats
    shape: tuple[int, ...]


def index_patches(planes: Floats, penalties: Floats) -> PatchIndex:
    """Index channels × height × width. `penalties`, height × width, scales the distance to the patch at each place."""
    slack = 0, _STRIP  # The last strip reads beyond the last candidate.
    return PatchIndex(np.pad(planes.ravel(), slack), np.pad(penalties.ravel(), slack), planes.shape)


@kernel
def nearest_patches(
    index: PatchIndex, place: int, offsets: Integers, boxes: Integers, count: int
) -> tuple[Integers, Floats]:
    """Return the places of the `count` other patches most like the one at `place`, and their mean squared distances.

    Each row of `boxes` is the top, bottom, left and right of a range of candidates, and one of them holds `place`.
    Distances within about 6% of the last one admitted count as ties.
    """
    capacity = _STRIP
    for top, bottom, left, right in boxes:
        capacity += max(bottom - top, 0) * max(right - left, 0)
    distances, places = np.empty(capacity, np.float32), np.empty(capacity, np.int32)
    found = 0
    for top, bottom, left, right in boxes:
        across = max(right - left, 0)
        for y in range(top, bottom):
            first = y * index.shape[2] + left
            for x in range(0, across, _STRIP):
                _measure_strip(distances, found + x, index.values, index.penalties, place, offsets, first + x)
            for x in range(across):
                places[np.uintp(found + x)] = first + x
            if 0 <= place - first < across:
                distances[found + place - first] = 1e30
            found += across
    return _smallest(distances[:found], places, min(count, found - 1))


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
    for part, sums in enumerate((first, second, third)):
        factor = multiply_add(mean, load(penalties, start + part * LANES), zero)
        store(out, at + part * LANES, multiply_add(factor, sums, zero))


@kernel
def _smallest(distances: Floats, places: NDArray[np.int32], count: int) -> tuple[Integers, Floats]:
    """Positive floats sort as their bits do, so a histogram of the leading bits finds the cut without sorting."""
    bits = distances.view(np.int32)
    lowest = bits[0]
    for i in range(len(bits)):
        lowest = min(lowest, bits[i])
    histogram = np.zeros(256, np.int32)
    for i in range(len(bits)):
        histogram[np.uintp(min((bits[i] - lowest) >> 19, 255))] += 1
    last, below = 0, 0
    while below + histogram[last] < count:
        below += histogram[last]
        last += 1
    sure = lowest + (last << 19)
    cut = sure + (1 << 19) if last < 255 else _BITS_OF_FAR
    nearest, least = np.empty(count, np.intp), np.empty(count, np.float32)
    kept, ties = 0, count - below
    for i in range(len(bits)):
        if bits[i] < cut and (bits[i] < sure or ties > 0):
            ties -= bits[i] >= sure
            nearest[kept], least[kept] = places[i], distances[i]
            kept += 1
    return nearest[:kept], least[:kept]


@kernel
def centred_patches(out: Floats, values: Floats, places: Integers, offsets: Integers, scales: Floats) -> Floats:
    """Write scales[j]·(patch j − its mean) to row j of `out`, which is from `small.workspace`. Return the means."""
    means, stride = np.empty(len(places), np.float32), out.shape[1]
    for j in range(len(places)):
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
    return means


@kernel
def add_blocks(block: Floats, values: Floats, corners: Integers, width: int, weights: Floats) -> None:
    """Add Σ_j weights[j]·(the block at corners[j]) to `block`, from a flattened picture of that `width`."""
    for y in range(0, BLOCK, 4):
        first, second = load(block, y * BLOCK), load(block, (y + 1) * BLOCK)
        third, fourth = load(block, (y + 2) * BLOCK), load(block, (y + 3) * BLOCK)
        for j in range(len(corners)):
            place, weight = corners[j] + y * width, splat(weights[j])
            first = multiply_add(weight, load(values, place), first)
            second = multiply_add(weight, load(values, place + width), second)
            third = multiply_add(weight, load(values, place + 2 * width), third)
            fourth = multiply_add(weight, load(values, place + 3 * width), fourth)
        for row, vector in enumerate((first, second, third, fourth)):
            store(block, (y + row) * BLOCK, vector)
