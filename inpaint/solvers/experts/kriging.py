"""Kriging of one 8×8 block B from its context C, under a covariance learned from similar patches.

`block_matching` finds the context, and a group of patches p_j with weights w_j and distances d_j. With m and m_j the
means of the picture x and of p_j over C, and q_j = p_j − m_j, the covariance and the conditional mean are

    K = Σ_j w_j·q_j·q_jᵀ + s·K₀,        x_B = m + K_BC·α,   where   (K_CC + s·nugget·diag K₀)·α = x_C − m.

K₀ is a stationary prior. It counts for more where the group is unlike the block, brightness aside:

    s = smoothing·Σ_j w_j·(d_j − (m_j − m)²).

K_BC is never formed, since K_BC·α = Σ_j w_j·(q_jᵀα)·q_j + s·K₀·α is a weighted sum of blocks. Where blocks overlap,
their estimates are averaged with a Gaussian window, and in inverse proportion to Σ_j w_j·d_j.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from inpaint.linalg import small
from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.patches import BLOCK, Integers, add_blocks, centred_patches
from inpaint.solvers.experts.block_matching import REACH, Group, Search, find_context, find_group, footprint

_BELL = np.exp(-((np.arange(BLOCK) - (BLOCK - 1) / 2) ** 2) / 12.5)
_WINDOW = np.outer(_BELL, _BELL).astype(np.float32)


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


@cache
def stationary_prior(power: float) -> Floats:
    """Return K₀ = 1 + exp(−(r/6)^power) by offset, with zero in the middle. The 1 lets a block's level float."""
    distances = np.hypot(*np.ogrid[-2 * REACH : 2 * REACH + 1, -2 * REACH : 2 * REACH + 1])
    return (1 + np.exp(-((distances / 6) ** power))).astype(np.float32)


@kernel
def estimate_blocks(planes: Floats, prior: Floats, search: Search, settings: Settings, corners: Integers) -> Floats:
    """Return the weighted sum of the blocks' estimates in each plane, and then the sum of the weights.

    `planes` is laid out as the search's guide is, and `prior` is K₀ by layer, layer and offset.
    """
    layers, height, width = search.observed.shape
    flat, area = planes.ravel(), planes[0].size
    totals = np.zeros((len(planes) + 1, height, width), np.float32)
    samples = small.workspace(settings.members * settings.pooled, settings.context)
    system = small.workspace(settings.context, settings.context)
    block, ones = np.empty((BLOCK, BLOCK), np.float32), np.ones((BLOCK, BLOCK), np.float32)
    for top, left in corners:
        context, steps = find_context(search, top, left, settings.context)
        if len(context) < settings.context // 3:  # So few values, so far away, would only flatten the block.
            continue
        compared = footprint(search, top, left, steps, settings.compared)
        group = find_group(search, top, left, context, compared, settings.members, settings.taper)
        offsets = context[:, 0] * area + context[:, 1] * width + context[:, 2]
        places, roots = _pool(group, settings.pooled, area)
        means = centred_patches(samples, flat, places, offsets, roots)  # A row of `samples` is √w_j·q_j on C.
        own = top * width + left + offsets
        s = settings.smoothing * _mismatch(group, means, flat[own].mean(), layers / search.guide.shape[0]) + 1e-7
        small.gram(system, samples[: len(places)], len(context))
        prior_rows = _add_prior(system, prior, context, s, settings.nugget)
        small.cholesky(system, len(context))
        confidence = np.float32(1 / (group.distance + 1e-4))
        for first in range(0, len(planes), layers):
            values = flat[first * area :][own]
            mean = np.float32(values.mean())
            alpha = small.solve(system, values - mean)
            mix = small.times(samples[: len(places)], alpha) * roots
            for layer in range(layers):
                block[:] = mean - np.dot(mix, means)
                add_blocks(block, flat[layer * area :], places, width, mix)
                add_blocks(
                    block, prior.ravel()[layer * prior[0, 0].size :], prior_rows, prior.shape[3], np.float32(s) * alpha
                )
                _add_windowed(totals[first + layer], top, left, confidence, block)
        _add_windowed(totals[-1], top, left, confidence, ones)
    return totals


@kernel
def _pool(group: Group, planes: int, area: int) -> tuple[Integers, Floats]:
    """Return the members' places in each of the first `planes`, and √w_j for each."""
    count = len(group.corners)
    places, roots = np.empty((planes, count), np.intp), np.empty((planes, count), np.float32)
    for plane in range(planes):
        for j in range(count):
            places[plane, j], roots[plane, j] = plane * area + group.corners[j], group.root_weights[j]
    return places.ravel(), roots.ravel()


@kernel
def _mismatch(group: Group, means: Floats, mean: float, scale: float) -> float:
    """Return the group's distance, less the part that is only brightness. Left in, that would flatten gradients."""
    brightness = 0.0
    for j in range(len(group.corners)):
        brightness += (group.root_weights[j] * (means[j] - mean)) ** 2
    return max(group.distance - scale * brightness, 0.02 * group.distance)


@kernel
def _add_prior(system: Floats, prior: Floats, context: Integers, s: float, nugget: float) -> Integers:
    """Add s·(K₀ + nugget·diag K₀) on the context to the upper triangle of `system`.

    Return, for each value of the context, the place in `prior` of its covariance with the block's corner.
    """
    flat, side, area = prior.ravel(), prior.shape[3], prior[0, 0].size
    shifts = context[:, 1] * side + context[:, 2]
    rows, columns = context[:, 0] * len(prior) * area + area // 2 - shifts, context[:, 0] * area + shifts
    for i in range(len(context)):
        system[i, i] *= np.float32(1 + 1e-5)
        system[i, i] += np.float32(nugget * s) * flat[rows[i] + columns[i]]
        for j in range(np.uintp(i), np.uintp(len(context))):
            system[i, j] += np.float32(s) * flat[np.uintp(rows[i] + columns[j])]
    return rows


@kernel
def _add_windowed(plane: Floats, top: int, left: int, weight: np.float32, block: Floats) -> None:
    for y in range(BLOCK):
        for x in range(BLOCK):
            plane[np.uintp(top + y), np.uintp(left + x)] += weight * _WINDOW[y, x] * block[y, x]
