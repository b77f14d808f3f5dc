"""What a solver is given, what it yields, and what it must define.

A solver is a frozen dataclass of settings. It knows nothing of files, clocks, ground truth or stopping: the engine owns
those. Values arrive as float32, scaled to a root mean square near one.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats, Shape
from inpaint.linalg.sampling import Probe, Sampler
from inpaint.notes import Note
from inpaint.solvers.axes import Axes

if TYPE_CHECKING:
    from inpaint.solvers.experts.candidate import Candidate

Mask = NDArray[np.bool_]

_LEAST_MISFIT = 1e-3  # Residuals are judged against no less, since float32 could not then resolve them.


class Model(Protocol):
    """An estimate of the whole tensor. It never changes once it is yielded."""

    def at(self, entries: Entries) -> Floats:
        """Return its values at the entries' coordinates."""

    def dense(self) -> Floats:
        """Return it in the problem's shape, for reading only."""


@dataclass(frozen=True, eq=False)
class DenseModel:
    """A model held as an array."""

    values: Floats

    def at(self, entries: Entries) -> Floats:
        return self.values[tuple(entries.coordinates)]

    def dense(self) -> Floats:
        return self.values


@dataclass(frozen=True, eq=False)
class Grid:
    """A dense picture. `values` is zero outside `observed`; `missing` marks what has to be filled."""

    values: Floats
    observed: Mask
    missing: Mask

    def without(self, held_out: Mask) -> Self:
        """Return this picture with more values hidden."""
        return type(self)(self.values * ~held_out, self.observed & ~held_out, self.missing | held_out)

    def reshaped(self, shape: Shape) -> Self:
        return type(self)(self.values.reshape(shape), self.observed.reshape(shape), self.missing.reshape(shape))


@dataclass(frozen=True, eq=False)
class Problem:
    """The observed values, as `entries` or as a `grid`: whichever was not given is built on first use.

    A spatial solver's problem is height × width × layers. For the others, the layers are split into their true axes.
    """

    source: Entries | Grid
    modes: int = 2
    seed: int = 0
    #: What the layers stand for: bands, or the dates and bands of a series.
    axes: Axes = field(default_factory=Axes)

    @property
    def sparse(self) -> bool:
        """Whether the tensor may be too large to hold densely."""
        return isinstance(self.source, Entries)

    @cached_property
    def shape(self) -> Shape:
        if isinstance(self.source, Entries):
            return self.source.shape
        return self.source.values.shape

    @cached_property
    def entries(self) -> Entries:
        if isinstance(self.source, Entries):
            return self.source
        return Entries.from_dense(self.source.values, self.source.observed)

    @cached_property
    def grid(self) -> Grid:
        if isinstance(self.source, Grid):
            return self.source
        values, observed = np.zeros(self.shape, np.float32), np.zeros(self.shape, bool)
        where = tuple(self.source.coordinates)
        values[where], observed[where] = self.source.values, True
        return Grid(values, observed, ~observed)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.entries, self.sparse)

    @cached_property
    def probe(self) -> Probe:
        return Probe.of(self.shape, self.rng("probe"))

    @property
    def is_matrix(self) -> bool:
        """Whether only two axes, or one, are longer than one."""
        return sum(length > 1 for length in self.shape) <= 2

    def relative(self, residual: float, train_rmse: float) -> float:
        """Return about how far a proximal-gradient residual leaves each value from its optimum, over the misfit.

        The loss's curvature is about the share of values observed, so the whole distance is the residual over that.
        """
        distance = residual / self.entries.share / np.sqrt(prod(self.shape))
        return float(distance / max(train_rmse, _LEAST_MISFIT))

    def relative_gap(self, gap: float, objective: float) -> float:
        return gap / max(objective, len(self.entries) * _LEAST_MISFIT**2)

    def rng(self, purpose: str) -> np.random.Generator:
        """Return a random stream for one purpose. It must differ from the one that made the user's mask."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def with_source(self, source: Entries | Grid) -> Self:
        """Return the same settings on other observations."""
        return replace(self, source=source)


@dataclass(frozen=True, eq=False)
class State:
    """One iterate."""

    model: Model
    objective: float
    train_rmse: float = 0.0
    ranks: tuple[int, ...] = ()
    #: The solver's own relative change since the last iterate. Without it the engine watches the objective.
    change: float | None = None
    duality_gap: float | None = None
    #: Singular values before shrinking, one array an unfolding, and the cut-off that they met.
    spectra: tuple[NDArray[np.float64], ...] = ()
    threshold: float | None = None
    #: Whatever the solver needs to carry on from here, perhaps with another strength or more entries.
    memory: Any = None
    #: The norm of the proximal-gradient residual, of the step of an alternating method, or of ADMM's primal residual.
    residual: float | None = None
    dual_residual: float | None = None
    #: Those residuals, or the gap, as a share of what they are small against. It is zero at an optimum.
    optimality: float | None = None


class Strategy(Enum):
    """What the engine does with its held-out values."""

    #: Choose among the solver's `strengths`.
    TUNE = auto()
    #: Weigh the solver's `experts`.
    BLEND = auto()


@dataclass(frozen=True)
class Traits:
    """What the engine must know about a kind of solver."""

    #: A stage of the path ends when the relative change an iteration is below this, or after `stage_iterations`.
    stage_tolerance: float = 1e-3
    stage_iterations: int = 60
    #: If given, a stage ends on the states' `optimality` instead. Convex methods creep, and their change misleads.
    stage_optimality: float | None = None
    #: The last fit, on every observed value, has converged at this `optimality`, and stalled at this change.
    final_optimality: float = 1e-2
    final_tolerance: float = 1e-5
    final_iterations: int = 300
    #: Iterations over which the objective's fall is averaged: momentum makes single steps uneven.
    window: int = 4
    #: How many stages may fail to lower the held-out error before the path ends.
    patience: int = 2
    #: Whether the problem is convex, so that more iterations can only bring a fit nearer to its one optimum.
    is_convex: bool = False
    #: The power of the data's unit in the strength (0 for a rank) and in the objective.
    strength_power: float = 1
    objective_power: float = 2


class Solver(ABC):
    """A method of completion."""

    @property
    def traits(self) -> Traits:
        return Traits()

    def strengths(self, problem: Problem) -> Iterator[float]:
        """Yield a finite path of strengths, from the simplest model on. It is empty if there is nothing to tune."""
        del problem
        return iter(())

    def toward(self, planned: float, strength: float, state: State) -> float:
        """Return the path's next strength, or one on the way to it if the last stage, at `state`, calls for that."""
        del strength, state
        return planned

    def caveats(self, problem: Problem) -> list[Note]:
        """Return what the user should know of how this solver treats this problem."""
        del problem
        return []

    def experts(self, problem: Problem) -> "list[Candidate]":
        """Return the solvers to blend on this problem, in the order in which they run, if this one is a blend."""
        del problem
        return []

    @abstractmethod
    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        """Yield one state or more, carrying on from `start`, which stays unchanged. End only when finished."""

    def polish(self, problem: Problem, strength: float, state: State) -> tuple[State, ...]:
        """Return post-processed forms of a stage's last state, always the same kinds. The held-out values choose."""
        del problem, strength, state
        return ()


def with_step_length(problem: Problem, state: State, before: Model) -> State:
    """Give an alternating method's state its residual: how far the sweep moved the model, which is zero at rest."""
    residual = problem.probe.distance(state.model, before)
    return replace(state, residual=residual, optimality=problem.relative(residual, state.train_rmse))


def geometric_path(first: float, ratio: float, span: float = 1e6) -> Iterator[float]:
    """Yield first, first·ratio, ... until the values have changed by a factor of `span`."""
    for step in range(int(np.log(span) / abs(np.log(ratio))) + 1):
        yield first * ratio**step


def rank_path(largest: int) -> Iterator[float]:
    """Yield 1, 2, 3, ... up to `largest`, in steps that grow to a quarter of the rank."""
    rank = 1
    while rank < largest:
        yield rank
        rank += max(rank // 4, 1)
    yield largest
