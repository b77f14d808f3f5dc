"""Hide some observed values, in the shape of the real gaps, to tune on and to estimate the error.

Scattered single values flatter every method when the real gaps are holes. So the mask is cut into pieces, and a random
few are moved onto observed ground.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.solvers.base import Mask

FEWEST_HELD_OUT = 4
_MOST_SHIFTS = 12
_CLUSTERED = 0.2  # The correlation between neighbours from which gaps count as running along an axis.


def scattered(count: int, share: float, rng: np.random.Generator) -> Mask:
    """Choose about `share` of `count` values at random."""
    return rng.random(count, np.float32) < share


def shaped_like(gaps: Mask, observed: Mask, share: float, rng: np.random.Generator) -> Mask:
    """Choose about `share` of the observed values, in pieces like those of `gaps`. Both are height × width × bands."""
    shape = observed.shape
    if shape[2] > 1 and (gaps == gaps[..., :1]).all() and (observed == observed[..., :1]).all():
        return np.repeat(shaped_like(gaps[..., :1], observed[..., :1], share, rng), shape[2], axis=2)
    along = [_runs_along(gaps, observed, axis) for axis in range(3)]
    if not any(along):
        return observed & scattered(observed.size, share, rng).reshape(shape)
    budget = share * np.count_nonzero(observed)
    where = np.nonzero(gaps)
    pieces = _pieces(gaps, where, along, budget)
    sizes = np.bincount(pieces)
    held = np.zeros(shape, bool)
    whole_bands = bool(gaps.all(axis=(0, 1)).any())
    for _ in range(_MOST_SHIFTS):
        room = budget - np.count_nonzero(held)
        if room < 0.2 * budget:
            break
        # Bands differ in kind, so a gap stays in its own bands, unless nothing of them is observed.
        offsets = rng.integers(shape) * (1, 1, whole_bands)
        moved = np.ravel_multi_index(tuple(np.add(where, offsets[:, None])), shape, mode="wrap")
        free = (observed & ~held).take(moved)
        landed = np.bincount(pieces, free, len(sizes))
        chosen = _choose(landed, sizes, room, first=not held.any(), rng=rng)
        if landed[chosen].sum() <= room + 2 * budget:
            held.put(moved[free & chosen[pieces]], True)
    return held


def _runs_along(gaps: Mask, observed: Mask, axis: int) -> bool:
    """Tell whether a gap's neighbour on this axis is a gap more often than chance would have it."""
    gaps, observed = np.moveaxis(gaps, axis, 0), np.moveaxis(observed, axis, 0)
    continued = np.count_nonzero(gaps[1:] & gaps[:-1])
    ended = np.count_nonzero(gaps[1:] & observed[:-1]) + np.count_nonzero(observed[1:] & gaps[:-1])
    chance = np.count_nonzero(gaps) / np.count_nonzero(gaps | observed)
    return bool(continued and continued / (continued + ended / 2) > chance + _CLUSTERED * (1 - chance))


def _pieces(gaps: Mask, where: tuple[NDArray, ...], along: list[bool], budget: float) -> NDArray[np.intp]:
    """Number the gaps' connected pieces. Those too large to move whole are cut into squares."""
    links = np.zeros((3, 3, 3), bool)
    links[tuple(slice(None) if runs else 1 for runs in along)] = True
    labels, count = ndimage.label(gaps, links)
    pieces = labels[where].astype(np.intp)
    large = (np.bincount(pieces) > budget)[pieces]
    if large.any():
        rows, columns = where[0][large], where[1][large]
        footprint = np.zeros(gaps.shape[:2], bool)
        footprint[rows, columns] = True
        if not footprint.all():
            depth = ndimage.distance_transform_cdt(footprint).max()
            side = max(min(4 * depth, int(np.sqrt(budget * footprint.sum() / len(rows)))), 24)
            squares = rows // side * (gaps.shape[1] // side + 1) + columns // side
            pieces[large] = count + 1 + np.unique(pieces[large] * footprint.size + squares, return_inverse=True)[1]
    return pieces


def _choose(landed: NDArray, sizes: NDArray, room: float, *, first: bool, rng: np.random.Generator) -> Mask:
    """Pick pieces at random until `room` is used, those that landed mostly on observed ground before the others."""
    typical = landed.sum() / sizes.sum()
    order = np.argsort(rng.random(len(sizes)) + (landed < 0.7 * typical * sizes))
    order = order[landed[order] > 0]
    chosen = np.zeros(len(sizes), bool)
    chosen[order[: max(np.searchsorted(np.cumsum(landed[order]), room, side="right"), first)]] = True
    return chosen
