"""A penalty that the user wrote, made to look like one of ours. It is called in the data's units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from inpaint.errors import InputError
from inpaint.regularizers import Shrinkage, Values

_TRIED_VALUES = 64  # A penalty may spare the first few singular values, so the last of this many is the one tested.
_AS_GOOD_AS_ZERO = 1e-3  # A share of a singular value.
_DECADES = 15  # How far to either side a cut-off or a weight is looked for.


class Penalty(Protocol):
    """What `regularizer=` takes besides a name. Singular values come in falling order, the leading ones only."""

    def value(self, sigma: Values, /) -> ArrayLike:
        """Return the penalty on each singular value, or their sum."""

    def prox(self, sigma: Values, weight: float, /) -> ArrayLike:
        """Return the y ≥ 0 that minimise ½‖y − sigma‖² + weight·value(y)."""


def check_penalty(penalty: Any) -> None:
    if isinstance(penalty, type):
        raise InputError(f"regularizer is the class {penalty.__name__}. Pass an object of it: {penalty.__name__}().")
    if not all(callable(getattr(penalty, name, None)) for name in ("value", "prox")):
        raise InputError(
            f"regularizer must be a name, or an object with value(sigma) and prox(sigma, weight), not {penalty!r}."
        )


@dataclass(frozen=True, eq=False)
class OwnPenalty:
    """The user's penalty at any strength, which is its weight λ. One of the solver's values is `unit` of theirs."""

    penalty: Penalty
    unit: float

    def __call__(self, strength: float) -> Shrinkage:
        return _Weighted(_least(lambda sigma: not self._removes(sigma, strength), strength), self, strength)

    def strength_for(self, cutoff: float) -> float:
        """Return the least strength whose proximal map removes a singular value of `cutoff`."""
        return _least(lambda strength: self._removes(cutoff, strength), cutoff)

    def value(self, sigma: Values, strength: float) -> Values:
        values = np.asarray(self.penalty.value(sigma * self.unit), np.float64)
        if not np.isfinite(values).all():
            raise InputError("The regularizer's value must be finite, even for singular values of zero.")
        return np.atleast_1d(values) * (strength / self.unit)

    def prox(self, sigma: Values, strength: float) -> Values:
        kept = np.asarray(self.penalty.prox(sigma * self.unit, strength * self.unit), np.float64) / self.unit
        if kept.shape != sigma.shape:
            raise InputError(f"The regularizer's prox was given {len(sigma)} values, and returned shape {kept.shape}.")
        if not (np.isfinite(kept) & (kept >= 0)).all():
            raise InputError("The regularizer's prox must return finite values of zero or more.")
        if (np.diff(kept) > 1e-9 * sigma.max(initial=0)).any():
            raise InputError("The regularizer's prox must keep the singular values in falling order.")
        return np.where(sigma > 0, kept, 0)

    def _removes(self, sigma: float, strength: float) -> bool:
        return bool(self.prox(np.full(_TRIED_VALUES, sigma), strength)[-1] <= _AS_GOOD_AS_ZERO * sigma)


@dataclass(frozen=True)
class _Weighted(Shrinkage):
    own: OwnPenalty
    strength: float

    def penalty(self, sigma: Values) -> Values:
        return self.own.value(sigma, self.strength)

    def prox(self, sigma: Values) -> Values:
        return self.own.prox(sigma, self.strength)

    def shrunk(self, sigma: Values, step: float, anchor: Values) -> Values:
        return self.own.prox(sigma, step * self.strength)


def _least(holds: Callable[[float], bool], guess: float) -> float:
    """Return the least positive number from which `holds` is true, by bisection. If there is none, return `guess`."""
    low, high = guess * 10.0**-_DECADES, guess * 10.0**_DECADES
    if holds(low) or not holds(high):
        return guess
    while high > low * (1 + 1e-6):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    return float(high)
