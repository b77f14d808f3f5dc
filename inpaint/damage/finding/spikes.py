"""Hot and cold single values, gathered block by block."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block, is_picture
from inpaint.damage.finding.defects import Defect, Kind, Place, number, scattered
from inpaint.damage.finding.lists import MOST_LISTED
from inpaint.damage.finding.spatial_spikes import blank_pixels, spatial_spikes
from inpaint.damage.finding.spectral_spikes import spectral_spikes

MARGIN = 3


class Spikes:
    """Keeps the place of each spike, its reading, and by how many spreads it is off."""

    def __init__(self, shape: tuple[int, ...], scales: BandScales, sensitivity: float) -> None:
        self._shape, self._scales, self._sensitivity = shape, scales, sensitivity
        self._found: list[tuple[NDArray, NDArray, NDArray]] = []

    def add(self, block: Block) -> None:
        if min(block.values.shape[1:]) < 5:
            return
        if is_picture(self._shape):
            errors = spatial_spikes(block, self._scales, self._sensitivity)
        else:
            errors = spectral_spikes(block, self._scales, self._sensitivity)
            blank_pixels(block, self._scales, errors)
        core = errors[:, *block.core]
        band, row, column = np.unravel_index(np.flatnonzero(core != 0), core.shape)
        index = band, row + block.core[0].start, column + block.core[1].start
        points = np.stack([index[1] + block.corner[0], index[2] + block.corner[1], band], axis=1).astype(np.int32)
        self._found.append((points, block.values[index], errors[index]))

    def defects(self) -> Iterator[Defect]:
        """The worst pixels one by one, and the other values of each kind together."""
        if not self._found:
            return
        points, readings, errors = (np.concatenate(part) for part in zip(*self._found, strict=True))
        witnesses = "the pixels around" if is_picture(self._shape) else "the other bands and the pixels around"
        for kind, sign in ((Kind.HOT, 1), (Kind.COLD, -1)):
            chosen = np.flatnonzero(errors * sign > 0)
            chosen = chosen[np.argsort(-np.abs(errors[chosen]), kind="stable")]
            pixels = points[chosen, 0].astype(np.int64) * self._shape[1] + points[chosen, 1]
            firsts = np.sort(np.unique(pixels, return_index=True)[1])
            listed = np.isin(pixels, pixels[firsts[:MOST_LISTED]])
            by_pixel = defaultdict(list)
            for spike in chosen[listed]:
                by_pixel[tuple(points[spike, :2].tolist())].append(spike)
            for (row, column), spikes in by_pixel.items():
                bands = tuple(sorted(points[spikes, 2].tolist())) if len(spikes) < self._shape[2] else ()
                reading = float(readings[spikes[0]])
                expected = reading - float(errors[spikes[0]]) * self._scales.spread[points[spikes[0], 2]]
                suggest = f"about {number(expected)}" if abs(errors[spikes[0]]) < 1e4 else "nothing like it"
                evidence = f"the reading is {number(reading)}, where {witnesses} suggest {suggest}"
                yield Defect(kind, Place((row,), (column,), bands), evidence)
            if not listed.all():
                evidence = f"each is far {'above' if sign > 0 else 'below'} what {witnesses} suggest"
                yield scattered(kind, points[chosen[~listed]], evidence)
