"""Follow one warm-started path of strengths, choose on held-out values, and refit with them put back."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from inpaint.engine import selection
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Phase
from inpaint.engine.refit import TUNING_SHARE, Stage, refit
from inpaint.engine.results import PathPoint
from inpaint.engine.selection import Score
from inpaint.engine.stopping import exacting, has_settled, with_change
from inpaint.engine.validation import Split, split
from inpaint.notes import Note
from inpaint.solvers.base import Problem, Solver, State

_MOST_REFINED_STAGES = 40


def tune_and_fit(
    solver: Solver, problem: Problem, strength: float | None, diagnostics: Diagnostics, *, is_spatial: bool
) -> Iterator[Iterate]:
    """Yield every iterate of the path, and then of the refit. A given `strength` is where the path ends."""
    parts = split(problem, is_spatial=is_spatial)
    diagnostics.notes += [Note(parts.caveat)] if parts.caveat else []
    diagnostics.notes += solver.caveats(parts.training)
    diagnostics.error_of_means = parts.error_of_means()
    tuner, path = _Tuner(solver, parts, diagnostics), list(solver.strengths(parts.training))
    chosen = yield from (tuner.search(path) if path and strength is None else tuner.follow(_up_to(path, strength)))
    rule = solver.traits if strength is None else exacting(solver.traits)
    del tuner
    # The refit seldom needs the training problem, so let go of all that was cached on it.
    parts = replace(parts, training=problem.with_source(parts.training.source))
    yield from refit(solver, problem, parts, chosen, rule, diagnostics)


class _Tuner:
    """Runs stages on the training values, and scores each iterate on the held-out ones."""

    def __init__(self, solver: Solver, parts: Split, diagnostics: Diagnostics) -> None:
        self._solver, self._diagnostics = solver, diagnostics
        self._training, self._held, self._error, self._fair = parts.training, parts.held, parts.error, not parts.caveat
        self._least_error = np.inf
        self._stages = 0
        self._best: list[Score] = []  # That of the stage chosen so far, once there is one.

    def search(self, path: list[float]) -> Generator[Iterate, None, Stage]:
        """Go down the path until the held-out error turns, and return the best stage."""
        scores: list[Score] = []
        kept: dict[int, Stage] = {}  # States are large, and only the best and the last can yet be chosen.
        ahead = deque(path)
        while ahead:
            position, before = len(scores), kept.get(len(scores) - 1)
            kept[position] = yield from self._stage(self._next_strength(ahead, before), before)
            scores.append(kept[position].score)
            choice = selection.choose(scores, self._solver.traits.patience)
            self._best = [scores[choice.stage]]
            kept = {index: kept[index] for index in (choice.stage, position)}
            if choice.is_final:
                break
        self._estimate(scores[choice.stage].error)
        return kept[choice.stage]

    def follow(self, path: list[float]) -> Generator[Iterate, None, Stage]:
        """Go down the whole path, and return its last stage."""
        stage = yield from self._stage(path[0], None)
        for strength in path[1:]:
            stage = yield from self._stage(strength, stage)
        self._estimate(stage.score.error)
        return stage

    def _next_strength(self, ahead: deque[float], before: Stage | None) -> float:
        """Take the path's next strength, unless the solver sees from the last stage that this would be a leap."""
        if before is None or self._stages > _MOST_REFINED_STAGES:
            return ahead.popleft()
        strength = self._solver.toward(ahead[0], before.strength, before.state)
        return ahead.popleft() if strength == ahead[0] else strength

    def _stage(self, strength: float, before: Stage | None) -> Generator[Iterate, None, Stage]:
        traits = self._solver.traits
        self._stages += 1
        states = self._solver.run(self._training, strength, before.state if before else None)
        errors: deque[float] = deque(maxlen=traits.window + 1)
        for state, change in islice(with_change(states, traits.window), traits.stage_iterations):
            errors.append((yield from self._score(state, strength)))
            # A solver that reports its own change takes long, even steps, and the last one tells enough.
            earlier = errors[0] if state.change is None or len(errors) < 2 else errors[-2]
            improving = errors[-1] < (1 - traits.window * traits.stage_tolerance) * earlier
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
        score = Score(error, errors[-1], state.train_rmse, state.ranks, polish is not None)
        return Stage(strength, state, answer, score, polish)

    def _score(self, state: State, strength: float) -> Generator[Iterate, None, float]:
        error = self._error(state)
        best = error <= self._least_error
        if best:
            self._least_error = error
            self._estimate(error)
        progress = TUNING_SHARE * (1 - 0.82**self._stages)
        yield Iterate(state, Note(Phase.TUNING), progress, error if self._held else None, strength or None, best)
        return error

    def _is_overfitting(self, before: Score, state: State, errors: deque[float]) -> bool:
        if len(errors) == errors.maxlen and selection.is_climbing(errors, self._least_error):
            return True
        now = Score(errors[-1], errors[-1], state.train_rmse, state.ranks)
        return any(selection.fits_noise(earlier, now) for earlier in (before, *self._best))

    def _estimate(self, error: float) -> None:
        self._diagnostics.estimated_rmse = error if self._fair else None


def _up_to(path: list[float], strength: float | None) -> list[float]:
    """Return the part of the path before `strength`, and then it. Zero stands for a solver with nothing to tune."""
    if strength is None:
        return [0.0]
    direction = np.sign(path[-1] - path[0]) if path else 0
    return [step for step in path if (strength - step) * direction > 0] + [strength]
