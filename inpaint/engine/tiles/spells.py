"""A long series is cut in time too: a tile's solver takes one spell of dates after another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.source import Patch
from inpaint.solvers.axes import Axes

_MOST_LAYERS, _FEWEST_DATES = 96, 6
_CONTEXT = 1 / 6  # Of a spell, at each end.


@dataclass(frozen=True, eq=False)
class Spell:
    """The dates that a solver sees, in order of time, and the run among them whose fill is kept."""

    dates: NDArray[np.intp]
    own: slice

    def layers(self, bands: int) -> NDArray[np.intp]:
        return layers_of(self.dates, bands)

    def cut(self, patch: Patch) -> Patch:
        layers, times = self.layers(patch.axes.bands(patch.data.shape[2])), np.take(patch.axes.times, self.dates)
        axes = replace(patch.axes, leading=(len(times), *patch.axes.leading[1:]), times=tuple(times.tolist()))
        return Patch(patch.data[..., layers], patch.missing[..., layers], patch.observed[..., layers], axes)


def layers_of(dates: NDArray[np.intp], bands: int) -> NDArray[np.intp]:
    return (dates[:, None] * bands + np.arange(bands)).ravel()


def layers_at_once(layers: int, axes: Axes) -> int:
    bands = axes.bands(layers)
    return bands * min(axes.dates, max(_MOST_LAYERS // bands, _FEWEST_DATES))


def spells(patch: Patch) -> Iterator[Spell]:
    """Cover the dates. Each spell has observed dates on both sides to lean on, however long the clouds last."""
    axes, layers = patch.axes, patch.data.shape[2]
    most, order = layers_at_once(layers, axes) // axes.bands(layers), np.argsort(axes.times)
    seen = np.flatnonzero(np.take(axes.by_date(patch.observed).any(axis=(0, 1, 3)), order))
    context = max(1, round(most * _CONTEXT))
    for own in np.array_split(np.arange(axes.dates), ceil(axes.dates / (most - 2 * context))):
        before, after = seen[seen < own[0]], seen[seen > own[-1]]
        spare = most - len(own)
        back = min(len(before), max(spare // 2, spare - len(after)))
        places = np.concatenate([before[len(before) - back :], own, after[: spare - back]])
        yield Spell(order[places], slice(back, back + len(own)))
