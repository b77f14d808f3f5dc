"""The last stage: put the fill into the scene, score it if values were hidden, and write the files."""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from pathlib import Path

import numpy as np

from inpaint.engine import Result
from inpaint.io import Download, Scene, atomic, encode, fitting, history_csv, load
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.metrics import Metric, score
from inpaint.notes import Note, OptionName
from inpaint.pipeline.gaps import DamagedRaster, Selection
from inpaint.pipeline.outputs import Outputs
from inpaint.pipeline.running import PlannedRun


class WriteNote(Enum):
    NOTHING_FILLED = "Nothing was marked as missing, so the output is a copy; {option} or a rule says what to fill."


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `fill_file` did.

    Attributes
    ----------
    path : pathlib.Path or None
        The file that holds the fill, or None if it was kept in memory.
    result : Result
        The run's figures. Its `filled` is at hand unless a file was filled in tiles.
    filled_values : int
        How many values were filled.
    scores : tuple of Metric
        Against the values that were hidden, if any were.
    tiles, resumed_tiles : int
        How many tiles there were, and how many of them an earlier run had finished. Both are 0 without tiles.
    """

    path: Path | None
    result: Result
    filled_values: int
    #: `notes`, for the package's own code, which tells them apart by kind and spells the settings that they name.
    caveats: tuple[Note | str, ...] = field(repr=False)
    scores: tuple[Metric, ...] = ()
    tiles: int = 0
    resumed_tiles: int = 0
    _scene: Scene | None = field(default=None, repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """The caveats of every stage, in plain words."""
        return tuple(map(str, self.caveats))

    def download(self, suffix: str | None = None) -> Download:
        """Return the fill as the bytes of one file, by default in the source's own lossless format."""
        return encode(self._scene or load(str(self.path)), suffix)


def write(damaged: DamagedRaster, planned: PlannedRun, outputs: Outputs) -> Outcome:
    """Write the best fill so far."""
    result, raster, main = planned.run.result(), damaged.raster, outputs.main
    scene = None if planned.is_windowed else damaged.whole.scene.with_data(result.filled, damaged.whole.missing)
    scores = _scores(damaged.whole, scene) if scene else ()
    if outputs.mask:  # First, since the fill may replace the input that the mask is drawn from.
        target, layers = outputs.mask
        target.write(layers)
    if main:
        filled = fitting.as_raster(scene) if scene else replace(raster, pixels=partial(_filled_pixels, raster, planned))
        main.write(filled, planned.store.folder if planned.store else None)
    if planned.store:
        planned.store.remove()
    if outputs.history:
        atomic.write_bytes(outputs.history, history_csv(result.history).encode())
    notes: list[Note | str] = [*raster.notes, *damaged.notes, *(main.notes if main else ()), *planned.notes]
    if not planned.missing_count:
        notes.append(Note(WriteNote.NOTHING_FILLED, option=OptionName("mask", "a mask")))
    counts = planned.tiles, planned.resumed_tiles
    return Outcome(main.path if main else None, result, planned.missing_count, tuple(notes), scores, *counts, scene)


def _filled_pixels(raster: Raster, planned: PlannedRun, window: Window) -> Pixels:
    scene = raster.read(window)
    places, values = planned.run.fill_of(window)
    if len(places):
        data, filled = scene.data.copy(), np.zeros(scene.data.shape, bool)
        data.put(places, values)
        filled.put(places, True)
        scene = scene.with_data(data, filled)
    return scene.data, scene.alpha


def _scores(before: Selection, after: Scene) -> tuple[Metric, ...]:
    if before.hidden is None:
        return ()
    unknown = before.missing & ~before.hidden
    if before.ignore is not None:
        unknown |= before.ignore
    return tuple(score(before.scene.data, after.data, before.missing, unknown))
