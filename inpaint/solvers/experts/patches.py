"""The patch-group expert."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import cycle, islice
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg.block_matching import Search, spiral
from inpaint.linalg.kriging import Settings, estimate_blocks, stationary_prior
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
from inpaint.solvers.experts.membrane import thin_plate
from inpaint.solvers.experts.patch_search import Copy, canvas, is_ruled
from inpaint.solvers.experts.smooth import smooth_start
from inpaint.solvers.experts.texture import WIDE


class _Turn(NamedTuple):
    """One round: its problem's size beside the usual one, the stride of its blocks, and the copy that it searches."""

    size: float
    stride: int
    copy: Copy


class _Recipe(NamedTuple):
    """What suits one kind of damage. Unlike rounds err differently, so the mean of many beats any one of them."""

    settings: Settings
    #: Of the stationary prior. The lower, the rougher.
    power: float
    opening: tuple[_Turn, ...]
    closing: tuple[_Turn, ...]


_HALF, _LARGER, _TURNED = Copy(0.55), Copy(0.7), Copy(0.75, is_turned=True)
_SCATTERED = _Recipe(
    Settings(context=24, members=80, pooled=1, compared=21, smoothing=0.6, nugget=0.003, taper=1.0, anchors=16),
    power=0.3,
    opening=(_Turn(1, 6, _HALF), _Turn(1.7, 6, _HALF)) * 3,
    closing=(
        *(_Turn(1.7, 5, _HALF), _Turn(1, 4, _TURNED), _Turn(3, 6, _HALF), _Turn(0.6, 4, _LARGER)),
        *(_Turn(1.7, 4, _TURNED), _Turn(1, 4, _HALF), _Turn(2.4, 5, _LARGER), _Turn(1.4, 4, _HALF)),
    ),
)
_CLUSTERED = _Recipe(
    Settings(context=48, members=128, pooled=6, compared=24, smoothing=0.2, nugget=0.005, taper=2.5, anchors=24),
    power=0.7,
    opening=(_Turn(1, 6, _HALF), _Turn(1.5, 6, _HALF), _Turn(1, 5, _HALF)),
    closing=(
        *(_Turn(1.5, 5, _HALF), _Turn(1, 4, _TURNED), _Turn(2.2, 5, _HALF), _Turn(0.7, 3, _HALF)),
        *(_Turn(1.5, 4, _LARGER), _Turn(1, 4, _HALF), _Turn(1.5, 4, _HALF)),
    ),
)
_TERRAIN = _CLUSTERED._replace(settings=_CLUSTERED.settings._replace(smoothing=0.375), power=1.0)
_BRIEF_CLOSING = _Turn(1, 5, _HALF)  # Stands in at `closing=0`, since a refit must run at least one round.
_LONGEST_STRIDE = 0.8  # Over a context's width.
_FRAME = 3  # Unobserved pixels around the picture, so that a block's context can cover the picture's edge.
_LARGEST_GAIN = 4
_COMPONENTS = 8  # Of a cube.
_TRUSTED_HALF_WIDTHS = 8, 13
_LEAST_HOLES = 0.25  # The share of a series' gaps that no date may show, for patches to be worth their time.
_OVER_RELAXATION = 1.5, 1.15  # Each round learns from the last one's fill, so plain rounds converge slowly.
_PHASES = ((0, 0), (2, 2), (0, 2), (2, 0), (1, 1), (3, 3), (1, 3), (3, 1))


@dataclass(frozen=True, eq=False)
class _Gaps:
    """What the rounds need to know of the mask."""

    #: Whether a photograph's colours have gaps of their own, and so are modelled together.
    joint: bool
    #: Observed values a pixel, over the layers of `observed`.
    density: float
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
        density = np.count_nonzero(observed) / max(int(np.count_nonzero(~outside)), 1)
        near = ndimage.maximum_filter(seen, 2 * WIDE + 1) & gaps
        unreliable = ~(seen | near)
        if unreliable.any():
            unreliable = ndimage.maximum_filter(unreliable, BLOCK, origin=-(BLOCK // 2))
        if not is_smooth(grid):
            return cls(joint, density, observed, near, gaps & ~near, outside, unreliable, None)
        # Across a wide void in terrain, similar patches would invent ridges.
        half_widths = ndimage.maximum_filter(ndimage.distance_transform_edt(gaps), WIDE + 1)
        trust = ndimage.gaussian_filter(np.interp(half_widths, _TRUSTED_HALF_WIDTHS, (1, 0)), 3).astype(np.float32)
        near &= trust > 0.05
        return cls(joint, density, observed, near, gaps & ~near, outside, unreliable, trust.reshape(-1, 1))

    @property
    def scattered(self) -> bool:
        return self.density < 0.5 * len(self.observed)

    def longest_stride(self, context: int) -> int:
        """Return the stride at which contexts of this many values still cover every pixel."""
        return round(_LONGEST_STRIDE * (context / self.density) ** 0.5)


@dataclass(frozen=True)
class PatchGroups(Expert):
    """Similar patches form a matrix of low rank: each gap gets its conditional mean under their covariance.

    For each 8×8 block B at a gap, with C the observed values nearest to it and K the covariance of the patches that are
    most like it in the current fill x, a round takes

        x̂_B = m + K_BC·K_CC⁻¹·(x_C − m),        x = x + ρ·(the weighted mean of the overlapping x̂_B − x),

    where m is the mean of x_C. `block_matching` finds C and the patches, and `kriging` gives K in full.
    The closing rounds differ in the sizes of C and of the group, and the answer is the mean of their x̂.
    A cube is filled in its leading principal components, and only where a pixel has no band at all.
    """

    #: The share of the opening rounds to run, and of the closing ones, which are averaged. Above one they repeat.
    opening: float = 1
    closing: float = 1
    radius: int = 23
    #: Taken from every round's stride.
    denser: int = 0
    #: Search the picture alone, on one plane.
    light: bool = False
    #: Leave the closing rounds to the refit.
    is_trial: bool = False

    name, title = "patch-groups", "Patch groups"
    summary = "Learns how to fill each gap from the patches nearby that look like it. Continues edges and texture."

    @classmethod
    def at_quality(cls, quality: str) -> Self:
        return {
            "fast": cls(opening=0.3, closing=0, radius=11, denser=1, light=True),
            "default": cls(),
            "best": cls(opening=1.5, closing=2, radius=29, denser=1),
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

    def for_trial(self) -> Self:
        return replace(self, is_trial=True)

    def error_once_refitted(self) -> float:
        return 0.9 if self.closing else 1

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        guess = smooth_start(grid) if guess is None else guess
        gaps = _Gaps.of(grid)
        if min(guess.shape[:2]) < BLOCK or not gaps.near.any():
            yield Round(guess)
            return
        recipe = _SCATTERED if gaps.scattered else _CLUSTERED if gaps.trust is None else _TERRAIN
        to_planes, to_guide, colours = _components(guess, joint=gaps.joint)
        to_guide = to_guide[: 1 if gaps.scattered or self.light else 3]
        prior = np.multiply.outer(colours, stationary_prior(recipe.power))
        flat = guess.reshape(-1, guess.shape[2])
        first = planes = (to_planes @ flat.T).reshape(-1, *guess.shape[:2])
        along_lines = not self.light and is_ruled(np.tensordot(to_guide[0], planes, 1))
        radius = self.radius // 2 if along_lines else self.radius
        opening, closing = self._turns(recipe, refit=bool(memory))
        observed, near, unreliable = _framed(gaps.observed), _framed(gaps.near), _framed(gaps.unreliable, "edge")
        total, mass = np.zeros_like(planes), np.zeros_like(planes[0])
        for count, turn in enumerate(opening + closing):
            copy = None if self.light else turn.copy
            mirrored = _framed(planes, "symmetric")
            stack, boxes, penalties = canvas(mirrored, unreliable, radius, copy, along_lines=along_lines)
            search = Search(observed, spiral(), index_patches(np.tensordot(to_guide, stack, 1), penalties), boxes)
            settings = self._settings(recipe.settings, turn.size, 1 if gaps.joint else len(planes))
            corners = _corners(near, min(turn.stride - self.denser, gaps.longest_stride(settings.context)), count)
            sums, weights = _sweep(stack, prior, search, settings, corners)
            movable = ~gaps.observed & gaps.near & (weights > 0)
            step = np.where(movable, sums / np.maximum(weights, 1e-30) - planes, 0)
            shown = planes + step
            if count >= len(opening):
                weights = (weights + np.float32(1e-9)) * np.float32(np.sqrt(turn.size))
                total, mass = total + weights * (shown - first), mass + weights
                shown = first + total / mass
            planes = planes + np.float32(_OVER_RELAXATION[count >= len(opening) - 1]) * step
            # Pixels out of reach follow the rim of their gap, or a step would show there.
            change = thin_plate(np.ascontiguousarray((shown - first).transpose(1, 2, 0)), gaps.deep, gaps.outside)
            change = change.reshape(len(flat), -1) @ np.linalg.pinv(to_planes).T
            change = change if gaps.trust is None else change * gaps.trust
            yield Round(paste(grid, (flat + change).reshape(guess.shape)))

    def _turns(self, recipe: _Recipe, *, refit: bool) -> tuple[list[_Turn], list[_Turn]]:
        """Return the opening rounds and the closing ones. A refit carries on from the trial's opening."""
        opening = list(islice(cycle(recipe.opening), round(self.opening * len(recipe.opening))))
        if self.is_trial:
            return opening, []
        closing = list(islice(cycle(recipe.closing), round(self.closing * len(recipe.closing)))) or [_BRIEF_CLOSING]
        return ([], closing) if refit else (opening, closing)

    def _settings(self, usual: Settings, size: float, planes: int) -> Settings:
        return usual._replace(
            context=int(usual.context * size),
            members=int(usual.members * size),
            pooled=1 if self.light else min(usual.pooled, planes),
            compared=int(usual.compared * size**0.6),
            taper=usual.taper * size**0.4,
        )


def _framed(array: NDArray, mode: Literal["constant", "edge", "symmetric"] = "constant") -> NDArray:
    return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(_FRAME, _FRAME)] * 2, mode)


def _corners(touched: Mask, stride: int, count: int) -> NDArray[np.intp]:
    """Return the corners of the blocks whose middles are near a gap, on a lattice that moves each round."""
    rows, columns = (
        np.unique(np.arange(phase * stride // 4 - stride, length, stride).clip(0, length - BLOCK))
        for phase, length in zip(_PHASES[count % len(_PHASES)], touched.shape, strict=True)
    )
    # The outermost blocks answer for all that lies beyond their middles.
    starts = [np.concatenate([[0], corners[1:] + BLOCK // 2 - stride // 2]) for corners in (rows, columns)]
    near = np.logical_or.reduceat(np.logical_or.reduceat(touched, starts[0], axis=0), starts[1], axis=1)
    down, across = np.nonzero(near)
    return np.stack([rows[down], columns[across]], axis=1)


def _sweep(
    planes: Floats, prior: Floats, search: Search, settings: Settings, corners: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Return the weighted sum of the blocks' estimates in each plane, and the sum of the weights, without the frame."""
    parts = [corners[slice(*span)] for span in spans(len(corners), 100, most_parts=4)]
    totals = reduce(np.add, parallel_map(partial(estimate_blocks, planes, prior, search, settings), parts))
    totals = totals[:, _FRAME:-_FRAME, _FRAME:-_FRAME]
    return totals[:-1], totals[-1]


def _components(guess: Floats, *, joint: bool) -> tuple[Floats, Floats, Floats]:
    """Return the map from bands to planes, that from planes to the guide's channels, and the planes' covariance.

    Planes are the leading directions of change, or in a joint model the bands themselves, scaled to a usual spread.
    The weaker directions are raised, so that colour has a say in which patches are alike.
    """
    sample = guess[:: 1 + guess.size // 500_000]
    steps = np.diff(sample, axis=1).reshape(-1, guess.shape[2])
    covariance = (steps.T @ steps).astype(np.float64) + 1e-20 * np.eye(guess.shape[2])
    variances, directions = np.linalg.eigh(covariance)
    basis = directions[:, ::-1].T[:_COMPONENTS].astype(np.float32)
    scale = np.float32(0.4 / max(float((sample @ basis[0]).std()), 1e-6))
    if joint:
        colours = covariance / variances[-1] + 1e-4 * np.eye(len(basis))
        return scale * np.eye(len(basis), dtype=np.float32), basis, colours.astype(np.float32)
    shares = variances[::-1][:_COMPONENTS] / variances[-1]
    gains = (shares.clip(_LARGEST_GAIN**-4) ** -0.25).astype(np.float32)
    return scale * gains[:, None] * basis, np.diag(gains**-0.25), np.ones((1, 1), np.float32)
