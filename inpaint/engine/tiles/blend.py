"""Put the tiles' values into the scene, fading each into its neighbours."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.source import Window
from inpaint.engine.tiles.plan import Tile
from inpaint.engine.tiles.statistics import Filled
from inpaint.engine.tiles.worker import cast

Lookup = Callable[[Tile], Filled]


def blend(tiles: Sequence[Tile], lookup: Lookup, shape: tuple[int, ...], window: Window) -> tuple[NDArray, NDArray]:
    """Return the flat places within `window` that are filled, and their values.

    Sums run in the order of `tiles`, whatever the order in which they were finished.
    """
    parts = list(_contributions(tiles, lookup, shape, window))
    if not parts:
        return np.empty(0, np.intp), np.empty(0)
    places, weights, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(places, kind="stable")  # Each part is sorted already, which makes this a merge.
    places, weights, values = places[order], weights[order], values[order]
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    blended = np.add.reduceat(weights * values, starts) / np.add.reduceat(weights, starts)
    return places[starts], cast(blended, values.dtype)


def _contributions(
    tiles: Sequence[Tile], lookup: Lookup, shape: tuple[int, ...], window: Window
) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
    (rows, columns), bands = window, shape[2]
    for tile in tiles:
        if tile.bottom + tile.margin <= rows.start or tile.top - tile.margin >= rows.stop:
            continue
        down, across = tile.support(shape)
        width = across.stop - across.start
        first, last = (max(row - down.start, 0) * width * bands for row in (rows.start, min(rows.stop, down.stop)))
        if first >= last or across.stop <= columns.start or across.start >= columns.stop:
            continue
        filled = lookup(tile)
        span = slice(*np.searchsorted(filled.places, np.array([first, last], filled.places.dtype)))
        pixels, band = np.divmod(filled.places[span].astype(np.intp), bands)
        row, column = pixels // width + down.start, pixels % width + across.start
        inside = (column >= columns.start) & (column < columns.stop)
        places = ((row - rows.start) * (columns.stop - columns.start) + column - columns.start) * bands + band
        yield places[inside], tile.weights(row, column)[inside], filled.values[span][inside]
