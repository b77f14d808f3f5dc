"""What the experts share: dense estimates, a fixed number of rounds, and bands of which nothing is observed."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.solvers.axes import Axes
from inpaint.solvers.base import DenseModel, Grid, Mask, Problem, State, Traits
from inpaint.solvers.experts.blank_layers import with_blank_layers
from inpaint.solvers.experts.candidate import Candidate

#: Up to this many bands are a photograph's colours; more are a spectrum.
MOST_COLOURS = 4
_SMOOTH = 0.95  # Second differences over first ones: about 0.4 to 0.8 in terrain, and 1.1 to 1.8 in photographs.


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

    def whole_rounds(self, problem: Problem, guess: Floats | None, memory: Any) -> Iterator[Round]:
        """Run `rounds` on the layers that hold an observed value, and interpolate the others."""
        grid = problem.grid
        seen = np.asarray(grid.observed.any(axis=0).any(axis=0))
        if seen.all():
            yield from self.rounds(grid, guess, memory)
            return
        grid = Grid(*(layers.compress(seen, axis=2) for layers in (grid.values, grid.observed, grid.missing)))
        for done in self.rounds(grid, None if guess is None else guess.compress(seen, axis=2), memory):
            yield replace(done, estimate=with_blank_layers(done.estimate, seen, problem.axes))

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        del strength
        grid = problem.grid
        guess = paste(grid, np.array(start.model.dense(), order="C")) if start else None
        last = grid.values if guess is None else guess
        share = max(int(np.count_nonzero(grid.missing)), 1) / grid.missing.size
        every = slice(None, None, 1 + grid.missing.size // 500_000)  # A sample of rows is enough for a chart.
        for done in self.whole_rounds(problem, guess, start.memory if start else None):
            moved = np.sqrt(np.mean(((done.estimate[every] - last[every]) * grid.missing[every]) ** 2) / share)
            last = done.estimate
            yield State(DenseModel(last), float(moved), ranks=done.ranks, change=np.inf, memory=done.memory)


def empty_pixels(grid: Grid) -> tuple[Mask, Mask]:
    """Return the pixels with no band observed: those to be filled, and those that are wholly ignored."""
    empty, missing = ~any_band(grid.observed), any_band(grid.missing)
    return empty & missing, empty & ~missing


def empty_on_date(grid: Grid, axes: Axes) -> tuple[Mask, Mask]:
    """Return, as height × width × dates, the pixels with a band observed and those with none that are to be filled.

    The latter leave out blank dates, of which nothing at all is observed.
    """
    known, gaps = any_band(axes.by_date(grid.observed)), any_band(axes.by_date(grid.missing))
    return known, gaps & ~known & known.any(axis=0).any(axis=0)


def has_partial_pixels(grid: Grid) -> bool:
    """Tell whether any pixel has a band to fill and a band observed."""
    return bool((any_band(grid.missing) & any_band(grid.observed)).any())


def is_smooth(grid: Grid) -> bool:
    """Tell whether this is one band whose slopes last from pixel to pixel, as in terrain but not in a photograph."""
    if grid.values.shape[2] > 1:
        return False
    field = np.where(grid.observed, grid.values, np.nan)[..., 0]
    bends = slopes = 0.0
    for lines in (field, field.T):
        steps = np.diff(lines[:: 1 + field.size // 250_000], axis=1)
        changes = np.diff(steps, axis=1)
        bends, slopes = bends + np.nansum(np.abs(changes)), slopes + np.abs(steps[:, 1:][~np.isnan(changes)]).sum()
    return bool(bends < _SMOOTH * slopes)


def any_band(marks: Mask) -> Mask:
    """Return `marks.any(axis=-1)`, which NumPy is slow at for a few bands."""
    if marks.shape[-1] > MOST_COLOURS:
        return np.asarray(marks.any(axis=-1))
    return np.logical_or.reduce(list(np.moveaxis(marks, -1, 0)))


def paste(grid: Grid, estimate: Floats) -> Floats:
    """Write the observed values over a fresh, contiguous `estimate`, and return it."""
    _paste(estimate.reshape(-1), grid.values.reshape(-1), grid.observed.reshape(-1))
    return estimate


@kernel
def _paste(estimate: Floats, values: Floats, observed: Mask) -> None:
    for i in range(len(estimate)):
        estimate[i] = values[i] if observed[i] else estimate[i]
