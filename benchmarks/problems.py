"""Generated problems, built as the papers describe them. Tests and benchmarks share them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Synthetic:
    """A clean tensor, its noisy copy, and which values are hidden."""

    clean: NDArray[np.float64]
    noisy: NDArray[np.float64]
    missing: NDArray[np.bool_]

    def rmse(self, filled: NDArray) -> float:
        """Return the error on the missing values, against the clean tensor."""
        return float(np.sqrt(np.mean((filled - self.clean)[self.missing] ** 2)))

    def relative_error(self, filled: NDArray) -> float:
        """Return that error over the clean values' own size."""
        return self.rmse(filled) / float(np.sqrt(np.mean(self.clean[self.missing] ** 2)))


def observe(clean: NDArray[np.float64], count: int, noise: float, rng: np.random.Generator) -> Synthetic:
    """Add Gaussian noise of this standard deviation, and leave `count` values visible."""
    missing = np.ones(clean.shape, bool)
    missing.flat[rng.choice(clean.size, count, replace=False)] = False
    return Synthetic(clean, clean + noise * rng.standard_normal(clean.shape), missing)


def tcnr_problem(side: int, bands: int, seed: int) -> Synthetic:
    """Return TCNR's Table 3 problem (five bands) or its Table 5 problem (a cube): CP rank 5, noise 0.01."""
    rng = np.random.default_rng(seed)
    shape = (side, side, bands)
    factors = [rng.standard_normal((length, 5)) for length in shape]
    clean = np.einsum("r,ir,jr,kr->ijk", rng.standard_normal(5), *factors, optimize=True)
    multiple = side / 5 if bands == side else 5
    return observe(clean, round(multiple * sum(shape) * np.log(clean.size)), 0.01, rng)
