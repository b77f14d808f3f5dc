"""ADMM: two copies of the answer, and the two residuals that say when they have settled."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from inpaint.regularizers import Nuclear
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, ORANGE, axis, figure, fixed_log_axis, line
from inpaint.ui.learn.descent import count_text, iterations_to, shrink
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Geometry, Lesson, slider
from inpaint.ui.learn.problems import bowl, small_panes, small_problem
from inpaint.ui.text import number

WEIGHT, ITERATIONS = 0.15, 100
RHOS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
_GOAL, _FLOOR = 1e-3, 1e-10


@dataclass(frozen=True)
class Split:
    primal: np.ndarray
    dual: np.ndarray
    estimate: np.ndarray

    @property
    def needed(self) -> int | None:
        return iterations_to(_GOAL, np.maximum(self.primal, self.dual))


@cache
def split(rho: float, iterations: int = ITERATIONS) -> Split:
    """Minimise ½‖P(X − O)‖² + λ‖Z‖_* subject to X = Z. This is HaLRTC's splitting, on a matrix."""
    picture, observed = small_problem()
    shrunk = owed = np.zeros_like(picture)
    primal, dual = [], []
    for _ in range(iterations):
        fitted = (observed * picture + rho * (shrunk - owed)) / (observed + rho)
        before, shrunk = shrunk, shrink(fitted + owed, Nuclear(WEIGHT / rho))[0]
        owed = owed + fitted - shrunk
        primal.append(np.linalg.norm(fitted - shrunk))
        dual.append(rho * np.linalg.norm(shrunk - before))
    return Split(np.maximum(primal, _FLOOR), np.maximum(dual, _FLOOR), shrunk)


def _frame(rho: float) -> Json:
    run, t = split(rho), np.arange(1, ITERATIONS + 1)
    traces = [line("primal ‖X − Z‖", t, run.primal, BLUE), line("dual ρ‖Z − Z′‖", t, run.dual, ORANGE, "dash")]
    up = fixed_log_axis("", _FLOOR / 3, 100)
    chart = figure("residuals", "On a picture", traces, axis("iteration"), up, note="the two residuals")
    stats = {
        "Iterations": (count_text(run.needed, ITERATIONS), "until both stay below 0.001"),
        "Primal over dual": (number(run.primal[-1] / run.dual[-1]), "at the end"),
    }
    best = min(RHOS, key=lambda each: split(each).needed or np.inf)
    lagging = "primal" if run.primal[-1] > run.dual[-1] else "dual"
    advice = "No ρ here is quicker" if rho == best else f"A {'larger' if best > rho else 'smaller'} ρ is quicker"
    finding = f"On the picture at ρ = {rho:g}, the {lagging} residual ends the larger. {advice}."
    return frame(finding, [chart], stats, small_panes(run.estimate), bowl(1, 0.2, 35, (1.5, 1.0), 0.4) | {"rho": rho})


LESSON = Lesson(
    "admm",
    "ADMM",
    "Can two easy problems solve a hard one?",
    "**ADMM** keeps two copies of the answer: $X$ fits the data, $Z$ has low rank, and a spring of stiffness ρ joins "
    "them. $U$ adds up their disagreement and pulls until none is left. The **primal residual** is how far apart they "
    "are, and the **dual residual** how much $Z$ still moves. HaLRTC and t-SVD work this way.",
    r"""\begin{gathered}
    \min\; f(X) + \lambda\,\|Z\|_* \\ \text{subject to } X = Z
    \end{gathered}""",
    (slider("rho", "Stiffness ρ", RHOS, 1.0),),
    _frame,
    "Drag ρ from end to end. Does it change the answer? Would one small residual be enough to stop on?",
    "It changes only the speed, and the quickest ρ lies between the ends. A stiff spring keeps the copies together "
    "while they crawl, so the primal residual is small long before the answer is right. A slack one does the same to "
    "the dual residual. So stop only when both are small.",
    Geometry(
        "admm",
        "With two singular values",
        "rings are X, and dots are Z",
        (
            ("X ← argmin f + ρ/2 ‖X − Z + U‖²", "fit"),
            ("Z ← shrink(X + U, λ/ρ)", "lower the rank"),
            ("U ← U + X − Z", "add up the disagreement"),
        ),
        start=(-0.8, 3.0),
        window=(-1.6, -0.9, 6.2),
        iterations=ITERATIONS,
    ),
)
