"""A lesson's figures at every setting of its controls, packed so that the browser can follow a drag by itself."""

import json
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np

from inpaint.ui.browser import Json
from inpaint.ui.learn.lesson import Control, Lesson, Settings
from inpaint.ui.pictures import Palette, data_uri, with_gaps

_WORTH_SHARING = 80  # Characters.
_MOST_EXACT_PIXELS = 100 * 100


def frame(
    finding: str,
    charts: list[Json],
    stats: dict[str, tuple[str, str]],
    panes: list[Json] | None = None,
    toy: Json | None = None,
) -> Json:
    """One setting's board. `stats` maps each figure's name to its value and a note; `toy` sets up the geometry."""
    figures = [{"key": key, "value": value, "note": note} for key, (value, note) in stats.items()]
    viewer = None
    if panes:
        _, _, width, height = panes[0]["layers"][0]["box"]
        viewer = {"width": width, "height": height, "panes": panes}
    layout = "beside" if toy else "pictured" if panes else "lesson"
    return {"finding": finding, "toy": toy, "layout": layout, "charts": charts, "stats": figures, "viewer": viewer}


def pane(title: str, values: np.ndarray, note: str = "", missing: np.ndarray | None = None) -> Json:
    """A grey or RGB picture, with black at 0 and white at 1."""
    values = np.atleast_3d(values)
    height, width, count = values.shape
    pixels = Palette(tuple(range(count)), (0,) * count, (1,) * count).colour(values)
    if missing is not None:
        pixels = with_gaps(pixels, np.atleast_3d(missing))
    exact = missing is not None or height * width <= _MOST_EXACT_PIXELS
    layer = {"src": data_uri(pixels[..., 0] if count == 1 else pixels, exact=exact), "box": [0, 0, width, height]}
    return {"key": title, "title": title, "note": note, "layers": [layer]}


def settings_in_reach(controls: list[Control], settings: Settings) -> list[Settings]:
    """Every setting that the browser can show without asking, with the last control changing fastest."""
    ranges = [[settings[control.name]] if control.on_demand else control.options for control in controls]
    return [dict(zip(settings, values, strict=True)) for values in product(*ranges)]


def pack(lesson: Lesson, query: dict[str, str]) -> str:
    """The JSON that static/learn/lesson.js draws. What frames have in common is stored once, in `parts`."""
    controls, settings = lesson.read(query)
    parts: dict[str, int] = {}

    def share(item: Any) -> Any:
        if isinstance(item, dict):
            item = {key: share(value) for key, value in item.items()}
        elif isinstance(item, list) and item and isinstance(item[0], dict):
            item = [share(value) for value in item]
        elif not isinstance(item, list | str):
            return item
        text = json.dumps(item, separators=(",", ":"), allow_nan=False)
        return {"part": parts.setdefault(text, len(parts))} if len(text) > _WORTH_SHARING else item

    deck = {
        "lesson": lesson.name,
        "controls": [
            asdict(control)
            | {"options": [[str(value), label] for value, label in control.options.items()]}
            | {"default": str(control.default)}
            for control in controls
        ],
        "geometry": lesson.geometry and asdict(lesson.geometry),
        "frames": [share(lesson.frame(**each)) for each in settings_in_reach(controls, settings)],
    }
    return f'{json.dumps(deck)[:-1]},"parts":[{",".join(parts)}]}}'
