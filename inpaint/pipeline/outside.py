"""Map the outside of a scene, which is not a gap: its collar, what surrounds a survey, or the land in a series."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from inpaint.damage.cells import Cells, at_pixels
from inpaint.damage.footprint import find_land, find_outside
from inpaint.io.raster import Raster, Window

_MOST_CELLS = 3_000_000
_MOST_LEVELS = 32
_SPEAKS_OF_LAND = r"land(?!sat)|lsm|ocean|(?<![a-z])sea(?![a-z])"
_COLLAR = "they lie beyond the edge of the data, in the scene's collar"
_LAND = "no date has a value there, as on land in a series of the sea"


@dataclass(frozen=True, eq=False)
class Outside:
    """Where a value that the file lacks is no gap."""

    #: Gives the H×W map of a window.
    covers: Callable[[Window], np.ndarray]
    #: Completes "They were left because …".
    reason: str
    #: Whether the file itself says so. A stray value there then does not make it part of the scene.
    is_stated: bool = False


def map_outside(raster: Raster, read_unknown: Callable[[Window], np.ndarray]) -> Outside | None:
    """One pass over the scene. `read_unknown` gives the H×W×layers values of a window that hold no measurement."""
    dates = raster.dates
    coverage = Cells(raster.shape, _MOST_CELLS)
    for window in raster.strips():
        unknown = read_unknown(window)
        coverage.add(window[0].start, (~unknown.reshape(*unknown.shape[:2], dates, -1).all(axis=3)).sum(axis=2))
    seen = coverage.means
    if seen.all() or not seen.any():
        return None
    if stated := _stated_land(raster, seen, coverage.side):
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
    return Outside(partial(at_pixels, cells, coverage.side), _LAND if dates > 1 else _COLLAR)


def _stated_land(raster: Raster, seen: np.ndarray, side: int) -> Outside | None:
    """The land by a mask of the file's own. Files disagree on its codes, so it is the levels never observed."""
    for name, layers in raster.ancillary.items():
        label = " ".join([name, *(layers.metadata.tags.get(key, "") for key in ("long_name", "standard_name"))]).lower()
        if "cloud" in label or (raster.dates == 1 and not re.search(f"{_SPEAKS_OF_LAND}|^mask ", label)):
            continue
        counts = _count_by_level(layers, seen, side)
        land = [level for level, (never, ever) in counts.items() if ever < 0.02 * side * never]
        if not land or len(land) == len(counts):
            continue
        explains_all = sum(counts[level][0] for level in land) >= 0.9 * sum(never for never, _ in counts.values())
        # On one date, a layer that explains every gap may as well be the mask of the clouds.
        is_borne_out = explains_all if raster.dates > 1 else not explains_all and len(counts) == 2
        if is_borne_out or (len(land) == 1 and re.search(_SPEAKS_OF_LAND, label)):
            reason = f"the file's own layer {name!r} sets them apart, as land from sea"
            return Outside(partial(_has_level, layers, land), reason, is_stated=True)
    return None


def _count_by_level(layers: Raster, seen: np.ndarray, side: int) -> dict[float, np.ndarray]:
    """How many pixels of each level are never observed, and how many ever. Empty unless the layer is a fixed mask."""
    counts: dict[float, np.ndarray] = defaultdict(lambda: np.zeros(2, np.int64))
    for window in layers.strips():
        values, is_seen = _levels(layers, window), at_pixels(seen, side, window) > 0
        levels = np.unique(values[..., 0])
        if len(levels) > _MOST_LEVELS or (values != values[..., :1]).any():
            return {}
        for level in levels:
            counts[level] += np.bincount(is_seen[values[..., 0] == level], minlength=2)
    return counts


def _levels(layers: Raster, window: Window) -> np.ndarray:
    scene = layers.read(window)
    return np.where(scene.missing, np.inf, scene.data)


def _has_level(layers: Raster, levels: list[float], window: Window) -> np.ndarray:
    return np.isin(_levels(layers, window)[..., 0], levels)
