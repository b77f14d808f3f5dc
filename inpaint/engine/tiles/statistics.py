"""What a tile gives, and the figures of several pieces as figures of the whole."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from math import fsum, hypot, sqrt

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Filled:
    """A tile's values, at rising flat `places` within its support, and how its solver fared."""

    places: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    values: NDArray = field(default_factory=lambda: np.empty(0))
    objective: float = 0.0
    train_rmse: float = 0.0
    estimated_rmse: float | None = None
    ranks: tuple[int, ...] = ()
    #: Whether it has whole rows, columns or bands that its solver cannot know.
    has_empty_slices: bool = False
    experts: dict[str, float] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        return self.places.nbytes + self.values.nbytes


@dataclass
class Statistics:
    #: Each finished piece's number of values, and its figures without the values.
    done: dict[Hashable, tuple[int, Filled]] = field(default_factory=dict)

    def add(self, piece: Hashable, filled: Filled, count: int | None = None) -> None:
        figures = replace(filled, places=np.empty(0, np.uint32), values=np.empty(0))
        self.done[piece] = len(filled.places) if count is None else count, figures

    def describing(self, filled: Filled) -> Filled:
        """Return the values with these figures."""
        names = "objective", "train_rmse", "estimated_rmse", "ranks", "has_empty_slices", "experts"
        return replace(filled, **{name: getattr(self, name) for name in names})

    @property
    def objective(self) -> float:
        return sum(sorted(filled.objective for _, filled in self.done.values()))

    @property
    def ranks(self) -> tuple[int, ...]:
        """The largest that any tile needed."""
        return tuple(map(max, zip_longest(*(filled.ranks for _, filled in self.done.values()), fillvalue=0)))

    @property
    def experts(self) -> dict[str, float]:
        """Each expert's share of the values that experts filled."""
        parts = [(count, filled.experts) for count, filled in self.done.values() if filled.experts]
        names, total = sorted({name for _, shares in parts for name in shares}), sum(count for count, _ in parts)
        return {name: fsum(count * shares.get(name, 0) for count, shares in parts) / total for name in names}

    @property
    def has_empty_slices(self) -> bool:
        return any(filled.has_empty_slices for _, filled in self.done.values())

    @property
    def train_rmse(self) -> float:
        return pooled([(count, filled.train_rmse) for count, filled in self.done.values()]) or 0.0

    @property
    def estimated_rmse(self) -> float | None:
        """None unless most of the values lie in tiles that could hold some out."""
        known = [(count, one.estimated_rmse) for count, one in self.done.values() if one.estimated_rmse is not None]
        return pooled(known) if 2 * sum(n for n, _ in known) >= sum(n for n, _ in self.done.values()) else None


def pooled(errors: list[tuple[int, float]]) -> float | None:
    """Return the root mean square of several, given as (number of values, RMSE), in whatever order."""
    total = sum(count for count, _ in errors)
    return hypot(*sorted(error * sqrt(count / total) for count, error in errors)) if total else None
