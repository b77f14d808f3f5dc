"""Single pixels that stand out from those around them more sharply than a lens allows."""

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block
from inpaint.damage.finding.defects import Mask
from inpaint.damage.finding.robust import median, mirrored, quantiles

_ROWS, _COLUMNS = np.mgrid[-2:3, -2:3].reshape(2, -1)
_DISTANCE = np.maximum(np.abs(_ROWS), np.abs(_COLUMNS))
_CENTRE, _INNER, _OUTER = 12, _DISTANCE == 1, _DISTANCE == 2
_CROSS = np.abs(_ROWS) + np.abs(_COLUMNS) == 1
#: As shares of the picture's range: the least error that counts, and the roughness of the smoothest ground.
_LEAST_ERROR, _LEAST_ROUGHNESS = 0.03, 0.02
#: A spike's height over the roughness around it.
_RATIO = 3.5
#: Less will do for one that is fully black or white: the first of these that few nearly black or white pixels reach.
_RATIOS_AT_LIMIT, _NEARLY, _FEW = (0.65, 1.2, 2.2), 0.02, 2e-5
#: A point of light spills into the nearest pixels. This many times their rise is taken off its height.
_HALO = 2.0
_BATCH, _CONTROLS = 20_000, 2000


def spatial_spikes(block: Block, scales: BandScales, sensitivity: float) -> NDArray[np.float32]:
    """Bands × rows × columns: each spike's error in spreads, and 0 elsewhere."""
    errors = np.zeros(block.values.shape, np.float32)
    # The channels of a picture share one scale, on which its range is about 1.
    extent = max(4 * scales.spread.max(), scales.extent.max(), 32 * scales.quantum.max())
    weights = (scales.spread / extent).astype(np.float32)
    values = np.where(block.usable, scales.standardised(block.values) * weights[:, None, None], np.nan)
    padded = np.pad(values, ((0, 0), (2, 2), (2, 2)), constant_values=np.nan)
    at_limit, near_limit = _limits(block, scales, _NEARLY * extent)
    peaks = _peaks(padded, _LEAST_ERROR / sensitivity, at_limit | near_limit) & block.usable

    white, black = (_ratio_at_limit(padded, peaks & (near_limit == sign), sign) for sign in (1, -1))
    rows, columns = np.nonzero(peaks.any(axis=0))
    for start in range(0, len(rows), _BATCH):
        row, column = rows[start : start + _BATCH], columns[start : start + _BATCH]
        limit = at_limit[:, row, column]
        judged = _judged(_patches(padded, row, column), limit, np.where(limit > 0, white, black), sensitivity)
        errors[:, row, column] = judged / weights[:, None]
    return errors


def _patches(padded: NDArray, rows: NDArray, columns: NDArray) -> NDArray:
    return padded[:, rows[:, None] + 2 + _ROWS, columns[:, None] + 2 + _COLUMNS]


def _ratio_at_limit(padded: NDArray, controls: Mask, sign: int) -> float:
    """The least ratio at which few of the values that nearly reach a limit would be spikes, if they did reach it."""
    rows, columns = np.nonzero(controls.any(axis=0))
    step = 1 + len(rows) // _CONTROLS
    patches, chosen = _patches(padded, rows[::step], columns[::step]), controls[:, rows[::step], columns[::step]]
    for ratio in _RATIOS_AT_LIMIT:
        if step * np.count_nonzero(_judged(patches, sign * chosen, ratio, 1) * chosen) <= 2 + _FEW * controls.size:
            return ratio
    return _RATIO


def _peaks(padded: NDArray, least: float, at_limit: NDArray) -> Mask:
    """Where a value is above or below all its neighbours but one. The rest are not worth a closer look."""
    height, width = padded.shape[1] - 4, padded.shape[2] - 4
    margin = np.where(at_limit, np.float32(least / 4), np.float32(least))
    lower, upper = padded[:, 2:-2, 2:-2] - margin, padded[:, 2:-2, 2:-2] + margin
    as_high, as_low = np.zeros((2, *lower.shape), np.uint8)
    for row, column in zip(_ROWS[_INNER] + 2, _COLUMNS[_INNER] + 2, strict=True):
        neighbour = padded[:, row : row + height, column : column + width]
        as_high += neighbour > lower
        as_low += neighbour < upper
    return np.minimum(as_high, as_low) <= 1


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


def _limits(block: Block, scales: BandScales, nearly: float) -> tuple[NDArray, NDArray]:
    """+1 where a value is white and −1 where it is black; and the same where it is only `nearly` so."""
    at_limit, near_limit = np.zeros((2, *block.values.shape), np.int8)
    for sign, limit in zip((-1, 1), scales.limits, strict=True):
        inside = sign * (np.float64(limit) - block.values)
        at_limit[inside == 0] = sign
        near_limit[(inside > 0) & (inside < nearly)] = sign
    return at_limit, near_limit


def _judged(patches: NDArray, at_limit: NDArray, ratio_at_limit: NDArray | float, sensitivity: float) -> NDArray:
    """Bands × pixels of errors, from bands × pixels × 25 values."""
    error, ratio = _prominence(patches)
    # Where the ground clips too, in shadows or among highlights, being black or white proves less.
    clips = np.count_nonzero(patches == patches[..., _CENTRE, None], axis=2) > 2
    needed = (
        np.where(at_limit == np.sign(error), np.minimum((1 + 2 * clips) * ratio_at_limit, _RATIO), _RATIO) / sensitivity
    )
    counts = (np.abs(error) > _LEAST_ERROR / sensitivity) & (np.isfinite(patches[..., _INNER]).sum(axis=2) >= 3)
    # A speck in the scene shows in every channel, so more is asked of a channel that is judged by itself.
    spike = counts & (ratio > np.where(at_limit == np.sign(error), 1, 1.5) * needed)
    if len(patches) == 3:
        # Texture is much the same in each channel, so a spike in one stands out better from their differences.
        (first, first_ratio), (second, second_ratio) = (_prominence(patches - np.roll(patches, k, 0)) for k in (1, 2))
        alone = (np.minimum(first / (error + 1e-9), second / (error + 1e-9)) > 0.6) & counts
        spike |= alone & (np.minimum(first_ratio, second_ratio) > needed)
        # In a pixel that is wholly black or white, one channel vouches for the rest, but for no other pixel.
        whole = (np.abs(at_limit.sum(axis=0)) == 3) & spike.any(axis=0)
        error = np.where(whole, at_limit * np.maximum(np.abs(error), 1e-3), error)
        shared = spike.any(axis=0) & counts & (ratio > _RATIO / sensitivity / 2)
        spike |= whole | shared
    return np.where(spike, error, 0)


def _prominence(patches: NDArray) -> tuple[NDArray, NDArray]:
    """The centre's error, and its height over all but one of its neighbours as a multiple of their roughness."""
    centre = patches[..., _CENTRE]
    low, middle, high = quantiles(patches[..., _INNER], 0.14, 0.5, 0.86)
    error = np.nan_to_num(centre - middle)
    height = np.nan_to_num(np.where(error > 0, centre - high, low - centre))
    # One like neighbour may be a second hot pixel. If more lie beyond it, this is the end of a thin line.
    alike = np.abs(patches - centre[..., None]) < 0.15 * np.abs(error)[..., None]
    height[alike[..., _INNER].any(axis=2) & alike[..., _OUTER].any(axis=2)] = 0
    grid = patches.reshape(*patches.shape[:2], 5, 5).copy()
    grid[..., 2, 2] = np.nan
    steps = [np.abs(np.diff(grid, axis=axis)).reshape(*patches.shape[:2], 20) for axis in (2, 3)]
    roughness = quantiles(np.concatenate(steps, axis=2), 0.85)[0]
    halo = (median(patches[..., _CROSS]) - median(patches[..., _OUTER])) * np.sign(error)
    height = height - _HALO * np.maximum(halo, 0)
    return error, height / (roughness + _LEAST_ROUGHNESS)
