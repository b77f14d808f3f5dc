"""Momentum and restart, beside the rates that theory promises."""

import numpy as np

from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREEN, GREY, ORANGE, dots, figure, fixed_log_axis, line
from inpaint.ui.learn.descent import PRECISION, Momentum, count_text, descend, excess, iterations_to
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Control, Geometry, Lesson, slider
from inpaint.ui.learn.problems import bowl

ITERATIONS = 400
WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_GOAL = 1e-6
_KINDS: dict[Momentum, tuple[str, str, str]] = {
    "none": ("no momentum", ORANGE, "dash"),
    "always": ("momentum", BLUE, "dashdot"),
    "restart": ("with restart", GREEN, "solid"),
}


def gaps(weight: float, momentum: Momentum) -> np.ndarray:
    return excess(descend(weight, 1.0, momentum, ITERATIONS).objectives, weight)


def needed(weight: float) -> dict[Momentum, int | None]:
    return {kind: iterations_to(_GOAL, gaps(weight, kind)) for kind in _KINDS}


def worst_cases(weight: float, t: np.ndarray) -> dict[str, np.ndarray]:
    """The proven bounds for a start at zero: ‖X*‖²/2t, and 2‖X*‖²/t² with momentum."""
    squared_distance = np.sum(descend(weight, 1.0, "restart", ITERATIONS).estimate ** 2)
    return {"1/t": squared_distance / (2 * t), "1/t²": 2 * squared_distance / t**2}


def _frame(momentum: Momentum, weight: float) -> Json:
    t, counts = np.arange(1, ITERATIONS + 1), needed(weight)
    traces = [
        line(name, t, gaps(weight, kind), *style, opacity=1 if kind == momentum else 0.5)
        for kind, (name, *style) in _KINDS.items()
    ]
    restarted = gaps(weight, "restart")
    at = np.array([at for at in descend(weight, 1.0, "restart", ITERATIONS).restarts if restarted[at - 1] > 1e-10], int)
    traces.append(dots("a restart", at, restarted[at - 1], GREEN, 10))
    for name, bound in worst_cases(weight, t[[0, -1]]).items():
        guide = {"mode": "lines+text", "text": ["", name], "textposition": "middle right", "showlegend": False}
        traces.append(line(name, t[[0, -1]], bound, GREY, "dot", **guide))
    across, up = fixed_log_axis("iteration t", 1, 2 * ITERATIONS), fixed_log_axis("", PRECISION / 3, 1e4)
    chart = figure("rates", "On a picture", traces, across, up, note="the objective, above its least value")
    stats = {
        name.capitalize(): (count_text(counts[kind], ITERATIONS), "iterations to stay within 10⁻⁶")
        for kind, (name, *_) in _KINDS.items()
    }
    plain, always, restart = (counts[kind] or np.inf for kind in _KINDS)
    finding = (
        f"On the picture at λ = {weight:g}, momentum alone {_against(always, plain)} plain steps, "
        f"and with restart it {_against(restart, min(plain, always))} the better of those two."
    )
    toy = bowl(0.1, 0.02, 65, (1.8, 1.1), 0.004) | {"weight": weight / 25, "step": 1, "momentum": momentum}
    return frame(finding, [chart], stats, toy=toy)


def _against(count: float, other: float) -> str:
    return "beats" if count < other else "loses to" if count > other else "ties with"


LESSON = Lesson(
    "momentum",
    "Momentum and restart",
    "Can the same steps get there sooner?",
    "Take each step from a little further along the way you were going. This **momentum** costs nothing, and improves "
    "the worst case from an error of $1/t$ to $1/t^2$. Near the optimum it overshoots and ripples, so TCNR "
    "**restarts** it whenever the objective rises.",
    r"""\begin{gathered}
    V = X_t + \tfrac{k}{k+3}\,(X_t - X_{t-1}) \\ k = \text{steps since a restart}
    \end{gathered}""",
    (
        Control("momentum", "Momentum", {"none": "None", "always": "Always", "restart": "With restart"}, "always"),
        slider("weight", "Weight λ of the penalty", WEIGHTS, 0.1),
    ),
    _frame,
    "Set λ to its largest, then to its smallest. When does momentum without restart lose to no momentum at all?",
    "At a large λ. The problem is then well conditioned and plain steps converge geometrically, while the momentum "
    "keeps growing and ripples. At a small λ plain steps crawl, and momentum is far ahead. Restart does as well as the "
    "better of the two, without knowing which case it is in. The dotted guides are proven worst cases.",
    Geometry(
        "momentum",
        "In a shallow valley",
        "grey: the path with no momentum",
        (
            ("V ← X + k/(k+3) · (X − X′)", "coast"),
            ("Z ← V − ∇f(V)", "step downhill"),
            ("X ← shrink(Z, λ)", "pull towards 0"),
            ("k ← k + 1, or 0 if F rose", "restart, if it is on"),
        ),
        start=(-0.5, 0.2),
        window=(-0.9, -0.35, 4.0),
        iterations=ITERATIONS,
    ),
)
