"""The kriging expert."""

from dataclasses import dataclass
from typing import Self

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask, Problem
from inpaint.solvers.experts.base import empty_on_date
from inpaint.solvers.experts.dates.base import DateByDate
from inpaint.solvers.experts.dates.predictors import Series
from inpaint.solvers.experts.fields.interpolation import Blocks, krige, without_seams

_USUAL = Blocks(side=12, overlap=3, context=(40, 56, 56, 32, 16))


@dataclass(frozen=True)
class Kriging(DateByDate):
    """Each date is a stationary Gaussian field, and a gap gets its conditional mean given the pixels around it.

    The covariance is fitted to that date (see `fields.covariance`), so the fill is as stiff as the ground is smooth. It
    continues slopes as a thin plate does, but only as far as they are seen to last.
    """

    blocks: Blocks = _USUAL

    name, title = "kriging", "Kriging"
    summary = "Measures how smooth the ground is, and fills each gap to match. Strong on terrain and temperature."

    @classmethod
    def at_quality(cls, quality: str) -> Self:
        return {
            "fast": cls(Blocks(side=16, overlap=2, context=(24, 40, 32, 16, 8))),
            "default": cls(),
            "best": cls(Blocks(side=10, overlap=3, context=(64, 80, 80, 48, 24))),
        }[quality]

    def applies(self, problem: Problem) -> bool:
        is_field = problem.axes.bands(problem.shape[2]) == 1
        return is_field and bool(empty_on_date(problem.grid, problem.axes)[1].any())

    def fill(self, series: Series, date: int, wanted: Mask) -> Floats:
        field, known = series.values[:, :, date].copy(), series.known[..., date]
        field[wanted] = krige(field, known, wanted, self.blocks)
        return without_seams(field, known, wanted)
