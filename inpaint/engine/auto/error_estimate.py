"""Turn errors on held-out values into the error to expect in the real gaps.

A few holes and their few stand-ins may differ in width, and lie on different ground. Squared error grows roughly in
step with a pixel's depth in its gap, and with the detail around it, so the held-out error is scaled by both. In terrain
it grows with the square of the depth.
"""

import numpy as np
from scipy import ndimage

from inpaint.engine.auto.strata import Stratum
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Grid
from inpaint.solvers.experts.base import any_band

#: How much deeper than their stand-ins the real holes may be, before scaling is a guess.
LARGEST_DEPTH_RATIO = 2.0
_WINDOW = 9
_BANDS_MEASURED = 8


def depth_ratio(grid: Grid, holes: Stratum) -> float:
    """Return the mean distance to an observed pixel in the real holes, over that in their stand-ins."""
    if not len(holes.places):
        return 1.0
    unseen, pixels = ~any_band(grid.observed), holes.places // grid.values.shape[2]
    real = ndimage.distance_transform_cdt(unseen)[any_band(holes.pixels)].mean()
    unseen.put(pixels, True)
    return float(real / ndimage.distance_transform_cdt(unseen).take(pixels).mean())


def detail_ratios(estimate: Floats, strata: dict[str, Stratum]) -> dict[str, float]:
    """Return, for each kind with a plain hold-out, the detail around its real gaps over that around their stand-ins."""
    bands = estimate.shape[2]
    sample = estimate[..., :: -(-bands // _BANDS_MEASURED)]
    detail = np.zeros(estimate.shape[:2], np.float32)
    detail[1:] += np.einsum("ijk,ijk->ij", *[np.diff(sample, axis=0)] * 2)
    detail[:, 1:] += np.einsum("ijk,ijk->ij", *[np.diff(sample, axis=1)] * 2)
    detail = ndimage.uniform_filter(detail, _WINDOW) + 0.05 * detail.mean() + 1e-20
    return {
        kind: float(detail[any_band(stratum.pixels)].mean() / detail.take(stratum.places // bands).mean())
        for kind, stratum in strata.items()
        if len(stratum.places) and stratum.importance is None
    }
