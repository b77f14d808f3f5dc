"""How a model's values are scored against the observed ones."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Model


class Loss(Protocol):
    """A smooth convex loss, summed over the entries."""

    #: The largest second derivative: the paper's ρ.
    smoothness: ClassVar[float]

    def value(self, fitted: Floats, observed: Floats) -> float:
        """Return the loss."""

    def descent(self, fitted: Floats, observed: Floats) -> Floats:
        """Return minus its gradient."""

    def rmse(self, fitted: Floats, observed: Floats) -> float:
        """Return the error of the values that `fitted` predicts."""

    def predictor(self, model: Model) -> Model:
        """Return the model of the values that `model` predicts."""


class SquareLoss:
    """½(x − o)²."""

    smoothness: ClassVar[float] = 1.0

    def value(self, fitted: Floats, observed: Floats) -> float:
        return kernels.squared_distance(fitted, observed) / 2

    def descent(self, fitted: Floats, observed: Floats) -> Floats:
        return observed - fitted

    def rmse(self, fitted: Floats, observed: Floats) -> float:
        return kernels.rmse(fitted, observed)

    def predictor(self, model: Model) -> Model:
        return model


class LogisticLoss:
    """log(1 + exp(−x·o)), for labels o of ±1. A score x predicts the expected label, tanh(x/2)."""

    smoothness: ClassVar[float] = 0.25

    def value(self, fitted: Floats, observed: Floats) -> float:
        margins = fitted * observed
        return float(np.sum(np.log1p(np.exp(-np.abs(margins))) - np.minimum(margins, 0), dtype=np.float64))

    def descent(self, fitted: Floats, observed: Floats) -> Floats:
        return (observed - _expected_label(fitted)) / np.float32(2)

    def rmse(self, fitted: Floats, observed: Floats) -> float:
        return kernels.rmse(_expected_label(fitted), observed)

    def predictor(self, model: Model) -> Model:
        return _ExpectedLabels(model)


@dataclass(frozen=True, eq=False)
class _ExpectedLabels:
    scores: Model

    def at(self, entries: Entries) -> Floats:
        return _expected_label(self.scores.at(entries))

    def dense(self) -> Floats:
        return _expected_label(self.scores.dense())


def _expected_label(scores: Floats) -> Floats:
    return np.tanh(scores / np.float32(2))


LOSSES: dict[str, Loss] = {"square": SquareLoss(), "logistic": LogisticLoss()}
