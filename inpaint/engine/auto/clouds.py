"""The gaps of a series that other dates can see into: their stand-ins, and what errors on those say about them."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.engine import holdout
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask, Problem
from inpaint.solvers.experts.blank_layers import interpolated

_MOST_DATES = 6  # Each is filled twice.
_SHARE, _LARGEST_SHARE = 0.12, 0.25  # Of a date's known pixels.
_ENOUGH_PIXELS = 16_000  # Over all the dates.
_FEWEST_AT_A_DEPTH = 40


def stand_ins(clouds: Mask, known: Mask, rng: np.random.Generator) -> Mask:
    """Move each of a few dates' own clouds onto its known pixels. All three are height × width × dates."""
    sizes, room = clouds.sum(axis=(0, 1)), known.sum(axis=(0, 1))
    # A date counts for as much as it has to fill, unless it has too little ground left to be tested on.
    worth = np.minimum(sizes, room)
    dates = np.argsort(-worth, kind="stable")[: min(np.count_nonzero(worth), 2 * _MOST_DATES)]
    dates = dates[np.linspace(0, len(dates) - 1, min(len(dates), _MOST_DATES)).round().astype(int)]
    held, sightings = np.zeros_like(clouds), known.sum(axis=2)
    for date in dates:
        ground = known[..., date] & (sightings > 1)
        ground = ground if ground.any() else known[..., date]
        share = np.clip(_ENOUGH_PIXELS / len(dates) / room[date], _SHARE, _LARGEST_SHARE)
        held[..., date] = holdout.shaped_like(clouds[..., date, None], ground[..., None], share, rng)[..., 0]
        sightings -= held[..., date]
    return held


def importance(clouds: Mask, known: Mask, held: Mask, pixels: NDArray[np.intp]) -> NDArray[np.float64]:
    """Weigh stand-ins so that each date, and each depth within a gap, counts as it does in the real clouds.

    `pixels` are their flat places in height × width × dates. The weights have a mean of one.
    """
    dates = pixels % clouds.shape[2]
    tested = np.unique(dates)
    weights = clouds.sum(axis=(0, 1))[dates] / np.bincount(dates)[dates]
    real = _depth_classes(known[..., tested])[clouds[..., tested]]
    depths = _depth_classes(known & ~held).take(pixels)
    deepest = np.sort(depths)[-min(_FEWEST_AT_A_DEPTH, len(depths))]
    real, depths = np.minimum(real, deepest), np.minimum(depths, deepest)
    weights *= np.bincount(real, minlength=deepest + 1)[depths] / np.bincount(depths, weights)[depths]
    return weights / weights.mean() if weights.any() else np.ones(len(pixels))


def _depth_classes(known: Mask) -> NDArray[np.intp]:
    """Return log₂ of each pixel's distance to one that is known on the same date."""
    within_date = np.zeros((3, 3, 3), bool)
    within_date[..., 1] = True
    return np.log2(ndimage.distance_transform_cdt(~known, within_date).clip(1)).astype(np.intp)


def blank_date_rmse(problem: Problem, estimate: Floats) -> float | None:
    """Return the error of interpolating in time, by leaving out each observed date in turn."""
    axes, times = problem.axes, np.array(problem.axes.times)
    series, observed = axes.by_date(estimate), axes.by_date(problem.grid.observed)
    seen = np.flatnonzero(observed.any(axis=(0, 1, 3)))
    if len(seen) < 2:
        return None
    squares = 0.0
    for date in seen:
        others = seen[seen != date]
        errors = interpolated(series, others, times[others], [times[date]])[:, :, 0] - series[:, :, date]
        squares += float(np.sum(errors[observed[:, :, date]] ** 2, dtype=np.float64))
    return float(np.sqrt(squares / np.count_nonzero(observed)))
