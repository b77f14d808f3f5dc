"""scikit-image's biharmonic fill: the reference that knows smoothness and nothing of rank."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map
from inpaint.solvers.axes import Axes, draw_between
from inpaint.solvers.base import DenseModel, Grid, Mask, Problem, Solver, State, Traits

_MOST_STEPS = 16


@dataclass(frozen=True)
class Biharmonic(Solver):
    """Solve Δ²X = 0 in the gaps of each band, a few bands to an iterate.

    A band of which nothing is observed is drawn on a straight line between its nearest neighbours: in a series,
    between the nearest dates that have it.
    """

    traits = Traits(stage_iterations=_MOST_STEPS + 1)

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        grid = problem.grid
        seen = np.asarray(grid.observed.any(axis=(0, 1)))
        guess = start.model.dense() if start else grid.values.sum() / np.float32(np.count_nonzero(grid.observed))
        estimate = np.where(grid.observed, grid.values, guess)
        groups = _bands_by_mask(grid, np.flatnonzero(seen))
        batch = max(-(-len(groups) // _MOST_STEPS), 2)
        for first in range(0, len(groups), batch):
            estimate = estimate.copy()
            parallel_map(partial(_fill, grid, estimate), groups[first : first + batch])
            _draw_empty_layers(estimate, seen, problem.axes)
            bending = ndimage.laplace(estimate, axes=(0, 1))
            yield State(DenseModel(estimate), float(np.sum(bending**2, dtype=np.float64)) / 2, change=np.inf)


def _draw_empty_layers(estimate: Floats, seen: Mask, axes: Axes) -> None:
    layers = axes.by_date(estimate).transpose(2, 3, 0, 1)
    seen = seen.reshape(layers.shape[:2])
    known = np.asarray(seen.any(axis=0))
    for band in np.flatnonzero(known & ~seen.all(axis=0)):
        draw_between(layers[:, band], seen[:, band], ~seen[:, band], axes.times)
    draw_between(layers.swapaxes(0, 1), known, ~known, range(len(known)))


def _bands_by_mask(grid: Grid, bands: np.ndarray) -> list[list[int]]:
    """Group the bands that have the same gaps: one factorisation serves them all."""
    groups: dict[bytes, list[int]] = {}
    for band in bands:
        groups.setdefault(np.packbits(grid.observed[..., band]).tobytes(), []).append(band)
    return list(groups.values())


def _fill(grid: Grid, estimate: Floats, bands: list[int]) -> None:
    from skimage.restoration import inpaint_biharmonic  # Slow to import, and needed by this solver alone.

    unknown = ~grid.observed[..., bands[0]]
    if unknown.any():
        # float32 is too coarse for this system where gaps are wide.
        known = np.ascontiguousarray(grid.values[..., bands], np.float64)
        estimate[..., bands] = inpaint_biharmonic(known, np.ascontiguousarray(unknown), channel_axis=-1)
