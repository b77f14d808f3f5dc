"""Who can race, and the races that replay the papers' figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from inpaint.io import Scene
from inpaint.solvers import SOLVERS
from inpaint.ui.workbench.problem import Method, Source
from inpaint.ui.workbench.source import sample_source

SYNTHETIC, TARTAN, SMALL_FACADE = "synthetic", "tartan", "small-facade"
MADE_UP = {TARTAN: "Tartan, rank 5", SYNTHETIC: "Synthetic, rank 5", SMALL_FACADE: "Facade, a quarter of it"}
_TARTAN_SIDE = 96
# Of each term's stripes, down and across.
_TARTAN_PERIODS = np.array([[48, 24, 96, 12, 32], [48, 96, 24, 32, 12]])


@dataclass(frozen=True)
class Preset:
    """`entrants` are keys of `entrants()`, and `amount` is the share of values hidden at random."""

    title: str
    look_for: str
    picture: str
    amount: float
    entrants: tuple[str, ...]
    #: "first" shows the pictures as the first solver finishes, for races in which all end alike.
    moment: str = "end"
    goal: str = "error"
    #: For a race on the objective, with this picture.
    strength: float | None = None


PRESETS = {
    "convex": Preset(
        "Convex against nonconvex",
        "One solver, six penalties. The nuclear norm shrinks the large singular values too: look at the rank that it "
        "needs, and at the error that it ends on.",
        SMALL_FACADE,
        0.7,
        ("tcnr", *(f"tcnr.{name}" for name in SOLVERS["tcnr"].regularizers[1:])),
    ),
    "gdpan": Preset(
        "Partial against full SVDs",
        "One change: the rival takes full SVDs, as GDPAN does, and still extrapolates. Compare the curves by "
        "iteration, and then by time.",
        TARTAN,
        0.85,
        ("tcnr", "tcnr-full-svd"),
        moment="first",
    ),
    "acceleration": Preset(
        "Acceleration on and off",
        "One change: the rival does not extrapolate. See how far it has come when the other finishes.",
        TARTAN,
        0.9,
        ("tcnr", "tcnr-no-acceleration"),
        moment="first",
    ),
    "objective": Preset(
        "One objective, three algorithms",
        "The papers' plain algorithms on one convex problem: no momentum, momentum always, and momentum only where it "
        "does no harm. Which objective ever rises?",
        TARTAN,
        0.8,
        ("gdpan.nuclear", "pa-apg", "tcnr.nuclear"),
        moment="first",
        goal="objective",
        strength=0.8,
    ),
    "modes": Preset(
        "D = 2 against D = 3",
        "With five bands and rank five, the band unfolding has no low rank to find. See what asking for it costs, then "
        "try Indian Pines, whose 200 bands do repeat each other.",
        TARTAN,
        0.9,
        ("tcnr.2", "tcnr.3"),
        moment="first",
    ),
    "papers": Preset(
        "All five papers",
        "Five models of low rank, each tuning its own strength on the same held-out values.",
        SMALL_FACADE,
        0.7,
        ("tcnr", "ffw", "ais-impute", "gcg", "cp-lrat"),
    ),
}


@cache
def entrants() -> dict[str, Method]:
    """Each solver with each of its regularizers, and with each D for its default one: "tcnr", "tcnr.mcp", "tcnr.3"."""
    methods = {}
    for name, info in SOLVERS.items():
        choices = info.regularizers if len(info.regularizers) > 1 else (None,)
        pairs: list[tuple[str | None, int | str]] = [(regularizer, "auto") for regularizer in choices]
        for regularizer, modes in [*pairs, *((choices[0], modes) for modes in (2, 3) if info.takes_modes)]:
            parts = name, regularizer != choices[0] and regularizer, modes != "auto" and modes
            methods[".".join(str(part) for part in parts if part)] = Method(name, regularizer, modes=modes)
    return methods


def share_an_objective(methods: Sequence[Method]) -> bool:
    """Whether these are variants of one plain algorithm, with one penalty on the same unfoldings."""
    algorithms = {getattr(method.info.plain, "func", method.info.plain) for method in methods}
    problems = {(method.chosen_regularizer, method.modes) for method in methods}
    stated = all(method.chosen_regularizer == "nuclear" for method in methods if method.info.is_convex_if_plain)
    return len(algorithms) == len(problems) == 1 and None not in algorithms and stated


@cache
def made_up_source(name: str) -> Source:
    """Problems that are small enough to race several times over."""
    data = sample_source("facade").scene.data[:160, :160].copy() if name == SMALL_FACADE else _five_terms(name)
    return Source(MADE_UP[name], Scene.from_array(data), sample=name)


def _five_terms(name: str) -> np.ndarray:
    """Five rank-one terms and a little noise: random, as in TCNR's Table 3, or striped so that the eye can judge."""
    rng = np.random.default_rng(0)
    if name == SYNTHETIC:
        factors = [rng.standard_normal((length, 5)) for length in (250, 250, 5)]
    else:
        threads = np.arange(_TARTAN_SIDE)[:, None]
        stripes = [np.sign(np.sin(2 * np.pi * threads / periods + rng.random(5))) for periods in _TARTAN_PERIODS]
        factors = [*stripes, np.linalg.qr(rng.standard_normal((5, 5)))[0]]
    data = np.einsum("ir,jr,kr->ijk", *factors)
    return (data + 0.01 * rng.standard_normal(data.shape)).astype(np.float32)
