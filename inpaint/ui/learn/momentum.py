"""Momentum and restart, beside the rates that theory promises."""

import numpy as np
import streamlit as st

from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREEN, GREY, ORANGE, axis, dots, figure, line
from inpaint.ui.learn.descent import PRECISION, Momentum, descend, excess
from inpaint.ui.learn.lesson import Lesson, board
from inpaint.ui.link import Link

ITERATIONS = 400
WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_GOAL = 1e-6
_KINDS: dict[Momentum, tuple[str, str, str]] = {
    "none": ("no momentum", ORANGE, "dash"),
    "always": ("momentum", BLUE, "dashdot"),
    "restart": ("momentum with restart", GREEN, "solid"),
}


def _explore(link: Link) -> Json:
    weight = st.select_slider("Weight λ of the penalty", **link.choice("weight", WEIGHTS, 0.1))
    t = np.arange(1, ITERATIONS + 1)
    traces, stats = [], {}
    for kind, (name, colour, dash) in _KINDS.items():
        descent = descend(weight, 1.0, kind, ITERATIONS)
        gaps = excess(descent, weight)
        traces.append(line(name, t, gaps, colour, dash))
        reached = t[gaps < _GOAL]
        stats[name.capitalize()] = (
            str(reached[0]) if reached.size else f"over {ITERATIONS}",
            "iterations to within 10⁻⁶",
        )
    restarts = np.array([at for at in descent.restarts if gaps[at - 1] > PRECISION], int)
    traces.append(dots("a restart", restarts, gaps[restarts - 1], GREEN, 10))
    # The proven worst cases, for a start at zero: ‖X*‖²/2t, and 2‖X*‖²/t² with momentum.
    bound = np.sum(descent.estimate**2) / 2
    for power, name in ((1, "1/t"), (2, "1/t²")):
        ends = t[[0, -1]]
        guide = {"mode": "lines+text", "text": ["", name], "textposition": "middle right", "showlegend": False}
        traces.append(line(name, ends, bound * power**2 / ends**power, GREY, "dot", **guide))
    note = "above its least value; on these axes a power of t is a straight line"
    chart = figure("rates", "Objective", traces, axis("iteration t", log=True), axis(log=True), note=note)
    return board([chart], stats)


LESSON = Lesson(
    "momentum",
    "Momentum and restart",
    "Can the same steps get there sooner?",
    "Take each step from a little further along the way you were going. This **momentum** costs nothing, and improves "
    "the worst case from an error of $1/t$ to $1/t^2$. Near the optimum it overshoots and ripples, so TCNR "
    "**restarts** it whenever the objective rises.",
    r"V = X_t + \tfrac{k}{k+3}\,(X_t - X_{t-1}), \qquad k = \text{steps since a restart}",
    _explore,
    "Set λ to its largest, then to its smallest. When does momentum without restart lose to no momentum at all?",
    "At a large λ. The problem is then well conditioned and plain steps converge geometrically, while the momentum "
    "keeps growing and ripples. At a small λ plain steps crawl, and momentum is far ahead. Restart gets the better of "
    "both without knowing which case it is in. The guides are worst cases, and real problems often beat them.",
)
