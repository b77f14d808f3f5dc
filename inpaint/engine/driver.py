"""The one driver: it owns the clock, the limits and the ground truth, whatever the solver."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Self

from numpy.typing import NDArray

from inpaint.engine.auto import blend_experts
from inpaint.engine.frames import Findings, Frame
from inpaint.engine.options import Options
from inpaint.engine.results import PathPoint, Recipe, Record, Result, Step
from inpaint.engine.subjects import Subject
from inpaint.engine.tuning import tune_and_fit
from inpaint.linalg.factored import Factored
from inpaint.linalg.parallel import serial_blas
from inpaint.solvers.auto import Auto
from inpaint.solvers.base import Model, Problem, State


class Run:
    """An iterator of `Step`. Nothing is computed between steps, so pausing or stopping is just not asking for more."""

    def __init__(self, subject: Subject, options: Options, modes: int) -> None:
        self.modes = modes
        self._subject, self._options = subject, options
        self._solver = options.build()
        self._scale = subject.scaling.scale
        self._strength_unit = self._scale**self._solver.traits.strength_power
        self._findings = Findings()
        self._frames: Iterator[Frame] = self._strategy(Problem(subject.source, modes, options.seed))
        self._history: list[Record] = []
        self._seconds = 0.0
        self._best: Frame | None = None
        self._stop_reason: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """The caveats known so far, in plain words."""
        return (*self._subject.notes, *self._findings.notes)

    @property
    def recipe(self) -> Recipe | None:
        """What Auto has learned, for other tiles of the same scene."""
        return self._findings.recipe

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Step:
        if self._stop_reason:
            raise StopIteration
        started = time.perf_counter()
        with serial_blas():
            frame = next(self._frames, None)
            self._seconds += time.perf_counter() - started
            if frame is None:
                self._end(self._findings.stop_reason)
                raise StopIteration
            if frame.best or self._best is None:
                self._best = frame
            if limit := self._limit_reached():
                frame = replace(self._best, progress=1.0)  # The last step is always the answer.
                self._end(limit)
            step = self._step(frame)
        self._history.append(step.record())
        return step

    def close(self) -> None:
        """Stop, and let go of the solver's working memory. `result` still answers."""
        self._end(self._stop_reason or "stopped")

    def result(self) -> Result:
        """Return the best fill so far. If no step has been taken, take one."""
        if self._best is None:
            self._stop_reason = None
            next(self)
        assert self._best is not None
        with serial_blas():
            answer = self._subject.answer(self._best.state.model)
        return Result(
            solver=self._options.solver,
            regularizer=self._options.chosen_regularizer,
            modes=self.modes,
            ranks=self._best.state.ranks,
            strength=_times(self._best.strength, self._strength_unit),
            stop_reason=self._stop_reason or "stopped",
            estimated_rmse=_times(self._findings.estimated_rmse, self._scale),
            experts=dict(self._findings.experts),
            notes=self.notes,
            history=tuple(self._history),
            path=tuple(self._in_units(point) for point in self._findings.path),
            _answer=answer,
        )

    def _strategy(self, problem: Problem) -> Iterator[Frame]:
        if self._subject.trivial:
            self._findings.stop_reason, self._findings.estimated_rmse = self._subject.trivial, 0.0
            return iter([Frame(State(Factored(problem.shape), 0.0), "done", 1.0, validation_rmse=0.0)])
        if isinstance(self._solver, Auto):
            return blend_experts(self._solver, problem, self._findings, self._options.recipe)
        strength = _times(self._options.strength, 1 / self._strength_unit)
        return tune_and_fit(self._solver, problem, strength, self._findings, is_spatial=self._options.info.is_spatial)

    def _limit_reached(self) -> str | None:
        if len(self._history) + 1 == self._options.max_iterations:
            return "reached the iteration limit"
        if self._options.time_limit is not None and self._seconds >= self._options.time_limit:
            return "reached the time limit"
        return None

    def _end(self, reason: str) -> None:
        self._stop_reason = reason
        if self._best is not None:
            self._frames = iter(())
            self._best = replace(self._best, state=replace(self._best.state, memory=None))

    def _step(self, frame: Frame) -> Step:
        state, scale = frame.state, self._scale
        objective_unit = min(scale, 1e100) ** self._solver.traits.objective_power
        return Step(
            iteration=len(self._history) + 1,
            seconds=self._seconds,
            objective=float(state.objective) * objective_unit,
            ranks=state.ranks,
            train_rmse=float(state.train_rmse) * scale,
            validation_rmse=_times(frame.validation_rmse, scale),
            test_rmse=self._subject.test_rmse(state.model),
            phase=frame.phase,
            strength=_times(frame.strength, self._strength_unit),
            progress=max(frame.progress, self._history[-1].progress if self._history else 0.0),
            duality_gap=_times(state.duality_gap, objective_unit),
            spectra=tuple(values * scale for values in state.spectra),
            threshold=_times(state.threshold, scale),
            _estimate=partial(_estimate, self._subject, state.model),
        )

    def _in_units(self, point: PathPoint) -> PathPoint:
        return PathPoint(
            float(point.strength) * self._strength_unit,
            float(point.train_rmse) * self._scale,
            _times(point.validation_rmse, self._scale),
        )


def _estimate(subject: Subject, model: Model) -> NDArray:
    with serial_blas():
        return subject.restore(model)


def _times(value: float | None, unit: float) -> float | None:
    return None if value is None else float(value) * unit
