"""Frank-Wolfe: one atom a step, and the duality gap as a certificate."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import streamlit as st

from inpaint.linalg.svd import full_svd
from inpaint.solvers import SOLVERS
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, ORANGE, axis, figure, line, upright
from inpaint.ui.learn.lesson import Lesson, board, engine_problem, pane, shared, small_facade
from inpaint.ui.link import Link
from inpaint.ui.text import number

SHOWN, _TO_THE_OPTIMUM = 40, 200


@dataclass(frozen=True)
class Walk:
    """The first steps of a run. `excess` is the objective above the least that the whole run reached."""

    excess: np.ndarray
    gaps: np.ndarray
    ranks: tuple[int, ...]
    estimates: tuple[np.ndarray, ...]


def _picture() -> tuple[np.ndarray, np.ndarray]:
    picture = small_facade(4)
    return picture, np.random.default_rng(0).random(picture.shape) < 0.5


@shared
def walk(percent: int) -> Walk:
    """Run the engine's solver with a budget of this share of the true picture's norm."""
    picture, observed = _picture()
    # The solver's norm divides each unfolding's nuclear norm by the root of its height.
    budget = percent / 100 * full_svd(picture).values.sum() / np.sqrt(len(picture))
    run = SOLVERS["ffw"].build().run(engine_problem(picture, observed), budget, None)
    first = list(islice(run, SHOWN))
    least = min(state.objective for state in (*first, *islice(run, _TO_THE_OPTIMUM - SHOWN)))
    return Walk(
        np.array([state.objective - least for state in first]),
        np.array([state.duality_gap for state in first], float),
        tuple(max(state.ranks) for state in first),
        tuple(state.model.dense()[..., 0] for state in first),
    )


def _explore(link: Link) -> Json:
    binding = link.number("budget", 30, 100, 80)
    steps = walk(st.slider("Budget τ, as a share of the true picture's norm", step=10, format="%d%%", **binding))
    count = st.slider("Steps taken", **link.number("steps", 1, SHOWN, 4))
    last = min(count, len(steps.gaps)) - 1
    t = np.arange(1, len(steps.gaps) + 1)
    traces = [line("duality gap", t, steps.gaps, ORANGE, "dash"), line("true distance", t, steps.excess, BLUE)]
    note = "of the objective from its optimum"
    chart = figure("gap", "Distance", traces, axis("step"), axis(log=True), note=note, shapes=[upright(last + 1)])
    change = steps.estimates[last] - (steps.estimates[last - 1] if last else 0)
    picture, observed = _picture()
    panes = [
        pane("Observed", picture, missing=~observed),
        pane("This step's change", 0.5 + change / (2 * np.abs(change).max() or 1)),
        pane("So far", steps.estimates[last]),
    ]
    stats = {
        "Rank": (str(steps.ranks[last]), "at most one more each step"),
        "Duality gap": (number(steps.gaps[last]), "known at this step"),
        "True distance": (number(steps.excess[last]), "known only afterwards"),
    }
    return board([chart], stats, panes)


LESSON = Lesson(
    "frank-wolfe",
    "Frank-Wolfe",
    "How do you know when you are close enough?",
    "Give the nuclear norm a budget τ in place of a price. **Frank-Wolfe** finds the one rank-one **atom** $S$ that "
    "points most steeply downhill, and mixes it in: no SVD, only the gradient's top singular vectors. The same atom "
    "gives the **duality gap**, a guarantee of how much is left to gain.",
    r"""\begin{aligned}
    S &= -\tau\, u_1 v_1^{\top}, \qquad X \leftarrow (1-\gamma)\,X + \gamma\, S \\
    f(X) - f^\star &\le \big\langle \nabla f(X),\; X - S \big\rangle
    \end{aligned}""",
    _explore,
    "Step forward from 1 and watch the picture gather detail. Can any budget push the gap below the true distance?",
    "No. A convex function lies above its tangent plane, and the atom is that plane's lowest point within the budget, "
    "so the gap is always an upper bound. It may be loose and need not fall at every step, but it lets a solver stop "
    "with a certificate, without ever knowing the optimum.",
    solvers=("ffw",),
)
