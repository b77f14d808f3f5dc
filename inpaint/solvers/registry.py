"""Every solver, by name. The app, the command line and the shared tests all read this table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from inpaint.regularizers import REGULARIZERS
from inpaint.solvers.base import Solver
from inpaint.solvers.baselines.biharmonic import Biharmonic
from inpaint.solvers.tcnr import Tcnr


@dataclass(frozen=True)
class SolverInfo:
    """A solver's name, its description for people, and the settings that apply to it."""

    name: str
    #: Makes the solver. It is passed `regularizer`, `loss` and `quality` where this entry offers a choice of them.
    build: Callable[..., Solver]
    title: str
    summary: str
    group: str
    objective_label: str
    strength_label: str | None = None
    #: The first is the default.
    regularizers: tuple[str, ...] = ()
    losses: tuple[str, ...] = ("square",)
    takes_modes: bool = False
    takes_quality: bool = False
    #: Whether it can fill a row, column or band of which nothing is observed.
    fills_blind: bool = False
    #: Whether it accepts a sparse array, in memory that follows the entries and the factors.
    sparse: bool = False


_proximal_average = partial(
    SolverInfo,
    objective_label="Misfit plus each unfolding's penalty on its own proximal output",
    strength_label="Singular-value cut-off",
    regularizers=tuple(REGULARIZERS),
    takes_modes=True,
)

_ALL = (
    _proximal_average(
        "tcnr",
        Tcnr,
        "TCNR",
        "Keeps every unfolding at low rank, with a penalty that spares the large singular values.",
        "papers",
        sparse=True,
    ),
    _proximal_average(
        "tcnr-no-acceleration",
        partial(Tcnr, accelerated=False),
        "TCNR without acceleration",
        "TCNR with no momentum: the same cheap iterations, and more of them.",
        "ablations",
        sparse=True,
    ),
    _proximal_average(
        "gdpan",
        partial(Tcnr, accelerated=False, full_svds=True),
        "GDPAN",
        "TCNR's problem solved the plain way, with full SVDs and no momentum. Slow.",
        "ablations",
    ),
    _proximal_average(
        "pa-apg",
        partial(Tcnr, "nuclear", full_svds=True),
        "PA-APG",
        "The convex rival of TCNR: the nuclear norm of every unfolding, with momentum and full SVDs. Slow.",
        "ablations",
        regularizers=("nuclear",),
    ),
    SolverInfo(
        "biharmonic",
        Biharmonic,
        "Biharmonic",
        "scikit-image's smooth fill of each band on its own. It knows nothing of rank.",
        "baselines",
        objective_label="Bending energy",
        fills_blind=True,
    ),
)

SOLVERS: dict[str, SolverInfo] = {info.name: info for info in _ALL}
