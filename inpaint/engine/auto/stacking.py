"""Stacking: try each expert with values held out, weigh them on those, then put the values back and refit."""

from collections.abc import Iterator

import numpy as np

from inpaint.engine.auto import error_estimate
from inpaint.engine.auto.blend import Blend, Bounds, HeldOutErrors, among
from inpaint.engine.auto.strata import hold_out, kinds_of_gap
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Caveat, Phase
from inpaint.engine.results import Weights
from inpaint.engine.tuning import tune_and_fit
from inpaint.notes import Note
from inpaint.solvers.base import Model, Problem, State
from inpaint.solvers.experts.candidate import Candidate

_TRIAL_SHARE = 0.7  # Of the progress bar.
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
        self._kinds = kinds_of_gap(problem.grid)
        self._sizes = {kind: np.count_nonzero(pixels) for kind, pixels in self._kinds.items()}
        self._bounds = Bounds.of(problem.grid)
        self._states: dict[str, State] = {}
        self._weights: Weights = {}
        self._validation: float | None = None

    def try_and_refit(self) -> Iterator[Iterate]:
        """Learn the weights on a hold-out, and then let the experts that earned any see it."""
        grid, diagnostics = self._problem.grid, self._diagnostics
        held, strata = hold_out(grid, self._problem.rng("hold-out"))
        errors = HeldOutErrors(grid, strata)
        if not errors.covers or np.count_nonzero(held) > 0.5 * np.count_nonzero(grid.observed):
            diagnostics.notes.append(Note(Caveat.NO_HOLD_OUT))
            yield from self.follow({})
            return
        caveat = Caveat.NO_HOLD_OUT if errors.covers < 0.9 else None
        deeper = error_estimate.depth_ratio(grid, strata["holes"]) if "holes" in strata else 1.0
        if deeper > error_estimate.LARGEST_DEPTH_RATIO:
            caveat = Caveat.NO_HOLD_OUT_AS_WIDE
        diagnostics.notes += [Note(caveat)] if caveat else []
        for iterate in self._trial(errors, self._problem.with_source(grid.without(held))):
            diagnostics.estimated_rmse = None if caveat else self._validation
            yield iterate
        if not caveat:
            harder = error_estimate.detail_ratios(self._blend().dense(), strata)
            harder["holes"] = harder.get("holes", 1.0) * deeper
            diagnostics.estimated_rmse = errors.rmse(self._weights, harder)
        yield from self._refit()

    def follow(self, weights: Weights) -> Iterator[Iterate]:
        """Run the experts on every observed value, and blend them with weights that were learned elsewhere."""
        safe = [name for name, expert in self._experts.items() if not expert.needs_trial]
        weighted = {name for kind in self._kinds for name in weights.get(kind, safe)}
        first, *others = self._experts.values()  # The others start from the first one's fill.
        experts = [first, *(expert for expert in others if expert.name in weighted)]
        for position, expert in enumerate(experts):
            for count, state in enumerate(self._first_run(expert, self._problem), start=1):
                self._states[expert.name] = state
                self._weights = among(weights, list(self._kinds), list(self._states))
                yield self._iterate(expert, Phase.EXPERT_TRIAL, (position + 1 - 0.8**count) / len(experts))

    def _trial(self, errors: HeldOutErrors, training: Problem) -> Iterator[Iterate]:
        rmses: dict[str, float] = {}
        for position, expert in enumerate(self._experts.values()):
            if not expert.is_promising(self._problem.grid, rmses, rounds=0):
                continue
            for count, state in enumerate(self._first_run(expert, training), start=1):
                self._states[expert.name] = state
                errors.record(expert.name, state.model)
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
            for count, state in enumerate(expert.refit(self._problem, start), start=1):
                self._states[name] = state
                done = (position + 1 - 0.6**count) / len(self._states)
                yield self._iterate(expert, Phase.EXPERT_REFIT, _TRIAL_SHARE + (1 - _TRIAL_SHARE) * done)

    def _blend(self) -> Model:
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
