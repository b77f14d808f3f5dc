"""Penalties on singular values, with their proximal maps.

Each is set by one number, its `cutoff`: the proximal map sends singular values at or below it to zero. The weight λ and
the shape θ of Yao's Table 1 both follow from it, so one path of cut-offs tunes any of them. `penalty` includes λ.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.floating]


@dataclass(frozen=True)
class Shrinkage(ABC):
    """What a solver needs of a penalty on singular values, which are given in falling order."""

    cutoff: float

    @abstractmethod
    def penalty(self, sigma: Values) -> Values:
        """Return the penalty on each singular value."""

    @abstractmethod
    def prox(self, sigma: Values) -> Values:
        """Return the y ≥ 0 that minimises ½(y − σ)² + penalty(y), for each σ."""

    @abstractmethod
    def shrunk(self, sigma: Values, step: float, anchor: Values) -> Values:
        """Take a proximal step of any length, on the penalty or on a bound that touches it at `anchor`."""

    def adapted(self, sigma: Values) -> Self:
        """Return this penalty with any setting that depends on the current singular values chosen."""
        del sigma
        return self


class Family(Protocol):
    """A penalty at every strength. Each class in `REGULARIZERS` is one."""

    def __call__(self, strength: float, /) -> Shrinkage:
        """Return the penalty at this strength."""

    def strength_for(self, cutoff: float) -> float:
        """Return the strength that has this cut-off."""


class Regularizer(Shrinkage):
    """A concave, nondecreasing penalty whose strength is its cut-off."""

    title: ClassVar[str]
    summary: ClassVar[str]
    formula: ClassVar[str]

    @staticmethod
    def strength_for(cutoff: float) -> float:
        return cutoff

    @abstractmethod
    def slope(self, sigma: Values) -> Values:
        """Return a supergradient of the penalty at each singular value."""

    def shrunk(self, sigma: Values, step: float, anchor: Values) -> Values:
        """The bound is a weighted nuclear norm, as in DC programming."""
        return np.maximum(sigma - step * self.slope(np.pad(anchor, (0, len(sigma)))[: len(sigma)]), 0)

    def _soft_threshold(self, sigma: Values) -> Values:
        return np.maximum(sigma - self.cutoff, 0)


class Nuclear(Regularizer):
    """λσ, with λ the cut-off."""

    title = "Nuclear norm"
    summary = "Convex. Shrinks every singular value by the same amount, the important ones too."
    formula = r"\lambda\sigma"

    def penalty(self, sigma: Values) -> Values:
        return self.cutoff * sigma

    def slope(self, sigma: Values) -> Values:
        return np.full(np.shape(sigma), self.cutoff)

    def prox(self, sigma: Values) -> Values:
        return self._soft_threshold(sigma)


class CappedL1(Regularizer):
    """λ·min(σ, θ), with λ the cut-off and θ = 2λ."""

    title = "Capped ℓ1"
    summary = "Shrinks small singular values and leaves the large ones untouched."
    formula = r"\lambda\min(\sigma,\theta),\quad\theta=2\lambda"

    def penalty(self, sigma: Values) -> Values:
        return self.cutoff * np.minimum(sigma, 2 * self.cutoff)

    def slope(self, sigma: Values) -> Values:
        return np.where(sigma < 2 * self.cutoff, self.cutoff, 0.0)

    def prox(self, sigma: Values) -> Values:
        # Shrinking and paying the cap cost the same at θ + λ/2.
        return np.where(sigma > 2.5 * self.cutoff, sigma, self._soft_threshold(sigma))


class LogSum(Regularizer):
    """λ·log(1 + σ/θ), with θ = √λ the cut-off."""

    title = "Log-sum (LSP)"
    summary = "The larger a singular value, the less it is shrunk. A good choice for most pictures."
    formula = r"\lambda\log(1+\sigma/\theta),\quad\theta=\sqrt{\lambda}"

    def penalty(self, sigma: Values) -> Values:
        return self.cutoff**2 * np.log1p(sigma / self.cutoff)

    def slope(self, sigma: Values) -> Values:
        return self.cutoff**2 / (sigma + self.cutoff)

    def prox(self, sigma: Values) -> Values:
        excess = self._soft_threshold(sigma)
        return (excess + np.sqrt(excess * (excess + 4 * self.cutoff))) / 2


@dataclass(frozen=True)
class TruncatedNuclear(Regularizer):
    """λσ on all but the `free` largest singular values (the paper's θ), with λ the cut-off."""

    free: int = 1

    title = "Truncated nuclear norm"
    summary = "The nuclear norm of all but the few largest singular values, which are free."
    formula = r"\lambda\sigma_i\ \text{ for } i>\theta,\quad 0\ \text{ otherwise}"

    def penalty(self, sigma: Values) -> Values:
        return self.slope(sigma) * sigma

    def slope(self, sigma: Values) -> Values:
        return np.where(np.arange(len(sigma)) < self.free, 0.0, self.cutoff)

    def prox(self, sigma: Values) -> Values:
        return np.maximum(sigma - self.slope(sigma), 0)

    def adapted(self, sigma: Values) -> Self:
        """Free the singular values that stand well clear of the cut-off, so that nobody has to supply θ."""
        return replace(self, free=int(np.count_nonzero(sigma > 3 * self.cutoff)))


class Scad(Regularizer):
    """Linear up to λ, the cut-off, then bending to a plateau at θλ."""

    title = "SCAD"
    summary = "Shrinks small singular values, leaves large ones untouched, and blends smoothly between."
    formula = r"\int_0^\sigma\min\!\Big(\lambda,\frac{(\theta\lambda-s)_+}{\theta-1}\Big)\,ds,\quad\theta=3.7"
    theta: ClassVar[float] = 3.7

    def penalty(self, sigma: Values) -> Values:
        capped = np.minimum(sigma, self.theta * self.cutoff)
        return self.cutoff * capped - self._soft_threshold(capped) ** 2 / (2 * (self.theta - 1))

    def slope(self, sigma: Values) -> Values:
        return np.clip((self.theta * self.cutoff - sigma) / (self.theta - 1), 0, self.cutoff)

    def prox(self, sigma: Values) -> Values:
        blend = ((self.theta - 1) * sigma - self.theta * self.cutoff) / (self.theta - 2)
        return np.clip(blend, self._soft_threshold(sigma), sigma)


class Mcp(Regularizer):
    """λσ − σ²/(2θ) up to its plateau at θλ, with λ the cut-off."""

    title = "MCP"
    summary = "Eases the shrinkage steadily, until large singular values are untouched."
    formula = r"\int_0^\sigma(\lambda-s/\theta)_+\,ds,\quad\theta=3"
    theta: ClassVar[float] = 3.0

    def penalty(self, sigma: Values) -> Values:
        capped = np.minimum(sigma, self.theta * self.cutoff)
        return self.cutoff * capped - capped**2 / (2 * self.theta)

    def slope(self, sigma: Values) -> Values:
        return np.maximum(self.cutoff - sigma / self.theta, 0)

    def prox(self, sigma: Values) -> Values:
        return np.minimum(self._soft_threshold(sigma) * self.theta / (self.theta - 1), sigma)


REGULARIZERS: dict[str, type[Regularizer]] = {
    "lsp": LogSum,
    "nuclear": Nuclear,
    "capped-l1": CappedL1,
    "truncated-nuclear": TruncatedNuclear,
    "scad": Scad,
    "mcp": Mcp,
}


def family_of(regularizer: str | Family) -> Family:
    return REGULARIZERS[regularizer] if isinstance(regularizer, str) else regularizer
