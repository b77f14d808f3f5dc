"""Texture for the wide gaps of a photograph.

The fill with the least expected error is a blur there, since nobody can know where each blade of grass stood. So detail
is borrowed from patches around the gap: coarse-to-fine voting (Wexler, Shechtman and Irani) over PatchMatch's
nearest neighbours (Barnes et al.), with local contrast as a feature so that flat patches do not win (Newson et al.).

With u the colours and contrasts, and N(p) the 9×9 patch around pixel p, each level of the pyramid alternates

    match:   f(p) = argmin_q ‖u(N(p)) − u(N(q))‖² over whole patches q, at the cost c(p);
    vote:    u(p) = Σ_r w_r·u(f(r) + p − r) / Σ_r w_r over r in N(p),   w_r = min(c(p)/c(r), 10)⁴ / (1 + ‖p − r‖²).

Only the high frequencies of u − fill are added to the fill.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.patches import average_pixels, feature_image, patch_distance
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.membrane import first_guess

WIDE = 14  # Pixels from the nearest observed one. Nearer than this, patch groups continue the texture themselves.
_RADIUS = 4
_CONTRAST_WEIGHT = 5.0
_ROUNDS = 4
_TRIES = 6  # Random candidates a pixel, a pass.

Matches = NDArray[np.intp]


def wide_gaps(holes: Mask, seen: Mask) -> Mask:
    """Return the parts of `holes` that are wide."""
    cores = holes & ~ndimage.maximum_filter(seen, 2 * WIDE + 1)
    return holes & ndimage.maximum_filter(cores, 2 * WIDE + 1) if cores.any() else cores


def has_detail(fill: Floats, wide: Mask, unseen: Mask) -> bool:
    """Tell whether the middles of the wide gaps are already about as textured as their surroundings."""
    gradient = np.hypot(*np.gradient(fill.mean(axis=2))) if min(wide.shape) > 1 else np.zeros(wide.shape)
    middles = ndimage.minimum_filter(wide, WIDE + 1)
    around = ndimage.maximum_filter(wide, 2 * WIDE + 1) & ~unseen
    return not (middles.any() and around.any()) or bool(gradient[middles].mean() >= 0.6 * gradient[around].mean())


def borrowed_detail(fill: Floats, wide: Mask, unusable: Mask, rng: np.random.Generator) -> Floats:
    """Return what to add to `fill` to give its `wide` gaps texture. It fades out toward their edges."""
    depth = ndimage.distance_transform_edt(wide)
    bands = fill.shape[2]
    features = np.zeros((*wide.shape, bands + 2), np.float32)
    features[..., :bands] = fill
    for axis in (0, 1):
        steps = np.abs(np.diff(fill.mean(axis=2), axis=axis, append=fill.mean(axis=2).take([-1], axis)))
        features[..., bands + axis] = _CONTRAST_WEIGHT * np.sqrt(bands) * ndimage.uniform_filter(steps, 7)
    unreliable = ndimage.maximum_filter(wide | unusable, 7)
    features[..., bands:] = first_guess(features[..., bands:].copy(), ~unreliable[..., None])
    synthesis = _synthesise(feature_image(features), wide, wide | unusable, float(depth.max()), rng)
    if synthesis is None:
        return np.zeros_like(fill)
    detail = synthesis[0][..., :bands] - fill
    # The fill's broad shading is the better guess, and the one that meets the gap's edge.
    detail -= ndimage.gaussian_filter(detail, (*[depth.max() / 2] * 2, 0))
    return (detail * np.clip((depth[..., None] - 1) / 4, 0, 1)).astype(np.float32)


def _synthesise(
    features: Floats, gaps: Mask, excluded: Mask, depth: float, rng: np.random.Generator
) -> tuple[Floats, Matches] | None:
    """Return the picture rebuilt from patches, and each pixel's source. None if too few patches are whole."""
    side = 2 * _RADIUS + 1
    usable = ~ndimage.maximum_filter(excluded, side, mode="constant", cval=True)
    sources, width = np.flatnonzero(usable), gaps.shape[1]
    if len(sources) < side**2:
        return None
    targets = np.flatnonzero(ndimage.maximum_filter(gaps, side))
    matches = rng.choice(sources, gaps.shape)
    coarse = None
    if depth > side:
        smaller = np.ascontiguousarray(ndimage.gaussian_filter(features, (0.8, 0.8, 0))[::2, ::2])
        coarse = _synthesise(smaller, gaps[::2, ::2], excluded[::2, ::2], depth / 2, rng)
    costs = np.zeros(gaps.shape, np.float32)
    if coarse:
        rows, columns = np.indices(gaps.shape)
        down, across = np.divmod(coarse[1][rows // 2, columns // 2], coarse[1].shape[1])
        enlarged = ((2 * down + rows % 2) * width + 2 * across + columns % 2).clip(0, gaps.size - 1)
        matches = np.where(usable.take(enlarged), enlarged, matches)
        features = _vote(features, gaps, targets, matches, costs)
    for turn in range(_ROUNDS if coarse else 3 * _ROUNDS):
        order = targets[::-1].copy() if turn % 2 else targets
        _match(features, usable, order, matches, costs, rng.random((len(targets), _TRIES, 2), np.float32))
        features = _vote(features, gaps, targets, matches, costs)
    return features, matches


@kernel
def _match(features: Floats, usable: Mask, targets: Matches, matches: Matches, costs: Floats, uniform: Floats) -> None:
    """One pass of PatchMatch: try the neighbours' sources, and then random ones ever nearer to the best."""
    height, width = usable.shape
    for turn in range(len(targets)):
        y, x = targets[turn] // width, targets[turn] % width
        best = matches[y, x]
        least = patch_distance(features, y, x, best, _RADIUS)
        for attempt in range(4 + _TRIES):
            if attempt < 4:
                dy, dx = (attempt == 0) - (attempt == 1), (attempt == 2) - (attempt == 3)
                beside = matches[min(max(y + dy, 0), height - 1), min(max(x + dx, 0), width - 1)]
                row, column = beside // width - dy, beside % width - dx
            else:
                reach = max(height, width) * 0.4 ** (attempt - 4)
                row = best // width + round(reach * (uniform[turn, attempt - 4, 0] - 0.5))
                column = best % width + round(reach * (uniform[turn, attempt - 4, 1] - 0.5))
            if 0 <= row < height and 0 <= column < width and usable[row, column] and row * width + column != best:
                distance = patch_distance(features, y, x, row * width + column, _RADIUS)
                if distance < least:
                    best, least = row * width + column, distance
        matches[y, x], costs[y, x] = best, least


@kernel
def _vote(features: Floats, gaps: Mask, targets: Matches, matches: Matches, costs: Floats) -> Floats:
    """Set each gap pixel from the patches over it. A plain mean would blur, so the best and nearest dominate."""
    height, width = gaps.shape
    out = features.copy()
    sources, weights = np.empty((2 * _RADIUS + 1) ** 2, np.intp), np.empty((2 * _RADIUS + 1) ** 2)
    for target in targets:
        y, x = target // width, target % width
        if not gaps[y, x]:
            continue
        votes = 0
        for row in range(max(y - _RADIUS, 0), min(y + _RADIUS + 1, height)):
            for column in range(max(x - _RADIUS, 0), min(x + _RADIUS + 1, width)):
                ratio = min((costs[y, x] + 1e-9) / (costs[row, column] + 1e-9), 10.0)
                weights[votes] = ratio**4 / (1 + (row - y) ** 2 + (column - x) ** 2)
                sources[votes] = matches[row, column] + (y - row) * width + x - column
                votes += 1
        average_pixels(out, target, features, sources[:votes], weights[:votes])
    return out
