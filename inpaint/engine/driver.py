"""The one driver. It owns the clock, the limits, Stop, progress and the notes, whatever the solver and the size."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Event
from typing import Any, Self

from numpy.typing import NDArray

from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import WARNED, Stop
from inpaint.engine.options import Options
from inpaint.engine.results import Answer, DenseAnswer, PathPoint, Record, Result, Step
from inpaint.engine.source import Window
from inpaint.engine.usefulness import note_if_useless
from inpaint.linalg.compiling import clock
from inpaint.linalg.parallel import serial_blas
from inpaint.notes import Note, warn
from inpaint.solvers.axes import Axes


@dataclass(frozen=True)
class Progress:
    """How far a run is. It is reported more often than steps are taken: after each tile, for one."""

    share: float
    phase: Note
    #: Both are zero for a scene that is filled whole.
    tiles_done: int = 0
    tiles: int = 0


@dataclass
class Control:
    """The caller's hold on work that is under way."""

    stop: Event = field(default_factory=Event)
    on_progress: Callable[[Progress], None] = lambda progress: None
    #: Whether anyone looks at the steps. If not, a plan may do all its work in one.
    is_watched: bool = True


@dataclass(frozen=True)
class Units:
    """What one of the solver's values, strengths and objectives is in the data's units."""

    value: float = 1.0
    strength: float = 1.0
    objective: float = 1.0


class Plan(ABC):
    """The pieces in which a scene is filled, one or many, and how their models become the user's values."""

    options: Options
    #: How many unfoldings are regularized.
    modes: int
    missing_count: int
    diagnostics: Diagnostics
    units = Units()
    #: Whether the limits on iterations and time are shared out among the pieces, so that every piece gets its turn.
    shares_limits = False

    @abstractmethod
    def iterates(self, control: Control) -> Iterator[Iterate]:
        """Yield one iterate or more, even if `control.stop` is set."""

    @abstractmethod
    def restore(self, model: Any) -> NDArray:
        """Return the data with its gaps filled from an iterate's model."""

    @abstractmethod
    def fill_of(self, model: Any, window: Window) -> tuple[NDArray, NDArray]:
        """Return the flat places within a window that are filled, and their values."""

    @abstractmethod
    def answer(self, model: Any) -> Answer:
        """Return the fill for a result to keep."""

    @abstractmethod
    def test_rmse(self, model: Any) -> float | None:
        """Return the error against the truth, if that was given."""


class Run:
    """An iterator of `Step`. Nothing is computed between steps, so pausing or stopping is just not asking for more.

    `iterate` makes one. A step is one iterate of the solver, or a batch of tiles in a large scene.
    Plans put rows and columns first; with `axes`, fills are returned in the caller's own order.
    """

    def __init__(self, plan: Plan, *, warns: bool = False, stop: Event | None = None, axes: Axes | None = None) -> None:
        self.plan, self.modes, self._axes = plan, plan.modes, axes or Axes()
        self._control = Control(stop or Event())
        self._iterates = plan.iterates(self._control)
        self._history: list[Record] = []
        self._seconds = 0.0
        self._best: Iterate | None = None
        self._stop_reason: Note | None = None
        self._not_warned = set(WARNED if warns else ())
        self._warn()

    @property
    def notes(self) -> tuple[str, ...]:
        """The caveats known so far, in plain words."""
        return tuple(map(str, self.plan.diagnostics.notes))

    @property
    def stop_reason(self) -> Note:
        """Why the run ended. Until it has, a result is that of a run that was stopped."""
        return self._stop_reason or Note(Stop.ASKED)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Step:
        if self._stop_reason:
            raise StopIteration
        started = clock()
        with serial_blas():
            iterate = next(self._iterates, None)
            self._seconds += clock() - started
            if iterate is None:
                self._end(self.plan.diagnostics.stop_reason or Note(Stop.CONVERGED))
                raise StopIteration
            if iterate.is_best or self._best is None:
                self._best = iterate
            if reason := self.plan.diagnostics.stop_reason:
                self._end(reason)
            elif limit := self._limit_reached():
                # The last step is always the answer.
                iterate = replace(self._best, progress=iterate.progress if limit is Stop.ASKED else 1.0)
                self._end(Note(limit))
            step = self._step(iterate)
        self._history.append(step.record())
        self._warn()
        return step

    def finish(self, on_progress: Callable[[Progress], None] | None = None) -> None:
        """Run to the end, or until `interrupt`, as fast as may be. `on_progress` may be called from other threads."""
        self._control.is_watched = False
        self.report_to(on_progress or self._control.on_progress)
        for _ in self:
            pass

    def report_to(self, on_progress: Callable[[Progress], None]) -> None:
        """Have progress reported during steps too, which matters where one step is many tiles."""
        self._control.on_progress = on_progress

    def interrupt(self) -> None:
        """Make the step in hand the last, and end it soon. Any thread may call this."""
        self._control.stop.set()

    def close(self) -> None:
        """Stop, and let go of the solver's working memory. `result` still answers."""
        self.interrupt()
        self._end(self.stop_reason)

    def result(self) -> Result:
        """Return the best fill so far. If no step has been taken, take one."""
        best, units, diagnostics = self._best_so_far(), self.plan.units, self.plan.diagnostics
        with serial_blas():
            answer = self.plan.answer(best.state.model)
        if self._axes.leading:
            answer = DenseAnswer(self._axes.as_given(answer.filled))
        return Result(
            solver=self.plan.options.solver,
            regularizer=self.plan.options.chosen_regularizer,
            modes=self.modes,
            ranks=self._axes.in_given_order(best.state.ranks),
            strength=_times(best.strength, units.strength),
            stop_reason=str(self.stop_reason),
            estimated_rmse=_times(diagnostics.estimated_rmse, units.value),
            experts=dict(diagnostics.experts),
            notes=self.notes,
            history=tuple(self._history),
            path=tuple(_in_units(point, units) for point in diagnostics.path),
            _answer=answer,
        )

    def fill_of(self, window: Window) -> tuple[NDArray, NDArray]:
        """Return the flat places within a window that the best fill so far fills, and their values."""
        return self.plan.fill_of(self._best_so_far().state.model, window)

    def _best_so_far(self) -> Iterate:
        if self._best is None:
            self._stop_reason = None
            next(self)
        assert self._best is not None
        return self._best

    def _limit_reached(self) -> Stop | None:
        options = self.plan.options
        if self._control.stop.is_set():
            return Stop.ASKED
        if self.plan.shares_limits:
            return None
        if len(self._history) + 1 == options.max_iterations:
            return Stop.ITERATION_LIMIT
        return Stop.TIME_LIMIT if options.time_limit is not None and self._seconds >= options.time_limit else None

    def _end(self, reason: Note) -> None:
        self._stop_reason = reason
        if self._best is not None:
            diagnostics, error = self.plan.diagnostics, self._best.validation_rmse
            note = note_if_useless(error, diagnostics.error_of_means, self.plan.options, reason)
            diagnostics.notes += [note] if note and note not in diagnostics.notes else []
            self._iterates = iter(())
            self._best = replace(self._best, state=replace(self._best.state, memory=None))

    def _warn(self) -> None:
        for note in self.plan.diagnostics.notes:
            if note.kind in self._not_warned:
                self._not_warned.remove(note.kind)
                warn(note)

    def _step(self, iterate: Iterate) -> Step:
        state, units = iterate.state, self.plan.units
        return Step(
            iteration=len(self._history) + 1,
            seconds=self._seconds,
            objective=float(state.objective) * units.objective,
            ranks=self._axes.in_given_order(state.ranks),
            train_rmse=float(state.train_rmse) * units.value,
            validation_rmse=_times(iterate.validation_rmse, units.value),
            test_rmse=self.plan.test_rmse(state.model),
            phase=str(iterate.phase),
            strength=_times(iterate.strength, units.strength),
            progress=max(iterate.progress, self._history[-1].progress if self._history else 0.0),
            duality_gap=_times(state.duality_gap, units.objective),
            spectra=tuple(values * units.value for values in self._axes.in_given_order(state.spectra)),
            threshold=_times(state.threshold, units.value),
            residual=_times(state.residual, units.value),
            dual_residual=_times(state.dual_residual, units.value),
            activity=iterate.phase,
            _estimate=partial(_estimate, self.plan, self._axes, state.model),
        )


def _estimate(plan: Plan, axes: Axes, model: Any) -> NDArray:
    with serial_blas():
        return axes.as_given(plan.restore(model))


def _in_units(point: PathPoint, units: Units) -> PathPoint:
    errors = float(point.train_rmse) * units.value, _times(point.validation_rmse, units.value)
    return PathPoint(float(point.strength) * units.strength, *errors)


def _times(value: float | None, unit: float) -> float | None:
    return None if value is None else float(value) * unit
