"""The proximal average, and how far it is from the true proximal map of a sum."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from inpaint.linalg.layout import fold, unfold
from inpaint.regularizers import Nuclear
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, figure, fixed_log_axis, line
from inpaint.ui.learn.descent import shrink
from inpaint.ui.learn.frames import frame, pane
from inpaint.ui.learn.lesson import Geometry, Lesson, slider
from inpaint.ui.learn.problems import bowl
from inpaint.ui.text import number
from inpaint.ui.workbench.source import sample_source

WEIGHT, ITERATIONS = 0.5, 200
STEPS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0)
_SIDE, _MODES = 20, (0, 1)


@dataclass(frozen=True)
class Averaged:
    """`excess` is the true objective above its optimum, and `miss` the last step's distance from the true map."""

    excess: np.ndarray
    miss: float
    estimate: np.ndarray


@cache
def colour_problem() -> tuple[np.ndarray, np.ndarray]:
    """A colour picture, since the two unfoldings of a grey one have the same proximal map."""
    data = sample_source("facade").scene.data[: 6 * _SIDE, : 6 * _SIDE]
    picture = data.reshape(_SIDE, 6, _SIDE, 6, 3).mean(axis=(1, 3)) / 255
    return picture, np.random.default_rng(0).random(picture.shape) < 0.5


def objective(tensor: np.ndarray) -> float:
    picture, observed = colour_problem()
    norms = [np.linalg.svd(unfold(tensor, mode), compute_uv=False).sum() for mode in _MODES]
    return float(np.sum((tensor - picture)[observed] ** 2) / 2 + WEIGHT * np.mean(norms))


def _shrink(tensor: np.ndarray, mode: int, cutoff: float) -> np.ndarray:
    return fold(shrink(unfold(tensor, mode), Nuclear(cutoff))[0], mode, colour_problem()[0].shape)


def average_prox(tensor: np.ndarray, cutoff: float) -> np.ndarray:
    return np.mean([_shrink(tensor, mode, cutoff) for mode in _MODES], axis=0)


def exact_fit(target: np.ndarray, weights: np.ndarray | float, cutoff: float, rho: float) -> np.ndarray:
    """Minimise ½Σ weights·(X − target)² + cutoff·(the mean nuclear norm), by ADMM. Weights of 1 give the true map."""
    estimate, owed = target * weights, np.zeros((len(_MODES), *target.shape))
    for _ in range(150):
        copies = np.array([_shrink(estimate + owed[mode], mode, cutoff / rho) for mode in _MODES])
        estimate = (weights * target + rho * (copies - owed).mean(axis=0)) / (weights + rho)
        owed += estimate - copies
    return estimate


@cache
def least_objective() -> float:
    return objective(exact_fit(*colour_problem(), WEIGHT, rho=1.0))


@cache
def averaged(step: float) -> Averaged:
    """The accelerated proximal average. At a step of one it settles where TCNR does with the nuclear norm."""
    picture, observed = colour_problem()
    current = previous = np.zeros_like(picture)
    objectives, streak = [], 0
    for _ in range(ITERATIONS):
        ahead = current + streak / (streak + 3) * (current - previous)
        point = ahead - step * observed * (ahead - picture)
        previous, current = current, average_prox(point, step * WEIGHT)
        streak = 0 if np.sum((ahead - current) * (current - previous)) > 0 else streak + 1
        objectives.append(objective(current))
    true = exact_fit(point, 1.0, step * WEIGHT, rho=2.0)
    miss = np.linalg.norm(current - true) / np.linalg.norm(point - true)
    return Averaged(np.array(objectives) - least_objective(), float(miss), current)


def bound(step: float) -> float:
    """ηM²/2, where M = λ√side is the Lipschitz constant of each unfolding's penalty."""
    return step * WEIGHT**2 * _SIDE / 2


def _frame(step: float) -> Json:
    (picture, observed), run, t = colour_problem(), averaged(step), np.arange(1, ITERATIONS + 1)
    traces = [
        line("η = 1, as in TCNR", t, averaged(1.0).excess, GREY, "dash"),
        line(f"your η = {step:g}", t, run.excess, BLUE),
        line("bound on the floor", t[[0, -1]], [bound(step)] * 2, BLUE, "dot", mode="lines"),
    ]
    across, up = fixed_log_axis("iteration", 1, ITERATIONS), fixed_log_axis("", 1e-3, 300)
    chart = figure("floor", "On a picture", traces, across, up, note="the true objective, above its least value")
    stats = {
        "The floor": (number(run.excess[-1]), f"at most {number(bound(step))}, by theory"),
        "From the true map": (f"{run.miss:.0%}", "of that map's own move"),
    }
    finding = (
        f"On the picture at η = {step:g}, the average settles {run.excess[-1] / least_objective():.2%} above the true "
        "optimum, and more iterations will not close that."
    )
    panes = [pane("Observed", picture, missing=~observed), pane("Last iterate", run.estimate)]
    toy = bowl(1, 0.5, 20, (1.0, 1.0), 0) | {"centre": [1.5, 1.2], "weight": 2.0, "step": step}
    return frame(finding, [chart], stats, panes, toy | {"normals": [[0.0, 1.0], [0.8, -0.6]]})


LESSON = Lesson(
    "average",
    "Proximal average",
    "How do you shrink two unfoldings at once?",
    "Each unfolding's penalty has an easy proximal map, but their sum has none. TCNR applies each map alone and takes "
    "the mean: the **proximal average**. That is the exact map of a slightly different penalty, so the solver "
    "converges, but to a slightly different answer.",
    r"""\begin{gathered}
    \operatorname{prox}_{\frac{\eta}{D}\sum_d r_d} \approx \tfrac1D \textstyle\sum_d \operatorname{prox}_{\eta r_d} \\
    F(X_\infty) - F^\star \le \tfrac12\,\eta\, M^2
    \end{gathered}""",
    (slider("step", "Step size η", STEPS, 1.0),),
    _frame,
    "Press Step, and compare the mean with the true map's ring. How can you bring the end nearer the true optimum?",
    "Take smaller steps. The floor falls with η, and stays under ηM²/2, where M bounds each penalty's slope. The price "
    "is more iterations to reach it. TCNR keeps η = 1, whose floor here is under 1% of the objective.",
    Geometry(
        "average",
        "With two penalties",
        "each pulls towards its own line",
        (
            ("Z ← X − η ∇f(X)", "step downhill"),
            ("Y₁, Y₂ ← prox₁(Z), prox₂(Z)", "each alone"),
            ("X ← (Y₁ + Y₂) / 2", "the ring is the true map"),
        ),
        start=(2.6, 1.9),
        window=(-0.6, -0.45, 3.6),
        iterations=ITERATIONS,
    ),
)
