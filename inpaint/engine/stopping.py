"""When a solver's iterations at one strength end, and why."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inpaint.engine.messages import Stop
from inpaint.solvers.base import State, Traits


def with_change(states: Iterator[State], window: int) -> Iterator[tuple[State, float]]:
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


def has_settled(state: State, change: float, traits: Traits) -> bool:
    """Tell whether a stage of the path is near enough to its optimum to be compared with the others."""
    if traits.stage_optimality is None or state.optimality is None:
        return change < traits.stage_tolerance
    return state.optimality < traits.stage_optimality


def until_done(states: Iterator[State], traits: Traits) -> Iterator[tuple[State, Stop | None]]:
    """Yield the states of a last fit, with a reason beside the last one unless the solver finishes by itself.

    A solver that measures its distance from optimality has converged only when that is small.
    """
    for count, (state, change) in enumerate(with_change(states, traits.window), start=1):
        reason = None
        if state.optimality is not None and state.optimality < traits.final_optimality:
            reason = Stop.CONVERGED
        elif change < traits.final_tolerance:
            reason = Stop.CONVERGED if state.optimality is None else Stop.STALLED
        elif count == traits.final_iterations:
            reason = Stop.BUDGET
        yield state, reason
        if reason:
            return


def exacting(traits: Traits) -> Traits:
    """Return the rule for someone who names the strength, and so wants its optimum."""
    return replace(
        traits,
        final_optimality=traits.final_optimality / 10,
        final_tolerance=traits.final_tolerance / 100,
        final_iterations=traits.final_iterations * 3,
    )
