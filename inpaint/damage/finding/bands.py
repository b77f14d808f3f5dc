"""What a sample of pixels says of each band: its scale, and whether it holds anything but noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.blocks import Block, is_picture
from inpaint.damage.finding.defects import Defect, Kind, Mask, Place, number, runs_of
from inpaint.damage.finding.robust import median, quantiles

_SAMPLED_PIXELS = 4096
_FEWEST_PIXELS = 200
#: A band is noise if neither its neighbouring pixels nor the other bands account for this share of its variance.
_SIGNAL_SHARE = 0.35
#: Wilder values are cut to this many spreads, so that their squares fit in float32.
_WILDEST = 1e6
_FULL_SCALES, _SHARED = (1, 255, 1023, 4095, 16383, 32767, 65535), 3


@dataclass(frozen=True, eq=False)
class BandScales:
    """One number a band, in the data's units."""

    centre: NDArray
    #: About a standard deviation, and never 0.
    spread: NDArray
    #: The range of nearly all the values.
    extent: NDArray
    #: The usual size of a value, and never 0.
    level: NDArray
    #: The least difference between two values.
    quantum: NDArray
    #: The values at which the whole scene clips, black and then white, or NaN.
    limits: tuple[float, float]

    def standardised(self, values: NDArray, bands: NDArray | slice = slice(None)) -> NDArray[np.float32]:
        """Bands × rows × columns, in spreads from the centre."""
        return _scaled(values, self.centre[bands], self.spread[bands])

    def relative(self, values: NDArray) -> NDArray[np.float32]:
        """Bands × rows × columns, as multiples of the level."""
        return _scaled(values, np.zeros_like(self.level), self.level)


class BandSurvey:
    """Gathers each band's range, and random pixels with their neighbours to the right and below."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._share = min(1.0, _SAMPLED_PIXELS / (shape[0] * shape[1]))
        self._samples: list[NDArray] = []
        self._lowest, self._highest = np.full(shape[2], np.inf), np.full(shape[2], -np.inf)
        self._ends = np.zeros((2, shape[2]), int)  # how many values equal each band's lowest and highest
        self._rng = np.random.default_rng(0)

    def add(self, block: Block) -> None:
        values, usable = block.values[:, *block.core], block.usable[:, *block.core]
        limits = np.finfo(values.dtype) if values.dtype.kind == "f" else np.iinfo(values.dtype)
        any_usable = usable.any(axis=(1, 2))
        lowest = np.where(usable, values, limits.max).min(axis=(1, 2))
        highest = np.where(usable, values, limits.min).max(axis=(1, 2))
        for ends, extreme, here, sign in zip(
            self._ends, (self._lowest, self._highest), (lowest, highest), (-1, 1), strict=True
        ):
            further = np.where(any_usable, sign * here.astype(float), -np.inf)
            count = np.count_nonzero(usable & (values == here[:, None, None]), axis=(1, 2))
            ends[:] = ends * (sign * extreme >= further) + count * (further >= sign * extreme)
            extreme[:] = sign * np.maximum(sign * extreme, further)
        _, height, width = values.shape
        pixels = np.flatnonzero(usable.any(axis=0))
        drawn = min(len(pixels), int(np.ceil(self._share * height * width)))
        rows, columns = np.divmod(np.sort(self._rng.choice(pixels, drawn, replace=False)), width)
        rows = np.stack([rows, rows, np.where(rows + 1 < height, rows + 1, rows - 1)])
        columns = np.stack([columns, np.where(columns + 1 < width, columns + 1, columns - 1), columns])
        sample = np.clip(values[:, rows, columns].astype(float), -1e300, 1e300)
        self._samples.append(np.where(usable[:, rows, columns], sample, np.nan))

    def _sample(self) -> NDArray:
        """Bands × (pixel, right, below) × pixels."""
        return np.concatenate([*self._samples, np.full((len(self._lowest), 3, 2), np.nan)], axis=2)

    def scales(self) -> BandScales:
        pixels = np.sort(self._sample()[:, 0])
        least, low, centre, high, most = quantiles(pixels, 0.005, 0.1, 0.5, 0.9, 0.995)
        gaps = np.diff(pixels)
        quantum = np.nan_to_num(np.where(gaps > 0, gaps, np.inf).min(axis=1), posinf=0)
        # The one other value in a constant band is no measure of its precision.
        quantum = np.where(most > least, quantum, 0)
        spread = np.maximum(np.where(high > low, (high - low) / 2.56, (most - least) / 5), quantum)
        spread = np.where(spread > 0, spread, np.where(centre != 0, np.abs(centre), 1))
        return BandScales(centre, spread, most - least, np.maximum(np.abs(centre), spread), quantum, self._limits())

    def _limits(self) -> tuple[float, float]:
        """Every scene has a brightest value. It is a limit if it is a full scale, or if others share it."""
        black, white = self._lowest.min(), self._highest.max()
        is_black = black == 0 or self._ends[0, self._lowest == black].max() >= _SHARED
        is_white = white in _FULL_SCALES or self._ends[1, self._highest == white].max() >= _SHARED
        return black if is_black else np.nan, white if is_white else np.nan

    def defects(self, scales: BandScales, sensitivity: float) -> list[Defect]:
        """The bands of a cube that are blank or noise, unless it has no other kind."""
        sample = np.clip(scales.standardised(self._sample()), -3, 3)
        enough = np.count_nonzero(~np.isnan(sample[:, 0]), axis=1) >= _FEWEST_PIXELS
        blank = self._lowest == self._highest
        varies = enough & (median(np.abs(sample[:, 0])) + scales.quantum > 0) & ~blank
        limit = min(_SIGNAL_SHARE * sensitivity**0.5, 0.8)
        # Stripes make a band of noise alike in one direction, so the weaker of the two counts.
        signal = np.minimum(_correlation(sample[:, 0], sample[:, 1]), _correlation(sample[:, 0], sample[:, 2]))
        clear = varies & (signal >= limit)
        if not clear.any() or is_picture(clear.shape):
            return []
        if (noise := varies & ~clear).any():
            signal[noise] = np.maximum(signal[noise], _explained(sample[:, 0], noise, clear))
            noise &= signal < limit
        defects = []
        for start, stop in runs_of(noise):
            share = max(signal[start:stop].max(), 0.01)
            evidence = f"neighbouring pixels and the other bands account for at most {share:.0%} of the variance"
            defects.append(Defect(Kind.NOISE_BAND, Place(bands=tuple(range(start, stop))), evidence))
        for value in np.unique(self._lowest[blank]):
            bands = tuple(np.flatnonzero(blank & (self._lowest == value)).tolist())
            defects.append(Defect(Kind.BLANK_BAND, Place(bands=bands), f"every value is {number(value)}"))
        return defects


def _scaled(values: NDArray, offset: NDArray, unit: NDArray) -> NDArray[np.float32]:
    precision = np.float32 if values.dtype.itemsize <= 2 else np.float64
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values - offset.astype(precision)[:, None, None]
        scaled /= unit.astype(precision)[:, None, None]
    return np.clip(scaled, -_WILDEST, _WILDEST, out=scaled).astype(np.float32, copy=False)


def _centred(values: NDArray) -> NDArray:
    """Each row less its mean, with 0 for NaN."""
    known = ~np.isnan(values)
    values = np.where(known, values, 0)
    return (values - values.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)) * known


def _correlation(first: NDArray, second: NDArray) -> NDArray:
    """Row by row. It is 1 where there are too few pairs to say."""
    first, second = first + 0 * second, second + 0 * first
    enough = np.count_nonzero(~np.isnan(first), axis=1) >= _FEWEST_PIXELS / 2
    first, second = _centred(first), _centred(second)
    norms = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    return np.divide((first * second).sum(axis=1), norms, out=np.ones_like(norms), where=enough & (norms > 0))


def _explained(pixels: NDArray, targets: Mask, predictors: Mask) -> NDArray:
    """The share of each target's variance that a few of the predictors explain, adjusted for chance."""
    pixels = _centred(pixels).astype(float)
    design = pixels[predictors][:: max(1, np.count_nonzero(predictors) // 16)].T
    wanted = pixels[targets].T
    left = wanted - design @ np.linalg.lstsq(design, wanted)[0]
    count, terms = design.shape
    return 1 - (left**2).sum(axis=0) / np.maximum((wanted**2).sum(axis=0), 1e-30) * count / (count - terms)
