"""What a lesson is made of, and the small problems and pictures that lessons share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import streamlit as st

from inpaint.regularizers import REGULARIZERS
from inpaint.solvers.base import Grid, Problem
from inpaint.ui.browser import Json
from inpaint.ui.link import Link
from inpaint.ui.pictures import Palette, data_uri, with_gaps
from inpaint.ui.workbench.source import sample_source

#: Lessons hold nobody's data, so a whole class can share one computation of each figure.
shared = st.cache_data(max_entries=64, show_spinner=False)


@dataclass(frozen=True)
class Lesson:
    """`explore` draws the controls and returns the board that answers them, using `solvers`."""

    name: str
    title: str
    question: str
    idea: str
    formula: str
    explore: Callable[[Link], Json]
    challenge: str
    answer: str
    solvers: tuple[str, ...] = ()


def low_rank(rng: np.random.Generator, rows: int, columns: int, rank: int) -> np.ndarray:
    """A random matrix of this rank, whose values have a root mean square of one."""
    matrix = rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, columns))
    return matrix / rms(matrix)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def small_facade(shrink: int) -> np.ndarray:
    """The facade sample in grey, from 0 to 1, as a matrix with each side divided by `shrink`."""
    data = sample_source("facade").scene.data
    return data.reshape(len(data) // shrink, shrink, -1, shrink * data.shape[2]).mean(axis=(1, 3)) / 255


def engine_problem(values: np.ndarray, observed: np.ndarray) -> Problem:
    """A problem as a solver takes it, for lessons that look beneath `inpaint.iterate`."""
    values, observed = np.atleast_3d(values, observed)
    return Problem(Grid((values * observed).astype(np.float32), observed, ~observed))


def pick_regularizer(link: Link, variant: str, names: tuple[str, ...] = tuple(REGULARIZERS)) -> str:
    binding = link.choice("regularizer", names, names[0], variant)
    return str(st.selectbox("Penalty", format_func=lambda name: REGULARIZERS[name].title, **binding))


def pane(title: str, values: np.ndarray, note: str = "", missing: np.ndarray | None = None) -> Json:
    """A grey or RGB picture, with black at 0 and white at 1."""
    values = np.atleast_3d(values)
    count = values.shape[2]
    pixels = Palette(tuple(range(count)), (0,) * count, (1,) * count).colour(values)
    return _pane(title, note, pixels if missing is None else with_gaps(pixels, np.atleast_3d(missing)))


def board(charts: list[Json], stats: dict[str, tuple[str, str]], panes: list[Json] | None = None) -> Json:
    """`stats` maps each figure's name to its value and a note."""
    figures = [{"key": key, "value": value, "note": note} for key, (value, note) in stats.items()]
    viewer = None
    if panes:
        _, _, width, height = panes[0]["layers"][0]["box"]
        viewer = {"width": width, "height": height, "panes": panes}
    return {"layout": "pictured" if panes else "lesson", "charts": charts, "stats": figures, "viewer": viewer}


def _pane(title: str, note: str, pixels: np.ndarray) -> Json:
    layer = {"src": data_uri(pixels), "box": [0, 0, pixels.shape[1], pixels.shape[0]]}
    return {"key": title, "title": title, "note": note, "layers": [layer]}
