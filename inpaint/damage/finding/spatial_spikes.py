"""Single pixels that stand out from those around them more sharply than a lens allows."""

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block
from inpaint.damage.finding.robust import median, median_3x3, mirrored, quantiles

_ROWS, _COLUMNS = np.mgrid[-2:3, -2:3].reshape(2, -1)
_DISTANCE = np.maximum(np.abs(_ROWS), np.abs(_COLUMNS))
_CENTRE, _INNER, _OUTER = 12, _DISTANCE == 1, _DISTANCE == 2
_CROSS = np.abs(_ROWS) + np.abs(_COLUMNS) == 1
#: As shares of the picture's range: the least error that counts, and the roughness of the smoothest ground.
_LEAST_ERROR, _LEAST_ROUGHNESS = 0.05, 0.012
#: A spike's height over the roughness around it: in any pixel, and in one that is fully black or white.
_RATIO, _RATIO_AT_LIMIT = 9.0, 3.0
#: A lens spreads at least this share of a point of light into the four nearest pixels.
_HALO = 0.12
_BATCH = 20_000


def spatial_spikes(block: Block, scales: BandScales, sensitivity: float) -> NDArray[np.float32]:
    """Bands × rows × columns: each spike's error in spreads, and 0 elsewhere."""
    errors = np.zeros(block.values.shape, np.float32)
    # The channels of a picture share one scale, on which its range is about 1.
    weights = (scales.spread / max(4 * scales.spread.max(), 32 * scales.quantum.max())).astype(np.float32)
    values = np.where(block.usable, scales.standardised(block.values) * weights[:, None, None], np.nan)
    detail = np.abs(values - median_3x3(np.nan_to_num(values)))
    rows, columns = np.nonzero((detail > _LEAST_ERROR / sensitivity).any(axis=0))
    at_limit = _at_limits(block, scales)
    padded = np.pad(values, ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)
    for start in range(0, len(rows), _BATCH):
        row, column = rows[start : start + _BATCH], columns[start : start + _BATCH]
        inner = padded[:, row[:, None] + 2 + _ROWS[_INNER], column[:, None] + 2 + _COLUMNS[_INNER]]
        centre = values[:, row, column][..., None]
        extreme = (np.minimum((inner >= centre).sum(axis=2), (inner <= centre).sum(axis=2)) <= 1).any(axis=0)
        row, column = row[extreme], column[extreme]
        patches = padded[:, row[:, None] + 2 + _ROWS, column[:, None] + 2 + _COLUMNS]
        errors[:, row, column] = _judged(patches, at_limit[:, row, column], sensitivity) / weights[:, None]
    return errors


def blank_pixels(block: Block, scales: BandScales, errors: NDArray) -> None:
    """Add to a cube's `errors` the lone pixels that are 0 in every band, in ground that is far from 0."""
    blank = ((block.values == 0) | ~block.usable).all(axis=0) & (block.usable.sum(axis=0) > 3)
    if not blank.any():
        return
    padded = mirrored(blank[None], 1)[0].astype(np.int8)
    height, width = blank.shape
    company = sum(padded[row : row + height, column : column + width] for row in range(3) for column in range(3))
    row, column = np.nonzero(blank & (company <= 2))
    rows = np.clip(row[:, None] + _ROWS[_INNER], 0, height - 1)
    columns = np.clip(column[:, None] + _COLUMNS[_INNER], 0, width - 1)
    around = np.where(block.usable[:, rows, columns], block.values[:, rows, columns].astype(float), np.nan)
    low, middle = quantiles(around, 0.25, 0.5)
    lit = median((low > 8 * scales.quantum[:, None]).T.astype(float)) > 0
    error = -np.maximum(middle / scales.spread[:, None], 1e-3) * block.usable[:, row, column]
    errors[:, row[lit], column[lit]] = error[:, lit]


def _at_limits(block: Block, scales: BandScales) -> NDArray[np.int8]:
    """+1 where a value is white, and −1 where it is black."""
    values = block.values
    if values.dtype.kind == "f":
        white = (values == 1) | (values == 255)
    else:
        white = np.isin(values, [2**bits - 1 for bits in (8, 10, 12, 14, 15, 16)])
    white &= values >= scales.centre.max()
    return white.astype(np.int8) - ((values == 0) & (scales.centre.min() >= 0))


def _judged(patches: NDArray, at_limit: NDArray, sensitivity: float) -> NDArray:
    """Bands × pixels of errors, from bands × pixels × 25 values."""
    error, ratio = _prominence(patches)
    needed = np.where(at_limit == np.sign(error), _RATIO_AT_LIMIT, _RATIO) / sensitivity
    counts = (np.abs(error) > _LEAST_ERROR / sensitivity) & (np.isfinite(patches[..., _INNER]).sum(axis=2) >= 3)
    spike = counts & (ratio > needed)
    if len(patches) == 3:
        # Texture is much the same in each channel, so a spike in one stands out better from their differences.
        (first, first_ratio), (second, second_ratio) = (_prominence(patches - np.roll(patches, k, 0)) for k in (1, 2))
        alone = (np.minimum(first / (error + 1e-9), second / (error + 1e-9)) > 0.6) & counts
        spike |= alone & (np.minimum(first_ratio, second_ratio) > needed)
        # In a pixel that is wholly black or white, one channel vouches for the rest, but for no other pixel.
        whole = (np.abs(at_limit.sum(axis=0)) == 3) & spike.any(axis=0)
        error = np.where(whole, at_limit * np.maximum(np.abs(error), 1e-3), error)
        needed = np.where(alone, needed, _RATIO / sensitivity)
        spike &= alone | (ratio > needed)
        shared = spike.any(axis=0) & counts & (ratio > needed / 2)
        spike |= whole | shared
    return np.where(spike, error, 0)


def _prominence(patches: NDArray) -> tuple[NDArray, NDArray]:
    """The centre's error, and its height over all but one of its neighbours as a multiple of their roughness."""
    centre = patches[..., _CENTRE]
    low, middle, high = quantiles(patches[..., _INNER], 0.14, 0.5, 0.86)
    error = np.nan_to_num(centre - middle)
    height = np.nan_to_num(np.where(error > 0, centre - high, low - centre))
    grid = patches.reshape(*patches.shape[:2], 5, 5).copy()
    grid[..., 2, 2] = np.nan
    steps = [np.abs(np.diff(grid, axis=axis)).reshape(*patches.shape[:2], 20) for axis in (2, 3)]
    roughness = quantiles(np.concatenate(steps, axis=2), 0.7)[0]
    halo = (median(patches[..., _CROSS]) - median(patches[..., _OUTER])) * np.sign(error)
    height = height - np.maximum(halo, 0) / _HALO / 4
    return error, height / (roughness + _LEAST_ROUGHNESS)
