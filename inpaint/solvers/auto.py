"""Auto: the experts that apply to these gaps and fit the budget. The engine holds out, blends and scores."""

from collections.abc import Iterator
from dataclasses import dataclass

from inpaint.solvers.base import Problem, Solver, State
from inpaint.solvers.experts import EXPERTS
from inpaint.solvers.experts.base import Expert
from inpaint.solvers.experts.candidate import Candidate

#: The most that an expert's round may cost: the SVDs of a colour picture of this side.
_BUDGET = {"fast": 0, "default": 3 * 600**3, "best": 3 * 1100**3}


@dataclass(frozen=True)
class Auto(Solver):
    """A blend of experts. With no engine to compare them, it runs as the first of them."""

    quality: str = "default"

    traits = Expert.traits

    def experts(self, problem: Problem) -> list[Candidate]:
        offered = filter(None, (expert.at_quality(self.quality) for expert in EXPERTS))
        affordable = (expert for expert in offered if expert.cost(problem.shape) <= _BUDGET[self.quality])
        return [expert for expert in affordable if expert.applies(problem)]

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        return self.experts(problem)[0].run(problem, strength, start)
