"""Every solver, by name. The app, the command line and the shared tests all read this table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from inpaint.regularizers import REGULARIZERS
from inpaint.solvers.ais_impute import AisImpute
from inpaint.solvers.auto import Auto
from inpaint.solvers.base import Solver, Strategy
from inpaint.solvers.baselines.admm import Halrtc, TSvd
from inpaint.solvers.baselines.biharmonic import Biharmonic
from inpaint.solvers.baselines.cp_als import CpAls
from inpaint.solvers.baselines.tmac import Tmac
from inpaint.solvers.cp_lrat import CpLrat
from inpaint.solvers.experts import EXPERTS
from inpaint.solvers.experts.base import Expert
from inpaint.solvers.ffw import Ffw
from inpaint.solvers.gcg import Gcg
from inpaint.solvers.losses import LOSSES
from inpaint.solvers.plain.frank_wolfe import PlainFrankWolfe
from inpaint.solvers.plain.lrat import PlainLrat
from inpaint.solvers.plain.proximal_average import PlainProximalAverage
from inpaint.solvers.plain.soft_impute import PlainSoftImpute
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
    #: Whether it fills a gap from its surroundings. Then it can fill an empty slice, and loses nothing to tiling.
    is_spatial: bool = False
    #: Whether it accepts a sparse array, in memory that follows the entries and the factors.
    sparse: bool = False
    strategy: Strategy = Strategy.TUNE
    #: Makes the paper's algorithm as it is printed, for plain mode. It is passed the same settings as `build`.
    plain: Callable[..., Solver] | None = None
    #: Whether that is stated for the nuclear norm alone.
    is_convex_if_plain: bool = False

    @property
    def takes_own_penalty(self) -> bool:
        return len(self.regularizers) > 1 and not self.is_spatial


_proximal_average = partial(
    SolverInfo,
    objective_label="Misfit plus each unfolding's penalty on its own proximal output",
    strength_label="Singular-value cut-off",
    regularizers=tuple(REGULARIZERS),
    takes_modes=True,
)
_frank_wolfe = partial(
    SolverInfo, objective_label="Misfit", strength_label="Norm bound τ", takes_modes=True, sparse=True
)
_soft_impute = partial(
    SolverInfo,
    objective_label="Loss plus each latent part's penalty",
    strength_label="Penalty weight λ",
    regularizers=("nuclear",),
    losses=tuple(LOSSES),
    is_convex_if_plain=True,
    takes_modes=True,
    sparse=True,
)
_weighted_cp = partial(
    SolverInfo, objective_label="Misfit plus λ × the weights' sum", strength_label="Penalty weight λ"
)
_convex_norm = partial(SolverInfo, objective_label="Misfit plus λ × the norm", strength_label="Penalty weight λ")
_fixed_rank = partial(SolverInfo, objective_label="Misfit", strength_label="Rank")
_expert = partial(SolverInfo, objective_label="How far this round moved the fill", is_spatial=True)

_ALL = (
    _expert(
        "auto",
        Auto,
        "Auto",
        "Tries several methods on values hidden like your gaps, and blends the best. The most accurate choice.",
        "auto",
        takes_quality=True,
        strategy=Strategy.BLEND,
    ),
    _proximal_average(
        "tcnr",
        Tcnr,
        "TCNR",
        "Keeps every unfolding at low rank, with a penalty that spares the large singular values.",
        "papers",
        sparse=True,
        plain=PlainProximalAverage,
    ),
    _frank_wolfe(
        "ffw",
        Ffw,
        "FFW",
        "Builds the answer one rank-one piece at a time, each in the unfolding where it helps most.",
        "papers",
        plain=PlainFrankWolfe,
    ),
    _soft_impute(
        "ais-impute",
        AisImpute,
        "AIS-Impute",
        "Splits the data into parts that each have low rank in one unfolding, and shrinks their singular values.",
        "papers",
        strength_label="Singular-value cut-off",
        regularizers=("nuclear", *(name for name in REGULARIZERS if name != "nuclear")),
        plain=PlainSoftImpute,
    ),
    _weighted_cp(
        "gcg",
        Gcg,
        "GCG",
        "Adds outer products of a row, a column and a spectrum, and refines them together. Needs few observed values.",
        "papers",
        sparse=True,
        plain=partial(Gcg, adds_one=True),
    ),
    _weighted_cp(
        "cp-lrat",
        CpLrat,
        "CP-LRAT",
        "Fits a sum of outer products, with a penalty on their weights that switches off those it does not need.",
        "papers",
        plain=PlainLrat,
    ),
    _proximal_average(
        "tcnr-no-acceleration",
        partial(Tcnr, accelerated=False),
        "TCNR without acceleration",
        "TCNR with no momentum: the same cheap iterations, and more of them.",
        "ablations",
        sparse=True,
        plain=partial(PlainProximalAverage, momentum="never"),
    ),
    _proximal_average(
        "tcnr-full-svd",
        partial(Tcnr, full_svds=True),
        "TCNR with full SVDs",
        "TCNR that forms each unfolding and takes its full SVD: the same momentum, and dear iterations. Slow.",
        "ablations",
        plain=PlainProximalAverage,
    ),
    _proximal_average(
        "gdpan",
        partial(Tcnr, accelerated=False, full_svds=True),
        "GDPAN",
        "TCNR's problem solved the plain way, with full SVDs and no momentum. Slow.",
        "ablations",
        plain=partial(PlainProximalAverage, momentum="never"),
    ),
    _proximal_average(
        "pa-apg",
        partial(Tcnr, "nuclear", full_svds=True),
        "PA-APG",
        "The convex rival of TCNR: the nuclear norm of every unfolding, with momentum and full SVDs. Slow.",
        "ablations",
        regularizers=("nuclear",),
        plain=partial(PlainProximalAverage, "nuclear", "always"),
    ),
    _frank_wolfe(
        "ffw-no-reduction",
        partial(Ffw, reduces_basis=False),
        "FFW without basis reduction",
        "FFW that keeps every piece it has added, so that its basis only grows.",
        "ablations",
        plain=partial(PlainFrankWolfe, reduces_basis=False),
    ),
    _frank_wolfe(
        "ffw-no-post-processing",
        partial(Ffw, post_processes=False),
        "FFW without post-processing",
        "FFW that leaves its pieces as shrunk as the norm bound made them.",
        "ablations",
        plain=PlainFrankWolfe,
    ),
    _soft_impute(
        "ais-impute-exact",
        partial(AisImpute, exact=True),
        "AIS-Impute with exact SVT",
        "AIS-Impute that iterates every singular-value thresholding until it has converged.",
        "ablations",
        plain=partial(PlainSoftImpute, exact=True),
    ),
    _soft_impute(
        "soft-impute",
        partial(AisImpute, exact=True, accelerated=False),
        "Soft-Impute",
        "AIS-Impute's forerunner: exact thresholding and no momentum.",
        "ablations",
        plain=partial(PlainSoftImpute, exact=True, accelerated=False),
    ),
    _soft_impute(
        "apg",
        partial(AisImpute, exact=True, structured=False),
        "APG",
        "Accelerated proximal gradient with exact thresholding, on dense matrices.",
        "ablations",
        sparse=False,
        plain=partial(PlainSoftImpute, exact=True),
    ),
    _weighted_cp(
        "cp-lrat-ista",
        partial(CpLrat, accelerated=False),
        "CP-LRAT by ISTA",
        "CP-LRAT with no momentum on the weights.",
        "ablations",
        plain=partial(PlainLrat, accelerated=False),
    ),
    _convex_norm(
        "halrtc",
        Halrtc,
        "HaLRTC",
        "The classic convex method: the nuclear norm of every unfolding, by ADMM.",
        "baselines",
        takes_modes=True,
        plain=Halrtc,
    ),
    _convex_norm(
        "t-svd",
        TSvd,
        "t-SVD",
        "The nuclear norm of each slice after a Fourier transform along the bands, by ADMM.",
        "baselines",
        plain=TSvd,
    ),
    _fixed_rank(
        "tmac",
        Tmac,
        "TMac",
        "Factorises every unfolding at a fixed rank, and averages the products.",
        "baselines",
        takes_modes=True,
        plain=Tmac,
    ),
    _fixed_rank(
        "cp-als",
        CpAls,
        "CP-ALS",
        "Fits a fixed number of outer products by alternating least squares, with a fading ridge.",
        "baselines",
        plain=CpAls,
    ),
    SolverInfo(
        "biharmonic",
        Biharmonic,
        "Biharmonic",
        "scikit-image's smooth fill of each band on its own. It knows nothing of rank.",
        "baselines",
        objective_label="Bending energy",
        is_spatial=True,
    ),
    *(
        _expert(expert.name, expert, expert.title, expert.summary, "experts", regularizers=expert.regularizers)
        for expert in EXPERTS
        if issubclass(expert, Expert)
    ),
)

SOLVERS: dict[str, SolverInfo] = {info.name: info for info in _ALL}
