"""Stacking: try each expert with values held out, weigh them on those, then put the values back and refit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inpaint.engine.auto import clouds, error_estimate
from inpaint.engine.auto.blend import Blend, Bounds, HeldOutErrors, among
from inpaint.engine.auto.strata import hold_out, kinds_of_gap
from inpaint.engine.holdout import FEWEST_HELD_OUT
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Caveat, Phase
from inpaint.engine.results import Weights
from inpaint.engine.tuning import tune_and_fit
from inpaint.notes import Note
from inpaint.solvers.base import Problem, State
from inpaint.solvers.experts.base import any_band, is_smooth
from inpaint.solvers.experts.candidate import Candidate

_TRIAL_SHARE = 0.7  # Of the progress bar.
_BLANK = "blank dates"  # The one kind of gap, where there is no other.
_FEW_VALUES = 200
_DOMINANT = 0.8  # A share of the blend.


def blend_experts(
    experts: list[Candidate], problem: Problem, diagnostics: Diagnostics, weights: Weights | None
) -> Iterator[Iterate]:
    """Yield the blend after each round of each expert. With `weights` given, nothing is held out."""
    stack = _Stack(experts, problem, diagnostics)
    yield from stack.try_and_refit() if weights is None else stack.follow(weights)


class _Stack:
    """Each expert's latest state, and the weights that blend them."""

    def __init__(self, experts: list[Candidate], problem: Problem, diagnostics: Diagnostics) -> None:
        self._experts = {expert.name: expert for expert in experts}
        self._problem, self._diagnostics = problem, diagnostics
        blank = ~problem.axes.by_date(problem.grid.observed).any(axis=(0, 1, 3))
        blank_gaps = any_band(problem.axes.by_date(problem.grid.missing)) & blank
        self._blank_dates = int(np.count_nonzero(blank_gaps.any(axis=(0, 1))))
        if self._blank_dates:
            diagnostics.notes.append(Note(Caveat.BLANK_DATES, count=self._blank_dates, total=problem.axes.dates))
        self._kinds = kinds_of_gap(problem) or {_BLANK: blank_gaps}
        self._sizes = {kind: np.count_nonzero(pixels) for kind, pixels in self._kinds.items()}
        self._bounds = Bounds.of(problem.grid, problem.axes)
        self._states: dict[str, State] = {}
        self._weights: Weights = {}
        self._validation: float | None = None

    def try_and_refit(self) -> Iterator[Iterate]:
        """Learn the weights on a hold-out, and then let the experts that earned any see it."""
        grid, diagnostics = self._problem.grid, self._diagnostics
        if _BLANK in self._kinds:
            yield from self._interpolate()
            return
        held, strata = hold_out(self._problem, self._kinds)
        errors = HeldOutErrors(grid, strata)
        if not errors.covers or np.count_nonzero(held) > 0.5 * np.count_nonzero(grid.observed):
            diagnostics.notes.append(Note(self._why_no_hold_out(errors)))
            yield from self.follow({})
            return
        caveat = self._why_no_hold_out(errors) if errors.covers < 0.9 else None
        deeper = error_estimate.depth_ratio(grid, strata["holes"]) if "holes" in strata else 1.0
        if deeper > error_estimate.LARGEST_DEPTH_RATIO:
            caveat = Caveat.NO_HOLD_OUT_AS_WIDE
        if caveat or self._blank_dates:
            diagnostics.notes.append(Note(caveat or Caveat.BLANK_DATES_NOT_ESTIMATED))
        for iterate in self._trial(errors, self._problem.with_source(grid.without(held))):
            diagnostics.estimated_rmse = None if caveat else self._validation
            yield iterate
        if not caveat:
            harder = error_estimate.detail_ratios(self._blend().dense(), strata)
            harder["holes"] = harder.get("holes", 1.0) * deeper ** (2 if is_smooth(grid) else 1)
            diagnostics.estimated_rmse = errors.rmse(self._weights, harder)
        yield from self._refit()

    def follow(self, weights: Weights) -> Iterator[Iterate]:
        """Run the experts on every observed value, and blend them with weights that were learned elsewhere."""
        safe = [name for name, expert in self._experts.items() if not expert.needs_trial]
        weighted = {name for kind in self._kinds for name in weights.get(kind, safe)}
        if not weighted <= self._experts.keys():  # One of them has nothing to learn from in this piece.
            weighted.update(safe)
        first, *others = self._experts.values()  # The others start from the first one's fill.
        experts = [first, *(expert for expert in others if expert.name in weighted)]
        for position, expert in enumerate(experts):
            for count, state in enumerate(self._first_run(expert, self._problem), start=1):
                self._states[expert.name] = state
                self._weights = among(weights, list(self._kinds), list(self._states))
                yield self._iterate(expert, Phase.EXPERT_TRIAL, (position + 1 - 0.8**count) / len(experts))

    def _interpolate(self) -> Iterator[Iterate]:
        """Fill a series that lacks only whole dates."""
        for iterate in self.follow({}):
            self._diagnostics.estimated_rmse = clouds.blank_date_rmse(self._problem, iterate.state.model.dense())
            yield iterate
        if self._diagnostics.estimated_rmse is None:
            self._diagnostics.notes.append(Note(Caveat.NO_HOLD_OUT_OF_DATES))

    def _why_no_hold_out(self, errors: HeldOutErrors) -> Caveat:
        grid = self._problem.grid
        if np.count_nonzero(grid.observed) < max(int(np.count_nonzero(grid.missing)), _FEW_VALUES):
            return Caveat.NO_HOLD_OUT
        lacking = [kind for kind, stratum in errors.strata.items() if len(stratum.places) < FEWEST_HELD_OUT]
        return Caveat.NO_HOLD_OUT_AS_WIDE if set(lacking) - {"values"} else Caveat.NO_HOLD_OUT_OF_SLICES

    def _trial(self, errors: HeldOutErrors, training: Problem) -> Iterator[Iterate]:
        rmses: dict[str, float] = {}
        for position, expert in enumerate(self._experts.values()):
            if not expert.is_promising(self._problem.grid, rmses, rounds=0):
                continue
            for count, state in enumerate(self._first_run(expert.for_trial(), training), start=1):
                self._states[expert.name] = state
                errors.record(expert.name, state.model, expert.error_once_refitted())
                rmses[expert.name] = errors.rmse_of(expert.name)
                self._weights = errors.weights()
                self._validation = errors.rmse(self._weights)
                progress = _TRIAL_SHARE * (position + 1 - 0.8**count) / len(self._experts)
                yield self._iterate(expert, Phase.EXPERT_TRIAL, progress)
                if not expert.is_promising(self._problem.grid, rmses, rounds=count):
                    break

    def _first_run(self, expert: Candidate, problem: Problem) -> Iterator[State]:
        if expert.is_tuned:
            return (step.state for step in tune_and_fit(expert, problem, None, Diagnostics(), is_spatial=False))
        return expert.run(problem, 0, State(self._blend(), 0.0) if self._states else None)

    def _refit(self) -> Iterator[Iterate]:
        self._states = {name: state for name, state in self._states.items() if name in self._diagnostics.experts}
        for position, (name, start) in enumerate(list(self._states.items())):
            expert = self._experts[name]
            if expert.carries_on(self._problem.grid) or not position:
                states = expert.refit(self._problem, start)
            else:
                earlier = among(self._weights, list(self._kinds), list(self._states)[:position])
                states = expert.run(self._problem, 0, State(replace(self._blend(), weights=earlier), 0.0))
            for count, state in enumerate(states, start=1):
                self._states[name] = state
                done = (position + 1 - 0.6**count) / len(self._states)
                yield self._iterate(expert, Phase.EXPERT_REFIT, _TRIAL_SHARE + (1 - _TRIAL_SHARE) * done)

    def _blend(self) -> Blend:
        models = {name: state.model for name, state in self._states.items()}
        free = sum(share for name, share in self._diagnostics.experts.items() if self._experts[name].extrapolates)
        return Blend(models, self._weights, self._kinds, None if free > _DOMINANT else self._bounds)

    def _iterate(self, expert: Candidate, phase: Phase, progress: float) -> Iterate:
        shares = dict.fromkeys(self._states, 0.0)
        for kind, size in self._sizes.items():
            for name, weight in self._weights[kind].items():
                shares[name] += float(weight * size / sum(self._sizes.values()))
        self._diagnostics.experts = {name: share for name, share in shares.items() if share}
        self._diagnostics.weights = self._weights
        state = self._states[expert.name]
        # A tuned solver's objective is in other units than the rest, which report a distance between values.
        blend = State(self._blend(), state.train_rmse if expert.is_tuned else state.objective, ranks=state.ranks)
        return Iterate(blend, Note(phase, expert=expert.name), progress, self._validation)
