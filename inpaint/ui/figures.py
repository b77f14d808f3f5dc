"""Plotly figures as plain dictionaries: building `plotly.graph_objects` five times a second would slow the solver."""

import html
from collections.abc import Iterable
from typing import Any

import numpy as np

from inpaint.ui.browser import Json

# Okabe and Ito's colours, which colour-blind viewers can tell apart; dashes repeat the distinction.
BLUE, ORANGE, GREEN, PINK, RED, SKY, GREY = "#2b7fd0", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#8a919e"
COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, SKY)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")

Numbers = Iterable[float | None]


def values(numbers: Numbers) -> list[float | None]:
    """Numbers fit for JSON, with a gap in place of anything that is not finite."""
    array = np.array(numbers if isinstance(numbers, np.ndarray) else list(numbers), dtype=float)
    return np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]


def line(name: str, x: Numbers, y: Numbers, colour: str, dash: str = "solid", **extra: Any) -> Json:
    xs, ys = values(x), values(y)
    trace = {"name": html.escape(name), "x": xs, "y": ys, "line": {"color": colour, "dash": dash, "width": 2}}
    return {**trace, "mode": "lines+markers" if len(xs) <= 25 else "lines", "marker": {"size": 5}, **extra}


def series(index: int, name: str, x: Numbers, y: Numbers, **extra: Any) -> Json:
    """A line in the index-th colour and dash."""
    return line(name, x, y, COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)], **extra)


def dots(name: str, x: Numbers, y: Numbers, colour: str, size: int = 6, **extra: Any) -> Json:
    return line(name, x, y, colour, mode="markers", marker={"color": colour, "size": size}, **extra)


def upright(x: float) -> Json:
    """A vertical rule, for `figure(shapes=...)`."""
    style = {"color": GREY, "width": 1.5, "dash": "dot"}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": style}


def axis(title: str = "", *, log: bool = False, **extra: Any) -> Json:
    return {"title": {"text": html.escape(title)}, "type": "log" if log else "linear", **extra}


def figure(
    key: str, title: str, traces: list[Json], x: Json, y: Json, *, note: str = "", empty: str = "", **layout: Any
) -> Json:
    """One chart of a board. `note` explains it; `empty` stands in while it has no points."""
    layout = {"xaxis": x, "yaxis": y, **layout}
    return {"key": key, "title": title, "note": note, "empty": empty, "traces": traces, "layout": layout}


def bars(key: str, title: str, shares: dict[str, float], *, note: str) -> Json:
    """A chart of named shares, from the top down."""
    trace = {"type": "bar", "orientation": "h", "name": title, "x": values(shares.values()), "y": list(shares)}
    style = {"marker": {"color": BLUE}, "texttemplate": "%{x:.1%}", "width": 0.6}
    down = {"type": "category", "ticksuffix": " ", "range": [max(len(shares), 4) - 0.5, -0.5]}
    return figure(key, title, [trace | style], axis(tickformat=".0%"), down, note=note, hovermode=False)


def fixed_log_axis(title: str, low: float, high: float) -> Json:
    """A logarithmic axis that stands still while its curves move."""
    ends = np.log10([low, high])
    ticks = {"dtick": int(np.ceil((ends[1] - ends[0]) / 6)), "tickformat": ".0e" if low < 1e-4 else ",~r"}
    return axis(title, log=True, range=ends.tolist(), **ticks)
