"""Fill one tile. The outcome depends on the job and the tile alone, never on who runs it or when."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.driver import Run
from inpaint.engine.messages import Caveat, Stop
from inpaint.engine.options import Options
from inpaint.engine.results import Weights
from inpaint.engine.scaling import Scaling
from inpaint.engine.source import Patch, Source, Window
from inpaint.engine.tiles import borrowing
from inpaint.engine.tiles.coarse import CoarseLevel, rough_fill
from inpaint.engine.tiles.holes import WideHole, surroundings
from inpaint.engine.tiles.plan import Tile
from inpaint.engine.whole import fill_patch
from inpaint.linalg.parallel import one_core, serial_blas


@dataclass(frozen=True, eq=False)
class Job:
    """What every tile needs. It is sent to each worker once."""

    source: Source
    options: Options
    scaling: Scaling
    #: Auto's weights, learned on the whole scene.
    weights: Weights | None
    spectra: NDArray[np.float64]
    coarse: CoarseLevel | None
    #: A tile's share of the time limit, for each pixel of its window.
    seconds_a_pixel: float | None = None
    #: The value of white in a photograph.
    white: float | None = None
    #: Told what share of a wide hole is done, if the worker is in this process.
    report: Callable[[Tile, float], None] | None = None


@dataclass(frozen=True, eq=False)
class Filled:
    """A tile's values, at rising flat `places` within its support, and how its solver fared."""

    places: NDArray[np.uint32]
    values: NDArray
    objective: float = 0.0
    train_rmse: float = 0.0
    estimated_rmse: float | None = None
    ranks: tuple[int, ...] = ()
    #: Whether it has whole rows, columns or bands that its solver cannot know.
    has_empty_slices: bool = False
    experts: dict[str, float] = field(default_factory=dict)


class CancelledError(Exception):
    """The run was stopped while this tile was being filled."""


def fill_tile(job: Job, tile: Tile, stop: Event | None = None) -> Filled:
    if stop is not None and stop.is_set():
        raise CancelledError
    if isinstance(tile, WideHole):
        return _fill_hole(job, tile, stop)
    window = tile.window(job.source.shape)
    with one_core(), serial_blas():
        patch = job.source.read(window)
        guided = _with_coarse_values(patch, window, job.coarse)
        borrowed = borrowing.values_to_borrow(guided, job.spectra)
        rest = guided if borrowed is None else replace(guided, missing=guided.missing & ~borrowed)
        run = _solve(job, tile, rest, stop) if rest.missing.any() else None
        result = None if run is None else run.result()
        values = guided.data.copy() if result is None else result.filled
        if borrowed is not None:
            values[borrowed] = cast(borrowing.predict(values, guided, borrowed, job.spectra), values.dtype)
    filled = _kept(tile, job.source.shape, patch, values)
    if run is None or result is None:
        return filled
    last = result.history[-1]
    return replace(
        filled,
        objective=last.objective,
        train_rmse=last.train_rmse,
        estimated_rmse=result.estimated_rmse,
        ranks=result.ranks,
        experts=result.experts,
        has_empty_slices=any(note.kind is Caveat.EMPTY_SLICES for note in run.plan.diagnostics.notes),
    )


def stand_in(job: Job, tile: Tile) -> Filled:
    """A rough fill, for a tile that the run has not reached."""
    if isinstance(tile, WideHole):
        tile = replace(tile, margin=tile.fade)
    window = tile.window(job.source.shape)
    patch = job.source.read(window)
    guided = _with_coarse_values(patch, window, job.coarse)
    fallback = 0.0 if np.isnan(job.spectra).all() else float(np.nanmean(job.spectra))
    return _kept(
        tile, job.source.shape, patch, cast(rough_fill(guided.data, guided.observed, fallback), patch.data.dtype)
    )


def cast(values: NDArray, dtype: np.dtype) -> NDArray:
    """Round and clip to the scene's type."""
    return Scaling().backward(values, dtype)


def _fill_hole(job: Job, hole: WideHole, stop: Event | None) -> Filled:
    deadline = time.perf_counter() + (job.seconds_a_pixel or np.inf) * hole.area

    def watcher(share: float) -> bool:
        if stop is not None and stop.is_set():
            raise CancelledError
        if job.report:
            job.report(hole, share)
        return time.perf_counter() < deadline

    assert job.white is not None
    window = hole.window(job.source.shape)
    with one_core(), serial_blas():
        patch = job.source.read(window)
        colours = hole.fill(*surroundings(patch, job.white), window, job.options.seed, watcher)
    if colours is None:
        return stand_in(job, hole)
    filled = _kept(hole, job.source.shape, patch, colours)
    return replace(filled, values=Scaling(0.0, job.white).backward(filled.values, patch.data.dtype))


def _solve(job: Job, tile: Tile, patch: Patch, stop: Event | None) -> Run:
    seed = int(np.random.SeedSequence([job.options.seed, tile.top, tile.left]).generate_state(1)[0])
    time_limit = None if job.seconds_a_pixel is None else job.seconds_a_pixel * tile.area
    run = fill_patch(patch, replace(job.options, seed=seed, time_limit=time_limit), stop, job.scaling, job.weights)
    if run.stop_reason.kind is Stop.ASKED:
        raise CancelledError
    return run


def _with_coarse_values(patch: Patch, window: Window, coarse: CoarseLevel | None) -> Patch:
    """Treat the coarse level's values as observed, deep inside a gap, so that the solver joins them to the rim."""
    if coarse is None or not (deep := coarse.covers(window)[..., None] & patch.missing).any():
        return patch
    data = np.where(deep, cast(coarse.enlarged(window), patch.data.dtype), patch.data)
    return Patch(data, patch.missing & ~deep, patch.observed | deep, patch.axes)


def _kept(tile: Tile, shape: tuple[int, ...], patch: Patch, values: NDArray) -> Filled:
    inner = tuple(
        slice(part.start - whole.start, part.stop - whole.start)
        for part, whole in zip(tile.support(shape), tile.window(shape), strict=True)
    )
    own = tile.within(tile.support(shape))[..., None] if isinstance(tile, WideHole) else patch.missing[inner]
    places = np.flatnonzero(np.broadcast_to(own, values[inner].shape))
    return Filled(places.astype(np.uint32), values[inner].ravel()[places])
