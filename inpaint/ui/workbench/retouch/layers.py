"""The brush's picture: the original, sent once, and over it small tiles wherever a repair has changed it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from inpaint.io import Scene
from inpaint.ui.browser import Json
from inpaint.ui.pictures import Palette, Pixels, data_uri
from inpaint.ui.workbench.panes import Window
from inpaint.ui.workbench.retouch.history import History, Repair

_LONGEST_SIDE = 2048
# A multiple of JPEG's blocks, so that a tile matches what lies under it wherever nothing changed.
_TILE = 128
_MOST_EXACT_PIXELS = 1_000_000
_CHECKER = np.array([[200, 255], [255, 200]], np.uint8).repeat(8, axis=0).repeat(8, axis=1)

Tile = tuple[int, int]


@dataclass(frozen=True)
class Area:
    """Part of the picture, shown with one pixel for each `step` × `step` of its own."""

    left: int
    top: int
    right: int
    bottom: int
    step: int

    @property
    def is_exact(self) -> bool:
        return self.step == 1 and (self.right - self.left) * (self.bottom - self.top) <= _MOST_EXACT_PIXELS

    def tile(self, row: int, column: int) -> "Area":
        side = _TILE * self.step
        left, top = self.left + column * side, self.top + row * side
        return Area(left, top, min(left + side, self.right), min(top + side, self.bottom), self.step)


def areas(shape: tuple[int, ...], window: Window | None) -> tuple[Area, Area | None]:
    """The whole picture, and the window if that adds detail."""
    height, width = shape[:2]

    def area(left: int, top: int, right: int, bottom: int) -> Area:
        return Area(left, top, right, bottom, math.ceil(max(right - left, bottom - top, 1) / _LONGEST_SIDE))

    whole = area(0, 0, width, height)
    part = area(*np.clip(window or (0,) * 4, 0, (width, height) * 2).tolist())
    adds_detail = part.step < whole.step or part.is_exact > whole.is_exact
    return whole, part if adds_detail and part.right > part.left and part.bottom > part.top else None


class Layer:
    """One area in one palette. It draws each tile again only when the repairs that reach it change."""

    _serials = itertools.count()

    def __init__(self, history: History, palette: Palette, area: Area) -> None:
        self._history, self._palette, self._area = history, palette, area
        self._reach: dict[Repair, list[Tile]] = {}
        self._tiles: dict[tuple[Tile, tuple[Repair, ...]], Json] = {}
        pixels = _draw(history.original.scene, palette, area)
        box = area.left, area.top, pixels.shape[1] * area.step, pixels.shape[0] * area.step
        self.original: Json = {"id": next(self._serials), "src": data_uri(pixels, exact=area.is_exact), "box": box}

    def tiles(self) -> list[Json]:
        """Hold the history's lock while calling this."""
        applied = self._history.applied
        self._reach = {repair: self._reach.get(repair) or self._tiles_under(repair) for repair in applied}
        reached: dict[Tile, tuple[Repair, ...]] = {}
        for repair, tiles in self._reach.items():
            reached |= {tile: (*reached.get(tile, ()), repair) for tile in tiles}
        self._tiles = {key: self._tiles.get(key) or self._draw_tile(*key[0]) for key in reached.items()}
        return list(self._tiles.values())

    def _tiles_under(self, repair: Repair) -> list[Tile]:
        area, (rows, columns), changed = self._area, repair.patch.window, repair.patch.changed
        side = _TILE * area.step
        down = range(max(rows.start - area.top, 0) // side, -((area.top - min(rows.stop, area.bottom)) // side))
        across = range(
            max(columns.start - area.left, 0) // side, -((area.left - min(columns.stop, area.right)) // side)
        )

        def is_changed(tile: Area) -> bool:
            top, bottom = (max(edge - rows.start, 0) for edge in (tile.top, tile.bottom))
            left, right = (max(edge - columns.start, 0) for edge in (tile.left, tile.right))
            return bool(changed[top:bottom, left:right].any())

        return [tile for tile in itertools.product(down, across) if is_changed(area.tile(*tile))]

    def _draw_tile(self, row: int, column: int) -> Json:
        pixels = _draw(self._history.copy.scene, self._palette, self._area.tile(row, column))
        return {"src": data_uri(pixels, exact=self._area.is_exact), "at": (column * _TILE, row * _TILE)}


def _draw(scene: Scene, palette: Palette, area: Area) -> Pixels:
    """Average each block of pixels. Where the file has no value, show a checkerboard."""
    strips = []
    for top in range(area.top, area.bottom, _TILE * area.step):
        window = slice(top, min(top + _TILE * area.step, area.bottom)), slice(area.left, area.right)
        pixels = np.array(Image.fromarray(palette.colour(palette.pick(scene.data[window]))).reduce(area.step))
        if (missing := palette.pick(scene.missing[window][:: area.step, :: area.step])).any():
            rows, columns = np.nonzero(missing.all(axis=2))
            pixels[rows, columns] = _CHECKER[rows % 16, columns % 16, None]
        strips.append(pixels)
    return np.concatenate(strips)
