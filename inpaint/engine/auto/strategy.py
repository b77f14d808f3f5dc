"""Auto's course: try each expert with values held out, blend them, then put the values back and refit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from inpaint.engine.auto.blend import Blend, Bounds, Judge, among
from inpaint.engine.auto.strata import hold_out, kinds_of_gap
from inpaint.engine.frames import Findings, Frame
from inpaint.engine.results import Recipe, Weights
from inpaint.engine.tuning import NO_HOLD_OUT, tune_and_fit
from inpaint.solvers.auto import GRADIENTS, SMOOTH, TCNR, Auto
from inpaint.solvers.base import Mask, Model, Problem, State
from inpaint.solvers.tcnr import Tcnr

_TRIAL_SHARE = 0.7  # Of the progress bar.
_PROBATION = 8  # Rounds after which t-CTV, the slowest to start, must have caught up with the smooth fill.
_TCNR_REFIT = 40


def blend_experts(auto: Auto, problem: Problem, findings: Findings, recipe: Recipe | None) -> Iterator[Frame]:
    """Yield the blend after each round of each expert. With a recipe, nothing is held out."""
    course = _Course(auto, problem, findings)
    if recipe is None:
        yield from course.try_and_refit()
    else:
        yield from course.follow(recipe)


class _Course:
    def __init__(self, auto: Auto, problem: Problem, findings: Findings) -> None:
        self._auto, self._problem, self._findings = auto, problem, findings
        self._panel = auto.panel(problem.grid)
        self._kinds: dict[str, Mask] = kinds_of_gap(problem.grid)
        self._bounds = Bounds.of(problem.grid)
        self._states: dict[str, State] = {}
        self._weights: Weights = {}
        self._validation: float | None = None

    def try_and_refit(self) -> Iterator[Frame]:
        grid = self._problem.grid
        held, strata = hold_out(grid, self._problem.rng("hold-out"))
        judge = Judge(grid, strata)
        if judge.covers < 0.9:
            self._findings.notes.append(NO_HOLD_OUT)
        if not judge.covers or np.count_nonzero(held) > 0.5 * np.count_nonzero(grid.observed):
            yield from self.follow(Recipe({}))
            return
        training = self._problem.with_source(grid.without(held))
        for position, name in enumerate(self._panel):
            for count, state in enumerate(self._auto.expert(name).run(training, 0, self._start()), start=1):
                yield self._judged(judge, name, state, _TRIAL_SHARE * (position + 1 - 0.8**count) / len(self._panel))
                if name == GRADIENTS and count == _PROBATION and judge.rmse_of(name) > 1.05 * judge.rmse_of(SMOOTH):
                    break
        if self._suspects_low_rank(judge):
            for frame in tune_and_fit(Tcnr(), training, None, Findings(), fills_blind=False):
                yield self._judged(judge, TCNR, frame.state, _TRIAL_SHARE)
        del training
        yield from self._refit()

    def follow(self, recipe: Recipe) -> Iterator[Frame]:
        """Run the experts on every observed value, and blend them as the recipe says."""
        wanted = {name for kind in self._kinds for name in recipe.weights.get(kind, self._panel)}
        names = [name for name in self._panel if name == SMOOTH or name in wanted] + [TCNR] * (TCNR in wanted)
        for position, name in enumerate(names):
            if name == TCNR:
                states = (f.state for f in tune_and_fit(Tcnr(), self._problem, None, Findings(), fills_blind=False))
            else:
                states = self._auto.expert(name).run(self._problem, 0, self._start())
            for count, state in enumerate(states, start=1):
                self._states[name] = state
                self._weights = among(recipe.weights, list(self._kinds), list(self._states))
                yield self._frame(name, (position + 1 - 0.8**count) / len(names))

    def _refit(self) -> Iterator[Frame]:
        used = [name for name in self._states if self._findings.experts.get(name)]
        self._states = {name: self._states[name] for name in used}
        for position, name in enumerate(used):
            start = self._states[name]
            if name == TCNR:
                states: Iterator[State] = islice(Tcnr().run(self._problem, start.threshold or 0, start), _TCNR_REFIT)
            else:
                states = self._auto.expert(name).run(self._problem, 0, start)
            for count, state in enumerate(states, start=1):
                self._states[name] = state
                done = (position + 1 - 0.6**count) / len(used)
                yield replace(self._frame(name, _TRIAL_SHARE + (1 - _TRIAL_SHARE) * done), phase=f"{name}, refit")

    def _suspects_low_rank(self, judge: Judge) -> bool:
        """Tell whether TCNR is worth its time: when smoothness explains little, or t-CTV explains much."""
        grid = self._problem.grid
        if self._auto.quality == "best" or judge.rmse_of(SMOOTH) > 0.6 * grid.values[grid.observed][:100_000].std():
            return self._auto.quality != "fast"
        return self._findings.experts.get(GRADIENTS, 0) > 0.4

    def _start(self) -> State | None:
        return State(self._blend(), 0.0) if self._states else None

    def _blend(self) -> Model:
        models = {name: state.model for name, state in self._states.items()}
        return Blend(models, self._weights, self._kinds, None if TCNR in models else self._bounds)

    def _judged(self, judge: Judge, name: str, state: State, progress: float) -> Frame:
        self._states[name] = state
        judge.hear(name, state.model)
        self._weights = judge.weights()
        self._validation = judge.rmse(self._weights)
        self._findings.estimated_rmse = self._validation if judge.covers >= 0.9 else None
        return self._frame(name, progress)

    def _frame(self, name: str, progress: float) -> Frame:
        sizes = {kind: np.count_nonzero(pixels) for kind, pixels in self._kinds.items()}
        experts = dict.fromkeys(self._states, 0.0)
        for kind, size in sizes.items():
            for expert, weight in self._weights[kind].items():
                experts[expert] += float(weight * size / sum(sizes.values()))
        self._findings.experts = {expert: weight for expert, weight in experts.items() if weight}
        self._findings.recipe = Recipe(self._weights)
        state = self._states[name]
        objective = state.train_rmse if name == TCNR else state.objective
        return Frame(State(self._blend(), objective, ranks=state.ranks), name, progress, self._validation)
