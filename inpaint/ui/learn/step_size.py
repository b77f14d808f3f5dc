"""Proximal gradient, and what the step size does to it."""

import numpy as np
import streamlit as st

from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, axis, figure, line
from inpaint.ui.learn.descent import descend, excess, small_problem
from inpaint.ui.learn.lesson import Lesson, board, pane, rms
from inpaint.ui.link import Link
from inpaint.ui.text import number

WEIGHT, ITERATIONS = 0.15, 100


def _explore(link: Link) -> Json:
    step = st.slider("Step size η", step=0.1, format="%.1f", **link.number("step", 0.1, 3.0, 0.4))
    picture, observed = small_problem()
    chosen, usual = (descend(WEIGHT, size, "none", ITERATIONS) for size in (step, 1.0))
    gaps, count = excess(chosen, WEIGHT), len(chosen.objectives)
    traces = [
        line("η = 1", np.arange(1, ITERATIONS + 1), excess(usual, WEIGHT), GREY, "dash"),
        line(f"your η = {step:.1f}", np.arange(1, count + 1), gaps, BLUE),
    ]
    chart = figure("descent", "Objective", traces, axis("iteration"), axis(log=True), note="above its least value")
    verdict = "diverges" if gaps[-1] > gaps[0] else "still on its way" if gaps[-1] > 1e-4 else "converged"
    stats = {
        "Verdict": (verdict, f"after {count} iterations"),
        "Above the optimum": (number(gaps[-1]), "at the last iterate"),
        "RMSE": (number(255 * rms((chosen.estimate - picture)[~observed])), "missing values, on a scale of 255"),
    }
    panes = [
        pane("Truth", picture),
        pane("Observed", picture, missing=~observed),
        pane("Last iterate", chosen.estimate),
    ]
    return board([chart], stats, panes)


LESSON = Lesson(
    "step-size",
    "Proximal gradient",
    "How large a step can you take?",
    "**Proximal gradient** repeats two moves: step towards the observed values $O$, then shrink the singular values. "
    "$P$ keeps only the observed entries. A step of η = 1 lands exactly on them, a smaller one falls short, and a "
    "larger one overshoots.",
    r"X \;\leftarrow\; \operatorname{prox}_{\eta\lambda\|\cdot\|_*}\big(X - \eta\, P(X - O)\big)",
    _explore,
    "Raise η a notch at a time. Which is fastest, and where does it break?",
    "It gets faster until just short of 2, and breaks just past it. A step multiplies each observed residual by "
    "1 − η, which shrinks it only while 0 < η < 2. In general the limit is 2/L, for a gradient with Lipschitz constant "
    "L, and here L = 1. TCNR takes the safe step, 1/L.",
)
