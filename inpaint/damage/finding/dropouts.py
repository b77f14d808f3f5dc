"""Parts of a row or column that hold one value, cut sharply out of ground that varies."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.blocks import Block, is_picture
from inpaint.damage.finding.defects import Defect, Kind, Mask, Place, number
from inpaint.damage.finding.robust import median, quantiles

#: The fewest equal values in a row that are looked at. Blocks need a margin of this much.
SHORTEST = 10
#: A run of any value but 0 might be a saturated roof or a wire, and must be this long.
_SHORTEST_NOT_ZERO = 18
#: In a picture a deep colour clips one channel along an edge, so a run that is not in all must be this long.
_SHORTEST_IN_A_CHANNEL = 40
_THICKEST = 8
_PROBES = 16
#: The ground jumps to the run's value by this many of its own steps from line to line.
_SHARPNESS = 2.0
#: Pieces of a run are joined across other defects this wide.
_BRIDGE = 3


class Run(NamedTuple):
    band: int
    start: int
    stop: int
    is_sharp: bool


class Dropouts:
    """Gathers thin runs of one value along the lines of one axis."""

    def __init__(self, shape: tuple[int, ...], axis: int, sensitivity: float) -> None:
        self._shape, self._axis, self._sensitivity = shape, axis, sensitivity
        self._runs: dict[tuple[int, float], list[Run]] = defaultdict(list)

    def add(self, block: Block) -> None:
        """Take in a block that is turned `along` this axis."""
        values, (lines, positions) = block.values, block.core
        same = (values[..., 1:] == values[..., :-1]) & block.usable[..., 1:] & block.usable[..., :-1]
        if is_picture(self._shape):
            # Compression leaves runs of every level in a picture, so only black and white can be told.
            same &= (values[..., 1:] == 0) | (values[..., 1:] == values.max(where=block.usable, initial=0))
        band, line, start, stop = _long_runs(same[:, lines])
        line += lines.start
        thin, sharp = self._judged(block, band, line, start, stop)
        # A dropout may cross black ground, and show in only a part of its length.
        doubtful = np.flatnonzero(~(thin & sharp) & (stop - start >= 2 * _SHORTEST_NOT_ZERO))
        for part in ((0, 0.35), (0.33, 0.67), (0.65, 1)):
            judged = self._judged(block, band[doubtful], line[doubtful], start[doubtful], stop[doubtful], part=part)
            shows = doubtful[judged[0] & judged[1]]
            thin[shows] = sharp[shows] = True
        start, stop = np.maximum(start, positions.start), np.minimum(stop, positions.stop)
        top, left = block.corner
        for i in np.flatnonzero(thin & (start < stop) & np.isin(line, line[thin & sharp])):
            run = Run(int(band[i]), int(start[i]) + left, int(stop[i]) + left, bool(sharp[i]))
            self._runs[int(line[i]) + top, float(values[band[i], line[i], start[i]])].append(run)

    def _judged(
        self,
        block: Block,
        band: NDArray,
        line: NDArray,
        start: NDArray,
        stop: NDArray,
        *,
        part: tuple[float, float] = (0, 1),
    ) -> tuple[Mask, Mask]:
        """Whether each run has other ground close by on both sides, and whether that ground breaks off sharply."""
        is_whole = part == (0, 1)
        _, height, length = block.values.shape
        probes = start[:, None] + (np.linspace(*part, _PROBES) * (stop - start - 1)[:, None]).astype(int)
        value = block.values[band, line, start].astype(float)[:, None]

        def away(runs: NDArray, lines: NDArray) -> NDArray:
            """Runs × probes: how far the values of other lines are from each run's."""
            index = band[runs, None], np.clip(lines, 0, height - 1)[:, None], probes[runs]
            usable = block.usable[index] & ((lines >= 0) & (lines < height))[:, None]
            return np.where(usable, np.clip(block.values[index].astype(float), -1e300, 1e300) - value[runs], np.nan)

        thin, sharp = np.ones(len(band), bool), np.ones(len(band), bool)
        # A shadow or a highlight fades at its ends, and a dropout does not.
        beyond = np.stack([start - 1, stop], axis=1)
        ends = block.values[band[:, None], line[:, None], np.clip(beyond, 0, length - 1)].astype(float) - value
        cut = np.where((beyond < 0) | (beyond >= length), np.inf, np.abs(ends)).max(axis=1)
        for side in (-1, 1):
            flank, runs = line + side, np.flatnonzero(thin)
            for _ in range(_THICKEST):
                runs = runs[np.count_nonzero(np.abs(away(runs, flank[runs])) > 0, axis=1) < _PROBES / 2]
                flank[runs] += side
            thin[runs] = False
            runs = np.flatnonzero(thin)
            near, far = away(runs, flank[runs]), away(runs, flank[runs] + side)
            jump, step = quantiles(np.abs(near), 0.4)[0], median(np.abs(far - near))
            along = np.abs(np.diff(near))
            changes = np.count_nonzero(along > 0, axis=1)
            # Smooth ground in coarse steps has runs by chance, which lie within a step or two of their neighbours.
            step = np.maximum(step, 1.5 * np.where(along > 0, along, np.inf).min(axis=1))
            sheer = (changes >= _PROBES / 3) & (jump * self._sensitivity > _SHARPNESS * (1 if is_whole else 2) * step)
            # Chance makes no long run among values that always change, however near the run's value they are.
            unlikely = (changes >= _PROBES - 2) & (stop - start >= 24)[runs] & (jump > step)
            sharp[runs] &= (sheer | unlikely & (is_whole and not is_picture(self._shape))) & (cut[runs] > 0.3 * jump)
        return thin, sharp

    def defects(self, whole: Mask) -> Iterator[Defect]:
        """The runs, but for those within the bands × lines that are flat from end to end."""
        entries = defaultdict(list)
        for (line, value), pieces in sorted(self._runs.items()):
            runs = [run for run in _joined(pieces) if not whole[run.band, line]]
            shortest = SHORTEST if value == 0 else _SHORTEST_NOT_ZERO
            for start, stop, bands in _shared(runs, shortest):
                in_a_channel = is_picture(self._shape) and len(bands) < self._shape[2]
                if not in_a_channel or stop - start >= _SHORTEST_IN_A_CHANNEL:
                    entries[start, stop, bands, value].append(line)
        spread = Counter(line for lines in entries.values() for line in lines)
        for (start, stop, bands, value), lines in entries.items():
            # Runs of a different value in each band are the spectrum of something drawn into the scene.
            if lines := [line for line in lines if value == 0 or spread[line] <= max(8, self._shape[2] / 4)]:
                evidence = f"the reading is {number(value)} for {stop - start} pixels on end, between lines that vary"
                listed = bands if len(bands) < self._shape[2] else ()
                yield Defect(Kind.DROPPED, Place.of_lines(self._axis, lines, listed, range(start, stop)), evidence)


def _long_runs(same: Mask) -> tuple[NDArray, ...]:
    """The band, line, start and stop of each long run, given where each value equals the next."""
    band, line = np.nonzero(np.count_nonzero(same, axis=2) >= SHORTEST - 1)
    starts, span = same[band, line], 1
    while span < SHORTEST - 1:
        shift = min(span, SHORTEST - 1 - span)
        starts, span = starts[:, shift:] & starts[:, :-shift], span + shift
    index, edge = np.nonzero(np.diff(starts, prepend=False, append=False))
    return band[index[::2]], line[index[::2]], edge[::2], edge[1::2] + SHORTEST - 1


def _joined(pieces: list[Run]) -> list[Run]:
    runs: list[Run] = []
    for piece in sorted(pieces):
        if runs and runs[-1].band == piece.band and piece.start <= runs[-1].stop + _BRIDGE:
            runs[-1] = runs[-1]._replace(stop=piece.stop, is_sharp=runs[-1].is_sharp or piece.is_sharp)
        else:
            runs.append(piece)
    return runs


def _shared(runs: list[Run], shortest: int) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """The stretches of a line that sharp runs cover, each with all the bands that have a run there."""
    while extents := Counter(
        (run.start, run.stop) for run in runs if run.is_sharp and run.stop - run.start >= shortest
    ):
        start, stop = extents.most_common(1)[0][0]
        covering = [run for run in runs if run.start <= start and stop <= run.stop]
        yield start, stop, tuple(run.band for run in covering)
        explained = {run for run in covering if run.stop - run.start <= stop - start + _BRIDGE}
        runs = [run for run in runs if run not in explained]
