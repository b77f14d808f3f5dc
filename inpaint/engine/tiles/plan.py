"""Where to cut: tiles that cover every gap, and as little else as pays."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil, isqrt, prod
from numbers import Integral

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from inpaint.engine.options import Options
from inpaint.engine.source import Source, Window
from inpaint.engine.tiles.spells import layers_at_once
from inpaint.engine.tiles.survey import CELL, Survey
from inpaint.errors import InputError

SMALLEST_SIDE, LARGEST_SIDE = 2 * CELL, 512
_TILE_VALUES = 7_000_000
#: In a tile of a series: what its solver sees at once, and what is read of all its dates.
_SPELL_VALUES, _SERIES_VALUES = 4_200_000, 16_000_000
# A solver that looks only around each gap loses nothing to tiling. A low-rank one does, so it is tiled only to fit.
_MOST_PIXELS_IF_LOCAL, _MOST_VALUES_IF_LOCAL, _MOST_VALUES = 1 << 20, 1 << 24, 1 << 26
_MARGIN, _MARGIN_AT_A_HOLE = CELL, 3 * CELL
#: What it costs to start on a tile, in pixels of window.
_OVERHEAD = 96**2


@dataclass(frozen=True)
class Tile:
    """A rectangle to fill, in pixels. Its solver also sees `margin` around it."""

    top: int
    bottom: int
    left: int
    right: int
    margin: int

    @property
    def area(self) -> int:
        return (self.bottom - self.top + 2 * self.margin) * (self.right - self.left + 2 * self.margin)

    @property
    def fade(self) -> int:
        """The width of the band, astride its edge, in which its fill gives way to its neighbours'."""
        return self.margin

    def window(self, shape: tuple[int, ...]) -> Window:
        """What the solver sees."""
        return self.grown(self.margin, shape)

    def support(self, shape: tuple[int, ...]) -> Window:
        """Where its fill has any weight."""
        return self.grown(self.fade // 2, shape)

    def weights(self, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """Return the blending weight at these pixels: a half on the edge, and linear across it."""

        def ramp(places: NDArray, start: int, stop: int) -> NDArray[np.float64]:
            return np.minimum(0.5 + np.minimum(places + 0.5 - start, stop - places - 0.5) / self.fade, 1)

        return ramp(rows, self.top, self.bottom) * ramp(columns, self.left, self.right)

    def grown(self, reach: int, shape: tuple[int, ...]) -> Window:
        rows = slice(max(self.top - reach, 0), min(self.bottom + reach, shape[0]))
        return rows, slice(max(self.left - reach, 0), min(self.right + reach, shape[1]))


def tile_side(source: Source, options: Options) -> int | None:
    """Return the side of the tiles for a scene, or None if it is to be filled whole."""
    shape, tile = source.shape, options.tile
    height, width, layers = shape
    if tile is None:
        is_large = height * width > _MOST_PIXELS_IF_LOCAL or prod(shape) > _MOST_VALUES_IF_LOCAL
        tile = prod(shape) > _MOST_VALUES or (is_large and options.info.is_spatial)
    if isinstance(tile, bool):
        pixels = _TILE_VALUES // layers
        if source.axes.dates > 1:
            pixels = min(_SPELL_VALUES // layers_at_once(layers, source.axes), _SERIES_VALUES // layers)
        return min(max(isqrt(pixels) // CELL * CELL, 4 * CELL), LARGEST_SIDE) if tile else None
    if not isinstance(tile, Integral) or 0 != tile < SMALLEST_SIDE:
        raise InputError(f"The side of a tile must be a whole number of at least {SMALLEST_SIDE} pixels, not {tile!r}.")
    return int(tile) or None


def plan_tiles(survey: Survey, side: int, *, trim: bool) -> list[Tile]:
    """Cut the scene into a grid and keep what has gaps. With `trim`, shrink and split tiles to hug them."""
    near_holes = binary_dilation(survey.hollow, np.ones((3, 3), bool))
    tiles = []
    for rows, columns in product(*(spans(cells, side // CELL) for cells in survey.missing.shape)):
        if survey.missing[rows, columns].any():
            tiles += _hug(survey.missing, near_holes, rows, columns) if trim else [_tile(near_holes, rows, columns)]
    return tiles


def spans(cells: int, most: int) -> Iterator[slice]:
    """Equal spans, so that no tile is a sliver."""
    parts = ceil(cells / most)
    return (slice(*ends) for ends in pairwise(cells * part // parts for part in range(parts + 1)))


def _tile(near_holes: NDArray[np.bool_], rows: slice, columns: slice) -> Tile:
    margin = _MARGIN_AT_A_HOLE if near_holes[rows, columns].any() else _MARGIN
    return Tile(rows.start * CELL, rows.stop * CELL, columns.start * CELL, columns.stop * CELL, margin)


def _hug(missing: NDArray[np.bool_], near_holes: NDArray[np.bool_], rows: slice, columns: slice) -> list[Tile]:
    """Return the cheaper cover: the box around the gaps, or the covers of its two halves."""
    down, across = np.nonzero(missing[rows, columns])
    if not len(down):
        return []
    top, bottom = rows.start + int(down.min()), rows.start + int(down.max()) + 1
    left, right = columns.start + int(across.min()), columns.start + int(across.max()) + 1
    rows, columns = slice(top, bottom), slice(left, right)
    whole = [_tile(near_holes, rows, columns)]
    if ((bottom - top) * (right - left) - len(down)) * CELL**2 <= _OVERHEAD:
        return whole
    if bottom - top > right - left:
        halves = (slice(top, (top + bottom) // 2), columns), (slice((top + bottom) // 2, bottom), columns)
    else:
        halves = (rows, slice(left, (left + right) // 2)), (rows, slice((left + right) // 2, right))
    parts = [tile for half in halves for tile in _hug(missing, near_holes, *half)]
    return min(whole, parts, key=lambda tiles: sum(tile.area + _OVERHEAD for tile in tiles))
