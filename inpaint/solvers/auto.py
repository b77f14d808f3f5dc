"""Which experts Auto asks, and how hard they work, at each quality. The engine holds out, blends and scores."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inpaint.solvers.base import Grid, Problem, Solver, State
from inpaint.solvers.experts.base import MOST_COLOURS, Expert, any_band, empty_pixels, has_partial_pixels
from inpaint.solvers.experts.patches import PatchGroups
from inpaint.solvers.experts.smooth import SmoothLowRank
from inpaint.solvers.experts.spectral import SpectralRegression
from inpaint.solvers.experts.tctv import Tctv

SMOOTH, GRADIENTS, SPECTRAL, PATCHES, TCNR = "smooth-low-rank", "t-ctv", "spectral-regression", "patch-groups", "tcnr"

_GRADIENT_STEPS = {"default": 24, "best": 40}
_PANELS: dict[str, dict[str, Expert]] = {
    "fast": {
        SMOOTH: SmoothLowRank(rank=16, steps=5, steps_to_refit=1),
        SPECTRAL: SpectralRegression(steps=2, steps_to_refit=1, clusters=1),
        PATCHES: PatchGroups(steps=1, steps_to_refit=1, radius=11, stride=5, light=True),
    },
    "default": {
        SMOOTH: SmoothLowRank(),
        GRADIENTS: Tctv(steps=_GRADIENT_STEPS["default"], steps_to_refit=6, along_bands=False),
        SPECTRAL: SpectralRegression(),
        PATCHES: PatchGroups(stride=3),
    },
    "best": {
        SMOOTH: SmoothLowRank(rank=32, steps=14, steps_to_refit=4),
        GRADIENTS: Tctv(steps=_GRADIENT_STEPS["best"]),
        SPECTRAL: SpectralRegression(steps=8, steps_to_refit=8),
        PATCHES: PatchGroups(steps=6, steps_to_refit=4, radius=29, stride=2),
    },
}
#: t-CTV's cost grows with the cube of the picture's side, and with its bands.
_MOST_GRADIENT_WORK = {"default": 3 * 600**3, "best": 3 * 1100**3}


@dataclass(frozen=True)
class Auto(Solver):
    """A panel of experts. With nothing held out to compare them on, it runs as the first of them."""

    quality: str = "default"

    traits = Expert.traits

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        return self.expert(SMOOTH).run(problem, strength, start)

    def expert(self, name: str) -> Expert:
        """Return one expert, set for this quality."""
        return _PANELS[self.quality][name]

    @property
    def gradient_steps(self) -> int:
        """How many rounds t-CTV takes if it is not dropped."""
        return _GRADIENT_STEPS[self.quality]

    def panel(self, grid: Grid) -> list[str]:
        """Name the experts that may have something to say about these gaps, in the order in which they run."""
        height, width, bands = grid.values.shape
        photograph, best = bands <= MOST_COLOURS, self.quality == "best"
        work = bands * min(height, width) ** 2 * max(height, width)
        seen = np.count_nonzero(grid.observed) / (bands * np.count_nonzero(any_band(grid.observed)))
        useful = {
            SMOOTH: True,
            GRADIENTS: (photograph or best) and work <= _MOST_GRADIENT_WORK.get(self.quality, 0),
            TCNR: self.quality != "fast",
            # With most of each spectrum missing, a full covariance has too few pairs to learn from.
            SPECTRAL: has_partial_pixels(grid) and (seen > 0.5 if photograph else seen > 0.3 or best),
            PATCHES: photograph or _beyond_chance(grid),
        }
        return [name for name, helps in useful.items() if helps]


def _beyond_chance(grid: Grid) -> bool:
    """Tell whether more pixels lack every band than scattered losses would leave."""
    chance = (1 - grid.observed.mean()) ** grid.values.shape[2]
    return bool(empty_pixels(grid)[0].mean() > 2 * chance)
