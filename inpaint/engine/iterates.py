"""What a plan tells the driver at each iterate, in the solvers' units."""

from dataclasses import dataclass, field

from inpaint.engine.results import PathPoint, Weights
from inpaint.notes import Note
from inpaint.solvers.base import State


@dataclass(frozen=True, eq=False)
class Iterate:
    """A solver's state, and where in the run it stands."""

    state: State
    phase: Note
    progress: float
    validation_rmse: float | None = None
    strength: float | None = None
    #: Whether this is the answer to give if the run ends here. The first and the last iterate are.
    is_best: bool = True


@dataclass
class Diagnostics:
    """What has been learned so far. Whatever yields the iterates keeps this up to date."""

    estimated_rmse: float | None = None
    #: What each band's mean scores where the iterates' `validation_rmse` is measured, or about that.
    error_of_means: float | None = None
    path: list[PathPoint] = field(default_factory=list)
    #: Auto's weights, by kind of gap, and each expert's share of the whole fill.
    weights: Weights | None = None
    experts: dict[str, float] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    #: Set with the last iterate, unless the run simply converges.
    stop_reason: Note | None = None
