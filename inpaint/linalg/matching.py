"""PatchMatch's two kernels, over a picture whose pixels are one vector of features each. No bounds are checked.

Patch p is compared with the patch at p + offsets[p]. With d their difference, w each pixel's trust and d̄ the weighted
mean of d, the cost is Σ w·(d² − a·d̄²) / Σ w, summed over the features. So the share `a` of a difference in level is
forgiven, and `vote` makes up for it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store, total

#: How many features a pixel has. Those that are not needed are zero.
FEATURES = LANES

Integers = NDArray[np.int32]


class Canvas(NamedTuple):
    """What stays the same while one picture is matched with itself."""

    #: Height × width: each pixel's weight in a comparison, and a factor on the cost of copying the patch around it.
    #: Where that is zero, the patch may not be copied.
    trust: Floats
    price: Floats
    #: The row and column of each patch to match. They lie `stride` apart.
    targets: Integers
    stride: int
    radius: int
    #: The share `a`, for each feature.
    forgiven: Floats
    #: A cost is multiplied by 1 + this × the length of its offset.
    remoteness: float


@kernel
def compare(features: Floats, canvas: Canvas, y: int, x: int, shift: int) -> tuple:
    """Return the cost of the patch that lies `shift` pixels further on in the flattened picture, and a·d̄."""
    trust, radius = canvas.trust, canvas.radius
    height, width = trust.shape
    zero = splat(0.0)
    squares, sums, mass = zero, zero, np.float32(1e-12)
    for row in range(max(y - radius, 0), min(y + radius + 1, height)):
        for column in range(max(x - radius, 0), min(x + radius + 1, width)):
            place, weight = row * width + column, trust[np.uintp(row), np.uintp(column)]
            gap = multiply_add(splat(-1.0), load(features, (place + shift) * LANES), load(features, place * LANES))
            weighted = multiply_add(splat(weight), gap, zero)
            squares, sums = multiply_add(weighted, gap, squares), multiply_add(splat(weight), gap, sums)
            mass += weight
    bias = multiply_add(multiply_add(splat(1 / mass), sums, zero), load(canvas.forgiven, 0), zero)
    return max(total(squares) - total(multiply_add(bias, sums, zero)), 0) / mass, bias


@kernel
def match(features: Floats, canvas: Canvas, offsets: Integers, costs: Floats, jumps: Integers, step: int) -> None:
    """Improve each target's offset, in the order of `step`, which is ±1: try its neighbours', and then its `jumps`.

    `jumps` is targets × tries × 2, from the best so far.
    A target's offset is written to all the pixels that it stands for. Each target must start with a usable offset.
    """
    height, width = canvas.price.shape
    count, stride = len(canvas.targets), canvas.stride
    for turn in range(count):
        target = turn if step > 0 else count - 1 - turn
        y, x = canvas.targets[target, 0], canvas.targets[target, 1]
        best_down, best_across, least = 0, 0, 1e30
        for attempt in range(5 + jumps.shape[1]):
            if attempt < 5:
                row = min(max(y + stride * ((attempt == 1) - (attempt == 2)), 0), height - 1)
                column = min(max(x + stride * ((attempt == 3) - (attempt == 4)), 0), width - 1)
                down, across = offsets[row, column, 0], offsets[row, column, 1]
            else:
                down, across = best_down + jumps[target, attempt - 5, 0], best_across + jumps[target, attempt - 5, 1]
            is_inside = 0 <= y + down < height and 0 <= x + across < width
            if is_inside and canvas.price[y + down, x + across] > 0 and (down != best_down or across != best_across):
                cost = compare(features, canvas, y, x, down * width + across)[0]
                length = math.sqrt(down * down + across * across)
                cost *= canvas.price[y + down, x + across] * (1 + canvas.remoteness * length)
                if cost < least:
                    best_down, best_across, least = down, across, cost
        costs[target] = least
        for row in range(y, min(y + stride, height)):
            for column in range(x, min(x + stride, width)):
                offsets[row, column, 0], offsets[row, column, 1] = best_down, best_across


def vote(
    features: Floats, canvas: Canvas, offsets: Integers, weights: Floats, window: Floats, numbers: Integers, count: int
) -> Floats:
    """Return the weighted mean of the matched patches at `count` pixels, which `numbers` numbers. Others have −1."""
    sums, masses = np.zeros((count, LANES), np.float32), np.zeros(count, np.float32)
    _add_votes(sums, masses, features, canvas, offsets, weights, window, numbers)
    return sums


@kernel
def _add_votes(
    sums: Floats,
    masses: Floats,
    features: Floats,
    canvas: Canvas,
    offsets: Integers,
    weights: Floats,
    window: Floats,
    numbers: Integers,
) -> None:
    height, width = numbers.shape
    radius = canvas.radius
    for target in range(len(canvas.targets)):
        y, x = canvas.targets[target, 0], canvas.targets[target, 1]
        shift = offsets[y, x, 0] * width + offsets[y, x, 1]
        bias = compare(features, canvas, y, x, shift)[1]
        for row in range(max(y - radius, 0), min(y + radius + 1, height)):
            for column in range(max(x - radius, 0), min(x + radius + 1, width)):
                number = numbers[row, column]
                if number >= 0:
                    weight = weights[target] * window[row - y + radius] * window[column - x + radius]
                    copied = multiply_add(splat(1.0), load(features, (row * width + column + shift) * LANES), bias)
                    store(sums, number * LANES, multiply_add(splat(weight), copied, load(sums, number * LANES)))
                    masses[number] += weight
    for number in range(len(masses)):
        store(sums, number * LANES, multiply_add(splat(1 / masses[number]), load(sums, number * LANES), splat(0.0)))
