"""Rows and columns that read too low, too high or erratically beside their neighbours.

The step from each line to the next, in a logarithm of the values, is summarised by its median along the line. Summed,
these steps give a profile across the scene, and a line's bias is the profile less its running median. A bad detector is
a box in the map of lines against bands, with sheer sides. A road slopes away, into the next lines or the next bands.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block, is_picture
from inpaint.damage.finding.defects import Defect, Kind, Mask, runs_of
from inpaint.damage.finding.flat_lines import side_by_side
from inpaint.damage.finding.robust import SIGMAS_PER_MAD, median, quantiles

#: A line is compared with the nearest usable one, up to this far away. Blocks need a margin of this much.
REACH = 8
#: Below this share of a band's level the logarithm turns linear, so that 0 and negative values have one.
_KNEE = 0.05
_FEWEST_VALUES = 12
_STRETCH = 24
_NEIGHBOURS = 11
#: A bias must be this many times the scatter of the band's sound lines.
_SIGMAS = 6.0
#: It must also matter: by this share of the value, or this many of the band's spreads.
_LEAST_SHARE, _LEAST_SPREADS = 0.08, 0.5
#: An erratic line scatters about its neighbours this many times as widely as they do about theirs.
_ERRATIC = 4.0


class BiasedLines:
    """Gathers bands × lines of statistics on the step into each line from the one before."""

    def __init__(self, shape: tuple[int, ...], axis: int, scales: BandScales) -> None:
        self._shape, self._axis, self._scales = shape, axis, scales
        self._sums = np.zeros((6, shape[2], shape[axis]))

    def add(self, block: Block) -> None:
        """Take in a block of `logarithms` that is turned `along` this axis."""
        logs, (lines, positions) = block.values[..., block.core[1]], block.core
        steps = (logs - _previous(logs))[:, lines]
        # Where both lines are black or saturated, a gain leaves no trace.
        limits = np.fmin.reduce(logs, axis=(1, 2), keepdims=True), np.fmax.reduce(logs, axis=(1, 2), keepdims=True)
        steps[(steps == 0) & ((logs[:, lines] == limits[0]) | (logs[:, lines] == limits[1]))] = np.nan
        count = np.count_nonzero(steps == steps, axis=2)
        low, middle, high = quantiles(steps, 0.25, 0.5, 0.75)
        length = positions.stop - positions.start
        starts = np.linspace(0, length, max(length // _STRETCH, 1), endpoint=False).astype(int)
        rises, falls = (np.add.reduceat(flags, starts, axis=2, dtype=np.int16) for flags in (steps > 0, steps < 0))
        rising, falling = (rises > 2 * falls).sum(axis=2), (falls > 2 * rises).sum(axis=2)
        stretches = np.count_nonzero(rises + falls, axis=2)
        self._sums[:, :, block.lines] += count, count * middle, count * (high - low) / 1.349, rising, falling, stretches

    def judge(self, sensitivity: float) -> tuple[list[Defect], NDArray]:
        """The defects, and bands × lines of scores, which are beyond ±1 for suspects."""
        count, steps, scatter, rising, falling, stretches = self._sums
        seen = count >= _FEWEST_VALUES
        steps, scatter = (np.where(seen, total / np.maximum(count, 1), np.nan) for total in (steps, scatter))
        # The first line has no step into it, but the next line's step tells of it.
        first = np.maximum(seen.argmax(axis=1) - 1, 0)
        present = seen.copy()
        present[np.arange(len(seen)), first] = seen.any(axis=1)
        profile = np.where(present, np.nancumsum(steps, axis=1), np.nan)
        bias = profile - _running_median(profile, _NEIGHBOURS)
        usual_scatter = _running_median(scatter, _NEIGHBOURS)
        scales = self._scales
        grain = (scales.quantum / scales.level)[:, None]
        chance = np.maximum(SIGMAS_PER_MAD * median(np.abs(steps))[:, None], usual_scatter / np.sqrt(count.clip(12)))
        matters = np.minimum(_LEAST_SHARE, _LEAST_SPREADS * scales.spread / scales.level)[:, None]
        limit = np.maximum(np.maximum(_SIGMAS * chance, matters), 2 * grain) / sensitivity
        agreement = np.where(steps > 0, rising, falling) / np.maximum(stretches, 1)
        lines = _Lines(bias, limit, steps, agreement, scatter / np.maximum(usual_scatter, np.maximum(grain, 1e-6)))
        entries = list(lines.entries(is_picture(self._shape), sensitivity))
        return list(side_by_side(entries, self._axis, self._shape[2])), bias / limit


def logarithms(block: Block, scales: BandScales) -> Block:
    """The block on a scale where a gain is a shift, with NaN for what is not usable."""
    logs = scales.relative(block.values)
    logs /= _KNEE
    np.arcsinh(logs, out=logs)
    logs[~block.usable] = np.nan
    return Block(logs, block.usable, block.core, block.corner)


@dataclass(eq=False)
class _Lines:
    """Bands × lines. The last three describe the step into each line, and are NaN where there is none."""

    bias: NDArray
    limit: NDArray
    steps: NDArray
    #: The share of the line's stretches that step the same way.
    agreement: NDArray
    #: The step's scatter along the line, as a multiple of that of the steps around.
    roughness: NDArray

    def entries(self, picture: bool, sensitivity: float) -> Iterator[tuple[int, Kind, tuple[int, ...], str]]:
        """The line, kind, bands and evidence of each defect."""
        boxed, clean = self._boxes()
        rough = np.nan_to_num(np.minimum(self.roughness, np.roll(self.roughness, -1, axis=1)))
        for line in np.flatnonzero(boxed.any(axis=0) | (rough > _ERRATIC / sensitivity).any(axis=0)):
            known = np.flatnonzero(~np.isnan(self.bias[:, line]))
            bias, limit = self.bias[known, line], self.limit[known, line]
            if _is_common_gain(bias, limit, clean[known, line], picture):
                found = np.ones(len(known), bool)
            else:
                found = _few_bands(np.abs(bias), boxed[known, line], limit / 2)
            for kind, bands in ((Kind.WEAK, known[found & (bias < 0)]), (Kind.STRONG, known[found & (bias > 0)])):
                if len(bands):
                    yield int(line), kind, tuple(bands.tolist()), _evidence(float(np.median(self.bias[bands, line])))
            excess = rough[known, line]
            erratic = known[_few_bands(excess, excess > _ERRATIC / sensitivity, 2) & ~found]
            if len(erratic) and not picture:
                times = np.median(rough[erratic, line])
                evidence = f"the readings stray from the lines on either side {times:.0f} times as far as is usual"
                yield int(line), Kind.ERRATIC, tuple(erratic.tolist()), evidence

    def _boxes(self) -> tuple[Mask, Mask]:
        """The suspects that are entered and left by sheer steps, and those of them that are beyond all doubt."""
        boxed, clean = np.zeros(self.bias.shape, bool), np.zeros(self.bias.shape, bool)
        suspect = np.abs(self.bias) > self.limit
        for band in np.flatnonzero(suspect.any(axis=1)):
            lines = np.flatnonzero(~np.isnan(self.bias[band]))
            bias, steps = self.bias[band, lines], self.steps[band, lines]
            agreement, roughness = self.agreement[band, lines], self.roughness[band, lines]
            for start, stop in runs_of(suspect[band, lines]):
                sides = [side for side in (start, stop) if 0 < side < len(lines)]
                heights = np.array([bias[start] if side == start else -bias[stop - 1] for side in sides])
                sheer = steps[sides] / heights
                if not sides or sheer.min() < 0.6 or agreement[sides].min() < 0.6:
                    continue
                boxed[band, lines[start:stop]] = True
                beyond = np.nan_to_num(steps[[max(start - 1, 0), min(stop + 1, len(lines) - 1)]])
                clean[band, lines[start:stop]] = (
                    len(sides) == 2
                    and stop - start <= 3
                    and 0.75 < sheer.min() <= sheer.max() < 1.33
                    and agreement[sides].min() >= 0.85
                    and roughness[sides].max() < 2
                    and np.abs(beyond).max() < 0.25 * np.abs(heights).min()
                )
        return boxed, clean


def _is_common_gain(bias: NDArray, limit: NDArray, clean: Mask, picture: bool) -> bool:
    """Whether all bands are off alike, with the ground's own texture showing through, as it does not through a pole."""
    if not len(bias) or clean.mean() < 0.5:
        return False
    low, middle, high = np.quantile(bias * np.sign(np.median(bias)), (0.1, 0.5, 0.9))
    return bool(low > 0.6 * high and middle > (1.5 if picture else 1) * np.median(limit))


def _few_bands(size: NDArray, suspect: Mask, floor: NDArray | float) -> Mask:
    """The runs of bands around the suspects that end abruptly, in a line whose other bands are sound."""
    found = np.zeros(len(size), bool)
    for seed in sorted(np.flatnonzero(suspect), key=lambda band: -size[band]):
        if found[seed]:
            continue
        alike = (size > 0.45 * size[seed]) & (size > floor)
        alike[seed] = True
        start, stop = next(run for run in runs_of(alike) if run[0] <= seed < run[1])
        rest = np.where(found, 0, size)
        sheer = (start == 0 or rest[start - 1] < 0.5 * size[start]) and (
            stop == len(size) or rest[stop] < 0.5 * size[stop - 1]
        )
        others = np.delete(rest, slice(start, stop))
        if sheer and len(others) >= len(size) / 3 and np.quantile(others, 0.7) < 0.35 * size[seed]:
            found[start:stop] = True
    return found


def _evidence(bias: float) -> str:
    if abs(bias) > 2:
        return f"the readings are far {'above' if bias > 0 else 'below'} those on either side, from end to end"
    change = f"{abs(np.expm1(bias)):.{0 if abs(bias) > 0.02 else 2}%} {'above' if bias > 0 else 'below'}"
    return f"the readings are about {change} those on either side, from end to end"


def _previous(logs: NDArray) -> NDArray:
    """At each value, the nearest one in an earlier line that is not NaN."""
    previous = np.full_like(logs, np.nan)
    previous[:, 1:] = logs[:, :-1]
    band, line, position = np.unravel_index(np.flatnonzero(np.isnan(previous) & ~np.isnan(logs)), logs.shape)
    for back in range(2, REACH + 1):
        band, line, position = (index[line >= back] for index in (band, line, position))
        previous[band, line, position] = earlier = logs[band, line - back, position]
        band, line, position = (index[np.isnan(earlier)] for index in (band, line, position))
    return previous


def _running_median(values: NDArray, width: int) -> NDArray:
    padded = np.pad(values, ((0, 0), (width // 2, width // 2)), mode="reflect")
    return np.array([median(sliding_window_view(band, width)) for band in padded])
