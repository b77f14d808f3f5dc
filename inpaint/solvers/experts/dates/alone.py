"""The kriging expert."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Grid, Mask, Problem
from inpaint.solvers.experts.base import empty_on_date, is_smooth
from inpaint.solvers.experts.dates.base import DateByDate
from inpaint.solvers.experts.dates.predictors import Series
from inpaint.solvers.experts.fields.interpolation import Blocks, krige, without_seams

#: An error below this share of the first expert's shows that the other dates say more than space alone can.
_OUTDONE = 0.8
_DOUBTED_DEPTHS = 3, 10
_USUAL = Blocks(side=12, overlap=3, context=(40, 56, 56, 32, 16))


@dataclass(frozen=True)
class Kriging(DateByDate):
    """Each date is a stationary Gaussian field, and a gap gets its conditional mean given the pixels around it.

    The covariance is fitted to that date (see `fields.covariance`), so the fill is as stiff as the ground is smooth. It
    continues slopes as a thin plate does, but only as far as they are seen to last. The fit says little about
    long distances, so deep in a single picture's void the answer is averaged with the fill that it starts from.
    """

    blocks: Blocks = _USUAL
    #: Whether Auto tries it on a grey photograph, where it gains under 0.1 dB for about a second.
    on_photographs: bool = True

    name, title = "kriging", "Kriging"
    summary = "Measures how smooth the ground is, and fills each gap to match. Strong on terrain and temperature."

    @classmethod
    def at_quality(cls, quality: str) -> Self:
        return {
            "fast": cls(Blocks(side=16, overlap=2, context=(24, 40, 32, 16, 8)), on_photographs=False),
            "default": cls(),
            "best": cls(Blocks(side=10, overlap=3, context=(64, 80, 80, 48, 24))),
        }[quality]

    def applies(self, problem: Problem) -> bool:
        is_field = problem.axes.bands(problem.shape[2]) == 1
        return is_field and bool(empty_on_date(problem.grid, problem.axes)[1].any())

    def is_promising(self, grid: Grid, held_out_rmse: Mapping[str, float], rounds: int) -> bool:
        if grid.values.shape[2] == 1:
            return self.on_photographs or is_smooth(grid)
        first, *others = held_out_rmse.values()
        return bool(rounds) or all(error > _OUTDONE * first for error in others)

    def carries_on(self, grid: Grid) -> bool:
        """A series need only redo the dates that were held out from."""
        return grid.values.shape[2] > 1

    def fill(self, series: Series, date: int, wanted: Mask) -> Floats:
        field, known = series.values[:, :, date].copy(), series.known[..., date]
        field[wanted] = krige(field, known, wanted, self.blocks)
        kriged, start = without_seams(field, known, wanted), series.values[:, :, date][wanted]
        if len(series.times) > 1:
            return kriged
        depths = ndimage.distance_transform_edt(~known)[wanted]
        return kriged + np.interp(depths, _DOUBTED_DEPTHS, (0, 0.5))[:, None] * (start - kriged)
