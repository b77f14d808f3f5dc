"""TCNR as one of Auto's experts, for regular patterns and for tensors that are no picture."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from inpaint.solvers.base import Grid, Problem, State
from inpaint.solvers.experts.base import MOST_COLOURS
from inpaint.solvers.experts.candidate import Candidate
from inpaint.solvers.tcnr import Tcnr

_REFIT_STEPS = 40
#: An earlier expert whose error is below this share of the smooth fill's has found a regular pattern.
_PATTERN = 0.8


@dataclass(frozen=True)
class GlobalLowRank(Tcnr, Candidate):
    """Tuning takes long, so it is tried only where low rank is likely."""

    tries_every_photograph: bool = False

    name = "tcnr"
    needs_trial = is_tuned = True
    extrapolates = True  # Data of truly low rank is recovered exactly.

    @classmethod
    def at_quality(cls, quality: str) -> Self | None:
        return None if quality == "fast" else cls(tries_every_photograph=quality == "best")

    def is_promising(self, grid: Grid, held_out_rmse: Mapping[str, float], rounds: int) -> bool:
        if rounds or (self.tries_every_photograph and grid.values.shape[2] <= MOST_COLOURS):
            return True
        smooth, *others = held_out_rmse.values()
        return any(error < _PATTERN * smooth for error in others) or _is_rough(grid)

    def refit(self, problem: Problem, trial: State) -> Iterator[State]:
        return islice(self.run(problem, trial.threshold or 0, trial), _REFIT_STEPS)


def _is_rough(grid: Grid) -> bool:
    """Tell whether neighbouring values differ nearly as much as any two do, as in data that is no picture."""
    every = slice(None, None, 1 + grid.values.size // 1_000_000)
    values, observed = grid.values[every], grid.observed[every]
    pairs = observed[:, 1:] & observed[:, :-1]
    means = values.sum(axis=(0, 1)) / np.maximum(observed.sum(axis=(0, 1)), 1)
    spread = np.mean((values - means)[observed] ** 2) if pairs.any() else np.inf
    return bool(np.sum(np.diff(values, axis=1)[pairs] ** 2) > spread * max(int(pairs.sum()), 1))
