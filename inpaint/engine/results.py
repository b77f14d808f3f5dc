"""What a run reports, step by step and at its end. Every error is in the data's own units."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.engine import checks
from inpaint.engine.messages import Phase
from inpaint.notes import Note

Weights = dict[str, dict[str, float]]  # By kind of gap, and then by expert.


@dataclass(frozen=True)
class Record:
    """The numbers of one iterate."""

    #: Counted from 1, across the whole run.
    iteration: int
    #: Compute time so far. Time spent by the caller between steps, or on `test_rmse`, is left out.
    seconds: float
    objective: float
    ranks: tuple[int, ...]
    #: On the values that the solver is fitting.
    train_rmse: float
    #: On held-out values. Once they are put back it keeps its last fair value. None if nothing could be held out.
    validation_rmse: float | None
    #: On the missing values, against `truth`. None without it.
    test_rmse: float | None
    phase: str
    strength: float | None
    #: A rough share of the run that is done, from 0 to 1. It never falls.
    progress: float
    duality_gap: float | None
    #: Each unfolding's leading singular values before shrinking, and the cut-off that they met.
    spectra: tuple[NDArray[np.float64], ...] = field(repr=False, compare=False)
    threshold: float | None
    #: The norm of the proximal-gradient residual, of the step of an alternating method, or of ADMM's primal residual.
    residual: float | None = field(default=None, kw_only=True)
    #: ADMM's.
    dual_residual: float | None = field(default=None, kw_only=True)
    #: The phase as a typed value, for the package's own code.
    activity: Note = field(default=Note(Phase.DONE), repr=False, compare=False, kw_only=True)


@dataclass(frozen=True)
class Step(Record):
    """One iterate. It holds the solver's model, so keep `record()` rather than many steps.

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> picture = np.outer(np.arange(1.0, 31), np.arange(1.0, 41))
    >>> picture[9, 9] = np.nan
    >>> step = next(inpaint.iterate(picture, solver="tcnr"))
    >>> step.iteration, step.phase, step.estimate().shape
    (1, 'tuning', (30, 40))
    """

    _estimate: Callable[[], NDArray] = field(repr=False, compare=False)

    def estimate(self) -> NDArray:
        """Build the picture at this step, in the input's shape and dtype, with its observed values unchanged."""
        return self._estimate()

    def record(self) -> Record:
        """Return the numbers alone."""
        return Record(**{item.name: getattr(self, item.name) for item in fields(Record)})


@dataclass(frozen=True)
class PathPoint:
    """The errors at the end of one stage of the tuning path."""

    strength: float
    train_rmse: float
    validation_rmse: float | None


class Answer(Protocol):
    """The fill, whole or at chosen coordinates."""

    @property
    def filled(self) -> NDArray:
        """The whole array."""

    def predict(self, coordinates: tuple[ArrayLike, ...]) -> NDArray:
        """Return the values at one array of coordinates an axis."""


@dataclass(frozen=True, eq=False)
class DenseAnswer:
    """A fill that is held whole."""

    filled: NDArray

    def predict(self, coordinates: tuple[ArrayLike, ...]) -> NDArray:
        return self.filled[checks.coordinates(coordinates, self.filled.shape)]


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run.

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> picture = np.outer(np.arange(1.0, 31), np.arange(1.0, 41))
    >>> picture[9, 9] = np.nan
    >>> result = inpaint.complete(picture, solver="tcnr")
    >>> result.ranks, result.predict([9], [9]).round().tolist()
    ((1, 1), [100.0])
    """

    solver: str
    regularizer: str | None
    #: How many unfoldings are regularized: the papers' D.
    modes: int
    ranks: tuple[int, ...]
    strength: float | None
    stop_reason: str
    #: The error to expect on the filled values, from held-out ones. None, with a note, where no fair hold-out exists.
    estimated_rmse: float | None
    #: Auto's experts and their weights, which sum to one.
    experts: dict[str, float]
    #: Caveats in plain words.
    notes: tuple[str, ...]
    history: tuple[Record, ...] = field(repr=False)
    path: tuple[PathPoint, ...] = field(repr=False)
    _answer: Answer = field(repr=False)

    @property
    def filled(self) -> NDArray:
        """The input, in its shape and dtype, with the missing values filled and all others bit-identical."""
        return self._answer.filled

    def predict(self, *coordinates: ArrayLike) -> NDArray:
        """Return the fill at arrays of row, column and (for a tensor) band numbers. Made for sparse input."""
        return self._answer.predict(coordinates)
