"""Plain mode: one run of a paper's algorithm on every observed value, with nothing before it or after."""

from collections.abc import Iterator

from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Caveat, Phase
from inpaint.engine.stopping import until_done
from inpaint.notes import Note
from inpaint.solvers.base import Problem, Solver, Traits

_ITERATIONS = 500
_OPTIMALITY = 1e-4


def run_plainly(
    solver: Solver, problem: Problem, strength: float, iterations: int | None, diagnostics: Diagnostics
) -> Iterator[Iterate]:
    """Yield every iterate, until the optimality conditions hold or the iterations are used."""
    diagnostics.notes.append(Note(Caveat.NO_HOLD_OUT_IF_PLAIN))
    rule = Traits(final_optimality=_OPTIMALITY, final_tolerance=0, final_iterations=iterations or _ITERATIONS)
    for count, (state, reason) in enumerate(until_done(solver.run(problem, strength, None), rule), start=1):
        if reason and count != iterations:  # The user's own limit is the driver's to report.
            diagnostics.stop_reason = Note(reason)
        yield Iterate(state, Note(Phase.PLAIN), 1.0 if reason else count / rule.final_iterations, strength=strength)
