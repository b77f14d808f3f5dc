"""Where the patch-group expert looks for similar patches: around a block, in a smaller copy, and along its lines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.linalg.patches import BLOCK
from inpaint.solvers.base import Mask

_COPY_RADIUS = 11
_PENALTY = 9  # How much further away an unreliable block is made to seem.
_ARM = 60  # Half the length of the search along a row or column, on each side of the block.
_LINE = 49
_RULED = 0.25  # Of the edges' energy, the share that lasts for a line: 0.4 in a facade, and 0.1 in most pictures.


class Copy(NamedTuple):
    """A smaller copy of the picture. Edges look the same there, and the gaps in them are smaller."""

    scale: float
    #: Turned through 180°, which leaves every line's direction as it is.
    is_turned: bool = False


class Canvas(NamedTuple):
    """The picture with its copy below it, the boxes to search as `Search.copies`, and each corner's penalty."""

    planes: Floats
    boxes: NDArray[np.float64]
    penalties: Floats


def canvas(planes: Floats, unreliable: Mask, radius: int, copy: Copy | None, *, along_lines: bool) -> Canvas:
    """Lay out one round's search. `unreliable` marks the corners of blocks that make poor members."""
    _, height, width = planes.shape
    boxes: list[list[tuple[float, ...]]] = [[(1, 0, 0, height, radius), (1, 0, 0, width, radius)]]
    if along_lines:
        for middle in (-radius - 1 - _ARM, radius + 1 + _ARM):
            boxes.append([(1, 0, 0, height, 0), (1, middle, 0, width, _ARM)])
            boxes.append([(1, middle, 0, height, _ARM), (1, 0, 0, width, 0)])
    if copy:
        across, down = size = int(width * copy.scale), int(height * copy.scale)
        below, sign = ((0, down), (0, 0)), -1 if copy.is_turned else 1
        stack, marks = np.pad(planes, ((0, 0), *below)), np.pad(unreliable, below)
        for plane, below_it in zip(planes, stack[:, height:, :across], strict=True):
            below_it[::sign, ::sign] = np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS))
        small = np.asarray(Image.fromarray(unreliable).resize(size))[::sign, ::sign]
        # Turning a block moves its corner to the far end.
        marks[height:, :across] = np.roll(small, 1 - BLOCK, (0, 1)) if copy.is_turned else small
        scale = sign * copy.scale
        shift = (scale - 1) * BLOCK / 2 + 0.5
        spans = (height, down), (0, across)
        boxes.append([(scale, at + shift + copy.is_turned * side, at, at + side, _COPY_RADIUS) for at, side in spans])
        planes, unreliable = stack, marks
    return Canvas(np.ascontiguousarray(planes), np.array(boxes, float), 1 + _PENALTY * unreliable.astype(np.float32))


def is_ruled(plane: Floats) -> bool:
    """Tell whether edges last along both rows and columns, as on a facade. A block's likes then lie along those."""
    shares = []
    for lines in (plane, plane.T):
        edges = np.diff(lines[:, :: 1 + plane.size // 1_000_000], axis=0)
        lasting = ndimage.uniform_filter1d(edges, _LINE, axis=1, mode="constant")
        shares.append(float(np.sum(lasting**2) / (np.sum(edges**2) + 1e-20)))
    return min(shares) > _RULED
