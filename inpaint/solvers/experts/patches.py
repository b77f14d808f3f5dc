"""The patch-group expert."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.linalg.patches import BLOCK, index_patches
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import (
    MOST_COLOURS,
    Expert,
    Round,
    any_band,
    empty_pixels,
    has_partial_pixels,
    is_smooth,
    paste,
)
from inpaint.solvers.experts.block_matching import Search, spiral
from inpaint.solvers.experts.kriging import Settings, estimate_blocks, stationary_prior
from inpaint.solvers.experts.membrane import thin_plate
from inpaint.solvers.experts.smooth import smooth_start
from inpaint.solvers.experts.texture import WIDE

#: Two sizes of problem for each kind of damage. Rounds alternate between them, and the last few are averaged.
_SCATTERED = (
    Settings(context=24, members=80, pooled=1, compared=32, smoothing=0.75, nugget=0.003, taper=1.0),
    Settings(context=40, members=128, pooled=1, compared=40, smoothing=0.75, nugget=0.003, taper=1.5),
)
_CLUSTERED = (
    Settings(context=48, members=128, pooled=3, compared=48, smoothing=0.375, nugget=0.005, taper=2.5),
    Settings(context=72, members=224, pooled=3, compared=64, smoothing=0.375, nugget=0.005, taper=3.0),
)
_COPY_SCALE = 0.55  # Edges look the same at a smaller scale, where the gaps in them are smaller too.
_COPY_RADIUS = 11
_PENALTY = 9  # How much further away an unreliable block is made to seem.
_COMPONENTS = 8  # Of a cube.
_TRUSTED_HALF_WIDTHS = 8, 13
_LEAST_HOLES = 0.25  # The share of a series' gaps that no date may show, for patches to be worth their time.
_OVER_RELAXATION = 1.5  # Each round learns from the last one's fill, so plain rounds converge slowly.
_PHASES = ((0, 0), (2, 2), (0, 2), (2, 0), (1, 1), (3, 3), (1, 3), (3, 1))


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
    #: Corners of blocks that hold deep or ignored pixels, and so make poor members of a group.
    unreliable: Mask
    #: The share of the change that each pixel takes, if not all of it.
    trust: Floats | None

    @classmethod
    def of(cls, grid: Grid) -> Self:
        joint = grid.values.shape[2] <= MOST_COLOURS and has_partial_pixels(grid)
        holes, outside = empty_pixels(grid)
        seen, gaps = ~(holes | outside), any_band(grid.missing) if joint else holes
        observed = np.ascontiguousarray(grid.observed.transpose(2, 0, 1)) if joint else seen[None]
        scattered = np.count_nonzero(observed) < 0.5 * len(observed) * np.count_nonzero(~outside)
        near = ndimage.maximum_filter(seen, 2 * WIDE + 1) & gaps
        unreliable = ~(seen | near)
        if unreliable.any():
            unreliable = ndimage.maximum_filter(unreliable, BLOCK, origin=-(BLOCK // 2))
        if not is_smooth(grid):
            return cls(joint, bool(scattered), observed, near, gaps & ~near, outside, unreliable, None)
        # Across a wide void in terrain, similar patches would invent ridges.
        half_widths = ndimage.maximum_filter(ndimage.distance_transform_edt(gaps), WIDE + 1)
        trust = ndimage.gaussian_filter(np.interp(half_widths, _TRUSTED_HALF_WIDTHS, (1, 0)), 3).astype(np.float32)
        near &= trust > 0.05
        return cls(joint, bool(scattered), observed, near, gaps & ~near, outside, unreliable, trust.reshape(-1, 1))


@dataclass(frozen=True)
class PatchGroups(Expert):
    """Similar patches form a matrix of low rank: each gap gets its conditional mean under their covariance.

    For each 8×8 block B at a gap, with C the observed values nearest to it and K the covariance of the patches that are
    most like it in the current fill x, a round takes

        x̂_B = m + K_BC·K_CC⁻¹·(x_C − m),        x = x + ρ·(the weighted mean of the overlapping x̂_B − x),

    where m is the mean of x_C. `block_matching` finds C and the patches, and `kriging` gives K in full.
    A cube is filled in its leading principal components, and only where a pixel has no band at all.
    """

    #: Rounds on clustered gaps. Scattered ones get twice as many, since their first guess is poor everywhere.
    steps: int = 4
    steps_to_refit: int = 2
    radius: int = 23
    stride: int = 4
    #: Use only the small problem, on the picture alone.
    light: bool = False

    name, title = "patch-groups", "Patch groups"
    summary = "Learns how to fill each gap from the patches nearby that look like it. Continues edges and texture."

    @classmethod
    def at_quality(cls, quality: str) -> Self:
        return {
            "fast": cls(steps=1, steps_to_refit=1, radius=11, stride=5, light=True),
            "default": cls(stride=3),
            "best": cls(steps=6, steps_to_refit=4, radius=29, stride=2),
        }[quality]

    def applies(self, problem: Problem) -> bool:
        """A cube needs it only if more pixels lack every band than scattered losses would leave."""
        grid, bands = problem.grid, problem.shape[2]
        if problem.axes.dates > 1:
            return bool(np.count_nonzero(empty_pixels(grid)[0]) * bands > _LEAST_HOLES * np.count_nonzero(grid.missing))
        return bands <= MOST_COLOURS or bool(empty_pixels(grid)[0].mean() > 2 * (1 - grid.observed.mean()) ** bands)

    def carries_on(self, grid: Grid) -> bool:
        """In terrain it leaves wide voids as it finds them, and its trial found them with part of their rims hidden."""
        return not is_smooth(grid)

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        guess = smooth_start(grid) if guess is None else guess
        gaps = _Gaps.of(grid)
        if min(guess.shape[:2]) < BLOCK or not gaps.near.any():
            yield Round(guess)
            return
        basis, to_planes, colours = _components(guess, joint=gaps.joint)
        prior = np.multiply.outer(colours, stationary_prior(0.5 if gaps.scattered else 1.0))
        guides = 1 if gaps.scattered or self.light else min(len(basis), 3)
        flat = guess.reshape(-1, guess.shape[2])
        first = planes = (to_planes @ flat.T).reshape(-1, *guess.shape[:2])
        relaxations = self._relaxations(scattered=gaps.scattered, refit=bool(memory))
        for turn, relaxation in enumerate(relaxations, start=self.steps * bool(memory)):
            canvas, copies, penalties = self._canvas(planes, gaps.unreliable)
            guide = np.tensordot(basis[:guides], canvas, 1) if gaps.joint else canvas[:guides]
            search = Search(gaps.observed, spiral(), index_patches(guide, penalties), copies)
            settings, corners = self._settings(gaps, len(planes), turn), self._corners(gaps.near, turn)
            sums, weights = _sweep(canvas, prior, search, settings, corners)
            movable = ~gaps.observed & gaps.near & (weights > 0)
            planes = planes + np.float32(relaxation) * np.where(movable, sums / np.maximum(weights, 1e-30) - planes, 0)
            # Pixels out of reach follow the rim of their gap, or a step would show there.
            change = thin_plate(np.ascontiguousarray((planes - first).transpose(1, 2, 0)), gaps.deep, gaps.outside)
            change = change.reshape(len(flat), -1) @ np.linalg.pinv(to_planes).T
            change = change if gaps.trust is None else change * gaps.trust
            yield Round(paste(grid, (flat + change).reshape(guess.shape)))

    def _settings(self, gaps: _Gaps, planes: int, turn: int) -> Settings:
        settings = (_SCATTERED if gaps.scattered else _CLUSTERED)[0 if self.light else turn % 2]
        return settings._replace(pooled=1 if gaps.joint or self.light else min(settings.pooled, planes))

    def _relaxations(self, *, scattered: bool, refit: bool) -> list[float]:
        """Return each round's ρ: past its estimate at first, and part of the way at last, to average."""
        if refit:
            return [1.0] + [0.6] * (self.steps_to_refit - 1)
        steps = self.steps * (2 if scattered else 1)
        return [_OVER_RELAXATION] * (steps - 2) + [1.0, 1.0 if steps < 3 else 0.6][:steps]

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

    def _canvas(self, planes: Floats, unreliable: Mask) -> tuple[Floats, NDArray[np.float64], Floats]:
        """Stack a smaller copy below the picture. Return the stack, each copy's place, and each corner's penalty."""
        _, height, width = planes.shape
        copies: list[list[tuple[float, ...]]] = [[(1, 0, 0, height, self.radius), (1, 0, 0, width, self.radius)]]
        if not self.light:
            across, down = size = int(width * _COPY_SCALE), int(height * _COPY_SCALE)
            below = (0, down), (0, 0)
            canvas, marks = np.pad(planes, ((0, 0), *below)), np.pad(unreliable, below)
            for plane, below_it in zip(planes, canvas[:, height:, :across], strict=True):
                below_it[:] = np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS))
            marks[height:, :across] = Image.fromarray(unreliable).resize(size)
            shift = (_COPY_SCALE - 1) * BLOCK / 2 + 0.5
            rows = (_COPY_SCALE, height + shift, height, height + down, _COPY_RADIUS)
            copies.append([rows, (_COPY_SCALE, shift, 0, across, _COPY_RADIUS)])
            planes, unreliable = canvas, marks
        penalties = 1 + _PENALTY * unreliable.astype(np.float32)
        return np.ascontiguousarray(planes), np.array(copies, float), penalties


def _sweep(
    planes: Floats, prior: Floats, search: Search, settings: Settings, corners: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Return the weighted sum of the blocks' estimates in each plane, and the sum of the weights."""
    parts = [corners[slice(*span)] for span in spans(len(corners), 100, most_parts=4)]
    totals = reduce(np.add, parallel_map(partial(estimate_blocks, planes, prior, search, settings), parts))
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
