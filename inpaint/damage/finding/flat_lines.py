"""Rows and columns that hold one value from end to end, between lines that vary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block, is_picture
from inpaint.damage.finding.defects import ROWS, Defect, Kind, Mask, Place, number, runs_of
from inpaint.damage.finding.robust import quantiles, running_median

#: A flat line may change this often, where other defects cross it.
_CROSSINGS = 0.15
#: Its neighbours change at least this many times, and this many times as often as it does.
_FEWEST_CHANGES, _LIVELIER = 8, 5
#: More flat lines side by side than this are an empty part of the scene, or, at its edge in most bands, a border.
_WIDEST, _WIDEST_AT_EDGE = 32, 2
#: A line that is stuck but for its noise spans less than this share of what its neighbours do.
_NEARLY_FLAT = 0.1
_PROBES = 32


class FlatLines:
    """Counts how often each line changes its value in each band, and keeps a few of its values."""

    def __init__(self, shape: tuple[int, ...], axis: int) -> None:
        self._shape, self._axis = shape, axis
        size = shape[2], shape[axis]
        self._pairs, self._changes = np.zeros(size, np.int32), np.zeros(size, np.int32)
        #: The value of the line's flattest piece, and how many repeats that piece has.
        self._value, self._repeats = np.zeros(size), np.full(size, -1, np.int32)
        self._low, self._high = np.full(size, np.inf), np.full(size, -np.inf)

    def add(self, block: Block) -> None:
        """Take in a block that is turned `along` this axis."""
        core = (slice(None), block.core[0], slice(max(block.core[1].start - 1, 0), block.core[1].stop))
        values, usable, lines = block.values[core], block.usable[core], block.lines
        pairs = usable[..., 1:] & usable[..., :-1]
        count = np.count_nonzero(pairs, axis=2)
        changes = np.count_nonzero(pairs & (values[..., 1:] != values[..., :-1]), axis=2)
        self._pairs[:, lines] += count
        self._changes[:, lines] += changes
        step = max(1, values.shape[2] // _PROBES)
        probes = np.where(usable[..., ::step], values[..., ::step].astype(float), np.nan)
        probed = usable[..., ::step].any(axis=2)
        low, middle, high = quantiles(probes, 0.1, 0.5, 0.9)
        flatter = probed & (count - changes > self._repeats[:, lines])
        np.copyto(self._value[:, lines], middle, where=flatter)
        np.copyto(self._repeats[:, lines], count - changes, where=flatter)
        np.minimum(self._low[:, lines], low, out=self._low[:, lines], where=probed)
        np.maximum(self._high[:, lines], high, out=self._high[:, lines], where=probed)

    def judge(self, scales: BandScales, sensitivity: float) -> tuple[list[Defect], NDArray, Mask]:
        """The defects; bands × lines of ±1 where one is high or low; and the flat lines that need no other look."""
        rate = self._changes / np.maximum(self._pairs, 1)
        seen = (self._pairs >= _FEWEST_CHANGES) & (self._repeats >= 0)
        flat = seen & (rate <= _CROSSINGS) & (self._low == self._high)
        found, everywhere = np.zeros_like(flat), flat.sum(axis=0) > seen.sum(axis=0) / 2
        for band in np.flatnonzero(flat.any(axis=1)).tolist():
            lines = np.flatnonzero(seen[band])
            for start, stop in runs_of(flat[band, lines]):
                flanks = lines[[index for index in (start - 1, stop) if 0 <= index < len(lines)]]
                group = lines[start:stop]
                is_border = len(flanks) == 1 and np.count_nonzero(everywhere[group]) > _WIDEST_AT_EDGE
                if len(flanks) and len(group) <= _WIDEST and not is_border:
                    found[band, group] = self._stand_out(band, group, flanks, scales.quantum[band] / sensitivity)
        # A line that is lost in most bands is lost too in those where its neighbours are too dull to prove it.
        found |= flat & (found.sum(axis=0) > len(found) / 2)
        if is_picture(self._shape):
            found &= ~_frame(flat.all(axis=0))
        found |= self._nearly_flat(seen, scales)
        saturated = flat & (self._value == scales.limits[1]) & self._is_even(seen & ~flat)
        found &= ~saturated
        signs = np.where(self._value > scales.centre[:, None], 1, -1) * found
        return list(self._defects(found)), signs, found | saturated

    def _stand_out(self, band: int, lines: NDArray, flanks: NDArray, quantum: float) -> Mask:
        """Whether each line is too flat to be more of what lies on both sides of it."""
        changes, pairs, value = self._changes[band], np.maximum(self._pairs[band], 1), self._value[band, lines]
        rate = (changes[flanks] / pairs[flanks]).min()
        lively = rate * pairs[lines] >= np.maximum(_FEWEST_CHANGES, _LIVELIER * changes[lines])
        # Smooth ground in coarse steps has flat lines by chance, but their neighbours stay within a step or two.
        low, high = self._low[band, flanks, None], self._high[band, flanks, None]
        departs = np.maximum(high - value, value - low).min(axis=0) > 4 * quantum
        # So does a band that is mostly clipped to 0, if its lines are short.
        common = ((low == value) | (high == value)).any(axis=0)
        improbable = rate * pairs[lines] > 24
        return lively & (departs & ~common | improbable & (departs | (rate > 0.5)))

    def _is_even(self, varying: Mask) -> Mask:
        """Lines that are of one material, to judge by the bands that vary. A bright one may saturate the others."""
        span = np.where(varying, self._high, np.nan) - np.where(varying, self._low, 0)
        usual = running_median(span, 15)
        share = span / np.where(usual > 0, usual, np.nan)
        return np.count_nonzero(share < 0.5, axis=0) > np.count_nonzero(varying, axis=0) / 2

    def _nearly_flat(self, seen: Mask, scales: BandScales) -> Mask:
        """Lines that hold little but their own noise, in a few bands. A road is even in all of them."""
        span = np.where(seen & (self._pairs >= _PROBES - 1), self._high, np.nan) - np.where(seen, self._low, 0)
        padded = np.pad(span, ((0, 0), (1, 1)), constant_values=np.nan)
        flanks = np.minimum(padded[:, :-2], padded[:, 2:])
        share = span / np.where(flanks > 10 * scales.quantum[:, None], flanks, np.nan)
        lively = np.count_nonzero(share > 0.6, axis=0) >= max(2, 0.6 * len(share))
        return (share < _NEARLY_FLAT) & (span > 0) & lively

    def _defects(self, found: Mask) -> Iterator[Defect]:
        entries = []
        for line in np.flatnonzero(found.any(axis=0)):
            bands, values = np.flatnonzero(found[:, line]), self._value[:, line]
            live = np.count_nonzero(self._changes.any(axis=1) & (self._pairs[:, line] > 0))
            if self._axis == ROWS and len(bands) >= 0.9 * live and np.ptp(values[bands]) == 0:
                kinds = {Kind.DROPPED: bands}
            else:
                kinds = {Kind.DEAD: bands[values[bands] == 0], Kind.STUCK: bands[values[bands] != 0]}
            for kind, its_bands in kinds.items():
                if len(its_bands):
                    readings = np.unique(values[its_bands])
                    reading = number(readings[0]) if len(readings) == 1 else "one value in each band"
                    reading = "close to " * bool((self._high > self._low)[its_bands, line].any()) + reading
                    evidence = f"the reading is {reading} from end to end, while the lines on either side vary"
                    entries.append((int(line), kind, tuple(its_bands.tolist()), evidence))
        return side_by_side(entries, self._axis, self._shape[2])


def side_by_side(entries: Iterable[tuple[int, Kind, tuple[int, ...], str]], axis: int, bands: int) -> Iterator[Defect]:
    """Make defects of (line, kind, bands, evidence) in rising order, joining adjacent lines that are alike."""
    groups: dict[tuple[Kind, tuple[int, ...], str], list[list[int]]] = defaultdict(list)
    for line, *key in entries:
        runs = groups[tuple(key)]  # type: ignore[index]
        if runs and runs[-1][-1] == line - 1:
            runs[-1].append(line)
        else:
            runs.append([line])
    for (kind, its_bands, evidence), runs in groups.items():
        for lines in runs:
            yield Defect(kind, Place.of_lines(axis, lines, its_bands if len(its_bands) < bands else ()), evidence)


def _frame(flat: Mask) -> Mask:
    """The flat lines that are joined to either edge."""
    return np.logical_and.accumulate(flat) | np.logical_and.accumulate(flat[::-1])[::-1]
