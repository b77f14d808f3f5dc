"""The last fit, with the held-out values put back. Nothing is left to score it on, so it is kept near what was scored.

A fit that nears the truth cannot move further from the tuned model than that model was from the truth, and the held-out
error tells how far that is. A nonconvex fit that moves further has found a way to fit its values that the gaps pay for.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Phase, Stop
from inpaint.engine.selection import Score
from inpaint.engine.stopping import until_done
from inpaint.engine.validation import Split
from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.notes import Note
from inpaint.solvers.base import Grid, Problem, Solver, State, Traits

TUNING_SHARE = 0.85  # Of the progress bar.
_WATCHED_GAPS = 1 << 13
#: Drifts, in units of the tuned model's own error: too far to be progress, and too near to have done harm.
_TOO_FAR, _HARMLESS = 1.1, 0.4
#: The model's own error is taken to be at least this share of the held-out error, the rest of which is noise.
_LEAST_OWN_ERROR = 0.4
#: A held-out error that falls to this share as the tuned fit is run on shows that its stage had ended too soon.
_UNFINISHED = 0.9


@dataclass(frozen=True, eq=False)
class Stage:
    """The end of one stage: the state to carry on from, the best form of it, and which post-processing that had."""

    strength: float
    state: State
    answer: State
    score: Score
    polish: int | None


@dataclass(frozen=True, eq=False)
class _Anchor:
    """A scored model's values in some of the gaps, and its errors."""

    gaps: Entries
    values: Floats
    held_out_error: float
    train_error: float

    @classmethod
    def of(cls, state: State, held_out_error: float, gaps: Entries) -> "_Anchor":
        return cls(gaps, state.model.at(gaps), held_out_error, state.train_rmse)

    def drift(self, state: State, excused: float = 0.0) -> float:
        """Return how far `state` is from the model, less an `excused` distance, in units of the model's own error."""
        noise = min(self.train_error, state.train_rmse)  # What a later fit explains was no noise.
        own = np.sqrt(max(self.held_out_error**2 - noise**2, (_LEAST_OWN_ERROR * self.held_out_error) ** 2, 1e-60))
        return float((kernels.rmse(state.model.at(self.gaps), self.values) - excused) / own)


def refit(
    solver: Solver, problem: Problem, parts: Split, chosen: Stage, rule: Traits, diagnostics: Diagnostics
) -> Iterator[Iterate]:
    """Yield the iterates of the fit to every observed value. The last one is the answer."""
    gaps = _some_gaps(problem) if parts.held and chosen.strength else None
    template = Iterate(
        chosen.state, Note(Phase.REFIT), 1.0, chosen.score.error if parts.held else None, chosen.strength or None
    )
    state, reason = yield from _fit(solver, problem, parts, chosen, rule, template, None if rule.is_convex else gaps)
    if chosen.polish is not None:
        polished = solver.polish(problem, chosen.strength, state)[chosen.polish]
        if gaps and _is_spoilt(polished, state, chosen, gaps):
            polished, reason = chosen.answer, Stop.DRIFTED
        state = polished
    diagnostics.stop_reason = Note(reason)
    if chosen.polish is not None or reason is Stop.DRIFTED:
        yield replace(template, state=state)


def _fit(
    solver: Solver, problem: Problem, parts: Split, chosen: Stage, rule: Traits, template: Iterate, gaps: Entries | None
) -> Generator[Iterate, None, tuple[State, Stop]]:
    """Run to the end, or until the fit has drifted too far in the `gaps`. Then return its last harmless state."""
    scored, error = chosen.state, chosen.score.plain_error
    anchor, harmless = _Anchor.of(scored, error, gaps) if gaps else None, scored
    for count, (state, reason) in enumerate(until_done(solver.run(problem, chosen.strength, scored), rule), start=1):
        if anchor and (drift := anchor.drift(state)) < _HARMLESS:
            harmless = state
        elif anchor and drift > _TOO_FAR:
            # The hold-out can still tell whether more iterations help: give the tuned fit as many.
            *_, scored = islice(solver.run(parts.training, chosen.strength, scored), count)
            before, error = error, parts.error(scored)
            if error > _UNFINISHED * before:
                return harmless, Stop.DRIFTED
            anchor, harmless = replace(anchor, values=scored.model.at(anchor.gaps)), scored
        yield replace(template, state=state, progress=1 - (1 - TUNING_SHARE) * 0.97**count)
        if reason:
            return state, reason
    return state, Stop.CONVERGED


def _is_spoilt(polished: State, unpolished: State, chosen: Stage, gaps: Entries) -> bool:
    """Tell whether post-processing has left its scored counterpart by more than the refit itself can account for."""
    anchor = _Anchor.of(chosen.answer, chosen.score.error, gaps)
    moved = kernels.rmse(unpolished.model.at(gaps), chosen.state.model.at(gaps))
    return anchor.drift(polished, excused=moved) > _TOO_FAR


def _some_gaps(problem: Problem) -> Entries:
    rng, source = problem.rng("watched gaps"), problem.source
    if isinstance(source, Grid):
        places = np.flatnonzero(source.missing)
        places = rng.choice(places, min(len(places), _WATCHED_GAPS), replace=False)
        coordinates = np.array(np.unravel_index(places, problem.shape))
    else:  # Users ask about the rows and columns that are much observed.
        coordinates = np.array([rng.choice(axis, _WATCHED_GAPS) for axis in source.coordinates])
    return Entries.from_coordinates(problem.shape, coordinates, np.zeros(coordinates.shape[1]))
