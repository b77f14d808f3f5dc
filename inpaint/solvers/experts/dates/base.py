"""What the experts that take one date at a time share. A picture or a cube is a series of one date."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map
from inpaint.solvers.axes import Axes
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import Expert, Round, empty_on_date
from inpaint.solvers.experts.blank_layers import with_blank_layers
from inpaint.solvers.experts.dates.predictors import Series
from inpaint.solvers.experts.fields.interpolation import Blocks
from inpaint.solvers.experts.smooth import SmoothLowRank

_DATES_A_ROUND = 4
_MOST_ROUNDS = 32
_USUAL = Blocks()


@dataclass(frozen=True, eq=False)
class _Done:
    """The pixels of each date that were known when it was last filled."""

    known: Mask


@dataclass(frozen=True)
class DateByDate(Expert):
    """Fills the pixels that lack every band on a date. Those that lack only some keep the fill that it starts from."""

    blocks: Blocks = _USUAL

    @abstractmethod
    def fill(self, series: Series, date: int, wanted: Mask) -> Floats:
        """Return the `wanted` pixels of one date, as pixels × bands."""

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        return self.whole_rounds(Problem(grid), guess, memory)

    def whole_rounds(self, problem: Problem, guess: Floats | None, memory: Any) -> Iterator[Round]:
        grid, axes = problem.grid, problem.axes
        if guess is None:
            for start in SmoothLowRank(steps=5).whole_rounds(problem, None, None):
                yield start
            guess = start.estimate
        known, wanted = empty_on_date(grid, axes)
        dates = wanted.any(axis=(0, 1))
        if isinstance(memory, _Done):
            dates &= (memory.known != known).any(axis=(0, 1))
        series = Series(axes.by_date(guess), known, np.array(axes.times or (0.0,)))
        queue = np.flatnonzero(dates)
        if not len(queue):
            yield Round(guess, memory=_Done(known))
            return
        for batch in np.array_split(queue, min(-(-len(queue) // _DATES_A_ROUND), _MOST_ROUNDS)):
            guess = guess.copy()
            parallel_map(partial(self._write, series, wanted, axes.by_date(guess)), batch)
            guess = _redrawn(guess, known, axes)
            yield Round(guess, memory=_Done(known) if batch[-1] == queue[-1] else None)

    def _write(self, series: Series, wanted: Mask, estimate: Floats, date: int) -> None:
        estimate[:, :, date][wanted[..., date]] = self.fill(series, date, wanted[..., date])


def _redrawn(estimate: Floats, known: Mask, axes: Axes) -> Floats:
    """Interpolate the blank dates afresh, now that their neighbours have changed."""
    seen = np.repeat(known.any(axis=(0, 1)), axes.bands(estimate.shape[2]))
    return estimate if seen.all() else with_blank_layers(estimate[..., seen], seen, axes)
