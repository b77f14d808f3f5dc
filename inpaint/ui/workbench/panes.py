"""The viewer's pictures: thinned to a size that is quick to send, with full detail wherever the visitor zooms in."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint.metrics import spectral_angle_map
from inpaint.ui.browser import Json
from inpaint.ui.pictures import HEAT, Pixels, data_uri, heat, tint, with_gaps, with_outside
from inpaint.ui.text import number
from inpaint.ui.workbench.look import Look, is_cube
from inpaint.ui.workbench.problem import Problem

#: Left, top, right and bottom, in pixels of the full picture.
Window = tuple[int, ...]

LONGEST_SIDE = 900
_ALWAYS_EXACT_PIXELS = 200 * 200
_ERROR_SHARE_OF_RANGE = 0.25
_WIDEST_ANGLE = 5.0


@dataclass(frozen=True)
class Crop:
    """A strided part of a problem's arrays."""

    rows: slice
    columns: slice
    scale: int

    def __call__(self, array: np.ndarray) -> np.ndarray:
        return array[self.rows, self.columns]

    def any_within(self, marks: np.ndarray) -> np.ndarray:
        """Like a call, but a thin mark between the samples still shows."""
        marks = marks[self.rows.start : self.rows.stop, self.columns.start : self.columns.stop]
        for axis in (0, 1):
            marks = np.logical_or.reduceat(marks, np.arange(0, marks.shape[axis], self.rows.step), axis)
        return marks

    def layer(self, pixels: Pixels, *, exact: bool = True) -> Json:
        height, width = pixels.shape[:2]
        box = self.columns.start, self.rows.start, width * self.rows.step, height * self.rows.step
        uri = data_uri(pixels, exact=exact or height * width <= _ALWAYS_EXACT_PIXELS)
        return {"src": uri, "box": [length * self.scale for length in box]}


def crops(problem: Problem, window: Window | None) -> list[Crop]:
    """The whole picture, and then the window if that adds detail."""
    height, width = problem.data.shape[:2]

    def crop(left: int, top: int, right: int, bottom: int) -> Crop:
        step = math.ceil(max(right - left, bottom - top) / LONGEST_SIDE)
        return Crop(slice(top, bottom, step), slice(left, right, step), problem.stride)

    whole = crop(0, 0, width, height)
    if window is None or whole.rows.step == 1 or problem.stride > 1:
        return [whole]
    left, top, right, bottom = np.clip(window, 0, (width, height) * 2).tolist()
    return [whole, crop(left, top, right, bottom)] if right > left and bottom > top else [whole]


def stills(problem: Problem, look: Look, crop: Crop) -> dict[str, Json]:
    """The layers that do not change during a run."""
    palette, origin = look.palette, problem.source.origin
    pixels = _colour(problem, look, crop, palette.pick(crop(problem.data)))
    missing = palette.pick(problem.missing)
    pooled = np.asarray(crop.any_within(missing).any(axis=2))
    return {
        "original": crop.layer(palette.colour(palette.pick(crop(origin.scene.data))) if origin else pixels),
        **({"repaired": crop.layer(pixels)} if origin else {}),
        "masked": crop.layer(with_gaps(pixels, crop(missing))),
        "marks": crop.layer(tint(pooled)),
    }


def fill_layers(problem: Problem, look: Look, estimate: np.ndarray, crop: Crop, *, exact: bool) -> tuple[Json, Json]:
    """The estimate, and beside it its error, or only the filled values where there is no truth."""
    palette = look.palette
    shown, missing = palette.pick(crop(estimate)), palette.pick(crop(problem.missing))
    pixels = _colour(problem, look, crop, shown)
    if not problem.measured:
        beside = pixels * missing.any(axis=2, keepdims=True)
    elif look.angle_map:
        beside = heat(spectral_angle_map(crop(problem.data), crop(estimate)), _WIDEST_ANGLE)
    else:
        with np.errstate(invalid="ignore", over="ignore"):
            error = np.subtract(shown, palette.pick(crop(problem.data)), dtype=np.result_type(shown, np.float32))
            error *= 1 / palette.span
            spread = np.sqrt(np.einsum("ijk,ijk->ij", error, error) / error.shape[2])
        beside = heat(spread, _ERROR_SHARE_OF_RANGE)
    return crop.layer(pixels, exact=exact), crop.layer(beside, exact=exact)


def describe_panes(problem: Problem, look: Look, note: str, layers: list[tuple[Json, Json]]) -> list[Json]:
    """The four panes of the workbench, as static/viewer.js takes them."""
    current, beside = ([pair[side] for pair in layers] for side in (0, 1))
    if not problem.measured:
        last: Json = {"title": "Filled in", "note": "no truth, so no error map"}
    elif look.angle_map:
        last = {"title": "Spectral angle", "scale": _scale(f"{_WIDEST_ANGLE:g}°", layers)}
    else:
        last = {"title": "Error", "scale": _scale(number(_ERROR_SHARE_OF_RANGE * look.palette.span), layers)}
    return [
        {"key": "original", "title": "Original", "note": look.caption},
        {"key": "masked", "title": "Masked", "note": f"{100 * problem.missing_share:.3g}% of values missing"},
        {"key": "current", "title": "Current", "note": note, "layers": current, "empty": "Press Run to fill it in"},
        {"key": "error", "layers": beside, "empty": "Where the fill is wrong" if problem.measured else "", **last},
    ]


def _colour(problem: Problem, look: Look, crop: Crop, picked: np.ndarray) -> Pixels:
    ignore = problem.ignore if is_cube(problem.source) else None
    return with_outside(look.palette.colour(picked), None if ignore is None else look.palette.pick(crop(ignore)))


def _scale(top: str, layers: list[tuple[Json, Json]]) -> Json | None:
    return {"text": f"0 to {top}", "colours": HEAT} if layers else None
