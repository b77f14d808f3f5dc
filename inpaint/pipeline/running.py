"""The third and fourth stages: plan the pieces and run them. This is the only module that drives the engine."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inpaint import __version__
from inpaint.engine import ArraySource, Axes, Patch, Run, Source, Window, plan_for, series_axes
from inpaint.engine.tiles import Cluster, Local, Scheduler, Tiled, tile_side
from inpaint.io.options import MEMORY_LIMIT, check_size
from inpaint.notes import Note
from inpaint.pipeline.class_fill import Likeliest, Memberships
from inpaint.pipeline.gaps import DamagedRaster, Selection
from inpaint.pipeline.guards import Inputs
from inpaint.pipeline.opening import SceneRaster, is_from_an_instrument, is_photograph
from inpaint.pipeline.request import Request
from inpaint.pipeline.resume import TileStore
from inpaint.settings import ScheduleSettings


@dataclass(frozen=True)
class PlannedRun:
    """A run of the engine that is ready to start, and what the last stage needs to know of it."""

    run: Run
    #: Whether the scene is read and written window by window. Its fill is then never in memory.
    is_windowed: bool
    tiles: int = 0
    resumed_tiles: int = 0
    store: TileStore | None = None

    @property
    def missing_count(self) -> int:
        return self.run.plan.missing_count

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(self.run.plan.diagnostics.notes)


def plan_run(
    request: Request,
    damaged: DamagedRaster,
    output: Path | None,
    inputs: Inputs,
    cleanup: ExitStack,
    *,
    test_error: bool,
    warns: bool,
) -> PlannedRun:
    """Plan one piece or tiles. Tiles that are bound for `output` are kept beside it, so that the run can resume."""
    raster, options = damaged.raster, request.method
    if options.tile is None and request.scheduling.scheduler:
        options = replace(options, tile=True)
    axes, classes = Axes() if raster.times is None else series_axes(raster.times), damaged.classes
    source: Source = Memberships(damaged, classes, axes) if classes else _WindowedSource(damaged, axes)
    is_tiled = tile_side(source, options) is not None
    is_windowed = is_tiled and not (isinstance(raster, SceneRaster) or damaged.has_truth)
    if not is_tiled and not isinstance(raster, SceneRaster):
        check_size(raster.name, raster.shape, raster.dtype, MEMORY_LIMIT, " without tiles")
    if not is_windowed and not classes:
        source = _array_source(damaged.whole, axes, test_error=test_error)
    scheduler = _scheduler(request.scheduling, cleanup) if is_tiled or options.tile is None else None
    photograph = False if classes or is_from_an_instrument(raster) else is_photograph(raster) or None
    plan = plan_for(source, options, scheduler, photograph=photograph)
    outer = Likeliest(plan, damaged, classes, is_windowed=is_windowed, test_error=test_error) if classes else plan
    run = Run(outer, warns=warns)
    if not isinstance(plan, Tiled):
        return PlannedRun(run, is_windowed)
    store, resumed = None, 0
    if output is not None:
        identity: dict[str, object] = {
            "input or mask": [plan.survey.checksum, raster.shape, str(raster.dtype)],
            "version": __version__,
        }
        identity |= {"dates": axes.times} if axes.times else {}
        method = vars(options) | {"modes": plan.modes, "tile": plan.side}
        store = TileStore(output, identity | method, inputs, request.scheduling.restart)
        cleanup.callback(store.remove_if_empty)
        resumed = plan.resume_from(store)
    return PlannedRun(run, is_windowed, len(plan.tiles), resumed, store)


class _WindowedSource(Source):
    def __init__(self, damaged: DamagedRaster, axes: Axes) -> None:
        self._damaged, self.axes = damaged, axes

    @property
    def shape(self) -> tuple[int, ...]:
        return self._damaged.raster.shape

    def read(self, window: Window) -> Patch:
        part = self._damaged.select(window)
        return Patch(part.scene.data, part.missing, part.observed, self.axes)


def _array_source(whole: Selection, axes: Axes, *, test_error: bool) -> ArraySource:
    data, truth = whole.scene.data, None
    if test_error and whole.hidden is not None:
        truth = np.where(whole.hidden, data, np.nan) if (whole.missing & ~whole.hidden).any() else data
    return ArraySource(data, whole.missing, whole.ignore, truth, axes=axes)


def _scheduler(settings: ScheduleSettings, cleanup: ExitStack) -> Scheduler:
    if settings.scheduler:
        return cleanup.enter_context(closing(Cluster(settings.scheduler)))
    return Local() if settings.workers is None else Local(settings.workers)
