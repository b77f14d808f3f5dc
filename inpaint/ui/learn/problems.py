"""The small problems that lessons share."""

from functools import cache

import numpy as np

from inpaint.solvers.base import Grid, Problem
from inpaint.ui.browser import Json
from inpaint.ui.learn.frames import pane
from inpaint.ui.workbench.source import sample_source


def low_rank(rng: np.random.Generator, rows: int, columns: int, rank: int) -> np.ndarray:
    """A random matrix of this rank, whose values have a root mean square of one."""
    matrix = rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, columns))
    return matrix / rms(matrix)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


@cache
def small_facade(shrink: int) -> np.ndarray:
    """The facade sample in grey, from 0 to 1, as a matrix with each side divided by `shrink`."""
    data = sample_source("facade").scene.data
    return data.reshape(len(data) // shrink, shrink, -1, shrink * data.shape[2]).mean(axis=(1, 3)) / 255


@cache
def small_problem() -> tuple[np.ndarray, np.ndarray]:
    """A 40 × 40 picture, and which half of it is observed."""
    picture = small_facade(4)[:40, :40]
    return picture, np.random.default_rng(0).random(picture.shape) < 0.5


def small_panes(estimate: np.ndarray) -> list[Json]:
    """What is observed of `small_problem`, and a solver's last iterate."""
    picture, observed = small_problem()
    return [pane("Observed", picture, missing=~observed), pane("Last iterate", estimate)]


def engine_problem(values: np.ndarray, observed: np.ndarray) -> Problem:
    """A problem as a solver takes it, for lessons that look beneath `inpaint.iterate`."""
    values, observed = np.atleast_3d(values, observed)
    return Problem(Grid((values * observed).astype(np.float32), observed, ~observed))


def bowl(steep: float, gentle: float, degrees: float, lowest: tuple[float, float], weight: float) -> Json:
    """A toy problem, ½(x − centre)ᵀH(x − centre) + weight·(|x₁| + |x₂|), whose minimiser `lowest` is positive.

    H has the curvatures `steep`, in the direction `degrees`, and `gentle`. For a diagonal matrix diag(x₁, x₂), the
    penalty is the nuclear norm.
    """
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cosine, -sine], [sine, cosine]])
    hessian = turn @ np.diag([steep, gentle]) @ turn.T
    centre = lowest + np.linalg.solve(hessian, [weight, weight])
    return {"hessian": hessian.tolist(), "centre": centre.tolist(), "penalty": "nuclear", "weight": weight}
