"""What a strategy (the tuning path, or Auto) tells the driver at each iterate, in the solvers' units."""

from dataclasses import dataclass, field

from inpaint.engine.results import PathPoint, Recipe
from inpaint.solvers.base import State


@dataclass(frozen=True, eq=False)
class Frame:
    """An iterate in its setting."""

    state: State
    phase: str
    progress: float
    validation_rmse: float | None = None
    strength: float | None = None
    #: Whether this is the answer to give if the run ends here. A strategy's first and last frames are.
    best: bool = True


@dataclass
class Findings:
    """What a strategy has learned so far. It keeps this up to date."""

    estimated_rmse: float | None = None
    path: list[PathPoint] = field(default_factory=list)
    experts: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    recipe: Recipe | None = None
    stop_reason: str = "converged"
