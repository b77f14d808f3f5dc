"""The last stage: put the fill into the scene, score it if values were hidden, and write the files."""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from pathlib import Path

import numpy as np

from inpaint.engine import Result
from inpaint.engine.results import DenseAnswer
from inpaint.errors import InputError
from inpaint.io import Download, Scene, atomic, encode, fitting, history_csv, load
from inpaint.io.raster import Raster, Window
from inpaint.io.series import FileSeries
from inpaint.metrics import Metric, score
from inpaint.notes import Note, OptionName
from inpaint.pipeline.by_date import DateFile, write_dates
from inpaint.pipeline.filled import with_fill
from inpaint.pipeline.gaps import DamagedRaster, GapNote
from inpaint.pipeline.guards import Inputs
from inpaint.pipeline.outputs import Outputs, raster_for, takes_codes
from inpaint.pipeline.record import record_of
from inpaint.pipeline.request import Request
from inpaint.pipeline.running import PlannedRun


class WriteNote(Enum):
    NOTHING_FILLED = "Nothing was marked as missing, so the output is a copy; {option} or a rule says what to fill."
    NOTHING_TO_FILL = "Nothing inside the scene is missing, so the output is a copy."


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `fill_file` did.

    Attributes
    ----------
    path : pathlib.Path or None
        The file that holds the fill, or None if it was kept in memory. For a file a date, their folder.
    result : Result
        The run's figures. Its `filled` is at hand unless a file was filled in tiles.
    filled_values : int
        How many values were filled.
    scores : tuple of Metric
        Against the values that were hidden, if any were.
    tiles, resumed_tiles : int
        How many tiles there were, and how many of them an earlier run had finished. Both are 0 without tiles.
    scene : Scene or None
        The filled scene, unless a file was filled in tiles. Its `metadata.record` says how it was filled.
    mask_path : pathlib.Path or None
        Where the mask of what was filled was saved.
    files : tuple
        For a series that went back as a file a date, in order of time: each one's `path`, `filled_values` and
        `mask_path`, and its input's `name` and `times`.
    """

    path: Path | None
    result: Result
    filled_values: int
    #: `notes`, for the package's own code, which tells them apart by kind and spells the settings that they name.
    caveats: tuple[Note | str, ...] = field(repr=False)
    scores: tuple[Metric, ...] = ()
    tiles: int = 0
    resumed_tiles: int = 0
    scene: Scene | None = field(default=None, repr=False)
    mask_path: Path | None = None
    files: tuple[DateFile, ...] = field(default=(), repr=False)
    _has_codes: bool = field(default=False, repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """The caveats of every stage, in plain words."""
        return tuple(map(str, self.caveats))

    def download(self, suffix: str | None = None) -> Download:
        """Return the fill as the bytes of one file, by default in the source's own lossless format."""
        scene = self.scene or self._loaded()
        return encode(scene.codes if scene.codes and self._has_codes and takes_codes(suffix) else scene, suffix)

    def _loaded(self) -> Scene:
        if self.files:
            raise InputError(f"This series was filled in windows, and is in {len(self.files)} files in {self.path}.")
        return load(str(self.path))


def write(request: Request, damaged: DamagedRaster, planned: PlannedRun, outputs: Outputs, inputs: Inputs) -> Outcome:
    """Write the best fill so far."""
    result, main = planned.run.result(), outputs.main
    mask_path = outputs.mask[0].path if outputs.mask else None
    recorder = partial(record_of, request, result, damaged.raster.metadata)
    record = recorder(planned.missing_count, mask_path, damaged.raster.metadata.record)
    scratch = planned.store.folder if planned.store and planned.store.has_tiles else None

    def fill_of(raster: Raster, window: Window) -> tuple[np.ndarray, np.ndarray]:
        places, values = planned.run.fill_of(window)
        inputs.check()
        if damaged.classes and raster is damaged.raster:
            return damaged.classes.shown(places, values, raster.shape[2])
        return places, values

    def filled(raster: Raster) -> Raster:
        return with_fill(raster, partial(fill_of, raster), record)

    inputs.check()
    scores: tuple[Metric, ...] = ()
    scene, has_codes = None, damaged.to_write is not damaged.raster
    if not planned.is_windowed:
        scene = damaged.whole.scene.with_data(result.filled, damaged.whole.missing)
        scores = _scores(damaged, scene)
        scene = replace(scene, metadata=replace(scene.metadata, record=record))
        scene = replace(scene, codes=filled(damaged.to_write).read() if has_codes else None)
        if scene.times is not None and not (isinstance(request.source, Scene) and request.source.data.ndim == 3):
            scene = scene.unfolded()
            result = replace(result, _answer=DenseAnswer(scene.data))
    if outputs.mask:  # First, since the fill may replace the input that the mask is drawn from.
        target, layers = outputs.mask
        target.write(layers)
        inputs.forget(target.path, *target.companions)
    if main:
        raster = raster_for(damaged, main.path.suffix)
        in_memory = scene if raster is damaged.raster else scene and scene.codes
        main.write(fitting.as_raster(in_memory) if in_memory else filled(raster), scratch)
    path = main.path if main else None
    files: tuple[DateFile, ...] = ()
    if outputs.by_date and isinstance(series := damaged.raster, FileSeries):
        files = write_dates(series, outputs.by_date, partial(fill_of, series), recorder, scratch, inputs.check)
        path = files[0].path.parent
    if planned.store:
        planned.store.remove()
    if outputs.history:
        atomic.write_bytes(outputs.history, history_csv(result.history).encode())
    if outputs.defects and damaged.defects is not None:
        atomic.write_bytes(outputs.defects, damaged.defects.to_text().encode())
    notes: tuple[Note | str, ...] = (*damaged.raster.notes, *damaged.notes, *outputs.notes, *planned.notes)
    notes += tuple(_why_a_copy(damaged, planned))
    figures = planned.missing_count, notes, scores, planned.tiles, planned.resumed_tiles
    return Outcome(path, result, *figures, scene, mask_path, files, has_codes)


def _why_a_copy(damaged: DamagedRaster, planned: PlannedRun) -> list[Note]:
    if planned.missing_count:
        return []
    if any(note.kind is GapNote.OUTSIDE for note in damaged.notes):
        return [Note(WriteNote.NOTHING_TO_FILL)]
    return [Note(WriteNote.NOTHING_FILLED, option=OptionName("mask", "a mask"))]


def _scores(damaged: DamagedRaster, after: Scene) -> tuple[Metric, ...]:
    before = damaged.whole
    if before.hidden is None:
        return ()
    unknown = before.missing & ~before.hidden
    if before.ignore is not None:
        unknown |= before.ignore
    scores = tuple(score(before.scene.data, after.data, before.missing, unknown))
    if not damaged.classes or damaged.classes.is_a_scale:
        return scores
    is_right, hidden = before.scene.data == after.data, before.missing & ~unknown
    if damaged.classes.paletted:
        is_right, hidden = is_right.all(axis=2), hidden.any(axis=2)
    share = float(is_right[hidden].mean()) if hidden.any() else np.nan
    return scores[0], Metric("Right class", share, "", "missing values only, as a share")
