"""Proximal gradient on one small picture, with the step, the momentum and the start left open to play with."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from inpaint.linalg.svd import full_svd
from inpaint.regularizers import REGULARIZERS, Regularizer
from inpaint.ui.learn.problems import small_problem

Momentum = Literal["none", "always", "restart"]
Start = Literal["zero", "grey", "noise"]

PRECISION = 1e-11
_RUNAWAY = 1e9
_STILL = 1e-9  # Once no value moves further than this, the objective is exact to rounding.


@dataclass(frozen=True)
class Descent:
    objectives: np.ndarray
    estimate: np.ndarray
    restarts: tuple[int, ...]


def shrink(matrix: np.ndarray, penalty: Regularizer) -> tuple[np.ndarray, np.ndarray]:
    """The proximal map of a penalty on singular values, and the singular values that it leaves."""
    svd = full_svd(matrix)
    kept = penalty.prox(svd.values)
    return (svd.left * kept) @ svd.right.T, kept


def misfit(estimate: np.ndarray) -> float:
    picture, observed = small_problem()
    return float(np.sum((estimate - picture)[observed] ** 2) / 2)


@cache
def descend(
    weight: float, step: float, momentum: Momentum, iterations: int, penalty: str = "nuclear", start: Start = "zero"
) -> Descent:
    """Minimise ½‖P(X − O)‖² + penalty(X). At a step of one, with restarts, this is TCNR on a matrix.

    Only the nuclear norm takes another step, since only its cut-off is proportional to its weight.
    """
    picture, observed = small_problem()
    noise = np.random.default_rng(1).random(picture.shape)
    current = previous = {"zero": 0 * noise, "grey": 0 * noise + picture[observed].mean(), "noise": noise}[start]
    kind = REGULARIZERS[penalty]
    objectives: list[float] = []
    restarts, streak = [], 0
    for iteration in range(1, iterations + 1):
        point = current + (momentum != "none") * streak / (streak + 3) * (current - previous)
        previous, (current, kept) = current, shrink(point - step * observed * (point - picture), kind(step * weight))
        objective = misfit(current) + float(kind(weight).penalty(kept).sum())
        streak += 1
        if momentum == "restart" and objectives and objective > objectives[-1]:
            restarts.append(iteration)
            streak = 0
        objectives.append(objective)
        if objective > _RUNAWAY:
            break
        if max(np.abs(current - previous).max(), np.abs(current - point).max()) < _STILL:
            objectives += [objective] * (iterations - iteration)
            break
    return Descent(np.array(objectives), current, tuple(restarts))


def excess(objectives: np.ndarray, weight: float) -> np.ndarray:
    """How far each objective is above the optimum, which a longer run finds, down to what rounding allows."""
    return np.maximum(objectives - descend(weight, 1.0, "restart", 700).objectives.min(), PRECISION)


def iterations_to(goal: float, errors: np.ndarray) -> int | None:
    """The iteration from which the errors stay below `goal`, or None if they end above it."""
    above = np.flatnonzero(errors >= goal)
    return None if errors[-1] >= goal else int(above[-1]) + 2 if above.size else 1


def count_text(count: int | None, most: int) -> str:
    return str(count) if count else f"over {most}"
