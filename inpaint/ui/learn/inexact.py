"""Inexact proximal steps, by power iterations that start from the last step's vectors."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from inpaint.linalg.svd import Svd, full_svd
from inpaint.regularizers import Nuclear
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, ORANGE, axis, figure, fixed_log_axis, line
from inpaint.ui.learn.descent import PRECISION, descend, excess, misfit, shrink
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Control, Geometry, Lesson, slider
from inpaint.ui.learn.problems import small_problem
from inpaint.ui.text import number

WEIGHT, ITERATIONS, WIDTH = 0.5, 60, 8
PASSES = range(1, 7)
_STYLES = {"warm": (BLUE, "solid"), "cold": (ORANGE, "dashdot")}


@dataclass(frozen=True)
class Inexact:
    """`miss` is the last step's distance from the exact proximal map, as a share of that map's size."""

    excess: np.ndarray
    miss: float


def power_svd(matrix: np.ndarray, right: np.ndarray, passes: int) -> Svd:
    """The leading triplets, from a guess at the right singular vectors."""
    for _ in range(passes):
        basis = np.linalg.qr(matrix @ right)[0]
        right = matrix.T @ basis
    small = full_svd(right.T)
    return Svd(basis @ small.left, small.values, small.right)


@cache
def run(start: str, passes: int) -> Inexact:
    """Proximal gradient, with each SVD replaced by a few passes from the last vectors (warm) or random ones (cold)."""
    (picture, observed), rng, penalty = small_problem(), np.random.default_rng(0), Nuclear(WEIGHT)
    right: np.ndarray = rng.standard_normal((len(picture), WIDTH))
    current, objectives = np.zeros_like(picture), []
    for _ in range(ITERATIONS):
        point = np.where(observed, picture, current)
        svd = power_svd(point, right, passes)
        kept = penalty.prox(svd.values)
        current = (svd.left * kept) @ svd.right.T
        right = svd.right if start == "warm" else rng.standard_normal(right.shape)
        objectives.append(misfit(current) + penalty.penalty(kept).sum())
    exact = shrink(point, penalty)[0]
    return Inexact(excess(np.array(objectives), WEIGHT), float(np.linalg.norm(current - exact) / np.linalg.norm(exact)))


def exact_excess() -> np.ndarray:
    return excess(descend(WEIGHT, 1.0, "none", ITERATIONS).objectives, WEIGHT)


def _frame(start: str, passes: int) -> Json:
    t = np.arange(1, ITERATIONS + 1)
    traces = [line("full SVDs", t, exact_excess(), GREY, "dash")]
    for kind, style in _STYLES.items():
        traces.append(line(f"{kind} start", t, run(kind, passes).excess, *style, opacity=1 if kind == start else 0.5))
    up = fixed_log_axis("", PRECISION, 1e3)
    chart = figure(
        "inexact", "On a picture", traces, axis("iteration"), up, note="the objective, above its least value"
    )
    stats = {
        f"{kind.capitalize()} start": (f"{run(kind, passes).miss:.0e}", "the last step's error, relative")
        for kind in _STYLES
    }
    finding = (
        f"On the picture, with {passes} {'pass' if passes == 1 else 'passes'} a step, a {start} start ends "
        f"{number(run(start, passes).excess[-1])} above the optimum. Full SVDs end {number(exact_excess()[-1])} above."
    )
    toy = {"ratio": 0.75, "first": 0.2, "last": 1.4, "settling": 0.85, "passes": passes, "warm": start == "warm"}
    return frame(finding, [chart], stats, toy=toy)


LESSON = Lesson(
    "inexact",
    "Inexact steps",
    "Must each SVD be exact?",
    "The **power method** turns a guess towards the top singular vector: multiply by $Z^\\top Z$, and rescale. The "
    "angle θ between them shrinks. From a random guess that takes many passes. But a solver's $Z$ changes less and "
    "less, so the last step's vectors are an ever better guess. With this **warm start**, TCNR and "
    "AIS-Impute take one pass a step.",
    r"""\begin{gathered}
    v \leftarrow Z^{\top} Z\, v \,/\, \|Z^{\top} Z\, v\| \\
    \tan\theta \leftarrow (\sigma_2/\sigma_1)^2 \tan\theta
    \end{gathered}""",
    (
        Control("start", "Start each step", {"warm": "Warm", "cold": "Cold"}, "warm"),
        slider("passes", "Passes a step", PASSES, 1),
    ),
    _frame,
    "How many passes from a cold start match one pass from a warm start?",
    "Four or more. A cold start makes an error of about the same size at every step, so the objective stalls "
    "on a floor, which more passes only lower. A warm start's error shrinks as the iterates settle, so one pass keeps "
    "up with full SVDs.",
    Geometry(
        "power",
        "A matrix that settles",
        "the paths of v and the true v₁ run outwards",
        (
            ("Z ← the solver's next matrix", "it turns a little"),
            ("v ← the last v, or the start", "warm, or cold"),
            ("v ← ZᵀZ v, rescaled", "once a pass"),
        ),
        start=(0.85, -0.5),
        window=(-1.6, -1.2, 3.2),
        iterations=ITERATIONS,
    ),
)
