"""Tell a bad detector from a road, by its shape in the map of bands against lines.

A detector is a box with sheer sides. Something in the scene slopes away, into the next lines or the next bands.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.defects import Kind, Mask, runs_of
from inpaint.damage.finding.robust import median, running_median, sigmas

#: An erratic line scatters about its neighbours this many times as widely as they do about theirs.
_ERRATIC = 4.0
#: Nothing in a scene is this much darker than both its neighbours from end to end, in every band.
_NEARLY_DEAD = np.log(0.12)


@dataclass(frozen=True, eq=False)
class Profile:
    """Bands × lines, in logarithms. The last three describe the step into each line, and are NaN where it has none."""

    bias: NDArray
    #: The bias that makes a line a suspect.
    limit: NDArray
    steps: NDArray
    #: The share of the line's stretches that step the same way.
    agreement: NDArray
    #: The step's scatter along the line, as a multiple of that of the steps around.
    roughness: NDArray

    def boxes(self, shoulder: float) -> tuple[Mask, Mask]:
        """The suspects that are entered and left by sheer steps, and those of them that are beyond all doubt.

        A lens gives a pole shoulders. These may be no more than the share `shoulder` of its height.
        """
        boxed, clean = np.zeros(self.bias.shape, bool), np.zeros(self.bias.shape, bool)
        suspect = np.abs(self.bias) > self.limit
        for band in np.flatnonzero(suspect.any(axis=1)):
            lines = np.flatnonzero(~np.isnan(self.bias[band]))
            bias, steps = self.bias[band, lines], np.nan_to_num(np.append(self.steps[band, lines], 0))
            agreement = self.agreement[band, lines]
            for start, stop in _peaks(np.abs(bias), suspect[band, lines]):
                sides = np.array([side for side in (start, stop) if 0 < side < len(lines)], int)
                entering = sides == start
                heights = np.where(entering, bias[start], -bias[stop - 1])
                sheer, ramp = steps[sides] / heights, steps[np.where(entering, sides - 1, sides + 1)] / heights
                # The step beyond may be that of another defect, of the other sign, with one sound line between.
                other = bias[np.clip(np.where(entering, sides - 2, sides + 1), 0, len(lines) - 1)]
                slope = np.where(
                    other * np.where(entering, heights, -heights) < 0, ramp - np.abs(other / heights), ramp
                )
                if not len(sides) or sheer.min() < 0.6 or slope.max() > 0.35 or agreement[sides].min() < 0.8:
                    continue
                # The faint edge of something bright is no defect of its own.
                size = np.abs(bias[start:stop])
                boxed[band, lines[start:stop]] |= size > 0.3 * size.max()
                clean[band, lines[start:stop]] = (
                    len(sides) == 2
                    and stop - start <= 3
                    and 0.75 < sheer.min() <= sheer.max() < 1.33
                    and agreement[sides].min() >= 0.85
                    and np.abs(ramp).max() < 0.2
                    and ramp.mean() < shoulder
                    and np.abs(steps[start + 1 : stop]).max(initial=0) < 0.2 * np.abs(heights).min()
                )
        return boxed, clean


def line_defects(
    whole: Profile, own: Profile, judged: Mask, picture: bool, sensitivity: float
) -> Iterator[tuple[int, Kind, tuple[int, ...], str]]:
    """The line, kind, bands and evidence of each defect. `own` is `whole` less what the bands share."""
    # In a cube, one factor in every band is proof in itself.
    shoulder = 0.05 if picture else 0.15
    (boxed, clean), (own_boxed, own_clean) = whole.boxes(shoulder), own.boxes(shoulder)
    if picture:
        boxed, own_boxed = clean, own_clean & (np.minimum(whole.agreement, np.roll(whole.agreement, -1, 1)) > 0.7)
    # What the bands share is never taken out exactly, so the rest must outweigh it, and show in the band itself.
    own_boxed = own_boxed & (np.abs(own.bias) > 1.5 * np.maximum(across_bands(np.abs(whole.bias)), own.limit))
    own_boxed &= (whole.steps - np.roll(whole.steps, -1, axis=1)) * np.sign(own.bias) > 1.4 * np.abs(own.bias)
    rough = np.nan_to_num(np.minimum(whole.roughness, np.roll(whole.roughness, -1, axis=1))) * (not picture)
    # The ground's texture shows through a wrong gain, as it does not through a pole.
    textured = np.fmax(whole.roughness, np.roll(whole.roughness, -1, axis=1)) < 2
    alone = clean & (textured | (whole.bias < _NEARLY_DEAD))
    erratic = rough > sigmas(_ERRATIC, sensitivity)
    for line in np.flatnonzero(((boxed | own_boxed | erratic) & judged).any(axis=0)):
        bands = np.flatnonzero(~np.isnan(whole.bias[:, line]))
        at = bands, line
        bias = whole.bias[at]
        if _is_common_gain(bias, whole.limit[at], alone[at], picture):
            found = np.ones(len(bands), bool)
        else:
            found = _few_bands(np.abs(bias), boxed[at], whole.limit[at] / 2)
            more = _few_bands(np.abs(own.bias[at]), own_boxed[at], own.limit[at] / 2) & ~found
            bias, found = np.where(more, own.bias[at], bias), found | more
        for kind, chosen in ((Kind.WEAK, found & (bias < 0)), (Kind.STRONG, found & (bias > 0))):
            if chosen.any():
                yield int(line), kind, tuple(bands[chosen].tolist()), _evidence(float(np.median(bias[chosen])))
        if (chosen := _few_bands(rough[at], erratic[at], 2) & ~found).any():
            times = np.median(rough[at][chosen])
            evidence = f"the readings stray from the lines on either side {times:.0f} times as far as is usual"
            yield int(line), Kind.ERRATIC, tuple(bands[chosen].tolist()), evidence


def across_bands(values: NDArray) -> NDArray:
    """What each of bands × lines shares with the bands around it, as they all do at an edge in the scene."""
    if len(values) < 12:
        return median(values.T)[None]
    return running_median(values.T, 17 if len(values) < 64 else 25, "edge").T


def _peaks(size: NDArray, suspect: Mask) -> Iterator[tuple[int, int]]:
    """Each run of suspects, and the parts of it that tower over the rest, as a defect does over a ridge."""
    for start, stop in runs_of(suspect):
        yield start, stop
        towering = size[start:stop] > 0.6 * size[start:stop].max()
        if not towering.all():
            yield from ((start + first, start + last) for first, last in runs_of(towering))


def _is_common_gain(bias: NDArray, limit: NDArray, clean: Mask, picture: bool) -> bool:
    """Whether all bands are off by about the same factor."""
    if not len(bias) or clean.mean() < 0.5:
        return False
    low, middle, high = np.quantile(bias * np.sign(np.median(bias)), (0.1, 0.5, 0.9))
    return bool(low > 0.6 * high and middle > (1.5 if picture else 1) * np.median(limit))


def _few_bands(size: NDArray, suspect: Mask, floor: NDArray | float) -> Mask:
    """The runs of bands around the suspects that end abruptly, in a line whose other bands are sound."""
    found = np.zeros(len(size), bool)

    def try_run(start: int, stop: int, drop: float, share: float) -> None:
        """Accept a run if the size falls to `drop` of itself at each end, and this `share` of the rest is quiet."""
        rest = np.pad(np.where(found, 0, size), 1)
        if rest[start] >= drop * size[start] or rest[stop + 1] >= drop * size[stop - 1]:
            return
        others = np.delete(rest[1:-1], slice(start, stop))
        if len(others) >= len(size) / 3 and np.quantile(others, share) < 0.3 * size[start:stop].max():
            found[start:stop] = True

    # A wrong gain is of one size in all its bands, even in those that are too noisy to be suspects.
    tried = ~suspect
    for seed in sorted(np.flatnonzero(suspect), key=lambda band: -size[band]):
        if not tried[seed]:
            alike = (size > 0.45 * size[seed]) & (size > floor)
            alike[seed] = True
            start, stop = next(run for run in runs_of(alike) if run[0] <= seed < run[1])
            tried[start:stop] = True
            if min(size[start], size[stop - 1]) > 0.6 * np.median(size[start:stop]):
                # A long run may be the part of the spectrum in which a road shows, so nearly all else must be quiet.
                try_run(start, stop, 0.4, 0.6 if stop - start <= 12 else 0.85)
    # An offset is not, so more is asked of it.
    for start, stop in runs_of(suspect):
        try_run(start, stop, 0.2, 0.97)
    return found


def _evidence(bias: float) -> str:
    side = "above" if bias > 0 else "below"
    amount = "far" if abs(bias) > 2 else f"about {abs(np.expm1(bias)):.{0 if abs(bias) > 0.02 else 2}%}"
    return f"the readings are {amount} {side} those on either side, from end to end"
