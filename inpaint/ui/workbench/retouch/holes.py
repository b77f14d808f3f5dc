"""Turn strokes into holes, without ever making a mask of the whole picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from inpaint.pipeline.touch_up import Hole, margin_for
from inpaint.ui.workbench.strokes import Stroke, paint


@dataclass(frozen=True)
class Spot:
    """Strokes that lie close enough to be filled together, and the hole that they leave."""

    strokes: tuple[Stroke, ...]
    hole: Hole


def spots_of(strokes: Sequence[Stroke], shape: tuple[int, ...], grow: int) -> list[Spot]:
    """Strokes that are far apart make separate spots, so that what lies between them costs nothing."""
    groups: list[list[int]] = []

    def members(group: list[int]) -> list[Stroke]:
        return [strokes[index] for index in group]

    for index, stroke in enumerate(strokes):
        if stroke.tool == "eraser":
            continue
        group = [index]
        while near := [other for other in groups if _in_sight(members(group), members(other), grow)]:
            groups = [other for other in groups if other not in near]
            group += [member for other in near for member in other]
        groups.append(group)
    spots = []
    for group in sorted(groups, key=min):
        own = tuple(stroke for index, stroke in enumerate(strokes) if index in group or stroke.tool == "eraser")
        if hole := _hole(own, _box(members(group)), shape):
            spots.append(Spot(own, hole))
    return spots


def _box(strokes: Sequence[Stroke]) -> np.ndarray:
    """[[left, top], [right, bottom]], with a pixel to spare."""
    corners = [np.add(stroke.points, side * (stroke.size / 2 + 1)) for stroke in strokes for side in (-1, 1)]
    return np.array([np.concatenate(corners).min(axis=0), np.concatenate(corners).max(axis=0)])


def _in_sight(some: Sequence[Stroke], others: Sequence[Stroke], grow: int) -> bool:
    """Whether the fill of either would learn from the damage under the other."""
    one, other = _box(some), _box(others)
    gap = np.maximum(one[0] - other[1], other[0] - one[1]).max()
    return bool(gap < grow + margin_for(max(np.ptp(box, axis=0).min() for box in (one, other)), grow))


def _hole(strokes: Sequence[Stroke], box: np.ndarray, shape: tuple[int, ...]) -> Hole | None:
    (left, top), (right, bottom) = np.clip(box, 0, (shape[1], shape[0])).astype(int).tolist()
    every_band = (0, shape[2] - 1)
    moved = [
        replace(
            stroke,
            points=tuple((x - left, y - top) for x, y in stroke.points),
            bands=None if stroke.bands == every_band else stroke.bands,
        )
        for stroke in strokes
    ]
    layers = shape[2] if any(stroke.bands for stroke in moved) else 1
    return Hole.of(paint(np.zeros((bottom - top, right - left, layers), bool), moved), top, left)
