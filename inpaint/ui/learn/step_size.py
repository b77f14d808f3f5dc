"""Proximal gradient, and what the step size does to it."""

import numpy as np

from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, axis, figure, fixed_log_axis, line
from inpaint.ui.learn.descent import PRECISION, descend, excess
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Geometry, Lesson, slider
from inpaint.ui.learn.problems import bowl, rms, small_panes, small_problem
from inpaint.ui.text import number

WEIGHT, ITERATIONS = 0.15, 100
STEPS = tuple(tenths / 10 for tenths in range(1, 31))


def gaps(step: float) -> np.ndarray:
    return excess(descend(WEIGHT, step, "none", ITERATIONS).objectives, WEIGHT)


def _frame(step: float) -> Json:
    picture, observed = small_problem()
    estimate, chosen, usual = descend(WEIGHT, step, "none", ITERATIONS).estimate, gaps(step), gaps(1.0)
    traces = [
        line("η = 1", np.arange(1, ITERATIONS + 1), usual, GREY, "dash"),
        line(f"your η = {step:.1f}", np.arange(1, len(chosen) + 1), chosen, BLUE),
    ]
    across, up = axis("iteration", range=[0, ITERATIONS]), fixed_log_axis("", PRECISION, 1e5)
    chart = figure("descent", "On a picture", traces, across, up, note="the objective, above its least value")
    if chosen[-1] > chosen[0]:
        outcome = "the objective ends higher than it began"
    else:
        pace = "the same as" if step == 1 else "ahead of" if chosen[-1] < usual[-1] else "behind"
        outcome = f"it ends {pace} the safe step, η = 1"
    finding = f"A step of {step:.1f} multiplies each observed residual by {1 - step:.1f}. On the picture, {outcome}."
    stats = {
        "Above the optimum": (number(chosen[-1]), f"after {len(chosen)} iterations"),
        "RMSE": (number(255 * rms((estimate - picture)[~observed])), "missing values, of 255"),
    }
    toy = bowl(1, 0.2, 35, (1.5, 1.0), 0.4) | {"step": step, "momentum": "none"}
    return frame(finding, [chart], stats, small_panes(estimate), toy)


LESSON = Lesson(
    "step-size",
    "Proximal gradient",
    "How large a step can you take?",
    "**Proximal gradient** repeats two moves: step towards the observed values $O$, then shrink the singular values. "
    "$P$ keeps only the observed entries. A step of η = 1 lands exactly on them, a smaller one falls short, and a "
    "larger one overshoots.",
    r"X \;\leftarrow\; \operatorname{prox}_{\eta\lambda\|\cdot\|_*}\big(X - \eta\, P(X - O)\big)",
    (slider("step", "Step size η", STEPS, 0.4, "{:.1f}"),),
    _frame,
    "Drag η upwards. Which is fastest, and where does it break?",
    "It gets faster until just short of 2, and breaks just past it. A step multiplies each observed residual by "
    "1 − η, which shrinks it only while 0 < η < 2. In general the limit is 2/L, for a gradient with Lipschitz constant "
    "L, and here L = 1. TCNR takes the safe step, 1/L.",
    Geometry(
        "descent",
        "With two singular values",
        "contours of the objective",
        (("Z ← X − η ∇f(X)", "step downhill"), ("X ← shrink(Z, ηλ)", "pull each value towards 0")),
        start=(2.4, 3.2),
        window=(-1.6, -0.9, 6.2),
        iterations=ITERATIONS,
    ),
)
