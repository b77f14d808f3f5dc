"""The price of a nonconvex penalty: where you end depends on where you start."""

import numpy as np

from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, figure, series
from inpaint.ui.learn.descent import Descent, Start, descend
from inpaint.ui.learn.frames import frame, pane
from inpaint.ui.learn.lesson import Geometry, Lesson, penalty_choice, slider
from inpaint.ui.learn.problems import rms, small_problem

ITERATIONS = 120
CUTOFFS = (0.4, 0.5, 0.6, 0.8, 1.0, 1.2)
STARTS: tuple[Start, ...] = ("zero", "grey", "noise")
AGREE = 1e-4
# One measurement of two values, 0.8·x₁ + 0.6·x₂ = 3, which either could explain alone.
_TOY = {"hessian": [[0.64, 0.48], [0.48, 0.36]], "centre": [2.4, 1.8], "step": 1, "momentum": "none"}


def runs(regularizer: str, cutoff: float) -> dict[Start, Descent]:
    return {start: descend(cutoff, 1.0, "restart", ITERATIONS, regularizer, start) for start in STARTS}


def spread(regularizer: str, cutoff: float) -> float:
    """How far the worst start ends above the best, as a share of the objective."""
    ends = [run.objectives[-1] for run in runs(regularizer, cutoff).values()]
    return float(max(ends) / min(ends) - 1)


def _frame(regularizer: str, cutoff: float) -> Json:
    (picture, observed), found, t = small_problem(), runs(regularizer, cutoff), np.arange(1, ITERATIONS + 1)
    traces = [series(index, f"from {start}", t, run.objectives) for index, (start, run) in enumerate(found.items())]
    across, up = axis("iteration", log=True), axis(log=True)
    chart = figure("starts", "On a picture", traces, across, up, note="TCNR's objective from three starts")
    panes = [
        pane(f"From {start}", run.estimate, f"RMSE {255 * rms((run.estimate - picture)[~observed]):.1f}")
        for start, run in found.items()
    ]
    apart = spread(regularizer, cutoff)
    outcome = "all three starts reach the same objective"
    if apart > AGREE:
        worst = max(found, key=lambda start: found[start].objectives[-1])
        outcome = f"the start from {worst} is still {100 * apart:.3g}% above the best"
    finding = f"On the picture, after {ITERATIONS} iterations, {outcome}."
    return frame(finding, [chart], {}, panes, _TOY | {"penalty": regularizer, "weight": cutoff})


LESSON = Lesson(
    "basins",
    "Two basins",
    "What does a nonconvex penalty cost?",
    "A penalty that levels off spares the large values, and gives up convexity to do so. Here one measurement can be "
    "explained by either of two singular values alone. Each explanation can be a **local minimum**, and proximal "
    "gradient settles in the one whose **basin** it starts in.",
    r"""\begin{gathered}
    \tfrac12\,(0.8\,x_1 + 0.6\,x_2 - 3)^2 \\ +\; \kappa(|x_1|) + \kappa(|x_2|)
    \end{gathered}""",
    (penalty_choice("mcp", "lsp", "capped-l1", "scad", "nuclear"), slider("cutoff", "Cut-off", CUTOFFS, 0.8, "{:.1f}")),
    _frame,
    "Drag the start from one colour to the other. Then choose the nuclear norm, and try again.",
    "With the nuclear norm the objective is convex, and every start ends at the same place. With any of the others "
    "there is a minimum on each axis, and the start decides. That is why the engine begins at a large cut-off, where "
    "little survives, and lowers it in stages, starting each from the last one's answer.",
    Geometry(
        "basins",
        "With two singular values",
        "the colour shows which axis a start ends on",
        (("Z ← X − ∇f(X)", "fit the measurement"), ("X ← prox(Z)", "shrink the small values")),
        start=(2.2, 5.0),
        window=(-1.2, -0.6, 8.4),
        iterations=ITERATIONS,
    ),
)
