"""Who can race, and the races that replay the papers' figures."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from inpaint.io import Scene
from inpaint.solvers import SOLVERS
from inpaint.ui.workbench.problem import Method, Source

SYNTHETIC = "synthetic"
SYNTHETIC_TITLE = "Synthetic, rank 5"


@dataclass(frozen=True)
class Preset:
    """`entrants` are keys of `entrants()`, and `amount` is the share of values hidden at random."""

    title: str
    look_for: str
    picture: str
    amount: float
    entrants: tuple[str, ...]


PRESETS = {
    "convex": Preset(
        "Convex against nonconvex",
        "One solver, six penalties. The nuclear norm shrinks the large singular values too: look at the rank that it "
        "needs, and at the error that it ends on.",
        "facade",
        0.8,
        ("tcnr", *(f"tcnr.{name}" for name in SOLVERS["tcnr"].regularizers[1:])),
    ),
    "gdpan": Preset(
        "TCNR against GDPAN",
        "The same objective, with and without full SVDs. Compare the curves by iteration, and then by time.",
        SYNTHETIC,
        0.85,
        ("tcnr", "gdpan"),
    ),
    "acceleration": Preset(
        "Acceleration on and off",
        "An iteration costs about the same either way. Momentum changes how many are needed.",
        SYNTHETIC,
        0.85,
        ("tcnr", "tcnr-no-acceleration"),
    ),
    "modes": Preset(
        "D = 2 against D = 3",
        "With five bands and rank five, the band unfolding has no low rank to find. See what asking for it costs, then "
        "try Indian Pines, whose 200 bands do repeat each other.",
        SYNTHETIC,
        0.85,
        ("tcnr.2", "tcnr.3"),
    ),
    "papers": Preset(
        "All five papers",
        "Five models of low rank, each tuning its own strength on the same held-out values.",
        "facade",
        0.8,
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


@cache
def synthetic_source() -> Source:
    """The tensor of TCNR's Table 3: five random rank-one terms, and a little noise."""
    rng = np.random.default_rng(0)
    factors = [rng.standard_normal((length, 5)) for length in (250, 250, 5)]
    data = np.einsum("ir,jr,kr->ijk", *factors)
    data += 0.01 * rng.standard_normal(data.shape)
    return Source(SYNTHETIC_TITLE, Scene.from_array(data.astype(np.float32)), sample=SYNTHETIC)
