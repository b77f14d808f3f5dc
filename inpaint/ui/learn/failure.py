"""When completion fails: too few samples for the rank, and a column with none."""

from collections import deque
from itertools import islice

import numpy as np
import streamlit as st

from inpaint.solvers.base import State
from inpaint.solvers.tcnr import Tcnr
from inpaint.ui.browser import Json
from inpaint.ui.figures import SKY, axis, figure, line
from inpaint.ui.learn.lesson import Lesson, board, engine_problem, low_rank, pane, pick_regularizer, rms, shared
from inpaint.ui.link import Link
from inpaint.ui.pictures import HEAT

SIDE = 24
RANKS, PERCENTS = (1, 3, 5, 7, 9), (15, 30, 45, 60, 75, 90)
_CUTOFFS, _ITERATIONS = (6.0, 2.5, 1.0, 0.3, 0.05), 16
_LOST_COLUMN = 8


def attempt(regularizer: str, rank: int, percent: int, *, lose_column: bool = False) -> tuple[np.ndarray, ...]:
    """A random matrix, which of it is missing, and TCNR's own estimate, with nothing interpolated afterwards."""
    rng = np.random.default_rng([rank, percent])
    truth, observed = low_rank(rng, SIDE, SIDE, rank), rng.random((SIDE, SIDE)) < percent / 100
    observed[:, _LOST_COLUMN] &= not lose_column
    problem, solver = engine_problem(truth, observed), Tcnr(regularizer, full_svds=True)
    state: State | None = None
    for cutoff in _CUTOFFS:
        state = deque(islice(solver.run(problem, cutoff, state), _ITERATIONS), maxlen=1).pop()
    assert state is not None
    return truth, ~observed, state.model.dense()[..., 0]


def relative_error(truth: np.ndarray, missing: np.ndarray, estimate: np.ndarray) -> float:
    return rms((estimate - truth)[missing]) / rms(truth[missing])


@shared
def phase_diagram(regularizer: str) -> list[list[float]]:
    return [[relative_error(*attempt(regularizer, rank, percent)) for percent in PERCENTS] for rank in RANKS]


def _explore(link: Link) -> Json:
    regularizer = pick_regularizer(link, "failure", ("lsp", "nuclear"))
    lose_column = st.toggle("Hide one whole column of the example", **link.switch("column", False))
    cells = {
        "type": "heatmap", "name": "error", "x": PERCENTS, "y": RANKS, "z": phase_diagram(regularizer),
        "zmin": 0, "zmax": 1, "colorscale": [[index / 4, colour] for index, colour in enumerate(HEAT)],
        "texttemplate": "%{z:.0%}", "showscale": False, "xgap": 2, "ygap": 2, "hoverinfo": "skip",
    }  # fmt: skip
    ranks = np.linspace(0.6, RANKS[-1] + 1, 30)
    limit = line("as many samples as unknowns", 100 * ranks * (2 * SIDE - ranks) / SIDE**2, ranks, SKY, "dash")
    across, up = axis("share observed", tickvals=PERCENTS, ticksuffix="%"), axis("rank", tickvals=RANKS)
    chart = figure("phase", "Error on the missing values", [cells, limit], across, up, showlegend=True, hovermode=False,
                   note=f"of {SIDE} × {SIDE} matrices")  # fmt: skip

    truth, missing, estimate = attempt(regularizer, 3, 60, lose_column=lose_column)
    column = np.arange(SIDE) == _LOST_COLUMN
    stats = {
        "The example": ("rank 3", "with 60% observed"),
        f"Error in column {_LOST_COLUMN}": (f"{relative_error(truth, missing & column, estimate):.0%}", "of its size"),
        "Error elsewhere": (f"{relative_error(truth, missing & ~column, estimate):.0%}", "missing values only"),
    }
    grey, filled = truth / 6 + 0.5, estimate / 6 + 0.5
    return board([chart], stats, [pane("Truth", grey), pane("Observed", grey, missing=missing), pane("Filled", filled)])


LESSON = Lesson(
    "failure",
    "When it fails",
    "When is completion impossible?",
    "An $n \\times n$ matrix of rank $k$ has $k(2n-k)$ free numbers, so with fewer samples no method can succeed. With "
    "comfortably more, recovery is nearly exact, and the change between the two is sudden: a **phase transition**. "
    "The samples must also be spread over every row and column.",
    r"|\Omega| \;\ge\; k\,(2n - k)",
    _explore,
    "Hide a whole column. That is only 4% of the matrix: what does the solver put there, and why?",
    "Zeros, shown as flat grey. Any mixture of the other columns would keep the rank at 3 and fit every observed "
    "value, so the penalty picks the cheapest. Low rank does not know which columns are neighbours. That is why the "
    "workbench warns of dead columns and interpolates them, and why Auto also uses smoothness.",
    solvers=("tcnr",),
)
