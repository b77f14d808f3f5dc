"""Proximal gradient on one small convex problem, with the step and the momentum left open to play with."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from inpaint.linalg.svd import full_svd
from inpaint.regularizers import Nuclear
from inpaint.ui.learn.lesson import shared, small_facade

Momentum = Literal["none", "always", "restart"]

PRECISION = 1e-11
_RUNAWAY = 1e9


@dataclass(frozen=True)
class Descent:
    objectives: np.ndarray
    estimate: np.ndarray
    restarts: tuple[int, ...]


def small_problem() -> tuple[np.ndarray, np.ndarray]:
    """A 40 × 40 picture, and which half of it is observed."""
    picture = small_facade(4)[:40, :40]
    return picture, np.random.default_rng(0).random(picture.shape) < 0.5


@shared
def descend(weight: float, step: float, momentum: Momentum, iterations: int) -> Descent:
    """Minimise ½‖P(X − O)‖² + weight·‖X‖_*. At a step of one, with restarts, this is TCNR on a matrix."""
    picture, observed = small_problem()
    current = previous = np.zeros_like(picture)
    objectives: list[float] = []
    restarts, streak = [], 0
    for iteration in range(1, iterations + 1):
        point = current + (momentum != "none") * streak / (streak + 3) * (current - previous)
        svd = full_svd(point - step * observed * (point - picture))
        kept = Nuclear(step * weight).prox(svd.values)
        previous, current = current, (svd.left * kept) @ svd.right.T
        objective = np.sum((current - picture)[observed] ** 2) / 2 + Nuclear(weight).penalty(kept).sum()
        streak += 1
        if momentum == "restart" and objectives and objective > objectives[-1]:
            restarts.append(iteration)
            streak = 0
        objectives.append(float(objective))
        if objective > _RUNAWAY:
            break
    return Descent(np.array(objectives), current, tuple(restarts))


def excess(descent: Descent, weight: float) -> np.ndarray:
    """How far each objective is above the optimum, which a longer run finds, down to what rounding allows."""
    return np.maximum(descent.objectives - descend(weight, 1.0, "restart", 700).objectives.min(), PRECISION)
