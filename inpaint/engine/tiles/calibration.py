"""A blend's weights are learned once, on a patchwork of gaps from all over the scene, and every tile follows that."""

from dataclasses import dataclass
from math import isqrt
from threading import Event

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.options import Options
from inpaint.engine.results import Weights
from inpaint.engine.source import Patch, Source, Window
from inpaint.engine.tiles.survey import CELL, Survey
from inpaint.engine.whole import fill_patch

_CROP_CELLS, _GUTTER = 5, 8
_MOST_CROPS, _MOST_VALUES = 25, 3_000_000


@dataclass(frozen=True)
class Calibration:
    weights: Weights
    experts: dict[str, float]
    estimated_rmse: float | None


def calibrate(source: Source, survey: Survey, options: Options, stop: Event) -> Calibration | None:
    """Return None if nothing can be learned from the patchwork, and each tile must find out for itself."""
    windows = _crops(source.shape, survey.missing & ~survey.deep)
    if not windows:
        return None
    patch = _patchwork([source.read(window) for window in windows])
    if not patch.observed.any() or not patch.missing.any():
        return None
    run = fill_patch(patch, options, stop)
    weights, result = run.plan.diagnostics.weights, run.result()
    return None if weights is None else Calibration(weights, result.experts, result.estimated_rmse)


def _crops(shape: tuple[int, ...], gaps: NDArray[np.bool_]) -> list[Window]:
    """Choose a square number of equal crops that do not overlap, each as likely as it has gaps; or one wide one."""
    height, width = (min(_CROP_CELLS * CELL, side) for side in shape[:2])
    down, across = np.nonzero(gaps)
    rows = np.minimum(down // _CROP_CELLS, shape[0] // height - 1)
    columns = np.minimum(across // _CROP_CELLS, shape[1] // width - 1)
    corners, counts = np.unique(np.stack([rows * height, columns * width], axis=1), axis=0, return_counts=True)
    if not len(corners):
        return []
    count = isqrt(min(len(corners), _MOST_CROPS, max(1, _MOST_VALUES // (height * width * shape[2])))) ** 2
    if count == 1:
        side = min(isqrt(_MOST_VALUES // shape[2]), isqrt(_MOST_CROPS) * _CROP_CELLS * CELL)
        row = down[len(down) // 2]
        return [(_around(row, side, shape[0]), _around(np.median(across[down == row]), side, shape[1]))]
    chosen = np.random.default_rng(0).choice(len(corners), count, replace=False, p=counts / counts.sum())
    return [(slice(top, top + height), slice(left, left + width)) for top, left in corners[np.sort(chosen)].tolist()]


def _around(cell: float, side: int, length: int) -> slice:
    start = max(0, min(int((cell + 0.5) * CELL) - side // 2, length - side))
    return slice(start, min(start + side, length))


def _patchwork(patches: list[Patch]) -> Patch:
    """Lay the crops in a square, with ignored gutters so that no held-out gap lies across two."""
    side = isqrt(len(patches))

    def sewn(parts: list[NDArray]) -> NDArray:
        parts = [np.pad(part, ((0, _GUTTER), (0, _GUTTER), (0, 0))) for part in parts]
        whole = np.vstack([np.hstack(parts[start : start + side]) for start in range(0, len(parts), side)])
        return whole[:-_GUTTER, :-_GUTTER]

    data, missing, observed = (sewn([getattr(p, name) for p in patches]) for name in ("data", "missing", "observed"))
    return Patch(data, missing, observed, patches[0].axes)
