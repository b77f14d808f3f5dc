"""Sort a scene's gaps into kinds. Each gets its own hold-out and its own blend, so mixed damage is judged fairly."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inpaint.engine import holdout
from inpaint.engine.auto import clouds
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import MOST_COLOURS, any_band, empty_on_date, is_smooth
from inpaint.solvers.experts.texture import WIDE, wide_gaps

_SHARE = 0.05  # Of the observed values, in all.
_LARGEST_SHARE = 0.15  # To make room for a wide hole's stand-in, or for enough of them in a small picture.
_ENOUGH = 3  # Where gaps are few, a hold-out this many times their size is plenty.
_FEWEST_PIXELS = 1500
_FEW_HOLES = 0.1  # Below this share of a series' empty pixels, they count among its clouds.


def kinds_of_gap(problem: Problem) -> dict[str, Mask]:
    """Return the pixels of each kind that is present, as height × width × dates.

    "holes" lack every band on every date, "clouds" lack every band on their own date, and "values" are all the rest.
    The blank dates of a series are of no kind, since every expert interpolates them.
    """
    grid, axes = problem.grid, problem.axes
    known, empty = empty_on_date(grid, axes)
    gaps = any_band(axes.by_date(grid.missing)) & (known | empty)
    holes = empty & ~any_band(known)[..., None]
    if axes.dates == 1 and grid.values.shape[2] <= MOST_COLOURS:
        empty = holes = _beyond_chance(holes[..., 0], grid)[..., None]
    if np.count_nonzero(holes) < _FEW_HOLES * np.count_nonzero(empty):
        holes = np.zeros_like(holes)
    kinds = {"clouds": empty & ~holes, "holes": holes, "values": gaps & ~empty}
    return {name: pixels for name, pixels in kinds.items() if pixels.any()}


def _beyond_chance(empty: Mask, grid: Grid) -> Mask:
    """Return the empty pixels that scattered losses do not explain."""
    seen = any_band(grid.observed)
    if (empty == any_band(grid.missing)).all() and not _has_dust(empty):
        return empty
    rate = np.count_nonzero(empty) / np.count_nonzero(empty | seen)
    if rate < 0.02:
        return ndimage.binary_opening(empty, np.ones((2, 1))) | ndimage.binary_opening(empty, np.ones((1, 2)))
    area = np.log(1e-6) / np.log(min(rate, 0.99))
    side, length = int(np.sqrt(area)) + 1, int(area) + 1
    shapes = ((side, side), (1, length), (length, 1))
    return np.any([ndimage.grey_opening(empty, shape, mode="constant") for shape in shapes], axis=0)


def _has_dust(empty: Mask) -> bool:
    """Tell whether much of the picture, rather than a few parts of it, has gaps."""
    return bool(ndimage.maximum_filter(empty, 5).mean() > max(0.6, 1.2 * empty.mean()))


@dataclass(frozen=True, eq=False)
class Stratum:
    """One kind of gap: its pixels, its share of the missing values, and the flat places of the values standing in."""

    pixels: Mask
    share: float
    places: np.ndarray
    #: How much each of those counts, if they are not a fair sample.
    importance: np.ndarray | None = None
    #: Whether the stand-ins are a few patches of ground that each err as one, so that luck can favour an expert.
    is_patchy: bool = False


def hold_out(problem: Problem, kinds: dict[str, Mask]) -> tuple[Mask, dict[str, Stratum]]:
    """Return all the held-out values, and each kind's part in them."""
    grid, rng, bands = problem.grid, problem.rng("hold-out"), problem.axes.bands(problem.shape[2])
    gaps = {name: grid.missing & np.repeat(pixels, bands, axis=2) for name, pixels in kinds.items()}
    held, strata = np.zeros(grid.observed.shape, bool), {}
    missing, observed = sum(map(np.count_nonzero, gaps.values())), np.count_nonzero(grid.observed)
    for name, pixels in kinds.items():
        count = int(np.count_nonzero(gaps[name]))
        share = min(_SHARE / np.sqrt(len(kinds)), max(_ENOUGH * count, _FEWEST_PIXELS * problem.shape[2]) / observed)
        importance = None
        if name == "clouds":
            known = any_band(problem.axes.by_date(grid.observed))
            moved = clouds.stand_ins(pixels, known, rng)
            part = np.repeat(moved, bands, axis=2) & grid.observed
            importance = clouds.importance(pixels, known, moved, np.flatnonzero(part) // bands) if part.any() else None
        elif name == "holes":
            part = _like_holes(grid, kinds, share, rng) & grid.observed & ~held
        else:
            part = holdout.shaped_like(gaps[name], grid.observed & ~held, share, rng)
        held |= part
        strata[name] = Stratum(
            pixels, count / missing, np.flatnonzero(part), importance, name == "clouds" or is_smooth(grid)
        )
    return held, strata


def _like_holes(grid: Grid, kinds: dict[str, Mask], share: float, rng: np.random.Generator) -> Mask:
    holes, seen = any_band(kinds["holes"]), any_band(grid.observed)
    widest = 2.2 * ndimage.distance_transform_cdt(holes).max()
    share = max(share, min(max(2 * widest**2, _FEWEST_PIXELS) / np.count_nonzero(seen), _LARGEST_SHARE))
    ground = (seen | any_band(kinds["values"]) if "values" in kinds else seen) & ~holes
    # A wide hole's depths are not refitted, so no stand-in may take its rim away.
    ground &= ~ndimage.maximum_filter(wide_gaps(holes, ~holes), WIDE + 1)
    return holdout.shaped_like(holes[..., None], ground[..., None], share, rng)
