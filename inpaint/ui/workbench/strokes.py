"""Turn the painter's strokes into a mask, at the picture's own resolution."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np

Point = tuple[float, float]


@dataclass(frozen=True)
class Stroke:
    """Points are (x, y) in pixels, so the centre of the first pixel is (0.5, 0.5). `bands` includes both its ends."""

    tool: str
    points: tuple[Point, ...] = ()
    size: float = 1.0
    bands: tuple[int, ...] | None = None

    @classmethod
    def from_json(cls, sent: Mapping[str, Any]) -> Self:
        points = tuple((float(x), float(y)) for x, y in sent.get("points", ()))
        bands = tuple(int(band) for band in sent["bands"]) if sent.get("bands") else None
        return cls(str(sent["tool"]), points, float(sent.get("size", 1)), bands)


def paint(base: np.ndarray, strokes: Iterable[Stroke]) -> np.ndarray:
    """A copy of the H×W×B mask `base`, with the strokes applied in order."""
    mask = base.copy()
    for stroke in strokes:
        layers = mask if stroke.bands is None else mask[..., _span(min(stroke.bands), max(stroke.bands))]
        if stroke.tool == "clear":
            mask[:] = False
        elif stroke.tool == "rectangle":
            layers[_bounds(stroke.points[0], stroke.points[-1], 0)] = True
        else:
            for start, end in pairwise((stroke.points[0], *stroke.points)):
                _sweep(layers, start, end, stroke.size / 2, stroke.tool == "brush")
    return mask


def _sweep(mask: np.ndarray, start: Point, end: Point, radius: float, value: bool) -> None:
    """Set every pixel whose centre is within `radius` of the segment."""
    rows, columns = _bounds(start, end, radius)
    region = mask[rows, columns]
    y = np.arange(region.shape[0])[:, None] + (rows.start + 0.5 - start[1])
    x = np.arange(region.shape[1]) + (columns.start + 0.5 - start[0])
    dx, dy = end[0] - start[0], end[1] - start[1]
    along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy or 1), 0, 1)
    region[(x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2] = value


def _bounds(start: Point, end: Point, margin: float) -> tuple[slice, slice]:
    columns, rows = (_span(min(pair) - margin, max(pair) + margin) for pair in zip(start, end, strict=True))
    return rows, columns


def _span(first: float, last: float) -> slice:
    return slice(max(0, int(first // 1)), max(0, int(last // 1) + 1))
