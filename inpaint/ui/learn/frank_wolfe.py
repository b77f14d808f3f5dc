"""Frank-Wolfe: one atom a step, and the duality gap as a certificate."""

from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from inpaint.linalg.svd import full_svd
from inpaint.solvers import SOLVERS
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREEN, ORANGE, axis, figure, fixed_log_axis, line
from inpaint.ui.learn.descent import misfit
from inpaint.ui.learn.frames import frame, pane
from inpaint.ui.learn.lesson import Geometry, Lesson, slider
from inpaint.ui.learn.problems import engine_problem, small_problem
from inpaint.ui.text import number

SHOWN, BUDGETS = 40, range(30, 101, 10)
_TO_THE_OPTIMUM, _ROUNDING = 150, 1e-10
# The toy's target. Its eigenvalues are positive and sum to one, which is therefore its nuclear norm.
_TARGET = [[0.56, 0.05], [0.05, 0.44]]


@dataclass(frozen=True)
class Walk:
    """The iterate after each step: its objective above the optimum, and its own duality gap."""

    excess: np.ndarray
    gaps: np.ndarray
    ranks: tuple[int, ...]
    estimates: tuple[np.ndarray, ...]


def radius(percent: int) -> float:
    return percent / 100 * float(full_svd(small_problem()[0]).values.sum())


@cache
def optimum(percent: int) -> np.ndarray:
    """The best fit within the budget, by another method: accelerated projected gradient."""
    (picture, observed), budget = small_problem(), radius(percent)
    current = previous = np.zeros_like(picture)
    for count in range(_TO_THE_OPTIMUM):
        svd = full_svd(np.where(observed, picture, current + count / (count + 3) * (current - previous)))
        cut = max(0, ((np.cumsum(svd.values) - budget) / np.arange(1, len(svd.values) + 1)).max())
        previous, current = current, (svd.left * np.maximum(svd.values - cut, 0)) @ svd.right.T
    return current


@cache
def walk(percent: int) -> Walk:
    """The printed update, from zero, with a budget of this share of the true picture's nuclear norm."""
    (picture, observed), budget = small_problem(), radius(percent)
    estimates, gaps = [np.zeros_like(picture)], []
    for _ in range(SHOWN + 1):
        gradient = observed * (estimates[-1] - picture)
        svd = full_svd(gradient)
        direction = -budget * np.outer(svd.left[:, 0], svd.right[:, 0]) - estimates[-1]
        gaps.append(-np.sum(gradient * direction))
        share = np.clip(gaps[-1] / max(np.sum(direction[observed] ** 2), 1e-300), 0, 1)
        estimates.append(estimates[-1] + share * direction)
    shown = tuple(estimates[1:-1])
    excess = np.array([misfit(estimate) for estimate in shown]) - misfit(optimum(percent))
    ranks = tuple(int(np.linalg.matrix_rank(estimate)) for estimate in shown)
    return Walk(np.maximum(excess, _ROUNDING), np.maximum(gaps[1:], _ROUNDING), ranks, shown)


@cache
def _chart(percent: int) -> Json:
    (picture, observed), steps, t = small_problem(), walk(percent), np.arange(1, SHOWN + 1)
    # The engine's norm divides each unfolding's nuclear norm by the root of its height.
    run = SOLVERS["ffw"].build().run(engine_problem(picture, observed), radius(percent) / np.sqrt(len(picture)), None)
    refitted = np.array([state.objective for state in islice(run, SHOWN)]) - misfit(optimum(percent))
    traces = [
        line("duality gap", t, steps.gaps, ORANGE, "dash"),
        line("true distance", t, steps.excess, BLUE),
        line("FFW, which also refits", t[: len(refitted)], np.maximum(refitted, 1e-5), GREEN, "dot"),
    ]
    note = "the objective's distance from its optimum"
    return figure("gap", "On a picture", traces, axis("step"), fixed_log_axis("", 1e-4, 1e3), note=note)


def _frame(budget: int, steps: int) -> Json:
    run, last = walk(budget), steps - 1
    gap, distance = number(run.gaps[last]), number(run.excess[last])
    stats = {"Rank": (str(run.ranks[last]), "at most one more a step"), "Duality gap": (gap, "known at this step")}
    picture, observed = small_problem()
    panes = [pane("Observed", picture, missing=~observed), pane("So far", run.estimates[last])]
    finding = f"On the picture, step {steps} certifies that at most {gap} is left to gain. In truth it is {distance}."
    if run.gaps[last] == _ROUNDING:
        finding = f"On the picture, step {steps} certifies that nothing is left to gain, to within rounding."
    return frame(finding, [_chart(budget)], stats, panes, {"target": _TARGET, "radius": budget / 100})


LESSON = Lesson(
    "frank-wolfe",
    "Frank-Wolfe",
    "How do you know when you are close enough?",
    "Give the nuclear norm a budget τ in place of a price. **Frank-Wolfe** finds the one rank-one **atom** $S$ that "
    "points most steeply downhill, and mixes it in: it needs only the gradient's top singular vectors. The same atom "
    "gives the **duality gap**, a guarantee of how much is left to gain.",
    r"""\begin{gathered}
    X \leftarrow (1-\gamma)\,X + \gamma\, S \\
    f(X) - f^\star \le \big\langle \nabla f(X),\; X - S \big\rangle
    \end{gathered}""",
    (
        slider("budget", "Budget τ, of the truth's norm", BUDGETS, 80, "{}%"),
        slider("steps", "Steps taken", range(1, SHOWN + 1), 4),
    ),
    _frame,
    "Step forward from 1 and watch the picture gather detail. Can any budget push the gap below the true distance?",
    "No. A convex function lies above its tangent plane, and the atom is that plane's lowest point within the budget, "
    "so the gap is always an upper bound. It may be loose and need not fall at every step, but it lets a solver stop "
    "with a certificate, without ever knowing the optimum. The zigzag is why FFW also refits the atoms that it holds.",
    Geometry(
        "frankWolfe",
        "Symmetric 2 × 2 matrices",
        "the ball is a can, and its rims are the atoms",
        (
            ("G ← ∇f(X)", "which way is downhill?"),
            ("S ← −τ u₁v₁ᵀ of G", "the furthest atom that way"),
            ("X ← (1 − γ) X + γ S", "γ by exact line search"),
        ),
        start=(-0.3, -0.35),
        window=(-1.4, -1.03, 2.8),
        iterations=SHOWN,
        clock="steps",
    ),
    solvers=("ffw",),
)
