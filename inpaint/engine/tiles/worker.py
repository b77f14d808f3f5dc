"""Fill one tile. The outcome depends on the job and the tile alone, never on who runs it or when."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.messages import Caveat, Stop
from inpaint.engine.options import Options
from inpaint.engine.results import Weights
from inpaint.engine.scaling import Scaling
from inpaint.engine.source import Patch, Source, Window
from inpaint.engine.tiles import borrowing
from inpaint.engine.tiles.coarse import CoarseLevel, rough_fill
from inpaint.engine.tiles.holes import WideHole, surroundings
from inpaint.engine.tiles.plan import Tile
from inpaint.engine.tiles.spells import layers_at_once, spells
from inpaint.engine.tiles.statistics import Filled, Statistics
from inpaint.engine.whole import fill_patch
from inpaint.linalg.compiling import clock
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


class CancelledError(Exception):
    """The run was stopped while this tile was being filled."""


def fill_tile(job: Job, tile: Tile, stop: Event | None = None) -> Filled:
    if stop is not None and stop.is_set():
        raise CancelledError
    if isinstance(tile, WideHole):
        return _fill_hole(job, tile, stop)
    window, figures = tile.window(job.source.shape), Statistics()
    with one_core(), serial_blas():
        patch = job.source.read(window)
        guided = _with_coarse_values(patch, window, job.coarse)
        is_series = patch.axes.dates > 1
        borrowed = (borrowing.dates_to_borrow if is_series else borrowing.values_to_borrow)(guided, job.spectra)
        rest = guided if borrowed is None else replace(guided, missing=guided.missing & ~borrowed)
        values = _solved(job, tile, rest, stop, figures)
        if borrowed is not None and is_series:
            for layers, guess, error in borrowing.predict_dates(values, guided, borrowed, job.spectra):
                values[..., layers][borrowed[..., layers]] = cast(guess, values.dtype)
                figures.add(("borrowed", layers.start), Filled(estimated_rmse=error), len(guess))
        elif borrowed is not None:
            values[borrowed] = cast(borrowing.predict(values, guided, borrowed, job.spectra), values.dtype)
    return figures.describing(_kept(tile, job.source.shape, patch, values))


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
    deadline = clock() + (job.seconds_a_pixel or np.inf) * hole.area

    def watcher(share: float) -> bool:
        if stop is not None and stop.is_set():
            raise CancelledError
        if job.report:
            job.report(hole, share)
        return clock() < deadline

    assert job.white is not None
    window = hole.window(job.source.shape)
    with one_core(), serial_blas():
        patch = job.source.read(window)
        colours = hole.fill(*surroundings(patch, job.white), window, job.options.seed, watcher)
    if colours is None:
        return stand_in(job, hole)
    filled = _kept(hole, job.source.shape, patch, colours)
    return replace(filled, values=Scaling(0.0, job.white).backward(filled.values, patch.data.dtype))


def _solved(job: Job, tile: Tile, patch: Patch, stop: Event | None, figures: Statistics) -> NDArray:
    """Return the patch filled, and add to `figures` how that went."""
    layers = patch.data.shape[2]
    if layers_at_once(layers, patch.axes) == layers:
        values, filled = _solve(job, tile, patch, stop, 1)
        figures.add("solved", filled, int(np.count_nonzero(patch.missing)))
        return values
    values, bands, all_spells = patch.data.copy(), patch.axes.bands(layers), list(spells(patch))
    for number, spell in enumerate(all_spells):
        part, own = spell.cut(patch), slice(spell.own.start * bands, spell.own.stop * bands)
        if count := int(np.count_nonzero(part.missing[..., own])):
            solved, filled = _solve(job, tile, part, stop, 1 / len(all_spells))
            values[..., spell.layers(bands)[own]] = solved[..., own]
            figures.add(number, filled, count)
    return values


def _solve(job: Job, tile: Tile, patch: Patch, stop: Event | None, share: float) -> tuple[NDArray, Filled]:
    """Run the solver, for a `share` of the tile's time."""
    if not patch.missing.any():
        return patch.data.copy(), Filled()
    seed = int(np.random.SeedSequence([job.options.seed, tile.top, tile.left]).generate_state(1)[0])
    time_limit = None if job.seconds_a_pixel is None else job.seconds_a_pixel * tile.area * share
    run = fill_patch(patch, replace(job.options, seed=seed, time_limit=time_limit), stop, job.scaling, job.weights)
    if run.stop_reason.kind is Stop.ASKED:
        raise CancelledError
    result = run.result()
    return result.filled, Filled(
        objective=result.history[-1].objective,
        train_rmse=result.history[-1].train_rmse,
        estimated_rmse=result.estimated_rmse,
        ranks=result.ranks,
        experts=result.experts,
        has_empty_slices=any(note.kind is Caveat.EMPTY_SLICES for note in run.plan.diagnostics.notes),
    )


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
