"""A photograph's wide holes. Each is a piece of its own, filled with patches from its surroundings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import ceil, prod

import numpy as np
from scipy import ndimage

from inpaint.engine.source import Patch, Source, Window, layers
from inpaint.engine.tiles.plan import Tile, spans
from inpaint.engine.tiles.survey import CELL, Survey
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask
from inpaint.solvers.exemplar import synthesise
from inpaint.solvers.exemplar.level import box_around
from inpaint.solvers.exemplar.synthesis import Watcher
from inpaint.solvers.experts.base import any_band
from inpaint.solvers.experts.membrane import first_guess

#: Up to this many pixels, a photograph is cheap to fill whole, and low rank gains by seeing all of it.
SMALL = 1 << 17
#: A hole is wide if a pixel lies further than this from its edge. The experts' fill of such a hole has the smaller
#: error, but shows as a smudge; in a small picture, where they see all of it, that starts later.
WIDE, _WIDE_IF_SMALL = 10, 14
_CORNERS = 20  # How far from such a pixel its hole reaches: enough for the corners of a square.
_BLOCK = 16 * CELL
_MOST_PIXELS = 1 << 26  # In the box of a hole. A larger one is left to the coarse level.
_LONGEST_PIECE, _LONGEST_IN_DEPTHS = 768, 12


@dataclass(frozen=True)
class WideHole(Tile):
    """`mask` marks its pixels, from `corner` on. In a piece of a long hole it reaches beyond the rectangle."""

    depth: float = field(compare=False)
    corner: tuple[int, int] = field(compare=False)
    mask: Mask = field(compare=False, repr=False)

    @property
    def fade(self) -> int:
        return CELL

    def within(self, window: Window) -> Mask:
        """Mark its pixels in a window."""
        marks = np.zeros([side.stop - side.start for side in window], bool)
        self.mark(marks, window)
        return marks

    def mark(self, marks: Mask, window: Window) -> None:
        """Add its pixels to `marks`, which covers `window`."""
        there, here = [], []
        for side, start, length in zip(window, self.corner, self.mask.shape, strict=True):
            first, last = max(side.start, start), min(side.stop, start + length)
            if first >= last:
                return
            there.append(slice(first - side.start, last - side.start))
            here.append(slice(first - start, last - start))
        marks[tuple(there)] |= self.mask[tuple(here)]

    def pieces(self) -> Iterator["WideHole"]:
        """Cut a long hole, such as a wire's, whose box would be most of the picture."""
        longest, overlap = max(_LONGEST_PIECE, int(_LONGEST_IN_DEPTHS * self.depth)), CELL + int(self.depth)
        for part in product(*(spans(length, longest) for length in self.mask.shape)):
            if self.mask[part].any():
                rows, columns = _moved(
                    box_around(self.mask[part], 0), self.top + part[0].start, self.left + part[1].start
                )
                piece = replace(self, top=rows.start, bottom=rows.stop, left=columns.start, right=columns.stop)
                around = piece.grown(overlap, (self.bottom, self.right))
                yield replace(piece, corner=(around[0].start, around[1].start), mask=self.within(around))

    def fill(self, colours: Floats, seen: Mask, window: Window, seed: int, watcher: Watcher) -> Floats | None:
        """Return `colours`, which cover `window`, with this hole filled; or None if there is too little to copy."""
        hole, rng = self.within(window), np.random.default_rng([seed, self.top, self.left])
        values = synthesise(colours, hole, seen, self.depth, rng, watcher)
        if values is None:
            return None
        filled = colours.copy()
        filled[hole] = values
        return filled


class WithoutHoles(Source):
    """A scene whose wide holes are ignored, so that the other pieces neither fill them nor learn from them."""

    def __init__(self, source: Source, holes: Sequence[WideHole]) -> None:
        self._source, self._holes, self.axes = source, holes, source.axes

    @property
    def shape(self) -> tuple[int, ...]:
        return self._source.shape

    def read(self, window: Window) -> Patch:
        patch = self._source.read(window)
        missing = layers(patch.missing) & ~marks_of(self._holes, window, patch.data.shape)[..., None]
        return replace(patch, missing=np.broadcast_to(missing, patch.data.shape))


def marks_of(holes: Sequence[WideHole], window: Window, shape: tuple[int, ...]) -> Mask:
    """Mark the pixels of any of the holes in a window of this shape."""
    marks = np.zeros(shape[:2], bool)
    for hole in holes:
        hole.mark(marks, window)
    return marks


def surroundings(patch: Patch, white: float) -> tuple[Floats, Mask]:
    """Return the colours of a patch from `WithoutHoles`, its narrow gaps bridged, and the pixels to learn from."""
    observed = np.ascontiguousarray(layers(patch.observed))
    colours = np.ascontiguousarray(np.where(observed, patch.data, 0), np.float32) / np.float32(white)
    if layers(patch.missing).any():
        colours = first_guess(colours, observed)
    return colours, ~any_band(~(observed | layers(patch.missing)))


def find_wide_holes(source: Source, survey: Survey) -> list[WideHole]:
    """Only the surroundings of the survey's solid cells are read."""
    square = np.ones((3, 3), bool)
    if not survey.solid.any():
        return []
    labels, _ = ndimage.label(ndimage.binary_dilation(survey.solid, square, iterations=2), square)
    holes = []
    for label, cells in enumerate(ndimage.find_objects(labels), start=1):
        top, left = (side.start * CELL for side in cells)
        own = labels[cells] == label
        if own.size * CELL**2 > _MOST_PIXELS:
            continue
        mask = own.repeat(CELL, axis=1).repeat(CELL, axis=0)[: source.shape[0] - top, : source.shape[1] - left]
        for block in product(*(spans(length, _BLOCK) for length in mask.shape)):
            if mask[block].any():
                mask[block] &= _wide_pixels(source, _moved(block, top, left))
        if mask.any():
            holes.append(_hole(mask, top, left))
    return holes


def _wide_pixels(source: Source, window: Window) -> Mask:
    (rows, columns), depth = window, WIDE if prod(source.shape[:2]) > SMALL else _WIDE_IF_SMALL
    around = Tile(rows.start, rows.stop, columns.start, columns.stop, depth + _CORNERS + 1).window(source.shape)
    patch = source.read(around)
    empty = ~any_band(~layers(patch.missing))
    if empty.any() and not empty.all():
        box = box_around(empty, 1)
        cores = ndimage.distance_transform_edt(empty[box]) > depth
        near = empty[box] & ndimage.maximum_filter(cores, 2 * _CORNERS + 1)
        parts, _ = ndimage.label(near)
        empty[box] = np.isin(parts, np.unique(parts[cores]))
    return empty[_moved(window, -around[0].start, -around[1].start)]


def search_reach(depth: float) -> float:
    """How far around a hole its texture is sought, given the distance from its middle to its rim."""
    return min(6 * depth + 16, max(200 + depth / 2, 1.5 * depth))


def _hole(mask: Mask, top: int, left: int) -> WideHole:
    step = ceil(max(mask.shape) / 512)
    depth = max(step * float(ndimage.distance_transform_edt(mask[::step, ::step]).max()), WIDE)
    depth = min(depth, max(mask.shape))
    box = box_around(mask, 0)
    rows, columns = _moved(box, top, left)
    margin = int(search_reach(depth))
    corner = rows.start, columns.start
    return WideHole(rows.start, rows.stop, columns.start, columns.stop, margin, depth, corner, mask[box].copy())


def _moved(window: Sequence[slice], down: int, across: int) -> Window:
    rows, columns = window
    return slice(rows.start + down, rows.stop + down), slice(columns.start + across, columns.stop + across)
