"""Sort a scene's gaps into kinds. Each gets its own hold-out and its own blend, so mixed damage is judged fairly."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inpaint.engine import holdout
from inpaint.solvers.base import Grid, Mask
from inpaint.solvers.experts.base import MOST_COLOURS, any_band, empty_pixels
from inpaint.solvers.experts.texture import WIDE, wide_gaps

_SHARE = 0.05  # Of the observed values, in all.
_LARGEST_SHARE = 0.15  # To make room for a wide hole's stand-in, or for enough of them in a small picture.
_ENOUGH = 3  # Where gaps are few, a hold-out this many times their size is plenty.
_FEWEST_PIXELS = 1500


def kinds_of_gap(grid: Grid) -> dict[str, Mask]:
    """Return the pixels of each kind that is present: "holes" lack every band, and "values" are all the rest."""
    gaps, holes = any_band(grid.missing), empty_pixels(grid)[0]
    if grid.values.shape[2] <= MOST_COLOURS:
        holes = _beyond_chance(holes, grid)
    kinds = {"holes": holes, "values": gaps & ~holes}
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


def hold_out(grid: Grid, rng: np.random.Generator) -> tuple[Mask, dict[str, Stratum]]:
    """Return all the held-out values, and each kind's part in them."""
    kinds, seen = kinds_of_gap(grid), any_band(grid.observed)
    held, strata = np.zeros(grid.observed.shape, bool), {}
    missing, observed = np.count_nonzero(grid.missing), np.count_nonzero(grid.observed)
    for name, pixels in kinds.items():
        gaps = grid.missing & pixels[..., None]
        count = np.count_nonzero(gaps)
        share = min(
            _SHARE / np.sqrt(len(kinds)), max(_ENOUGH * count, _FEWEST_PIXELS * grid.values.shape[2]) / observed
        )
        if name == "holes":
            widest = 2.2 * ndimage.distance_transform_cdt(pixels).max()
            share = max(share, min(max(2 * widest**2, _FEWEST_PIXELS) / np.count_nonzero(seen), _LARGEST_SHARE))
            ground = (seen | kinds.get("values", seen)) & ~pixels
            # A wide hole's depths are not refitted, so no stand-in may take its rim away.
            ground &= ~ndimage.maximum_filter(wide_gaps(pixels, ~pixels), WIDE + 1)
            part = holdout.shaped_like(pixels[..., None], ground[..., None], share, rng) & grid.observed
        else:
            part = holdout.shaped_like(gaps, grid.observed & ~held, share, rng)
        held |= part
        strata[name] = Stratum(pixels, count / missing, np.flatnonzero(part))
    return held, strata
