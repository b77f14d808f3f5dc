"""What an expert tells Auto about itself. Auto treats all alike, and knows none by name."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Self

from inpaint.linalg.layout import Shape
from inpaint.solvers.base import Grid, Problem, Solver, State


class Candidate(Solver):
    """A solver that Auto may blend. List it in `EXPERTS`."""

    name: ClassVar[str]
    #: Whether it can do harm, and so is used only where a hold-out has shown its worth.
    needs_trial: ClassVar[bool] = False
    #: Whether it has a strength, which the engine then chooses on a hold-out of its own.
    is_tuned: ClassVar[bool] = False
    #: Whether it can be right beyond the observed range. A blend is otherwise clipped to that.
    extrapolates: ClassVar[bool] = False

    @classmethod
    def at_quality(cls, quality: str) -> Self | None:
        """Return the expert as it is set for "fast", "default" or "best", or None if it sits that one out."""
        del quality
        return cls()

    def applies(self, problem: Problem) -> bool:
        """Tell whether it has anything to say about these gaps."""
        del problem
        return True

    def cost(self, shape: Shape) -> float:
        """Count a round's multiply-adds, if they grow faster than the picture. Linear work is always afforded."""
        del shape
        return 0

    def for_trial(self) -> Self:
        """Return the expert as it is tried on the hold-out. What only polishes a fill can wait for the refit."""
        return self

    def error_once_refitted(self) -> float:
        """Return the share of its trial's error that is likely to remain after that polish. It is weighed on that."""
        return 1

    def is_promising(self, grid: Grid, held_out_rmse: Mapping[str, float], rounds: int) -> bool:
        """Tell whether to run another round after `rounds`, given the errors so far, in the order of the experts."""
        del grid, held_out_rmse, rounds
        return True

    def carries_on(self, grid: Grid) -> bool:
        """Tell whether to `refit`. If not, it runs afresh from the blend of the experts refitted before it."""
        del grid
        return True

    def refit(self, problem: Problem, trial: State) -> Iterator[State]:
        """Carry on from the end of the trial, with the held-out values put back."""
        return self.run(problem, 0, trial)
