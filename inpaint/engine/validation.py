"""Split a problem into what a tuned solver fits and what it is judged on."""

from dataclasses import dataclass

import numpy as np

from inpaint.engine import holdout
from inpaint.engine.empty_slices import EmptySlices
from inpaint.engine.messages import Caveat
from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.solvers.base import Grid, Mask, Problem, State

_SHARE = 0.1
_ENOUGH_SPARSE = 200_000  # Held-out entries.


@dataclass(frozen=True, eq=False)
class Split:
    training: Problem
    held: Entries | None
    #: Why the error on `held` is no fair estimate, if it is not.
    caveat: Caveat | None

    def error(self, state: State) -> float:
        """Return the held-out error, or the training error if nothing could be held out."""
        return kernels.rmse(state.model.at(self.held), self.held.values) if self.held else state.train_rmse

    def error_of_means(self) -> float | None:
        """Return the held-out error of filling each band with the mean of its training values."""
        if not self.held:
            return None
        entries = self.training.entries
        ours, theirs = (np.ravel_multi_index(tuple(e.coordinates[2:]), e.shape[2:]) for e in (entries, self.held))
        if len(entries.shape) > 3:  # A sparse tensor may have very many layers that hold nothing.
            ours, theirs = np.split(np.unique(np.append(ours, theirs), return_inverse=True)[1], [len(ours)])
        counts, sums = (np.bincount(ours, weights, theirs.max() + 1) for weights in (None, entries.values))
        means = np.where(counts > 0, sums / np.maximum(counts, 1), entries.values.mean())
        return kernels.rmse(means[theirs].astype(np.float32), self.held.values)


def split(problem: Problem, *, is_spatial: bool) -> Split:
    """Hold out a tenth of the observed values, in the shape of the gaps."""
    rng = problem.rng("hold-out")
    source = problem.source
    if isinstance(source, Entries):
        chosen = holdout.scattered(len(source), min(_SHARE, _ENOUGH_SPARSE / len(source)), rng)
        if not holdout.FEWEST_HELD_OUT <= chosen.sum() < len(source):
            return Split(problem, None, Caveat.NO_HOLD_OUT)
        return Split(problem.with_source(source.subset(~chosen)), source.subset(chosen), None)
    held, caveat = _hold_out(source, rng, is_spatial=is_spatial)
    if not holdout.FEWEST_HELD_OUT <= np.count_nonzero(held) < np.count_nonzero(source.observed):
        return Split(problem, None, Caveat.NO_HOLD_OUT)
    return Split(problem.with_source(source.without(held)), Entries.from_dense(source.values, held), caveat)


def _hold_out(grid: Grid, rng: np.random.Generator, *, is_spatial: bool) -> tuple[np.ndarray, Caveat | None]:
    gaps, caveat = grid.missing, None
    if not is_spatial and (empty := EmptySlices.of(grid.observed, gaps)):
        gaps = gaps & ~empty.covered()
        caveat = (
            Caveat.NO_HOLD_OUT_OF_SLICES if np.count_nonzero(gaps) < 0.95 * np.count_nonzero(grid.missing) else None
        )
    held = _shaped_like(gaps, grid.observed, rng)
    if np.count_nonzero(held) < holdout.FEWEST_HELD_OUT:
        held, caveat = _shaped_like(np.zeros_like(gaps), grid.observed, rng), caveat or Caveat.NO_HOLD_OUT
    if not is_spatial and (emptied := EmptySlices.of(grid.observed & ~held, held)):
        held &= ~emptied.covered()
    return held, caveat


def _shaped_like(gaps: Mask, observed: Mask, rng: np.random.Generator) -> Mask:
    layers = (*gaps.shape[:2], -1)
    return holdout.shaped_like(gaps.reshape(layers), observed.reshape(layers), _SHARE, rng).reshape(gaps.shape)
