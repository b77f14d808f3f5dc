"""A plan of many pieces. Each iterate is a batch of tiles, and its model is the mosaic of those that are done."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil
from threading import Lock
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.engine.driver import Control, Plan, Progress
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Caveat, Phase, Stop
from inpaint.engine.options import Options, choose_modes
from inpaint.engine.results import Answer, DenseAnswer
from inpaint.engine.source import Source, Window, strips
from inpaint.engine.tiles.blend import Lookup, blend
from inpaint.engine.tiles.calibration import Calibration, calibrate
from inpaint.engine.tiles.coarse import CoarseLevel
from inpaint.engine.tiles.holes import WideHole
from inpaint.engine.tiles.layout import Layout
from inpaint.engine.tiles.plan import Tile
from inpaint.engine.tiles.scheduling import Local, Scheduler
from inpaint.engine.tiles.statistics import Filled, Statistics, pooled
from inpaint.engine.tiles.worker import CancelledError, Job, fill_tile, stand_in
from inpaint.errors import InputError
from inpaint.notes import Note
from inpaint.solvers.base import State, Strategy

_STEPS, _FEWEST_TILES_A_WORKER = 20, 3
_STAND_IN_BYTES = 256 * 2**20
_PREPARING_SHARE = 0.1  # Of the time limit.


class Store(Protocol):
    """Where finished tiles are kept. A dict will do."""

    def get(self, tile: Tile, /) -> Filled | None: ...

    def __setitem__(self, tile: Tile, filled: Filled, /) -> None: ...


class Tiled(Plan):
    shares_limits = True

    def __init__(self, source: Source, options: Options, layout: Layout, scheduler: Scheduler | None = None) -> None:
        self.source, self.options, self.side = source, options, layout.side
        self.modes = choose_modes(source.shape[2], options.modes, len(source.axes.tensor_shape(source.shape)))[0]
        self.survey, self._layout = layout.survey, layout
        self.missing_count = self.survey.count
        self.tiles = [*(piece for hole in layout.holes for piece in hole.pieces()), *layout.tiles]
        self._lasting_notes = [Note(Caveat.COARSE_MIDDLE)] if self.survey.deep.any() else []
        if blank := self.survey.blank_dates:
            self._lasting_notes.append(Note(Caveat.BLANK_DATES, count=blank, total=source.axes.dates))
            self._lasting_notes.append(Note(Caveat.BLANK_DATES_NOT_ESTIMATED))
        self.diagnostics = Diagnostics(notes=list(self._lasting_notes), error_of_means=self.survey.spread)
        self._scheduler = scheduler or Local()
        self._store: Store = {}
        self._stand_ins: dict[Tile, Filled] = {}
        self._under_way: dict[Tile, float] = {}
        self._statistics, self._lock = Statistics(), Lock()

    def resume_from(self, store: Store) -> int:
        """Keep the tiles in `store` from now on, and return how many it holds already."""
        self._store = store
        for tile in self.tiles:
            if (filled := store.get(tile)) is not None:
                self._statistics.add(tile, filled)
        return len(self._statistics.done)

    def iterates(self, control: Control) -> Iterator[Iterate]:
        control.on_progress(replace(self._progress(), phase=Note(Phase.PREPARING)))
        job, calibration = self._prepare(control)
        steps = min(_STEPS, self.options.max_iterations or _STEPS)
        batch_size = max(ceil(len(self.tiles) / steps), _FEWEST_TILES_A_WORKER * self._scheduler.workers)
        while True:
            left = [tile for tile in self.tiles if tile not in self._statistics.done]
            # Between batches the workers wait for each other, so there is only one unless the steps are watched.
            if (batch := left[: batch_size if control.is_watched else None]) and not control.stop.is_set():
                with suppress(CancelledError):
                    self._scheduler.run(job, batch, partial(self._deliver, control), control.stop)
            self._diagnose(calibration)
            done, progress = self._statistics, self._progress()
            mosaic: Any = partial(self._look_up, job, frozenset(done.done))
            state = State(mosaic, done.objective, done.train_rmse, done.ranks)
            yield Iterate(state, progress.phase, progress.share, self.diagnostics.estimated_rmse, self.options.strength)

    def restore(self, model: Lookup) -> NDArray:
        if self.source.array is None:
            return _InAFile().filled
        filled = np.array(np.atleast_3d(self.source.array), order="C")
        for window in strips(self.source.shape):
            filled[window].put(*self.fill_of(model, window))
        return filled.reshape(self.source.array.shape)

    def fill_of(self, model: Lookup, window: Window) -> tuple[NDArray, NDArray]:
        return blend(self.tiles, model, self.source.shape, window)

    def answer(self, model: Lookup) -> Answer:
        return _InAFile() if self.source.array is None else DenseAnswer(self.restore(model))

    def test_rmse(self, model: Lookup) -> float | None:
        if self.source.truth is None:
            return None
        errors = []
        for window in strips(self.source.shape):
            places, values = self.fill_of(model, window)
            misses = np.subtract(values, self.source.truth[window].take(places), dtype=np.float64)
            if len(misses := misses[np.isfinite(misses)]):
                errors.append((len(misses), float(np.sqrt(np.mean(misses**2)))))
        return pooled(errors)

    def _prepare(self, control: Control) -> tuple[Job, Calibration | None]:
        """Work out what the tiles share."""
        layout, limit = self._layout, self.options.time_limit
        source, survey = layout.source, layout.survey
        options = replace(self.options, strength=None, time_limit=limit and limit * _PREPARING_SHARE)
        # Each tile of a series holds out its own clouds: crops would cut them short, and only a few dates are redone.
        is_shared = options.info.strategy is Strategy.BLEND and len(layout.tiles) > 1 and source.axes.dates == 1
        calibration = calibrate(source, survey, options, control.stop) if is_shared else None
        coarse = CoarseLevel.if_needed(source, survey, options, control.stop)
        area = sum(tile.area for tile in self.tiles) or 1
        rate = limit and limit * min(self._scheduler.workers, len(self.tiles)) / area
        weights = calibration.weights if calibration else None
        report = partial(self._report, control) if isinstance(self._scheduler, Local) else None
        job = Job(source, self.options, survey.scaling, weights, survey.spectra, coarse, rate, layout.white, report)
        return job, calibration

    def _report(self, control: Control, tile: Tile, share: float) -> None:
        with self._lock:
            if tile not in self._statistics.done:
                self._under_way[tile] = share
                control.on_progress(self._progress())

    def _deliver(self, control: Control, tile: Tile, filled: Filled) -> None:
        self._store[tile] = filled
        with self._lock:
            self._statistics.add(tile, filled)
            self._under_way.pop(tile, None)
            control.on_progress(self._progress())

    def _progress(self) -> Progress:
        done, total = len(self._statistics.done), len(self.tiles)
        share = (done + sum(self._under_way.values())) / total if total else 1.0
        phase = Note(Phase.TEXTURE) if self._has_only_holes else Note(Phase.TILES, done=done, total=total)
        return Progress(share, phase, done, total)

    @property
    def _has_only_holes(self) -> bool:
        return bool(self._layout.holes) and not self._layout.tiles

    def _diagnose(self, calibration: Calibration | None) -> None:
        diagnostics, total = self.diagnostics, len(self.tiles)
        diagnostics.estimated_rmse = (calibration or self._statistics).estimated_rmse if total else 0.0
        diagnostics.experts = calibration.experts if calibration else self._statistics.experts
        diagnostics.notes = list(self._lasting_notes)
        if any(isinstance(tile, WideHole) for tile in self._statistics.done):
            diagnostics.notes.append(Note(Caveat.BORROWED_TEXTURE))
        if self._statistics.has_empty_slices:
            diagnostics.notes.append(Note(Caveat.EMPTY_SLICES_OF_TILES))
        if left := total - len(self._statistics.done):
            diagnostics.notes.append(Note(Caveat.TILES_NOT_REACHED, left=left, total=total))
        elif self._has_only_holes:
            diagnostics.stop_reason = Note(Stop.CONVERGED)
        else:
            diagnostics.stop_reason = Note(Stop.ALL_TILES, total=total) if total else Note(Stop.NOTHING_MISSING)
        if self._layout.holes:  # Borrowed texture is not meant to be accurate, as its own note says.
            diagnostics.estimated_rmse = None
        elif diagnostics.estimated_rmse is None:
            diagnostics.notes.append(Note(Caveat.NO_HOLD_OUT_IN_TILES))

    def _look_up(self, job: Job, done: frozenset[Hashable], tile: Tile) -> Filled:
        """Return a tile as it stood when `done` were finished."""
        if tile in done:
            if (filled := self._store.get(tile)) is None:  # Its file was lost.
                filled = self._store[tile] = fill_tile(job, tile)
            return filled
        if tile not in self._stand_ins:
            while self.source.array is None and sum(each.nbytes for each in self._stand_ins.values()) > _STAND_IN_BYTES:
                del self._stand_ins[next(iter(self._stand_ins))]  # A file is written from the top down.
            self._stand_ins[tile] = stand_in(job, tile)
        return self._stand_ins[tile]


class _InAFile:
    """The answer for a scene that was never in memory."""

    @property
    def filled(self) -> NDArray:
        raise InputError("This fill was made in windows: load it from the output file.")

    def predict(self, coordinates: tuple[ArrayLike, ...]) -> NDArray:
        return self.filled
