"""A run over tiles, with the same face as a run over a whole picture."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from math import ceil
from threading import Lock
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.engine.options import Options
from inpaint.engine.results import DenseAnswer, Record, Result, Step
from inpaint.engine.tiles.blend import Lookup, blend
from inpaint.engine.tiles.coarse import CoarseLevel
from inpaint.engine.tiles.pilot import Pilot
from inpaint.engine.tiles.plan import Tile, plan_tiles
from inpaint.engine.tiles.scheduling import Local, Scheduler
from inpaint.engine.tiles.source import ArraySource, Source, Window, strips
from inpaint.engine.tiles.survey import Survey
from inpaint.engine.tiles.tally import Tally, pooled
from inpaint.engine.tiles.worker import Filled, Job, stand_in
from inpaint.errors import InpaintWarning, InputError

_STEPS, _FEWEST_TILES_A_WORKER = 20, 3
_PREPARING_SHARE = 0.1  # Of the time limit.
_BLIND_NOTE = "This solver cannot know a wholly missing row, column or band of a tile, so those were interpolated."
_COARSE_NOTE = "The middle of a wide gap was filled from a smaller copy of the scene, and has no fine detail."


class Store(Protocol):
    """Where finished tiles are kept. A dict will do."""

    def get(self, tile: Tile, /) -> Filled | None: ...

    def __setitem__(self, tile: Tile, filled: Filled, /) -> None: ...


class TiledRun:
    """An iterator of `Step`, each of which fills a batch of tiles."""

    def __init__(self, source: Source, options: Options, modes: int, side: int, scheduler: Scheduler | None = None):
        started = time.perf_counter()
        self.source, self.modes, self._options = source, modes, options
        self._scheduler = scheduler or Local()
        self.survey = Survey.of(source)
        self.tiles = plan_tiles(self.survey, side, trim=options.info.is_spatial)
        self._store: Store = {}
        self._tally, self._lock = Tally(), Lock()
        self._stand_ins: dict[Tile, Filled] = {}
        self._on_tile: Callable[[int], None] = lambda done: None
        self._history: list[Record] = []
        self._stop_reason: str | None = None
        self._seconds = time.perf_counter() - started

    def resume_from(self, store: Store) -> int:
        """Keep the tiles in `store` from now on, and return how many it holds already."""
        self._store = store
        for tile in self.tiles:
            if (filled := store.get(tile)) is not None:
                self._tally.add(tile, filled)
        return len(self._tally.done)

    @property
    def notes(self) -> tuple[str, ...]:
        """The caveats known so far, in plain words."""
        return (_COARSE_NOTE,) * bool(self.survey.deep.any()) + (_BLIND_NOTE,) * self._tally.is_blind

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Step:
        if self._stop_reason:
            raise StopIteration
        steps = min(_STEPS, self._options.max_iterations or _STEPS)
        return self._advance(max(ceil(len(self.tiles) / steps), _FEWEST_TILES_A_WORKER * self._scheduler.workers))

    def finish(self, on_tile: Callable[[int], None] | None = None) -> None:
        """Fill all the remaining tiles as one step, so that no worker waits. `on_tile` is told how many are done."""
        self._on_tile = on_tile or self._on_tile
        self._advance(len(self.tiles))

    def close(self) -> None:
        """Stop. `result` still answers."""
        self._stop_reason = self._stop_reason or "stopped"

    def result(self) -> Result:
        """Return the fill so far, in which tiles that were not reached are roughly interpolated."""
        if not self._history:
            self._advance(1)
        notes = self.notes
        if left := len(self.tiles) - len(self._tally.done):
            notes += (f"{left} of {len(self.tiles)} tiles were not reached, and are only interpolated.",)
        if (estimated := self._history[-1].validation_rmse if self.tiles else 0.0) is None:
            notes += ("There is no estimate of the error: too little could be held out.",)
        return Result(
            solver=self._options.solver,
            regularizer=self._options.chosen_regularizer,
            modes=self.modes,
            ranks=self._tally.ranks,
            strength=self._options.strength,
            stop_reason=self._stop_reason or "stopped",
            estimated_rmse=estimated,
            experts=self._pilot.experts if self._pilot else {},
            notes=notes,
            history=tuple(self._history),
            path=(),
            _answer=DenseAnswer(self._whole(self._lookup())) if isinstance(self.source, ArraySource) else _InAFile(),
        )

    def fill_of(self, window: Window) -> tuple[NDArray, NDArray]:
        """Return the flat places within a window that are filled, and their values."""
        return blend(self.tiles, self._lookup(), self.source.shape, window)

    @cached_property
    def _pilot(self) -> Pilot | None:
        if self._options.solver != "auto" or len(self.tiles) < 2:
            return None
        return Pilot.fly(self.source, self.survey, self._preparing, self.modes)

    @property
    def _preparing(self) -> Options:
        """The options of the runs that come before the tiles."""
        limit = self._options.time_limit
        return replace(self._options, strength=None, time_limit=limit and limit * _PREPARING_SHARE)

    @cached_property
    def _job(self) -> Job:
        recipe = self._pilot.recipe if self._pilot else None
        options = replace(self._options, recipe=recipe, scaling=self.survey.scaling)
        coarse = CoarseLevel.if_needed(self.source, self.survey, self._preparing, self.modes)
        area = sum(tile.area for tile in self.tiles)
        rate = options.time_limit and options.time_limit * min(self._scheduler.workers, len(self.tiles)) / area
        return Job(self.source, options, self.modes, self.survey.spectra, coarse, rate)

    def _advance(self, count: int) -> Step:
        started, was_blind = time.perf_counter(), self._tally.is_blind
        if batch := [tile for tile in self.tiles if tile not in self._tally.done][:count]:
            self._scheduler.run(self._job, batch, self._deliver)
        self._seconds += time.perf_counter() - started
        if self._tally.is_blind and not was_blind:
            warnings.warn(_BLIND_NOTE, InpaintWarning, stacklevel=3)
        if len(self._tally.done) == len(self.tiles):
            self._stop_reason = f"filled {len(self.tiles)} tiles" if self.tiles else "nothing is missing"
        step = Step(
            iteration=len(self._history) + 1,
            seconds=self._seconds,
            objective=self._tally.objective,
            ranks=self._tally.ranks,
            train_rmse=self._tally.train_rmse,
            validation_rmse=self._pilot.estimated_rmse if self._pilot else self._tally.estimated_rmse,
            test_rmse=self._test_rmse(),
            phase=f"tile {len(self._tally.done)} of {len(self.tiles)}",
            strength=self._options.strength,
            progress=len(self._tally.done) / len(self.tiles) if self.tiles else 1.0,
            duality_gap=None,
            spectra=(),
            threshold=None,
            _estimate=partial(self._whole, self._lookup()),
        )
        self._history.append(step.record())
        return step

    def _deliver(self, tile: Tile, filled: Filled) -> None:
        self._store[tile] = filled
        with self._lock:
            self._tally.add(tile, filled)
            self._on_tile(len(self._tally.done))

    def _lookup(self) -> Lookup:
        """The tiles as they stand now, also when it is called later."""
        done = frozenset(self._tally.done)
        return lambda tile: (self._store.get(tile) if tile in done else None) or self._stand_in(tile)

    def _stand_in(self, tile: Tile) -> Filled:
        if tile not in self._stand_ins:
            self._stand_ins[tile] = stand_in(self._job, tile)
        return self._stand_ins[tile]

    def _whole(self, lookup: Lookup) -> NDArray:
        assert isinstance(self.source, ArraySource)
        filled = np.array(self.source.data, order="C")
        for window in strips(self.source.shape):
            filled[window].put(*blend(self.tiles, lookup, self.source.shape, window))
        return filled.reshape(self.source.given.shape)

    def _test_rmse(self) -> float | None:
        if not isinstance(self.source, ArraySource) or self.source.truth is None:
            return None
        errors = []
        for window in strips(self.source.shape):
            places, values = self.fill_of(window)
            misses = np.subtract(values, self.source.truth[window].take(places), dtype=np.float64)
            if len(misses := misses[np.isfinite(misses)]):
                errors.append((len(misses), float(np.sqrt(np.mean(misses**2)))))
        return pooled(errors)


class _InAFile:
    """The answer for a scene that was never in memory."""

    @property
    def filled(self) -> NDArray:
        raise InputError("This fill was made in windows: load it from the output file.")

    def predict(self, coordinates: tuple[ArrayLike, ...]) -> NDArray:
        return self.filled
