"""When completion fails: too few samples for the rank, and a column with none."""

from collections import deque
from functools import cache
from itertools import islice

import numpy as np

from inpaint.solvers.base import State
from inpaint.solvers.tcnr import Tcnr
from inpaint.ui.browser import Json
from inpaint.ui.figures import SKY, axis, dots, figure, line
from inpaint.ui.learn.frames import frame, pane
from inpaint.ui.learn.lesson import Control, Lesson, penalty_choice, slider
from inpaint.ui.learn.problems import engine_problem, low_rank, rms
from inpaint.ui.pictures import HEAT

SIDE = 24
RANKS, PERCENTS = (1, 3, 5, 7, 9), (15, 30, 45, 60, 75, 90)
_CUTOFFS, _ITERATIONS = (6.0, 2.5, 1.0, 0.3, 0.05), 16
_LOST_COLUMN = 8


@cache
def attempt(regularizer: str, rank: int, percent: int, *, lose_column: bool) -> tuple[np.ndarray, ...]:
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


@cache
def phase_diagram(regularizer: str) -> list[list[float]]:
    return [
        [relative_error(*attempt(regularizer, rank, percent, lose_column=False)) for percent in PERCENTS]
        for rank in RANKS
    ]


def samples_per_unknown(rank: int, missing: np.ndarray) -> float:
    return np.count_nonzero(~missing) / (rank * (2 * SIDE - rank))


def _frame(regularizer: str, column: bool, observed: int, rank: int) -> Json:
    cells = {
        "type": "heatmap", "name": "error", "x": PERCENTS, "y": RANKS, "z": phase_diagram(regularizer),
        "zmin": 0, "zmax": 1, "colorscale": [[index / 4, colour] for index, colour in enumerate(HEAT)],
        "texttemplate": "%{z:.0%}", "showscale": False, "xgap": 2, "ygap": 2, "hoverinfo": "skip",
    }  # fmt: skip
    ranks = np.linspace(0.6, RANKS[-1] + 1, 30)
    limit = line("as many samples as unknowns", 100 * ranks * (2 * SIDE - ranks) / SIDE**2, ranks, SKY, "dash")
    across, up = (
        axis("share observed", tickvals=PERCENTS, ticksuffix="%", range=[7.5, 97.5]),
        axis("rank", tickvals=RANKS, range=[0, 10]),
    )
    chosen = dots("the example", [observed], [rank], SKY, showlegend=False)
    chosen["marker"] |= {"symbol": "square-open", "size": 38, "line": {"width": 3}}
    chart = figure("phase", "Error on the missing values", [cells, limit, chosen], across, up, hovermode=False,
                   note=f"of {SIDE} × {SIDE} matrices")  # fmt: skip

    truth, missing, estimate = attempt(regularizer, rank, observed, lose_column=column)
    lost = missing & (np.arange(SIDE) == _LOST_COLUMN) & column
    error, plenty = relative_error(truth, missing & ~lost, estimate), samples_per_unknown(rank, missing)
    stats = {
        "Samples": (f"{plenty:.1f}", "for each unknown"),
        "Error": (f"{error:.0%}", "outside the hidden column" if column else "of the missing values' size"),
    }
    outcome = "recovered" if error < 0.05 else "partly recovered" if error < 0.5 else "not recovered"
    finding = f"With {plenty:.1f} samples for each unknown, the scattered gaps are {outcome}."
    if column:
        stats["In the column"] = f"{relative_error(truth, lost, estimate):.0%}", "error"
        finding += f" The hidden column's largest value comes back as {np.abs(estimate[lost]).max():.2f}."
    grey, filled = truth / 6 + 0.5, estimate / 6 + 0.5
    panes = [pane("Truth", grey), pane("Observed", grey, missing=missing), pane("Filled", filled)]
    return frame(finding, [chart], stats, panes)


LESSON = Lesson(
    "failure",
    "When it fails",
    "When is completion impossible?",
    "An $n \\times n$ matrix of rank $k$ has $k(2n-k)$ free numbers, so with fewer samples no method can succeed. With "
    "enough more, recovery is nearly exact, and the change between the two is quick: a **phase transition**. "
    "The samples must also be spread over every row and column.",
    r"|\Omega| \;\ge\; k\,(2n - k)",
    (
        penalty_choice("lsp", "nuclear"),
        Control("column", "One whole column", {False: "Sampled", True: "Hidden"}, False, on_demand=True),
        slider("observed", "Share observed", PERCENTS, 60, "{}%"),
        slider("rank", "Rank k", RANKS, 3),
    ),
    _frame,
    "Hide a whole column. That is only 4% of the matrix: what does the solver put there, and why?",
    "Zeros, shown as flat grey. Any mixture of the other columns would keep the rank and fit every observed "
    "value, so the penalty picks the cheapest. Low rank does not know which columns are neighbours. That is why the "
    "workbench warns of dead columns and interpolates them, and why Auto also uses smoothness.",
    solvers=("tcnr",),
)
