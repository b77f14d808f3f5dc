"""From coarse to fine: several starts, the best of each in each part of the hole, and then ever finer detail.

This is the scheme of Wexler, Shechtman and Irani, with the PatchMatch of Barnes et al. to find the patches.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.matching import Integers
from inpaint.solvers.base import Mask
from inpaint.solvers.exemplar import starts
from inpaint.solvers.exemplar.level import Level, Picture, doubled, halve
from inpaint.solvers.exemplar.seams import copy_seamlessly

#: Told the share of the work that is done. It answers whether there is time to refine, or raises to stop.
Watcher = Callable[[float], bool]

_COARSEST_DEPTH = 6  # Two patches then span the hole.
_FEWEST_SOURCES = 32
_SHIFTS, _SHIFTS_TO_DRAW_FROM = 3, 5
_ROUNDS, _FINE_ROUNDS = 6, 3
_DISSENT = 0.5  # What a start pays for differing from the others.
#: A larger picture is matched at half its size, if that leaves the hole this deep. Its own pixels are still copied.
_MOST_PIXELS, _LEAST_DEPTH = 1 << 21, 48


def synthesise(
    colours: Floats, hole: Mask, seen: Mask, depth: float, rng: np.random.Generator, watcher: Watcher = lambda _: True
) -> Floats | None:
    """Return the colours of the hole's pixels, in order, or None if there are too few whole patches to copy.

    `colours` is height × width × at most four bands, finite, with white at 1; only what is `seen` is learned from.
    `depth` is the greatest distance from a pixel of the hole to its edge.
    """
    offsets = _offsets(colours, hole, seen, depth, rng, watcher)
    if offsets is None:
        return None
    rows = colours[seen].T.copy()
    return np.clip(copy_seamlessly(colours, hole, seen, offsets), rows.min(axis=1), rows.max(axis=1))


def _offsets(
    colours: Floats, hole: Mask, seen: Mask, depth: float, rng: np.random.Generator, watcher: Watcher
) -> Integers | None:
    if hole.size > _MOST_PIXELS and depth >= 2 * _LEAST_DEPTH:
        smaller = halve(colours, np.add) / 4, halve(hole, np.logical_or), halve(seen, np.logical_and)
        offsets = _offsets(*smaller, depth / 2, rng, watcher)
        return None if offsets is None else doubled(offsets, hole.shape)
    levels = _pyramid(Picture.of(colours, hole, seen, depth))
    return _Search(levels, rng, watcher).run() if levels else None


def _pyramid(picture: Picture) -> list[Level]:
    """Return the levels that have patches to copy, coarsest first."""
    levels: list[Level] = []
    while picture.seen.any():
        level = Level(picture, is_finest=not levels)
        if np.count_nonzero(level.usable) < _FEWEST_SOURCES:
            break
        levels.insert(0, level)
        if picture.depth <= _COARSEST_DEPTH:
            break
        picture = picture.halved()
    return levels


@dataclass(frozen=True, eq=False)
class _Attempt:
    offsets: Integers
    fill: Floats
    costs: Floats


class _Search:
    def __init__(self, levels: list[Level], rng: np.random.Generator, watcher: Watcher) -> None:
        self._levels, self._rng, self._watcher = levels, rng, watcher
        #: Shifts are found on the second level, and the starts are judged on the third, where texture shows.
        self._shifted, self._judged = min(1, len(levels) - 1), min(2, len(levels) - 1)
        tried, rest = levels[: self._judged + 1], levels[self._judged :]
        self._work = _ROUNDS * (1 + _SHIFTS) * sum(len(level.targets) for level in tried)
        self._work += _FINE_ROUNDS * sum(len(level.targets) for level in rest)
        self._done = 0

    def run(self) -> Integers:
        """Return the finest level's offsets."""
        level = self._levels[self._shifted]
        shifts, smooth = starts.best_shifts(level, _SHIFTS_TO_DRAW_FROM), starts.smooth_fill(level)
        drawn = [*shifts[:1], *self._rng.permutation(shifts[1:])][:_SHIFTS]
        attempts = [self._from_smooth(), *(self._from_shift(shift, smooth) for shift in drawn)]
        return self._ascend(self._fused(attempts), self._judged, len(self._levels) - 1)

    def _from_smooth(self) -> _Attempt:
        level = self._levels[0]
        level.fill, offsets = starts.smooth_fill(level), starts.random_offsets(level, self._rng)
        self._refine(level, offsets, 2 * _ROUNDS, searches=3)
        return self._attempt(offsets, 0)

    def _from_shift(self, shift: Integers, smooth: Floats) -> _Attempt:
        level = self._levels[self._shifted]
        level.fill, offsets = smooth, np.full((*level.hole.shape, 2), shift, np.int32)
        level.adopt(offsets)
        self._refine(level, offsets, _ROUNDS, searches=2)
        return self._attempt(offsets, self._shifted)

    def _attempt(self, offsets: Integers, start: int) -> _Attempt:
        offsets, level = self._ascend(offsets, start, self._judged), self._levels[self._judged]
        return _Attempt(offsets, level.fill, level.costs.copy())

    def _fused(self, attempts: list[_Attempt]) -> Integers:
        """Take, at each place, the attempt with the least cost around it: a long hole has no one best start."""
        level = self._levels[self._judged]
        fills, side = np.array([attempt.fill for attempt in attempts]), int(2 * level.depth) | 1
        costs = np.zeros((len(attempts), *level.hole.shape), np.float32)
        for plane, attempt, dissent in zip(costs, attempts, fills - fills.mean(axis=0), strict=True):
            plane[level.at_targets] = attempt.costs * level.confidence * len(level.places) / len(level.targets)
            plane.ravel()[level.places] += _DISSENT * (dissent**2).sum(axis=1)
        best = ndimage.uniform_filter(ndimage.uniform_filter(costs, (1, side, side)), (1, side, side)).argmin(axis=0)
        offsets = np.choose(best[..., None], [attempt.offsets for attempt in attempts])
        level.fill = fills[best.take(level.places), np.arange(len(level.places))]
        self._refine(level, offsets, 2)
        return np.asarray(offsets)

    def _ascend(self, offsets: Integers, start: int, end: int) -> Integers:
        """Carry the fill from level `start` to level `end`."""
        for coarse, fine in pairwise(self._levels[start : end + 1]):
            rows, columns = np.divmod(fine.places, fine.hole.shape[1])
            fine.fill, offsets = coarse.features[rows // 2, columns // 2], doubled(offsets, fine.hole.shape)
            fine.adopt(offsets)
            self._refine(fine, offsets, _ROUNDS if fine is self._levels[self._shifted] else _FINE_ROUNDS)
        return offsets

    def _refine(self, level: Level, offsets: Integers, rounds: int, searches: int = 0) -> None:
        """Match and vote for some `rounds`, after some `searches` that leave the fill as it is."""
        for turn in range(searches + rounds):
            level.match(offsets, self._rng, turn)
            if turn >= searches:
                level.vote(offsets)
            self._done += len(level.targets)
            if not self._watcher(min(self._done / self._work, 1.0)):
                return
