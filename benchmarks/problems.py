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


def unit_variance(tensor: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale a tensor. Its mean is near zero already, and subtracting that would add to the rank."""
    return tensor / tensor.std()


def ais_matrix(side: int, seed: int) -> Synthetic:
    """Return AIS-Impute's problem of Tables 3 and 8: rank 5, noise 0.05."""
    rng = np.random.default_rng(seed)
    clean = rng.standard_normal((side, 5)) @ rng.standard_normal((5, side))
    return observe(clean, round(15 * side * np.log(side)), 0.05, rng)


def ais_tensor(side: int, seed: int) -> Synthetic:
    """Return AIS-Impute's problem of Table 11: three bands, Tucker rank 3, unit variance, noise 0.05."""
    rng = np.random.default_rng(seed)
    return observe(tucker((side, side, 3), (3, 3, 3), rng), round(45 * side * np.log(side)), 0.05, rng)


def tucker(shape: tuple[int, ...], ranks: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float64]:
    """Return a Gaussian core times three Gaussian factors, at unit variance."""
    factors = [rng.standard_normal(size) for size in zip(shape, ranks, strict=True)]
    return unit_variance(np.einsum("abc,ia,jb,kc->ijk", rng.standard_normal(ranks), *factors, optimize=True))


def ffw_problem(seed: int) -> Synthetic:
    """Return a 100×60×60 tensor of rank 3 in its first mode only: 30% observed, unit variance, noise 0.05."""
    rng = np.random.default_rng(seed)
    clean = unit_variance(np.einsum("ir,rjk->ijk", rng.standard_normal((100, 3)), rng.standard_normal((3, 60, 60))))
    return observe(clean, round(0.3 * clean.size), 0.05, rng)


def cp_problem(side: int, rank: int, share: float, seed: int) -> Synthetic:
    """Return GCG's problem, which CP-LRAT shares: a cube of this CP rank, unit variance, noise 0.1."""
    rng = np.random.default_rng(seed)
    clean = unit_variance(np.einsum("ir,jr,kr->ijk", *rng.standard_normal((3, side, rank)), optimize=True))
    return observe(clean, round(share * clean.size), 0.1, rng)
