"""What to do with each value of a window, once all that needs the whole scene is known."""

from dataclasses import dataclass, replace

import numpy as np

from inpaint.damage.finding import DamageReport
from inpaint.damage.growing import grown
from inpaint.io.raster import Raster, Window
from inpaint.io.scene import Scene, find_missing
from inpaint.pipeline.marks import Marks, mask_of
from inpaint.pipeline.outside import Outside
from inpaint.settings import GapSettings


@dataclass(frozen=True, eq=False)
class Selection:
    """A window of a scene, and what to do with each of its values. Every mask has the shape of the values."""

    scene: Scene
    missing: np.ndarray
    ignore: np.ndarray | None
    #: What the user marked, if anything.
    marked: np.ndarray | None
    #: The marked values that are good, against which the fill can be measured.
    hidden: np.ndarray | None
    #: The ignored values that lie outside the scene.
    outside: np.ndarray | None = None

    @property
    def observed(self) -> np.ndarray:
        return ~(self.missing if self.ignore is None else self.missing | self.ignore)


@dataclass(frozen=True, eq=False)
class Selector:
    raster: Raster
    marks: Marks
    settings: GapSettings
    #: The layers to leave alone.
    bad: list[int]
    outside: Outside | None = None
    #: They are gaps like the file's own, and so leave the meaning of `nodata` alone.
    defects: DamageReport | None = None

    def __call__(self, window: Window) -> Selection:
        window, radius = self._padded(window, 0), self.settings.grow
        part = self._select(window)
        if not radius:
            return part
        padded = self._padded(window, radius)
        around = part if padded == window else self._select(padded)
        inner = tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(window, padded, strict=True))
        added = grown(around.missing, radius)[inner] & part.observed
        return replace(part, missing=part.missing | added, hidden=None if part.hidden is None else part.hidden | added)

    def read_unknown(self, window: Window) -> np.ndarray:
        """The values that say nothing of how far the scene reaches."""
        scene = self.raster.read(window)
        unknown = self._unknown(scene) | self._stand_for_no_data(scene, window)
        unknown[..., self.bad] = True
        return unknown

    def _select(self, window: Window) -> Selection:
        scene, nodata, marks = self.raster.read(window), self.settings.nodata, self.marks
        unknown, outside = self._unknown(scene), None
        if self.outside:
            lacking = unknown | self._stand_for_no_data(scene, window)
            outside = self.outside.covers(window)[..., None] & lacking
            if self.raster.dates > 1 and not self.outside.is_stated:  # What any date shows is inside.
                outside &= np.delete(lacking, self.bad, axis=2).all(axis=2, keepdims=True)
        marked = marks.within(scene, window, outside)
        missing = np.zeros(scene.data.shape, bool) if marked is None else marked.copy()
        if nodata == "fill":
            missing |= unknown
        elif nodata == "inside" or (nodata == "auto" and marked is None):
            missing |= scene.missing
            if outside is not None:
                missing, unknown = missing & ~outside, unknown | outside
        if self.defects:
            missing |= mask_of(self.defects, window) & ~unknown
        ignore = unknown & ~missing
        missing[..., self.bad], ignore[..., self.bad] = False, True
        hidden = None if marks.made_up is None else marks.made_up[window]
        if marked is not None and self.settings.purpose == "measure":
            hidden = marked & ~unknown
        outside = None if outside is None else outside & ignore
        return Selection(scene, missing, ignore if ignore.any() else None, marked, hidden, outside)

    def _unknown(self, scene: Scene) -> np.ndarray:
        if self.settings.nodata == "keep":
            return find_missing(scene.data)
        # Besides what is missing, there is what lies outside a mask band.
        return scene.missing if scene.alpha is None else scene.missing | (scene.alpha == 0)[..., None]

    def _stand_for_no_data(self, scene: Scene, window: Window) -> np.ndarray | bool:
        """A file may not declare its no-data, so that a value to mask has to find its collar too."""
        return self.settings.nodata == "inside" and bool(self.marks.values) and self.marks.by_value(scene, window)

    def _padded(self, window: Window, margin: int) -> Window:
        spans = ((*part.indices(side)[:2], side) for part, side in zip(window, self.raster.shape, strict=False))
        rows, columns = (slice(max(start - margin, 0), min(stop + margin, side)) for start, stop, side in spans)
        return rows, columns
