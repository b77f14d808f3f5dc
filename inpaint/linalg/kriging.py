"""Kriging of one 8×8 block B from its context C, under a covariance learned from similar patches.

`block_matching` finds the context, and a group of patches p_j with weights w_j and distances d_j. With m and m_j the
means of the picture x and of p_j over C, and q_j = p_j − m_j, the covariance and the conditional mean are

    K = Σ_j w_j·q_j·q_jᵀ + s·K₀,        x_B = m + K_BC·α,   where   (K_CC + s·nugget·diag K₀)·α = x_C − m.

K₀ is a stationary prior. It counts for more where the group is unlike the block, brightness aside:

    s = smoothing·Σ_j w_j·(d_j − (m_j − m)²).

K_BC is never formed, since K_BC·α = Σ_j w_j·(q_jᵀα)·q_j + s·K₀·α is a weighted sum of blocks. Where blocks overlap,
their estimates are averaged with a Gaussian window, and in inverse proportion to Σ_j w_j·d_j. The window narrows with
the context: where observed values are dense, C covers only the block's middle, and the rest is extrapolation.
"""

import math
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from inpaint.linalg import small
from inpaint.linalg.block_matching import (
    REACH,
    Search,
    find_context,
    footprint,
    most_candidates,
    search_boxes,
    spiral,
    weigh_group,
)
from inpaint.linalg.jit import Kernel, integer, kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.patches import (
    BLOCK,
    Candidates,
    Integers,
    Places,
    add_blocks,
    centred_patches,
    find_nearest,
    index_patches,
    room_for,
)

_SIDE = 4 * REACH + 1  # Of the prior.
_AREA = _SIDE**2
_WINDOW_SHARE, _WIDEST_WINDOW = 0.2, 2.5  # Its standard deviation: over the context's width, and at most in pixels.
_LEAST_DISTANCE = 1e-3  # Or a block in a flat area would outvote all its neighbours.


class Settings(NamedTuple):
    """The sizes and constants of one block's problem."""

    context: int
    members: int
    #: How many planes lend their patches to the covariance.
    pooled: int
    #: How many pixels are compared in the search.
    compared: int
    smoothing: float
    nugget: float
    taper: float
    #: How many of the nearest observed values are compared besides. The block's own pixels are partly guesses.
    anchors: int = 0


@cache
def stationary_prior(power: float) -> Floats:
    """Return K₀ = 1 + exp(−(r/6)^power) by offset, with zero in the middle. The 1 lets a block's level float."""
    distances = np.hypot(*np.ogrid[-2 * REACH : 2 * REACH + 1, -2 * REACH : 2 * REACH + 1])
    return (1 + np.exp(-((distances / 6) ** power))).astype(np.float32)


class _Room(NamedTuple):
    """The arrays that every block works in."""

    context: Integers
    boxes: Integers
    #: The offsets to compare, and later those of the context.
    offsets: Integers
    #: Row j is √w_j·q_j on the context.
    samples: Floats
    means: Floats
    system: Floats
    #: K₀ between values i and j of the context is at prior_rows[i] + prior_columns[j]. The block's corner has column 0.
    prior_rows: Places
    prior_columns: Places
    alpha: Floats
    mix: Floats
    block: Floats
    window: Floats


def estimate_blocks(planes: Floats, prior: Floats, search: Search, settings: Settings, corners: Integers) -> Floats:
    """Return the weighted sum of the blocks' estimates in each plane, and then the sum of the weights.

    `planes` is laid out as the search's guide is, and `prior` is K₀ by layer, layer and offset.
    """
    arguments = _arguments(planes, prior, search, settings, corners)
    _add_estimates(*arguments)
    return cast("Floats", arguments[0])


def compile_ahead() -> None:
    """Start compiling on another core. This kernel takes longer than all the others that a photograph needs."""
    planes = np.zeros((1, BLOCK, BLOCK), np.float32)
    search = Search(planes > 0, spiral(), index_patches(planes, planes[0]), np.zeros((1, 2, 5)))
    settings = Settings(context=1, members=1, pooled=1, compared=1, smoothing=0.0, nugget=0.0, taper=0.0)
    cast("Kernel", _add_estimates).compile_ahead(*_arguments(planes, planes, search, settings, spiral()))


def _arguments(planes: Floats, prior: Floats, search: Search, settings: Settings, corners: Integers) -> tuple:
    size, count = settings.context, settings.members * settings.pooled
    system = small.workspace(size, size)
    room = _Room(
        context=np.zeros((size, 3), np.intp),
        boxes=np.zeros((len(search.copies), 4), np.intp),
        offsets=np.zeros(
            max(len(search.spiral), (settings.compared + settings.anchors) * search.guide.shape[0], size), np.intp
        ),
        samples=small.workspace(count, size),
        means=np.zeros(count, np.float32),
        system=system,
        prior_rows=np.zeros(size, np.int32),
        prior_columns=np.zeros(size, np.int32),
        alpha=np.zeros(len(system), np.float32),
        mix=np.zeros(count, np.float32),
        block=np.zeros(BLOCK * BLOCK, np.float32),
        window=np.zeros(BLOCK, np.float32),
    )
    group = room_for(max(most_candidates(search), count))
    totals = np.zeros((len(planes) + 1, *search.observed.shape[1:]), np.float32)
    return totals, planes.ravel(), prior.ravel(), search, settings, corners, group, room


@kernel
def _add_estimates(
    totals: Floats,
    planes: Floats,
    prior: Floats,
    search: Search,
    settings: Settings,
    corners: Integers,
    group: Candidates,
    room: _Room,
) -> None:
    context, boxes, offsets, samples, means, system, prior_rows, prior_columns, alpha, mix, block, window = room
    places, roots = group.places, group.distances
    layers, (channels, rows, width) = len(search.observed), search.guide.shape
    area, side = rows * width, integer(_SIDE)
    for corner in range(len(corners)):
        top, left = corners[corner, 0], corners[corner, 1]
        size, steps = find_context(context, search, top, left)
        if size < len(context) // 3:  # So few values, so far away, would only flatten the block.
            continue
        place = top * width + left
        compared = footprint(offsets, search, top, left, steps, settings.compared)
        for i in range(min(settings.anchors, size)):
            for channel in range(channels):
                offsets[compared] = channel * area + context[i, 1] * width + context[i, 2]
                compared += 1
        search_boxes(boxes, search.copies, top, left, context, size)
        members = find_nearest(group, search.guide, place, offsets[:compared], boxes, settings.members)
        distance = weigh_group(roots, members, settings.taper)

        count = members * settings.pooled
        for j in range(members, count):  # Further planes lend their patches at the same corners.
            places[j], roots[j] = places[j - members] + area, roots[j - members]
        for i in range(size):
            layer, dy, dx = context[i, 0], context[i, 1], context[i, 2]
            offsets[i] = layer * area + dy * width + dx
            prior_rows[i] = layer * layers * _AREA + _AREA // 2 - dy * _SIDE - dx
            prior_columns[i] = layer * _AREA + dy * _SIDE + dx
        own, patches = offsets[:size], samples[:count]
        centred_patches(patches, means, planes, places, own, roots)
        level = _centre(alpha, planes, place, own)
        s = settings.smoothing * _mismatch(distance, roots, means, members, level, layers / channels) + 1e-7
        small.gram(system, patches, size)
        _add_prior(system, prior, prior_rows, prior_columns, size, s, settings.nugget)
        small.cholesky(system, size)

        confidence = np.float32(1 / (distance + _LEAST_DISTANCE))
        _write_window(window, steps)
        for first in range(0, len(totals) - 1, layers):
            level = _centre(alpha, planes, first * area + place, own)
            small.substitute(system, size, alpha)
            small.write_product(mix, patches, alpha, size)
            for j in range(count):
                mix[j] *= roots[j]
                level -= mix[j] * means[j]
            for i in range(size):
                alpha[i] *= np.float32(s)
            for layer in range(layers):
                _fill(block, level)
                add_blocks(block, planes, width, layer * area, places, mix, count)
                add_blocks(block, prior, side, layer * _AREA, prior_rows, alpha, size)
                _add_windowed(totals, first + layer, top, left, confidence, window, block)
        _fill(block, np.float32(1))
        _add_windowed(totals, len(totals) - 1, top, left, confidence, window, block)


@kernel
def _centre(out: Floats, values: Floats, place: int, offsets: Integers) -> np.float32:
    """Write a patch less its mean to `out`, and return the mean."""
    mean = np.float32(0)
    for i in range(len(offsets)):
        out[i] = values[np.uintp(place + offsets[i])]
        mean += out[i]
    mean /= np.float32(len(offsets))
    for i in range(len(offsets)):
        out[i] -= mean
    return mean


@kernel
def _mismatch(distance: float, roots: Floats, means: Floats, members: int, mean: np.float32, scale: float) -> float:
    """Return the group's distance, less the part that is only brightness. Left in, that would flatten gradients."""
    brightness = 0.0
    for j in range(members):
        step = roots[j] * (means[j] - mean)
        brightness += step * step
    return max(distance - scale * brightness, 0.02 * distance)


@kernel
def _add_prior(
    system: Floats, prior: Floats, rows: Places, columns: Places, size: int, s: float, nugget: float
) -> None:
    """Add s·(K₀ + nugget·diag K₀) on the context to the upper triangle of `system`."""
    for i in range(size):
        row = rows[i]
        system[i, i] = system[i, i] * np.float32(1 + 1e-5) + np.float32(nugget * s) * prior[row + columns[i]]
        for j in range(np.uintp(i), np.uintp(size)):
            system[i, j] += np.float32(s) * prior[np.uintp(row + columns[j])]


@kernel
def _fill(block: Floats, value: np.float32) -> None:
    for i in range(BLOCK * BLOCK):
        block[i] = value


@kernel
def _write_window(window: Floats, steps: int) -> None:
    """Write the window's profile, for a context that spans `steps` pixels."""
    variance = min(_WINDOW_SHARE**2 * steps, _WIDEST_WINDOW**2)
    for i in range(BLOCK):
        window[i] = math.exp(-0.5 * (i - (BLOCK - 1) / 2) ** 2 / variance)


@kernel
def _add_windowed(
    totals: Floats, plane: int, top: int, left: int, weight: np.float32, window: Floats, block: Floats
) -> None:
    for y in range(BLOCK):
        for x in range(BLOCK):
            totals[np.uintp(plane), np.uintp(top + y), np.uintp(left + x)] += (
                weight * window[y] * window[x] * block[y * BLOCK + x]
            )
