"""Follow one warm-started path of strengths, choose on held-out values, and refit with them put back."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from inpaint.engine import holdout
from inpaint.engine.empty_slices import EmptySlices
from inpaint.engine.frames import Findings, Frame
from inpaint.engine.results import PathPoint
from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.solvers.base import Grid, Problem, Solver, State

NO_HOLD_OUT = "There is no estimate of the error: too little is observed to hide values in the shape of the gaps."
BLIND_HOLD_OUT = "There is no estimate of the error: no hold-out can stand for the wholly missing slices."

_SHARE = 0.1
_ENOUGH_SPARSE = 200_000  # Held-out entries.
_GAIN = 0.003  # The least relative fall in held-out error that justifies a more complex model.
_EXACT = 1e-5  # A held-out error at which float32 has little more to give.
_WELL_FITTED = 0.5  # An error, where the values are of unit size.
_TUNING_SHARE = 0.85  # Of the progress bar.


@dataclass(frozen=True, eq=False)
class _Stage:
    """The end of one stage: the state to carry on from, and its error with the best post-processing and with none."""

    strength: float
    state: State
    error: float
    polish: int | None
    plain_error: float


def tune_and_fit(
    solver: Solver, problem: Problem, strength: float | None, findings: Findings, *, is_spatial: bool
) -> Iterator[Frame]:
    """Yield every iterate of the path, and then of the refit. A given `strength` is where the path ends."""
    training, held, caveat = _split(problem, is_spatial=is_spatial)
    findings.notes += [caveat] if caveat else []
    tuner = _Tuner(solver, training, held, findings, fair=caveat is None)
    path = list(solver.strengths(training))
    chosen = yield from (tuner.search(path) if path and strength is None else tuner.follow(_up_to(path, strength)))
    del tuner, training
    yield from _refit(solver, problem, chosen, findings, validated=held is not None, exacting=strength is not None)


class _Tuner:
    """Runs stages on the training values, and scores each iterate on the held-out ones."""

    def __init__(self, solver: Solver, training: Problem, held: Entries | None, findings: Findings, *, fair: bool):
        self._solver, self._training, self._held, self._findings, self._fair = solver, training, held, findings, fair
        self._least_error = np.inf
        self._stages = 0

    def search(self, path: list[float]) -> Generator[Frame, None, _Stage]:
        """Go down the path until the held-out error turns, and return the best stage."""
        best = last = yield from self._stage(path[0], None)
        misses, to_beat = 0, best.error
        for strength in path[1:]:
            if misses >= self._solver.traits.patience or best.error < _EXACT:
                break
            stage = yield from self._stage(strength, last)
            if stage.error < (1 - _GAIN) * to_beat:
                best, misses = stage, 0
            elif last.polish is not None or stage.polish is not None:
                # Post-processing runs ahead of the path, and then waits for the next component.
                misses += stage.plain_error > (1 - _GAIN) * last.plain_error or stage.error > 1.02 * best.error
            elif stage.error > 1.02 * best.error:
                misses += 2 if stage.state.train_rmse < 0.9 * best.state.train_rmse else 1
            elif stage.state.train_rmse < 0.98 * last.state.train_rmse:
                misses += 1  # A stage that changed nothing is no miss: a weaker component may lie further on.
            # At the same ranks any gain will do. Staying a stage behind keeps the refit clear of the noise.
            if last.error < best.error and stage.state.ranks == last.state.ranks == best.state.ranks:
                best = last
            if _fits_noise(last, stage.state, stage.plain_error):
                break
            last, to_beat = stage, min(to_beat, stage.error)
        self._estimate(best.error)
        return best

    def follow(self, path: list[float]) -> Generator[Frame, None, _Stage]:
        """Go down the whole path, and return its last stage."""
        stage = yield from self._stage(path[0], None)
        for strength in path[1:]:
            stage = yield from self._stage(strength, stage)
        self._estimate(stage.error)
        return stage

    def _stage(self, strength: float, before: _Stage | None) -> Generator[Frame, None, _Stage]:
        traits = self._solver.traits
        self._stages += 1
        states = self._solver.run(self._training, strength, before.state if before else None)
        errors: deque[float] = deque(maxlen=traits.window + 1)
        for state, change in islice(_with_change(states, traits.window), traits.stage_iterations):
            errors.append((yield from self._score(state, strength)))
            improving = errors[-1] < (1 - traits.window * traits.stage_tolerance) * errors[0]
            settled = change < traits.stage_tolerance and not improving
            if settled or self._overfitting(errors) or _fits_noise(before, state, errors[-1]):
                break
        error, answer, polish = errors[-1], state, None
        for kind, polished in enumerate(self._solver.polish(self._training, strength, state)):
            if self._held and self._error(polished) < error:  # Undoing the shrinkage can also overfit.
                answer, polish = polished, kind
                error = yield from self._score(polished, strength)
        if strength:
            self._findings.path.append(PathPoint(strength, answer.train_rmse, error if self._held else None))
        return _Stage(strength, state, error, polish, errors[-1])

    def _error(self, state: State) -> float:
        return kernels.rmse(state.model.at(self._held), self._held.values) if self._held else state.train_rmse

    def _score(self, state: State, strength: float) -> Generator[Frame, None, float]:
        error = self._error(state)
        best = error <= self._least_error
        if best:
            self._least_error = error
            self._estimate(error)
        progress = _TUNING_SHARE * (1 - 0.82**self._stages)
        yield Frame(state, "tuning", progress, error if self._held else None, strength or None, best)
        return error

    def _overfitting(self, errors: deque[float]) -> bool:
        """Tell whether the held-out error is climbing away. Such stages have the highest ranks, and cost the most."""
        climbing = len(errors) == errors.maxlen and all(later > earlier for earlier, later in pairwise(errors))
        return climbing and errors[-1] > 1.02 * max(self._least_error, errors[0]) and self._stages > 1

    def _estimate(self, error: float) -> None:
        self._findings.estimated_rmse = error if self._fair else None


def _fits_noise(before: _Stage | None, state: State, error: float) -> bool:
    """Tell whether the rank has leapt from a model that was good already, to next to no gain on the held-out values.

    That is the cut-off sinking into the noise's singular values. From there on the rank, and the cost, only grow.
    """
    if before is None or not before.plain_error < min(1.25 * before.state.train_rmse, _WELL_FITTED):
        return False
    train_gain, held_out_gain = (
        1 - state.train_rmse / before.state.train_rmse,
        1 - error / max(before.plain_error, 1e-30),
    )
    leapt = sum(state.ranks) > 2 * sum(before.state.ranks) + 16
    return leapt and train_gain > _GAIN and held_out_gain < train_gain / 10


def _refit(
    solver: Solver, problem: Problem, chosen: _Stage, findings: Findings, *, validated: bool, exacting: bool
) -> Iterator[Frame]:
    """Fit every observed value. Someone who names the strength wants its optimum, and is given more digits."""
    tolerance, limit = solver.traits.final_tolerance, solver.traits.final_iterations
    if exacting:
        tolerance, limit = tolerance / 100, limit * 3
    validation, strength = chosen.error if validated else None, chosen.strength or None
    states = _with_change(solver.run(problem, chosen.strength, chosen.state), solver.traits.window)
    for count, (state, change) in enumerate(states, start=1):
        yield Frame(state, "refit", 1 - (1 - _TUNING_SHARE) * 0.97**count, validation, strength)
        if change < tolerance:
            break
        if count == limit:
            findings.stop_reason = "the last fit used its budget of iterations"
            break
    if chosen.polish is not None:
        yield Frame(solver.polish(problem, chosen.strength, state)[chosen.polish], "refit", 1.0, validation, strength)


def _with_change(states: Iterator[State], window: int) -> Iterator[tuple[State, float]]:
    """Pair each state with its relative change an iteration."""
    recent: deque[float] = deque(maxlen=window + 1)
    for state in states:
        recent.append(state.objective)
        if state.change is not None:
            yield state, state.change
        elif len(recent) <= window:
            yield state, np.inf
        else:
            yield state, (max(recent) - min(recent)) / (window * max(abs(state.objective), 1e-30))


def _up_to(path: list[float], strength: float | None) -> list[float]:
    """Return the part of the path before `strength`, and then it. Zero stands for a solver with nothing to tune."""
    if strength is None:
        return [0.0]
    direction = np.sign(path[-1] - path[0]) if path else 0
    return [step for step in path if (strength - step) * direction > 0] + [strength]


def _split(problem: Problem, *, is_spatial: bool) -> tuple[Problem, Entries | None, str | None]:
    """Return the training problem, the held-out entries, and why their error is no fair estimate, if it is not."""
    rng = problem.rng("hold-out")
    source = problem.source
    if isinstance(source, Entries):
        chosen = holdout.scattered(len(source), min(_SHARE, _ENOUGH_SPARSE / len(source)), rng)
        if not holdout.FEWEST_HELD_OUT <= chosen.sum() < len(source):
            return problem, None, NO_HOLD_OUT
        return problem.with_source(source.subset(~chosen)), source.subset(chosen), None
    held, caveat = _hold_out(source, rng, is_spatial=is_spatial)
    if not holdout.FEWEST_HELD_OUT <= np.count_nonzero(held) < np.count_nonzero(source.observed):
        return problem, None, NO_HOLD_OUT
    return problem.with_source(source.without(held)), Entries.from_dense(source.values, held), caveat


def _hold_out(grid: Grid, rng: np.random.Generator, *, is_spatial: bool) -> tuple[np.ndarray, str | None]:
    gaps, caveat = grid.missing, None
    if not is_spatial and (blind := EmptySlices.of(grid.observed, gaps)):
        gaps = gaps & ~blind.covered()
        caveat = BLIND_HOLD_OUT if np.count_nonzero(gaps) < 0.95 * np.count_nonzero(grid.missing) else None
    held = holdout.shaped_like(gaps, grid.observed, _SHARE, rng)
    if np.count_nonzero(held) < holdout.FEWEST_HELD_OUT:
        held, caveat = holdout.shaped_like(np.zeros_like(gaps), grid.observed, _SHARE, rng), caveat or NO_HOLD_OUT
    if not is_spatial and (emptied := EmptySlices.of(grid.observed & ~held, held)):
        held &= ~emptied.covered()
    return held, caveat
