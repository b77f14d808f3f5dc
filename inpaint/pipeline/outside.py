"""Map the outside of a scene, which is not a gap: its collar, what surrounds a survey, or the land in a series."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from inpaint.damage.cells import Cells, at_pixels
from inpaint.damage.footprint import find_land, find_outside
from inpaint.io.raster import Raster, Window
from inpaint.pipeline.opening import count_dates

_MOST_CELLS = 3_000_000
_COLLAR = "they lie outside the scene's footprint"
_LAND = "no date has a value there, as on land in a series of the sea"


@dataclass(frozen=True, eq=False)
class Outside:
    """Where a value that the file lacks is no gap."""

    cells: np.ndarray
    side: int
    #: Completes "They were left because …".
    reason: str

    def within(self, window: Window) -> np.ndarray:
        return at_pixels(self.cells, self.side, window)[..., None]


def map_outside(raster: Raster, read_unknown: Callable[[Window], np.ndarray]) -> Outside | None:
    """One pass over the scene. `read_unknown` gives the H×W×layers values of a window that hold no measurement."""
    dates = count_dates(raster)
    coverage = Cells(raster.shape, _MOST_CELLS)
    for window in raster.strips():
        unknown = read_unknown(window)
        coverage.add(window[0].start, (~unknown.reshape(*unknown.shape[:2], dates, -1).all(axis=3)).sum(axis=2))
    seen = coverage.means
    if seen.all() or not seen.any():
        return None
    if dates > 1 and (stated := _stated_land(raster, seen, coverage.side)):
        return stated
    cells = find_outside(seen == 0)
    if dates > 1:
        cells |= find_land(seen, dates, cells)
    if not cells.any():
        return None
    if coverage.side > 1:
        # The outline runs through the next cells, and the thin ends of a collar run along the frame.
        frame = np.pad(np.zeros(np.subtract(cells.shape, 2).clip(0), bool), 1, constant_values=True)
        frame = frame[: len(cells), : cells.shape[1]]
        cells = ndimage.binary_propagation(cells, mask=frame & (seen < dates))
        cells = ndimage.binary_dilation(cells, np.ones((3, 3), bool))
    return Outside(cells, coverage.side, _LAND if dates > 1 else _COLLAR)


def _stated_land(raster: Raster, seen: np.ndarray, side: int) -> Outside | None:
    """The land by a mask of the file's own. Files disagree on its codes, so it is the level that is never observed."""
    for name, layers in raster.ancillary.items():
        if layers.shape[2] > 1 or side > 1:
            continue
        scene = layers.read()
        values = np.where(scene.missing, np.inf, scene.data)[..., 0]
        levels = np.unique(values)
        if not 2 <= len(levels) <= 8:
            continue
        land = np.isin(values, [level for level in levels if np.mean(seen[values == level] > 0) < 0.02])
        if np.count_nonzero(land & (seen == 0)) >= 0.9 * np.count_nonzero(seen == 0):
            return Outside(land, 1, f"the file's own layer {name!r} sets them apart, as land from sea")
    return None
