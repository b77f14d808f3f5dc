"""The inner loop of the patch-group expert: one conditional mean for each 8×8 block that touches a gap.

A block's *context* is the observed values nearest to it. Its *group* is the places nearby that look most like the block
and its context. The group's covariance, plus a share of a generic smooth one, gives the block's conditional mean.
Pictures are planes × height × width, and at least a block high and wide.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store, total
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.small import add_gram, cholesky, solve

BLOCK = LANES
REACH = 24  # How far from a block's corner its context may lie.
PRIOR_SIDE = 4 * REACH + 1
_STRIP = 3 * LANES  # Candidates compared at once.
SLACK = _STRIP  # Flattened pictures end with this many spare values, which the last strip reads.
_BITS_OF_FAR = int(np.float32(1e29).view(np.int32))

Integers = NDArray[np.intp]


class Picture(NamedTuple):
    """What one round reads."""

    planes: Floats
    #: One layer if all planes share their gaps, and so their weights. Otherwise a layer a plane, modelled jointly.
    observed: Mask
    #: Flattened planes on which likeness is measured, with a strip of slack at the end.
    guide: Floats
    #: Scales the distance to the block at each corner, so that well-observed blocks are preferred.
    distrust: Floats
    #: The generic covariance, by layer, layer and offset. Offset zero is in the middle.
    prior: Floats
    #: Offsets from a block's corner, nearest its centre first.
    spiral: Integers
    window: Floats
    #: The copies of the picture that members come from, stacked below it in `planes`. By copy and axis: the scale
    #: and shift that carry a block's corner there, the copy's first and last-plus-one line, and the search radius.
    views: NDArray[np.float64]


class Group(NamedTuple):
    """The sizes of one block's problem."""

    context: int
    members: int
    #: How many planes lend their samples to the covariance.
    pooled: int
    #: How many pixels are compared in the search.
    compared: int
    #: The generic covariance's weight, in units of the group's mean squared distance, and the share of noise in it.
    smoothing: float
    nugget: float
    #: How fast a member's weight falls with its distance.
    taper: float


@kernel
def estimate_blocks(picture: Picture, group: Group, corners: Integers, sums: Floats, weights: Floats) -> None:
    """Add each block's weighted estimate to `sums`, and its weight to `weights`."""
    context = np.zeros((3, group.context), np.intp)
    offsets = np.zeros(group.context, np.uintp)
    room = _STRIP
    for view in picture.views:
        room += int((2 * view[0, 4] + 1) * (2 * view[1, 4] + 1))
    distances, spots = np.empty(room, np.float32), np.empty(room, np.int32)
    members, shares = np.zeros(group.members, np.intp), np.zeros(group.members, np.float32)
    samples = np.zeros((group.members * group.pooled, group.context), np.float32)
    levels = np.zeros(len(samples), np.float32)
    system = np.zeros((group.context, group.context), np.float32)
    _, height, width = picture.planes.shape
    for top, left in corners:
        size, visited = _find_context(picture, top, left, context)
        if size < group.context // 3:  # So few values, so far away, would only flatten the block.
            continue
        # The context may reach beyond the block; a member must have room for both.
        up, back, down, on = 0, 0, BLOCK - 1, BLOCK - 1
        for i in range(size):
            up, down = max(up, -context[1, i]), max(down, context[1, i])
            back, on = max(back, -context[2, i]), max(on, context[2, i])
        footprint, found = _footprint(picture, top, left, visited, group.compared), 0
        for view in picture.views:
            rows, columns = _searched(view[0], top, up, down), _searched(view[1], left, back, on)
            found = _measure(picture, footprint, top * width + left, rows, columns, distances, spots, found)
        count, spread = _nearest(distances[:found], spots, group.taper, members, shares)
        for i in range(size):
            offsets[i] = (context[0, i] * height + context[1, i] + up) * width + context[2, i] + back
        _gather(picture, members[:count], shares, up * width + back, offsets[:size], group.pooled, samples, levels)
        unlikeness = max(
            spread - _level_spread(picture, top, left, context, size, shares[:count], levels), 0.02 * spread
        )
        smoothing = group.smoothing * unlikeness + 1e-7
        _factor(picture.prior, context, size, samples, count * group.pooled, smoothing, group.nugget, system)
        confidence = 1 / (spread + 1e-4)
        lessons = members[:count], shares, samples, levels, group.pooled
        _predict(picture, top, left, (context, size, system, smoothing), lessons, confidence, sums, weights)


@kernel
def _find_context(picture: Picture, top: int, left: int, context: Integers) -> tuple[int, int]:
    """List the nearest observed values by layer, row and column. Return how many, and how far the spiral went."""
    layers, height, width = picture.observed.shape
    size = 0
    for step in range(len(picture.spiral)):
        y, x = top + picture.spiral[step, 0], left + picture.spiral[step, 1]
        if 0 <= y < height and 0 <= x < width:
            for layer in range(layers):
                if picture.observed[layer, y, x]:
                    context[0, size], context[1, size], context[2, size] = layer, y - top, x - left
                    size += 1
                    if size == context.shape[1]:
                        return size, step + 1
    return size, len(picture.spiral)


@kernel
def _footprint(picture: Picture, top: int, left: int, visited: int, most: int) -> Integers:
    """Return the guide offsets to compare: an even sample of the block and of its context."""
    layers, height, width = picture.observed.shape
    chosen = np.empty(visited + BLOCK * BLOCK, np.intp)
    count = 0
    for step in range(max(visited, 52)):
        dy, dx = picture.spiral[step, 0], picture.spiral[step, 1]
        if 0 <= top + dy < height and 0 <= left + dx < width:
            used = 0 <= dy < BLOCK and 0 <= dx < BLOCK
            for layer in range(layers):
                used |= step < visited and picture.observed[layer, top + dy, left + dx]
            if used:
                chosen[count] = dy * width + dx
                count += 1
    kept = min(count, most)
    area = picture.planes.size // len(picture.planes)
    guides = len(picture.guide) // area
    out = np.empty(kept * guides, np.intp)
    for i in range(len(out)):
        out[i] = chosen[i % kept * count // kept] + i // kept * area
    return out


@kernel
def _searched(view: NDArray[np.float64], corner: int, before: int, after: int) -> tuple[int, int]:
    """Return the range of corners to search along one axis of a copy."""
    centre, radius = int(view[0] * corner + view[1]), int(view[4])
    return max(centre - radius, int(view[2]) + before), min(centre + radius + 1, int(view[3]) - after)


@kernel
def _measure(
    picture: Picture,
    footprint: Integers,
    corner: int,
    rows: tuple[int, int],
    columns: tuple[int, int],
    distances: Floats,
    spots: NDArray[np.int32],
    found: int,
) -> int:
    """Append each candidate's corner and its mean squared distance to the `found` so far. Return the new count."""
    guide, width, across = picture.guide, picture.planes.shape[2], max(columns[1] - columns[0], 0)
    one, zero, mean = splat(1.0), splat(0.0), splat(1 / len(footprint))
    for y in range(rows[0], rows[1]):
        for x in range(columns[0], columns[1], _STRIP):
            first, second, third = zero, zero, zero
            for i in range(len(footprint)):
                place, value = y * width + x + footprint[i], splat(-guide[np.uintp(corner + footprint[i])])
                gap = multiply_add(one, value, load(guide, place))
                first = multiply_add(gap, gap, first)
                gap = multiply_add(one, value, load(guide, place + LANES))
                second = multiply_add(gap, gap, second)
                gap = multiply_add(one, value, load(guide, place + 2 * LANES))
                third = multiply_add(gap, gap, third)
            for part, sums in enumerate((first, second, third)):
                factor = multiply_add(mean, load(picture.distrust, y * width + x + part * LANES), zero)
                store(distances, found + x - columns[0] + part * LANES, multiply_add(factor, sums, zero))
        first_spot = y * width + columns[0]
        for i in range(across):
            spots[np.uintp(found + i)] = first_spot + i
        if 0 <= corner - first_spot < across:
            distances[found + corner - first_spot] = 1e30  # A block teaches itself nothing.
        found += across
    return found


@kernel
def _nearest(
    distances: Floats, spots: NDArray[np.int32], taper: float, members: Integers, shares: Floats
) -> tuple[int, float]:
    """List the nearest candidates and the roots of their weights. Return how many, and their mean distance."""
    candidates = len(distances)
    wanted = min(len(members), candidates - 1)
    if wanted == 0:
        return 0, 1.0
    # Positive floats sort as their bits do, so a histogram of the leading bits finds the cut without sorting.
    bits = distances.view(np.int32)
    lowest = bits[0]
    for i in range(candidates):
        lowest = min(lowest, bits[i])
    histogram = np.zeros(256, np.int32)
    for i in range(candidates):
        histogram[np.uintp(min((bits[i] - lowest) >> 19, 255))] += 1
    last, below = 0, 0
    while below + histogram[last] < wanted:
        below += histogram[last]
        last += 1
    sure = lowest + (last << 19)
    cut = sure + (1 << 19) if last < 255 else _BITS_OF_FAR
    count, ties, farthest = 0, wanted - below, np.float32(1e-20)
    for i in range(candidates):
        if bits[i] < cut and (bits[i] < sure or ties > 0):
            ties -= bits[i] >= sure
            members[count], shares[count] = spots[i], distances[i]
            farthest = max(farthest, distances[i])
            count += 1
    weight_sum, spread = 0.0, 0.0
    for j in range(count):
        weight = np.exp(np.float32(-taper) * shares[j] / farthest)
        weight_sum, spread, shares[j] = weight_sum + weight, spread + weight * shares[j], weight
    for j in range(count):
        shares[j] = np.sqrt(shares[j] / weight_sum)
    return count, spread / max(weight_sum, 1e-20)


@kernel
def _gather(
    picture: Picture,
    members: Integers,
    shares: Floats,
    shift: int,
    offsets: NDArray[np.uintp],
    pooled: int,
    samples: Floats,
    levels: Floats,
) -> None:
    """Copy each member's context into a weighted row of `samples`, less its mean, which goes to `levels`."""
    flat, area = picture.planes.ravel(), picture.planes.size // len(picture.planes)
    for plane in range(pooled):
        for j in range(len(members)):
            row, start = plane * len(members) + j, np.uintp(plane * area + members[j] - shift)
            level = np.float32(0)
            for i in range(len(offsets)):
                value = flat[start + offsets[i]]
                samples[np.uintp(row), i] = value
                level += value
            level /= len(offsets)
            levels[row] = level
            for lane in range(row * samples.shape[1], (row + 1) * samples.shape[1], LANES):
                store(samples, lane, multiply_add(splat(shares[j]), load(samples, lane), splat(-level * shares[j])))
            for i in range(len(offsets), samples.shape[1]):
                samples[row, i] = 0


@kernel
def _level_spread(
    picture: Picture, top: int, left: int, context: Integers, size: int, shares: Floats, levels: Floats
) -> float:
    """Return the part of the group's distance that is only brightness. Left in, it would flatten gradients."""
    own, squares = 0.0, 0.0
    for i in range(size):
        own += picture.planes[context[0, i], top + context[1, i], left + context[2, i]] / size
    for j in range(len(shares)):
        squares += (shares[j] * (levels[j] - own)) ** 2
    guides = len(picture.guide) // (picture.planes.size // len(picture.planes))
    return squares * len(picture.observed) / guides


@kernel
def _factor(
    prior: Floats,
    context: Integers,
    size: int,
    samples: Floats,
    count: int,
    smoothing: float,
    nugget: float,
    system: Floats,
) -> None:
    """Factor the context's covariance."""
    system[:] = 0
    add_gram(system, samples, count, (size + LANES - 1) // LANES * LANES)
    flat, layers, area = prior.ravel(), len(prior), PRIOR_SIDE * PRIOR_SIDE
    places = np.empty(size, np.intp)
    for i in range(size):
        places[i] = context[0, i] * area + context[1, i] * PRIOR_SIDE + context[2, i]
    for i in range(size):
        origin = context[0, i] * (layers + 1) * area + area // 2 - places[i]
        system[i, i] *= np.float32(1 + 1e-5)
        system[i, i] += np.float32(nugget * smoothing) * flat[origin + places[i]]
        for j in range(np.uintp(i), np.uintp(size)):
            system[i, j] += np.float32(smoothing) * flat[np.uintp(origin + places[j])]
    cholesky(system, size)


@kernel
def _predict(
    picture: Picture,
    top: int,
    left: int,
    factored: tuple[Integers, int, Floats, float],
    group: tuple[Integers, Floats, Floats, Floats, int],
    confidence: float,
    sums: Floats,
    weights: Floats,
) -> None:
    """Add the block's conditional mean, in every plane."""
    context, size, system, smoothing = factored
    members, shares, samples, levels, pooled = group
    planes, prior = picture.planes, picture.prior
    layers, rows, width = picture.observed.shape
    height = planes.shape[1]
    duals, block = np.zeros(len(system), np.float32), np.zeros((BLOCK, BLOCK), np.float32)
    mix, sources = np.empty(len(members) * pooled, np.float32), np.empty(len(members) * pooled, np.intp)
    prior_sources = np.empty(size, np.intp)
    for first in range(0, len(planes), layers):
        level = np.float32(0)
        for i in range(size):
            duals[i] = planes[first + context[0, i], top + context[1, i], left + context[2, i]]
            level += duals[i] / np.float32(size)
        for i in range(size):
            duals[i] -= level
        solve(system, size, duals)
        for plane in range(pooled):
            for j in range(len(members)):
                row, products = plane * len(members) + j, splat(0.0)
                for lane in range(0, len(duals), LANES):
                    products = multiply_add(load(samples, row * len(duals) + lane), load(duals, lane), products)
                mix[row], sources[row] = total(products) * shares[j], plane * height * width + members[j]
                level -= mix[row] * levels[row]
        for i in range(size):
            duals[i] *= np.float32(smoothing)
            origin = (context[0, i] * layers * PRIOR_SIDE + 2 * REACH - context[1, i]) * PRIOR_SIDE
            prior_sources[i] = origin + 2 * REACH - context[2, i]
        for layer in range(layers):
            block[:] = level
            _add_blocks(block, planes.ravel(), sources, layer * height * width, width, mix)
            _add_blocks(block, prior.ravel(), prior_sources, layer * PRIOR_SIDE * PRIOR_SIDE, PRIOR_SIDE, duals)
            for y in range(BLOCK):
                weight = multiply_add(splat(confidence), load(picture.window, y * BLOCK), splat(0.0))
                place = ((first + layer) * rows + top + y) * width + left
                store(sums, place, multiply_add(weight, load(block, y * BLOCK), load(sums, place)))
                if first + layer == 0:
                    store(weights, place, multiply_add(splat(1.0), weight, load(weights, place)))


@kernel
def _add_blocks(block: Floats, flat: Floats, corners: Integers, shift: int, stride: int, mix: Floats) -> None:
    """Add mix[j] times the block at corners[j] + shift, four rows at a time."""
    for y in range(0, BLOCK, 4):
        first, second = load(block, y * BLOCK), load(block, (y + 1) * BLOCK)
        third, fourth = load(block, (y + 2) * BLOCK), load(block, (y + 3) * BLOCK)
        for j in range(len(corners)):
            place, weight = corners[j] + shift + y * stride, splat(mix[j])
            first = multiply_add(weight, load(flat, place), first)
            second = multiply_add(weight, load(flat, place + stride), second)
            third = multiply_add(weight, load(flat, place + 2 * stride), third)
            fourth = multiply_add(weight, load(flat, place + 3 * stride), fourth)
        for row, vector in enumerate((first, second, third, fourth)):
            store(block, (y + row) * BLOCK, vector)
