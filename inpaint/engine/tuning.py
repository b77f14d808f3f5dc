"""Follow one warm-started path of strengths, choose on held-out values, and refit with them put back."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from inpaint.engine import holdout, selection
from inpaint.engine.empty_slices import EmptySlices
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Caveat, Phase, Stop
from inpaint.engine.results import PathPoint
from inpaint.engine.selection import Score
from inpaint.engine.stopping import exacting, has_settled, until_done, with_change
from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.notes import Note
from inpaint.solvers.base import Grid, Mask, Problem, Solver, State

_SHARE = 0.1
_ENOUGH_SPARSE = 200_000  # Held-out entries.
_TUNING_SHARE = 0.85  # Of the progress bar.


@dataclass(frozen=True, eq=False)
class _Stage:
    """The end of one stage: the state to carry on from, its errors, and which post-processing did best, if any."""

    strength: float
    state: State
    score: Score
    polish: int | None


def tune_and_fit(
    solver: Solver, problem: Problem, strength: float | None, diagnostics: Diagnostics, *, is_spatial: bool
) -> Iterator[Iterate]:
    """Yield every iterate of the path, and then of the refit. A given `strength` is where the path ends."""
    training, held, caveat = _split(problem, is_spatial=is_spatial)
    diagnostics.notes += [Note(caveat)] if caveat else []
    tuner = _Tuner(solver, training, held, diagnostics, fair=caveat is None)
    path = list(solver.strengths(training))
    chosen = yield from (tuner.search(path) if path and strength is None else tuner.follow(_up_to(path, strength)))
    del tuner, training
    yield from _refit(solver, problem, chosen, diagnostics, validated=held is not None, is_given=strength is not None)


class _Tuner:
    """Runs stages on the training values, and scores each iterate on the held-out ones."""

    def __init__(
        self, solver: Solver, training: Problem, held: Entries | None, diagnostics: Diagnostics, *, fair: bool
    ):
        self._solver, self._training, self._held, self._diagnostics, self._fair = (
            solver,
            training,
            held,
            diagnostics,
            fair,
        )
        self._least_error = np.inf
        self._stages = 0

    def search(self, path: list[float]) -> Generator[Iterate, None, _Stage]:
        """Go down the path until the held-out error turns, and return the best stage."""
        scores: list[Score] = []
        kept: dict[int, _Stage] = {}  # States are large, and only the best and the last can yet be chosen.
        for position, strength in enumerate(path):
            kept[position] = yield from self._stage(strength, kept.get(position - 1))
            scores.append(kept[position].score)
            choice = selection.choose(scores, self._solver.traits.patience)
            kept = {index: kept[index] for index in (choice.stage, position)}
            if choice.is_final:
                break
        self._estimate(scores[choice.stage].error)
        return kept[choice.stage]

    def follow(self, path: list[float]) -> Generator[Iterate, None, _Stage]:
        """Go down the whole path, and return its last stage."""
        stage = yield from self._stage(path[0], None)
        for strength in path[1:]:
            stage = yield from self._stage(strength, stage)
        self._estimate(stage.score.error)
        return stage

    def _stage(self, strength: float, before: _Stage | None) -> Generator[Iterate, None, _Stage]:
        traits = self._solver.traits
        self._stages += 1
        states = self._solver.run(self._training, strength, before.state if before else None)
        errors: deque[float] = deque(maxlen=traits.window + 1)
        for state, change in islice(with_change(states, traits.window), traits.stage_iterations):
            errors.append((yield from self._score(state, strength)))
            improving = errors[-1] < (1 - traits.window * traits.stage_tolerance) * errors[0]
            settled = has_settled(state, change, traits) and not improving
            if settled or (before and self._is_overfitting(before.score, state, errors)):
                break
        error, answer, polish = errors[-1], state, None
        for kind, polished in enumerate(self._solver.polish(self._training, strength, state)):
            if self._held and self._error(polished) < error:  # Undoing the shrinkage can also overfit.
                answer, polish = polished, kind
                error = yield from self._score(polished, strength)
        if strength:
            self._diagnostics.path.append(PathPoint(strength, answer.train_rmse, error if self._held else None))
        return _Stage(
            strength, state, Score(error, errors[-1], state.train_rmse, state.ranks, polish is not None), polish
        )

    def _error(self, state: State) -> float:
        return kernels.rmse(state.model.at(self._held), self._held.values) if self._held else state.train_rmse

    def _score(self, state: State, strength: float) -> Generator[Iterate, None, float]:
        error = self._error(state)
        best = error <= self._least_error
        if best:
            self._least_error = error
            self._estimate(error)
        progress = _TUNING_SHARE * (1 - 0.82**self._stages)
        yield Iterate(state, Note(Phase.TUNING), progress, error if self._held else None, strength or None, best)
        return error

    def _is_overfitting(self, before: Score, state: State, errors: deque[float]) -> bool:
        if len(errors) == errors.maxlen and selection.is_climbing(errors, self._least_error):
            return True
        return selection.fits_noise(before, Score(errors[-1], errors[-1], state.train_rmse, state.ranks))

    def _estimate(self, error: float) -> None:
        self._diagnostics.estimated_rmse = error if self._fair else None


def _refit(
    solver: Solver, problem: Problem, chosen: _Stage, diagnostics: Diagnostics, *, validated: bool, is_given: bool
) -> Iterator[Iterate]:
    """Fit every observed value. Someone who names the strength wants its optimum, and is given more digits."""
    validation, strength = chosen.score.error if validated else None, chosen.strength or None
    phase, rule = Note(Phase.REFIT), exacting(solver.traits) if is_given else solver.traits
    for count, (state, reason) in enumerate(until_done(solver.run(problem, chosen.strength, chosen.state), rule), 1):
        yield Iterate(state, phase, 1 - (1 - _TUNING_SHARE) * 0.97**count, validation, strength)
        ending = reason or Stop.CONVERGED
    diagnostics.stop_reason = Note(ending)
    if chosen.polish is not None:
        yield Iterate(solver.polish(problem, chosen.strength, state)[chosen.polish], phase, 1.0, validation, strength)


def _up_to(path: list[float], strength: float | None) -> list[float]:
    """Return the part of the path before `strength`, and then it. Zero stands for a solver with nothing to tune."""
    if strength is None:
        return [0.0]
    direction = np.sign(path[-1] - path[0]) if path else 0
    return [step for step in path if (strength - step) * direction > 0] + [strength]


def _split(problem: Problem, *, is_spatial: bool) -> tuple[Problem, Entries | None, Caveat | None]:
    """Return the training problem, the held-out entries, and why their error is no fair estimate, if it is not."""
    rng = problem.rng("hold-out")
    source = problem.source
    if isinstance(source, Entries):
        chosen = holdout.scattered(len(source), min(_SHARE, _ENOUGH_SPARSE / len(source)), rng)
        if not holdout.FEWEST_HELD_OUT <= chosen.sum() < len(source):
            return problem, None, Caveat.NO_HOLD_OUT
        return problem.with_source(source.subset(~chosen)), source.subset(chosen), None
    held, caveat = _hold_out(source, rng, is_spatial=is_spatial)
    if not holdout.FEWEST_HELD_OUT <= np.count_nonzero(held) < np.count_nonzero(source.observed):
        return problem, None, Caveat.NO_HOLD_OUT
    return problem.with_source(source.without(held)), Entries.from_dense(source.values, held), caveat


def _hold_out(grid: Grid, rng: np.random.Generator, *, is_spatial: bool) -> tuple[np.ndarray, Caveat | None]:
    gaps, caveat = grid.missing, None
    if not is_spatial and (empty := EmptySlices.of(grid.observed, gaps)):
        gaps = gaps & ~empty.covered()
        caveat = (
            Caveat.NO_HOLD_OUT_OF_SLICES if np.count_nonzero(gaps) < 0.95 * np.count_nonzero(grid.missing) else None
        )
    held = _shaped_like(gaps, grid.observed, rng)
    if np.count_nonzero(held) < holdout.FEWEST_HELD_OUT:
        held, caveat = _shaped_like(np.zeros_like(gaps), grid.observed, rng), caveat or Caveat.NO_HOLD_OUT
    if not is_spatial and (emptied := EmptySlices.of(grid.observed & ~held, held)):
        held &= ~emptied.covered()
    return held, caveat


def _shaped_like(gaps: Mask, observed: Mask, rng: np.random.Generator) -> Mask:
    layers = (*gaps.shape[:2], -1)
    return holdout.shaped_like(gaps.reshape(layers), observed.reshape(layers), _SHARE, rng).reshape(gaps.shape)
