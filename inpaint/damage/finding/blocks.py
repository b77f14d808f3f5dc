"""A scene cut into blocks that are easy on memory, each read with a margin of its neighbours."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.defects import ROWS, Defect, Mask, Window, mask_of

BLOCK_VALUES = 5_000_000
_SIDES = (64, 1024)


class Patch(Protocol):
    """Rows × columns × bands of values, and which of them to look at."""

    @property
    def data(self) -> NDArray: ...

    @property
    def observed(self) -> Mask: ...


class Windowed(Protocol):
    """An H×W×B scene that windows can be read from, as the engine's `Source` is."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def read(self, window: Window) -> Patch: ...


@dataclass(frozen=True, eq=False)
class Block:
    """Bands × rows × columns. Only its `core` is judged: the margin belongs to other blocks."""

    values: NDArray
    usable: Mask
    core: Window
    #: The scene's row and column of the first value, margin included.
    corner: tuple[int, int]

    def along(self, axis: int) -> "Block":
        """The block as bands × lines × positions, where the lines are rows or columns."""
        if axis == ROWS:
            return self
        values, usable = (np.ascontiguousarray(array.swapaxes(1, 2)) for array in (self.values, self.usable))
        return Block(values, usable, (self.core[1], self.core[0]), (self.corner[1], self.corner[0]))

    @property
    def lines(self) -> slice:
        """Where the core's lines are in the scene."""
        return slice(self.corner[0] + self.core[0].start, self.corner[0] + self.core[0].stop)


def is_picture(shape: tuple[int, ...]) -> bool:
    """Whether there are too few bands for a spectrum to tell a defect from a thing in the scene."""
    return shape[-1] <= 3


def windows(shape: tuple[int, ...]) -> list[Window]:
    """Nearly equal, nearly square windows that cover the scene."""
    side = int(np.clip(math.isqrt(BLOCK_VALUES // shape[2]), *_SIDES))
    cuts = (np.linspace(0, size, math.ceil(size / side) + 1).astype(int).tolist() for size in shape[:2])
    rows, columns = ([slice(*ends) for ends in pairwise(cut)] for cut in cuts)
    return list(product(rows, columns))


def blocks(scene: Windowed, margin: int, found: Sequence[Defect] = ()) -> Iterator[Block]:
    """Read each block in turn. What has been `found` already is not usable, so that it hides nothing else."""
    height, width, _ = scene.shape
    for rows, columns in windows(scene.shape):
        top, left = max(rows.start - margin, 0), max(columns.start - margin, 0)
        window = slice(top, min(rows.stop + margin, height)), slice(left, min(columns.stop + margin, width))
        patch = scene.read(window)
        values, usable = np.asarray(patch.data), patch.observed & ~mask_of(found, scene.shape, window)
        if values.dtype.kind == "f":
            usable &= np.isfinite(values)
        native = np.uint8 if values.dtype == bool else values.dtype.newbyteorder("=")
        core = slice(rows.start - top, rows.stop - top), slice(columns.start - left, columns.stop - left)
        values = np.ascontiguousarray(np.moveaxis(values, 2, 0), native)
        yield Block(values, np.ascontiguousarray(np.moveaxis(usable, 2, 0)), core, (top, left))
