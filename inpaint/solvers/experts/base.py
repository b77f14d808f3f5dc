"""What the experts share: dense estimates, a fixed number of rounds, and bands of which nothing is observed."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import DenseModel, Grid, Mask, Problem, State, Traits
from inpaint.solvers.experts.candidate import Candidate

#: Up to this many bands are a photograph's colours; more are a spectrum.
MOST_COLOURS = 4


@dataclass(frozen=True, eq=False)
class Round:
    """An estimate of the whole picture, equal to the observed values where there are any."""

    estimate: Floats
    ranks: tuple[int, ...] = ()
    #: Handed back with the estimate when the expert carries on with more values observed.
    memory: Any = True


class Expert(Candidate):
    """A solver with nothing to tune, which can also run alone. Its objective is how far a round moved the fill."""

    title: ClassVar[str]
    summary: ClassVar[str]
    regularizers: ClassVar[tuple[str, ...]] = ()

    traits = Traits(
        stage_tolerance=0, stage_iterations=1000, final_tolerance=0, final_iterations=1000, objective_power=1
    )

    @abstractmethod
    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        """Yield one round or more. Every band of `grid` holds an observed value."""

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        del strength
        grid = problem.grid
        guess = paste(grid, np.array(start.model.dense(), order="C")) if start else None
        seen = np.flatnonzero(grid.observed.any(axis=0).any(axis=0))
        whole = len(seen) == problem.shape[2]
        if not whole:
            grid = Grid(grid.values.take(seen, 2), grid.observed.take(seen, 2), grid.missing.take(seen, 2))
            guess = None if guess is None else guess.take(seen, axis=2)
        last = grid.values if guess is None else guess
        share = max(int(np.count_nonzero(grid.missing)), 1) / grid.missing.size
        every = slice(None, None, 1 + grid.missing.size // 500_000)  # A sample of rows is enough for a chart.
        for done in self.rounds(grid, guess, start.memory if start else None):
            moved = np.sqrt(np.mean(((done.estimate[every] - last[every]) * grid.missing[every]) ** 2) / share)
            last = done.estimate
            estimate = last if whole else _with_empty_bands(last, seen, problem.shape[2])
            yield State(DenseModel(estimate), float(moved), ranks=done.ranks, change=np.inf, memory=done.memory)


def empty_pixels(grid: Grid) -> tuple[Mask, Mask]:
    """Return the pixels with no band observed: those to be filled, and those that are wholly ignored."""
    empty, missing = ~any_band(grid.observed), any_band(grid.missing)
    return empty & missing, empty & ~missing


def has_partial_pixels(grid: Grid) -> bool:
    """Tell whether any pixel has a band to fill and a band observed."""
    return bool((any_band(grid.missing) & any_band(grid.observed)).any())


def any_band(marks: Mask) -> Mask:
    """Return `marks.any(axis=2)`, which NumPy is slow at for a few bands."""
    if marks.shape[2] > MOST_COLOURS:
        return np.asarray(marks.any(axis=2))
    return np.logical_or.reduce(list(np.moveaxis(marks, 2, 0)))


def _with_empty_bands(estimate: Floats, seen: NDArray[np.intp], bands: int) -> Floats:
    """Draw each band of which nothing is observed on a straight line between its neighbours."""
    position = np.interp(np.arange(bands), seen, np.arange(len(seen)))
    before, after = estimate.take(np.floor(position).astype(int), 2), estimate.take(np.ceil(position).astype(int), 2)
    return before + (position % 1).astype(np.float32) * (after - before)


def paste(grid: Grid, estimate: Floats) -> Floats:
    """Write the observed values over a fresh, contiguous `estimate`, and return it."""
    _paste(estimate.reshape(-1), grid.values.reshape(-1), grid.observed.reshape(-1))
    return estimate


@kernel
def _paste(estimate: Floats, values: Floats, observed: Mask) -> None:
    for i in range(len(estimate)):
        estimate[i] = values[i] if observed[i] else estimate[i]
