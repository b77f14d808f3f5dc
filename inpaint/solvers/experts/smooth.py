"""The smooth low-rank expert."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Grid
from inpaint.solvers.experts.base import MOST_COLOURS, Expert, Round, empty_pixels, has_partial_pixels, is_smooth, paste
from inpaint.solvers.experts.latent import FactorModel, Observations
from inpaint.solvers.experts.membrane import TENSION, first_guess, thin_plate, well_guessed


@dataclass(frozen=True)
class SmoothLowRank(Expert):
    """The spectra have low rank, and each of their factors is a smooth picture.

    Pixel p has the spectrum x_p = μ + W·z_p + noise. Given W, the noise variances ψ and each factor's smoothness, the
    fill comes from the factors that minimise

        Σ_(p, b) observed (x_pb − μ_b − W_b·z_p)² / ψ_b + Σ_k z_kᵀ(a_k + b_k·L + c_k·L²)z_k,

    where L is the grid Laplacian. `latent` learns all of these by expectation-maximisation, starting from a thin plate
    under tension. Where a photograph lacks only whole pixels, its colours say nothing about each other, and that plate
    is the answer. Terrain, and any field as smooth, gets no tension.
    """

    rank: int = 24
    steps: int = 8
    steps_to_refit: int = 2

    name, title = "smooth-low-rank", "Smooth low rank"
    summary = "A few spectra, each spread smoothly over the picture. Quick, and a fair answer to any mask."

    @classmethod
    def at_quality(cls, quality: str) -> Self:
        fast, best = cls(rank=16, steps=5, steps_to_refit=1), cls(rank=32, steps=14, steps_to_refit=4)
        return {"fast": fast, "default": cls(), "best": best}[quality]

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        bands = grid.values.shape[2]
        free, outside = empty_pixels(grid)
        partial = has_partial_pixels(grid)
        if isinstance(memory, FactorModel) and len(memory.mean) == bands:
            model, steps = memory, self.steps_to_refit
        else:
            guess = grid.values
            if partial or outside.any() or np.count_nonzero(grid.observed) < bands * np.count_nonzero(~free):
                guess = first_guess(guess, grid.observed)
            guess = thin_plate(guess, free, outside, 0 if is_smooth(grid) else TENSION)
            yield Round(guess)
            if bands <= MOST_COLOURS and not partial:
                return
            reliable = well_guessed(grid.observed) & ~outside
            model = FactorModel.of(guess, reliable if reliable.any() else ~outside, min(self.rank, bands))
            steps = self.steps if partial else min(self.steps, 2)
        data = Observations.of(grid.values, grid.observed)
        for _ in range(steps):
            model = model.improved(data)
            estimate = model.spectra().reshape(grid.values.shape)
            yield Round(paste(grid, estimate), (model.rank,), model)


def smooth_start(grid: Grid) -> Floats:
    """Return a quick smooth fill, for an expert that runs alone."""
    return deque(SmoothLowRank(steps=5).rounds(grid, None, None), maxlen=1)[0].estimate
