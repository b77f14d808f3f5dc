"""Rows and columns that read too low, too high or erratically beside their neighbours.

The step from each line to the next, in a logarithm of the values, is summarised by its median along the line. Summed,
these steps give a profile across the scene, and a line's bias is the profile less its running median.
"""

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block, is_picture
from inpaint.damage.finding.defects import Defect
from inpaint.damage.finding.flat_lines import side_by_side
from inpaint.damage.finding.line_shapes import Profile, across_bands, line_defects
from inpaint.damage.finding.robust import quantiles, running_median, sigmas

#: A line is compared with the nearest usable one, up to this far away. Blocks need a margin of this much.
REACH = 8
#: Below this share of a band's level the logarithm turns linear, so that 0 and negative values have one.
_KNEE = 0.05
_FEWEST_VALUES = 12
_STRETCH = 24
_NEIGHBOURS = 11
#: A bias must be this many times the scatter of the band's sound lines.
_SIGMAS = 5.0
#: It must also matter: by this share of the value, or this many of the band's spreads.
_LEAST_SHARE, _LEAST_SPREADS = 0.08, 0.5


class BiasedLines:
    """Gathers bands × lines of statistics on the step into each line from the one before."""

    def __init__(self, shape: tuple[int, ...], axis: int, scales: BandScales) -> None:
        self._shape, self._axis, self._scales = shape, axis, scales
        self._sums = np.zeros((7, shape[2], shape[axis]))

    def add(self, block: Block) -> None:
        """Take in a block of `logarithms` that is turned `along` this axis."""
        logs, (lines, positions) = block.values[..., block.core[1]], block.core
        steps = (logs - _previous(logs))[:, lines]
        pairs = np.count_nonzero(steps == steps, axis=2)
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
        scatter = (high - low) / 1.349
        self._sums[:, :, block.lines] += pairs, count, count * middle, count * scatter, rising, falling, stretches

    def judge(self, sensitivity: float) -> tuple[list[Defect], NDArray]:
        """The defects, and bands × lines of scores, which are beyond ±1 for suspects."""
        pairs, count, steps, scatter, rising, falling, stretches = self._sums
        seen = count >= _FEWEST_VALUES
        steps, scatter = (np.where(seen, total / np.maximum(count, 1), np.nan) for total in (steps, scatter))
        # The first line has no step into it, but the next line's step tells of it.
        first = np.maximum(seen.argmax(axis=1) - 1, 0)
        present = seen.copy()
        present[np.arange(len(seen)), first] = seen.any(axis=1)
        usual_scatter = running_median(scatter, _NEIGHBOURS)
        scales, picture = self._scales, is_picture(self._shape)
        grain = (scales.quantum / scales.level)[:, None]
        matters = np.minimum(_LEAST_SHARE, _LEAST_SPREADS * scales.spread / scales.level)[:, None]
        least, needed = np.maximum(matters, 2 * grain) / sensitivity, sigmas(_SIGMAS, sensitivity)
        least = np.maximum(least, needed * usual_scatter / np.sqrt(count.clip(1)))
        agreement = np.where(steps > 0, rising, falling) / np.maximum(stretches, 1)
        roughness = scatter / np.maximum(usual_scatter, np.maximum(grain, 1e-6))

        def profile(steps: NDArray, agreement: NDArray) -> Profile:
            heights = np.where(present, np.nancumsum(steps, axis=1), np.nan)
            # A low quantile, since each bad line spoils two steps. It is 0.52 σ for a normal distribution.
            chance = quantiles(np.abs(steps), 0.4)[0][:, None] / 0.52
            limit = np.maximum(needed * chance, least)
            return Profile(heights - running_median(heights, _NEIGHBOURS), limit, steps, agreement, roughness)

        whole = profile(steps, agreement)
        own = profile(steps - across_bands(steps), np.ones_like(steps)) if len(steps) >= 3 else whole
        # In a picture, a line that is mostly black or white has too little to show.
        judged = count > (pairs / 2 if picture else -1)
        entries = line_defects(whole, own, judged, picture, sensitivity)
        return list(side_by_side(entries, self._axis, self._shape[2])), whole.bias / whole.limit


def logarithms(block: Block, scales: BandScales) -> Block:
    """The block on a scale where a gain is a shift, with NaN for what is not usable."""
    logs = scales.relative(block.values)
    logs /= _KNEE
    np.arcsinh(logs, out=logs)
    logs[~block.usable] = np.nan
    return Block(logs, block.usable, block.core, block.corner)


def _previous(logs: NDArray) -> NDArray:
    """For each line of each band, the nearest earlier line that is not mostly NaN."""
    counts = np.count_nonzero(logs == logs, axis=2)
    lines = np.arange(logs.shape[1])
    latest = np.maximum.accumulate(np.where(counts > 0.1 * running_median(counts, 2 * REACH + 1), lines, -1), axis=1)
    earlier = np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    previous = logs[np.arange(len(logs))[:, None], earlier]
    previous[(earlier < 0) | (lines - earlier > REACH) | (latest != lines)] = np.nan
    return previous
