"""Fill one hole from its surroundings. Only they go through the pipeline, so the picture's size costs nothing."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.ndimage import distance_transform_cdt

from inpaint.engine.tiles.holes import search_reach
from inpaint.errors import InputError
from inpaint.io import Scene, load_mask
from inpaint.io.raster import Window
from inpaint.io.scene import fold, spread_over_bands
from inpaint.pipeline.fill import Fill
from inpaint.pipeline.request import Request
from inpaint.pipeline.working_copy import WorkingCopy
from inpaint.settings import GapSettings, MethodSettings

_LEAST_MARGIN = 32
_GAP_SETTINGS = {"grow", "class_map"}


@dataclass(frozen=True, eq=False)
class Hole:
    """A mask, cut down to the box around its marks."""

    box: Window
    #: Rows × columns of the box × either one layer or one a band.
    marks: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray, top: int = 0, left: int = 0) -> Self | None:
        """Cut down a mask whose corner is at (`top`, `left`) in the scene. None if it marks nothing."""
        pixels = np.asarray(mask.any(axis=2))
        rows, columns = (np.flatnonzero(pixels.any(axis=axis)).tolist() for axis in (1, 0))
        if not rows:
            return None
        marks = mask[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        box = slice(top + rows[0], top + rows[-1] + 1), slice(left + columns[0], left + columns[-1] + 1)
        return cls(box, (marks[..., :1] if (marks == marks[..., :1]).all() else marks).copy())

    @property
    def thickness(self) -> int:
        """The side of the largest square that fits in it, roughly."""
        return 2 * int(distance_transform_cdt(np.pad(self.marks.any(axis=2), 1)).max())

    def within(self, window: Window) -> np.ndarray:
        """Return the mask over a window that holds the box."""
        sides = [(box.start - part.start, part.stop - box.stop) for box, part in zip(self.box, window, strict=True)]
        return np.pad(self.marks, (*sides, (0, 0)))


def margin_for(thickness: float, grow: int = 0) -> int:
    """Return how far around a hole its fill looks."""
    return grow + round(max(_LEAST_MARGIN, search_reach(thickness / 2 + grow)))


def plan_touch_up(scene: Scene, hole: Hole, settings: dict[str, Any]) -> tuple[Window, Fill]:
    """Return the hole's surroundings, and their fill, ready to run."""
    margin = margin_for(hole.thickness, GapSettings(**GapSettings.pick(settings)).grow)
    while True:
        rows, columns = (
            slice(max(part.start - margin, 0), min(part.stop + margin, side))
            for part, side in zip(hole.box, scene.data.shape, strict=False)
        )
        part, mask = _cut(scene, (rows, columns)), hole.within((rows, columns))
        # Amid no-data, look further, until there is as much to learn from as there is to fill.
        known = ~(mask.all(axis=2) | part.missing.all(axis=2))
        if np.count_nonzero(known) >= np.count_nonzero(mask.any(axis=2)) or part.data.shape == scene.data.shape:
            return (rows, columns), Fill(Request.of(part, mask=mask, **settings))
        margin *= 2


def touch_up(scene: Scene, mask: str | os.PathLike[str] | np.ndarray, **settings: Any) -> Scene:
    """Fill a hole from its surroundings alone, as the app's brush does. Every other value stays bit-identical.

    Parameters
    ----------
    scene : Scene
        It is not changed.
    mask : path or bool array
        White or True where a value is to be filled.
    **settings
        `grow`, `class_map`, and any keyword of `fill_file` that sets the method, such as `solver`, `quality` or `seed`.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> scene = inpaint.Scene.from_array(np.add.outer(np.arange(20.0), np.arange(30.0)))
    >>> spot = np.zeros((20, 30), bool)
    >>> spot[10, 7] = True
    >>> round(float(inpaint.touch_up(scene, spot, solver="biharmonic").data[10, 7, 0]))
    17
    """
    if not isinstance(scene, Scene):
        raise InputError("touch_up takes a Scene: pass inpaint.load(path), or Scene.from_array(array).")
    if unknown := settings.keys() - MethodSettings.pick(settings).keys() - _GAP_SETTINGS:
        raise TypeError(
            f"touch_up takes grow, class_map and the settings of the method, not {', '.join(sorted(unknown))}."
        )
    copy = WorkingCopy(scene.folded())
    if isinstance(mask, str | os.PathLike):
        marks = load_mask(mask, copy.scene.data.shape)
    else:
        marks = spread_over_bands(mask, scene.data.shape)
    if (hole := Hole.of(fold(marks) if marks.ndim == 4 else marks)) is None:
        raise InputError("The mask marks nothing to touch up.")
    window, fill = plan_touch_up(copy.scene, hole, settings)
    with fill:
        copy.apply(copy.patch_from(fill.finish(), window))
    return copy.scene.unfolded()


def _cut(scene: Scene, window: Window) -> Scene:
    """Copy a window. Its ancillary layers are left behind, since the mask alone says what to fill."""
    return replace(
        scene,
        data=scene.data[window].copy(),
        missing=scene.missing[window].copy(),
        alpha=None if scene.alpha is None else scene.alpha[window].copy(),
        codes=_cut(scene.codes, window) if scene.codes else None,
        ancillary={},
    )
