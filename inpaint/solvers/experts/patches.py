"""The patch-group expert."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.solvers.base import Grid, Mask
from inpaint.solvers.experts.base import (
    MOST_COLOURS,
    Expert,
    Round,
    any_band,
    empty_pixels,
    has_partial_pixels,
    paste,
)
from inpaint.solvers.experts.kriging import BLOCK, REACH, SLACK, Group, Picture, estimate_blocks
from inpaint.solvers.experts.membrane import thin_plate
from inpaint.solvers.experts.smooth import smooth_start
from inpaint.solvers.experts.texture import WIDE

#: Two sizes of problem for each kind of damage. Rounds alternate between them, and the last few are averaged.
_SCATTERED = (
    Group(context=24, members=80, pooled=1, compared=32, smoothing=0.75, nugget=0.003, taper=1.0),
    Group(context=40, members=128, pooled=1, compared=40, smoothing=0.75, nugget=0.003, taper=1.5),
)
_CLUSTERED = (
    Group(context=48, members=128, pooled=3, compared=48, smoothing=0.375, nugget=0.005, taper=2.5),
    Group(context=72, members=224, pooled=3, compared=64, smoothing=0.375, nugget=0.005, taper=3.0),
)
_COPY_SCALE = 0.55  # Edges look the same at a smaller scale, where the gaps in them are smaller too.
_COPY_RADIUS = 11
_DISTRUST = 9  # How much further away a block with nothing to teach is made to seem.
_COMPONENTS = 8  # Of a cube.
_OVERSHOOT = 1.5  # Filled values teach the next round, so plain rounds creep.
_PHASES = ((0, 0), (2, 2), (0, 2), (2, 0), (1, 1), (3, 3), (1, 3), (3, 1))
_BELL = np.exp(-((np.arange(BLOCK) - (BLOCK - 1) / 2) ** 2) / 12.5)
_WINDOW = np.outer(_BELL, _BELL).astype(np.float32)


@dataclass(frozen=True, eq=False)
class _Gaps:
    """What the rounds need to know of the mask."""

    #: Whether a photograph's colours have gaps of their own, and so are modelled together.
    joint: bool
    scattered: bool
    observed: Mask
    #: Pixels to fill within reach of observed ones, those beyond it, and those that are ignored.
    near: Mask
    deep: Mask
    outside: Mask
    #: Corners of blocks that hold deep or ignored pixels, and so have nothing to teach.
    untaught: Mask

    @classmethod
    def of(cls, grid: Grid) -> Self:
        joint = grid.values.shape[2] <= MOST_COLOURS and has_partial_pixels(grid)
        holes, outside = empty_pixels(grid)
        seen, gaps = ~(holes | outside), any_band(grid.missing) if joint else holes
        observed = np.ascontiguousarray(grid.observed.transpose(2, 0, 1)) if joint else seen[None]
        scattered = np.count_nonzero(observed) < 0.5 * len(observed) * np.count_nonzero(~outside)
        near = ndimage.maximum_filter(seen, 2 * WIDE + 1) & gaps
        untaught = ~(seen | near)
        if untaught.any():
            untaught = ndimage.maximum_filter(untaught, BLOCK, origin=-(BLOCK // 2))
        return cls(joint, bool(scattered), observed, near, gaps & ~near, outside, untaught)


@dataclass(frozen=True)
class PatchGroups(Expert):
    """Similar patches form a matrix of low rank: each gap gets its conditional mean under their covariance.

    A cube is filled in its leading principal components, and only where a pixel has no band at all.
    """

    #: Rounds on clustered gaps. Scattered ones get twice as many, since their first guess is poor everywhere.
    steps: int = 4
    steps_to_refit: int = 2
    radius: int = 23
    stride: int = 4
    #: Use only the small problem, on the picture alone.
    light: bool = False

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        guess = smooth_start(grid) if guess is None else guess
        gaps = _Gaps.of(grid)
        if min(guess.shape[:2]) < BLOCK or not gaps.near.any():
            yield Round(guess)
            return
        basis, to_planes, colours = _components(guess, joint=gaps.joint)
        prior = np.multiply.outer(colours, _generic_covariance(0.5 if gaps.scattered else 1.0))
        guides = 1 if gaps.scattered or self.light else min(len(basis), 3)
        flat = guess.reshape(-1, guess.shape[2])
        first = planes = (to_planes @ flat.T).reshape(-1, *guess.shape[:2])
        paces = self._paces(scattered=gaps.scattered, refit=bool(memory))
        for turn, pace in enumerate(paces, start=self.steps * bool(memory)):
            canvas, views, distrust = self._canvas(planes, gaps.untaught)
            guide = np.tensordot(basis[:guides], canvas, 1) if gaps.joint else canvas[:guides]
            guide = np.pad(guide.ravel(), (0, SLACK))
            picture = Picture(canvas, gaps.observed, guide, distrust, prior, _spiral(), _WINDOW, views)
            sums, weights = _sweep(picture, self._group(gaps, len(planes), turn), self._corners(gaps.near, turn))
            movable = ~gaps.observed & gaps.near & (weights > 0)
            planes = planes + np.float32(pace) * np.where(movable, sums / np.maximum(weights, 1e-30) - planes, 0)
            # The depths follow their rim, or a step would show between them.
            change = thin_plate(np.ascontiguousarray((planes - first).transpose(1, 2, 0)), gaps.deep, gaps.outside)
            change = change.reshape(len(flat), -1) @ np.linalg.pinv(to_planes).T
            yield Round(paste(grid, (flat + change).reshape(guess.shape)))

    def _group(self, gaps: _Gaps, planes: int, turn: int) -> Group:
        group = (_SCATTERED if gaps.scattered else _CLUSTERED)[0 if self.light else turn % 2]
        return group._replace(pooled=1 if gaps.joint or self.light else min(group.pooled, planes))

    def _paces(self, *, scattered: bool, refit: bool) -> list[float]:
        """Return how far each round moves toward its estimate: past it at first, and part of the way to average."""
        if refit:
            return [1.0] + [0.6] * (self.steps_to_refit - 1)
        steps = self.steps * (2 if scattered else 1)
        return [_OVERSHOOT] * (steps - 2) + [1.0, 1.0 if steps < 3 else 0.6][:steps]

    def _corners(self, touched: Mask, turn: int) -> NDArray[np.intp]:
        """Return the corners of the blocks whose middles are near a gap, on a lattice that moves each round."""
        rows, columns = (
            np.unique(np.arange(phase * self.stride // 4 - self.stride, length, self.stride).clip(0, length - BLOCK))
            for phase, length in zip(_PHASES[turn % len(_PHASES)], touched.shape, strict=True)
        )
        # No block's middle is near the picture's edge, so the outermost blocks answer for all that lies beyond.
        starts = [np.concatenate([[0], corners[1:] + BLOCK // 2 - self.stride // 2]) for corners in (rows, columns)]
        near = np.logical_or.reduceat(np.logical_or.reduceat(touched, starts[0], axis=0), starts[1], axis=1)
        down, across = np.nonzero(near)
        return np.stack([rows[down], columns[across]], axis=1)

    def _canvas(self, planes: Floats, untaught: Mask) -> tuple[Floats, NDArray[np.float64], Floats]:
        """Stack a smaller copy below the picture. Return the stack, each copy's place, and each corner's distrust."""
        _, height, width = planes.shape
        views: list[list[tuple[float, ...]]] = [[(1, 0, 0, height, self.radius), (1, 0, 0, width, self.radius)]]
        if not self.light:
            across, down = size = int(width * _COPY_SCALE), int(height * _COPY_SCALE)
            below = (0, down), (0, 0)
            canvas, marks = np.pad(planes, ((0, 0), *below)), np.pad(untaught, below)
            for plane, below_it in zip(planes, canvas[:, height:, :across], strict=True):
                below_it[:] = np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS))
            marks[height:, :across] = Image.fromarray(untaught).resize(size)
            shift = (_COPY_SCALE - 1) * BLOCK / 2 + 0.5
            rows = (_COPY_SCALE, height + shift, height, height + down, _COPY_RADIUS)
            views.append([rows, (_COPY_SCALE, shift, 0, across, _COPY_RADIUS)])
            planes, untaught = canvas, marks
        distrust = np.pad(1 + _DISTRUST * untaught.ravel().astype(np.float32), (0, SLACK))
        return np.ascontiguousarray(planes), np.array(views, float), distrust


def _sweep(picture: Picture, group: Group, corners: NDArray[np.intp]) -> tuple[Floats, Floats]:
    size = picture.observed.shape[1:]

    def part(span: tuple[int, int]) -> Floats:
        totals = np.zeros((len(picture.planes) + 1, *size), np.float32)
        estimate_blocks(picture, group, corners[slice(*span)], totals[:-1], totals[-1])
        return totals

    totals = reduce(np.add, parallel_map(part, spans(len(corners), 100, most_parts=4)))
    return totals[:-1], totals[-1]


def _components(guess: Floats, *, joint: bool) -> tuple[Floats, Floats, Floats]:
    """Return the leading directions of change across the picture, the map to planes, and the planes' covariance.

    Planes are those directions, or in a joint model the bands themselves, scaled to a usual spread.
    """
    sample = guess[:: 1 + guess.size // 500_000]
    steps = np.diff(sample, axis=1).reshape(-1, guess.shape[2])
    covariance = (steps.T @ steps).astype(np.float64) + 1e-20 * np.eye(guess.shape[2])
    variances, directions = np.linalg.eigh(covariance)
    basis = directions[:, ::-1].T[:_COMPONENTS].astype(np.float32)
    scale = np.float32(0.4 / max(float((sample @ basis[0]).std()), 1e-6))
    if joint:
        colours = covariance / variances[-1] + 1e-4 * np.eye(len(basis))
        return basis, scale * np.eye(len(basis), dtype=np.float32), colours.astype(np.float32)
    return basis, scale * basis, np.ones((1, 1), np.float32)


@cache
def _generic_covariance(power: float) -> Floats:
    """Return a stretched exponential by offset. The constant in it lets a block's level float."""
    distances = np.hypot(*np.ogrid[-2 * REACH : 2 * REACH + 1, -2 * REACH : 2 * REACH + 1])
    return (1 + np.exp(-((distances / 6) ** power))).astype(np.float32)


@cache
def _spiral() -> NDArray[np.intp]:
    offsets = np.mgrid[BLOCK - REACH : REACH, BLOCK - REACH : REACH].reshape(2, -1).T
    distances = np.hypot(*(offsets - (BLOCK - 1) / 2).T)
    order = np.argsort(distances, kind="stable")
    return np.ascontiguousarray(offsets[order[distances[order] <= REACH - BLOCK / 2]])
