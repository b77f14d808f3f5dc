"""Fill a file from end to end. A large one is read, filled and written in windows."""

import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from inpaint import __version__, metrics
from inpaint.engine import Result, Run, iterate
from inpaint.engine.options import Options
from inpaint.engine.tiles import Cluster, Local, Scheduler, Tiled, tile_side
from inpaint.errors import InpaintWarning
from inpaint.io import fitting, resume
from inpaint.io.damage import Damage, DamagedRaster
from inpaint.io.options import MEMORY_LIMIT, ReadOptions, check_size
from inpaint.io.raster import WHOLE, Pixels, Raster, Window
from inpaint.io.reading import open_raster
from inpaint.io.writing import Target, check_target

DEFAULT_SOLVER = (iterate.__kwdefaults__ or {})["solver"]
SETTINGS = ("solver", "regularizer", "loss", "quality", "seed", "strength", "max_iterations", "time_limit")
#: Told how much is done, out of how much, and of what: "tiles", or the phase of an untiled run, out of 1.
Progress = Callable[[float, float, str], None]


@dataclass(frozen=True)
class Tiling:
    side: int | bool | None = None
    workers: int | None = None
    #: The address of a `dask.distributed` scheduler.
    scheduler: str | None = None
    #: Discard the tiles of an unfinished run.
    restart: bool = False


@dataclass(frozen=True)
class Outcome:
    """What `fill_file` did. `result` has the run's figures; the fill itself is in the file at `path`."""

    path: Path
    result: Result
    filled_values: int
    notes: tuple[str, ...]
    #: Against the values that were hidden, if any were.
    scores: tuple[metrics.Metric, ...] = ()
    tiles: int = 0
    resumed_tiles: int = 0


def fill_file(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    mask: str | os.PathLike[str] | None = None,
    *,
    tile: int | bool | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    overwrite: bool = False,
    modes: int | str = "auto",
    **settings: Any,
) -> Outcome:
    """Fill a file of any size, as `inpaint fill` does. `tile`, `modes` and `settings` are those of `complete`.

    If a tiled run is interrupted, the same call resumes it.
    """
    options = Options(**{"solver": DEFAULT_SOLVER} | settings)
    raster = open_raster(Path(source), ReadOptions())
    damaged = DamagedRaster(raster, Damage(None if mask is None else Path(mask)), options.seed)
    target = check_target(Path(output), raster, overwrite=overwrite, inputs=damaged.inputs)
    outcome = fill(damaged, target, options, modes, Tiling(tile, None, scheduler, restart))
    for note in (*damaged.notes, *target.notes):
        warnings.warn(note, InpaintWarning, stacklevel=2)
    return outcome


def fill(
    damaged: DamagedRaster,
    target: Target,
    options: Options,
    modes: int | str,
    tiling: Tiling,
    progress: Progress = lambda *_: None,
) -> Outcome:
    tile = True if tiling.side is None and tiling.scheduler else tiling.side
    options = replace(options, modes=modes, tile=tile)
    side = tile_side(damaged.shape, options)
    if side is None:
        return _fill_whole(damaged, target, options, modes, progress)
    with ExitStack() as stack:
        scheduler: Scheduler = Local() if tiling.workers is None else Local(tiling.workers)
        if tiling.scheduler:
            scheduler = stack.enter_context(closing(Cluster(tiling.scheduler)))
        plan = Tiled(damaged, options, side, scheduler)
        run = Run(plan, warns=True)
        identity = {"input or mask": [plan.survey.checksum, damaged.shape, str(damaged.raster.dtype)]}
        settings = _settings(options) | {"modes": run.modes, "tile": side, "version": __version__}
        store = resume.TileStore(target.path, identity | settings, tiling.restart)
        resumed = plan.resume_from(store)
        progress(resumed, len(plan.tiles), "tiles")
        try:
            run.finish(lambda now: progress(now.tiles_done, now.tiles, "tiles"))
        except BaseException:
            store.remove_if_empty()
            raise
    filled = replace(damaged.raster, pixels=partial(_filled_pixels, damaged.raster, run))
    outcome = _write(damaged, filled, target, run.result(), plan.survey.count, store.folder)
    store.remove()
    return replace(outcome, tiles=len(plan.tiles), resumed_tiles=resumed)


def _settings(options: Options) -> dict[str, Any]:
    return {name: getattr(options, name) for name in SETTINGS}


def _fill_whole(damaged: DamagedRaster, target: Target, options: Options, modes: Any, progress: Progress) -> Outcome:
    raster = damaged.raster
    check_size(raster.name, raster.shape, raster.dtype, MEMORY_LIMIT, " without tiles")
    data, gaps = damaged.gaps_in(WHOLE)
    truth = None if damaged.hidden is None else np.where(damaged.hidden, data, np.nan)
    run = iterate(data, gaps.missing, ignore=gaps.ignore, truth=truth, modes=modes, tile=False, **_settings(options))
    for step in run:
        progress(step.progress, 1, step.phase)
    result = run.result()
    filled = fitting.as_raster(raster.read().with_data(result.filled, gaps.missing))
    return _write(damaged, filled, target, result, int(np.count_nonzero(gaps.missing)))


def _filled_pixels(raster: Raster, run: Run, window: Window) -> Pixels:
    scene = raster.read(window)
    places, values = run.fill_of(window)
    if not len(places):
        return scene.data, scene.alpha
    data, filled = scene.data.copy(), np.zeros(scene.data.shape, bool)
    data.put(places, values)
    filled.put(places, True)
    scene = scene.with_data(data, filled)
    return scene.data, scene.alpha


def _write(
    damaged: DamagedRaster, filled: Raster, target: Target, result: Result, count: int, scratch: Path | None = None
) -> Outcome:
    scores: list[metrics.Metric] = []
    if damaged.hidden is not None:
        truth, gaps = damaged.gaps_in(WHOLE)
        unknown = damaged.raster.read().missing | (gaps.missing & ~damaged.hidden)
        scores = metrics.score(truth, filled.read().data, gaps.missing, unknown)
    target.write(filled, scratch)
    notes = (*damaged.raster.notes, *damaged.notes, *target.notes, *result.notes)
    return Outcome(target.path, result, count, notes, tuple(scores))
