"""Three meanings of low rank for a tensor, and the choice of D."""

import numpy as np
import streamlit as st

from inpaint.engine import complete
from inpaint.linalg.layout import column_count, fold, unfold
from inpaint.linalg.svd import full_svd
from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, bars, figure, series
from inpaint.ui.learn.lesson import Lesson, board, low_rank, rms, shared
from inpaint.ui.link import Link
from inpaint.ui.workbench.charts import UNFOLDINGS
from inpaint.ui.workbench.problem import Method

_SIDE, _RANK, _NOISE, _MISSING = 20, 3, 0.02, 0.7
STRUCTURES = {"cp": "Three rank-one terms", "rows": "Low rank along rows only", "bands": "Low rank along bands only"}
MODELS = {
    "Overlapped, D = 2": Method("tcnr", modes=2),
    "Overlapped, D = 3": Method("tcnr", modes=3),
    "Latent": Method("ais-impute", "lsp", modes=3),
    "CP": Method("cp-lrat"),
}


def make_tensor(structure: str, bands: int) -> np.ndarray:
    rng, shape = np.random.default_rng(0), (_SIDE, _SIDE, bands)
    if structure == "cp":
        tensor = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((length, _RANK)) for length in shape))
    else:
        mode = UNFOLDINGS.index(structure)
        tensor = fold(low_rank(rng, shape[mode], column_count(shape, mode), _RANK - 1), mode, shape)
    return tensor / rms(tensor) + _NOISE * rng.standard_normal(shape)


@shared
def errors(structure: str, bands: int) -> dict[str, float]:
    """Each model's relative error on the missing values. The first three share one penalty."""
    tensor = make_tensor(structure, bands)
    missing = np.random.default_rng(1).random(tensor.shape) < _MISSING
    fills = {name: complete(tensor, missing, **method.options).filled for name, method in MODELS.items()}
    return {name: rms((filled - tensor)[missing]) / rms(tensor[missing]) for name, filled in fills.items()}


def _explore(link: Link) -> Json:
    binding = link.choice("structure", STRUCTURES, "cp")
    structure = st.selectbox("The hidden tensor", format_func=STRUCTURES.__getitem__, **binding)
    bands = st.segmented_control("Bands", required=True, **link.choice("bands", (3, 20), 20))
    tensor, found = make_tensor(structure, bands), errors(structure, bands)
    spectra = [full_svd(unfold(tensor, mode)).values for mode in range(3)]
    traces = [series(mode, UNFOLDINGS[mode], range(1, len(each) + 1), each) for mode, each in enumerate(spectra)]
    charts = [
        figure("singular", "Singular values", traces, axis("index"), axis(log=True), note="a cliff means low rank"),
        bars("models", "Error of each model", found, note=f"relative, with {_MISSING:.0%} of the values missing"),
    ]
    ranks = ", ".join(str(np.count_nonzero(each > 0.1 * each[0])) for each in spectra)
    best = min(found, key=found.__getitem__)
    stats = {
        "Ranks": (ranks, "of the rows, columns and bands"),
        "Best model": (best if found[best] < 0.5 else "none works", "each tuned on held-out values"),
    }
    return board(charts, stats)


LESSON = Lesson(
    "models",
    "Tensor models",
    "What does low rank mean for a cube?",
    "A cube has three unfoldings. The **overlapped** model (TCNR) asks the first D of them all to have low rank. The "
    "**latent** model (AIS-Impute, Frank-Wolfe) splits the cube into parts, each of low rank in one direction. **CP** "
    "(CP-LRAT, GCG) asks for a few terms that are each a column times a row times a spectrum.",
    r"""\begin{aligned}
    \text{overlapped}\quad & \textstyle\sum_{d \le D} \kappa\big(X_{\langle d\rangle}\big) \\
    \text{latent}\quad & \textstyle\min_{X = \sum_d X^d} \sum_d \kappa\big(X^d_{\langle d\rangle}\big) \\
    \text{CP}\quad & \textstyle X = \sum_r \sigma_r\, a_r \circ b_r \circ c_r
    \end{aligned}""",
    _explore,
    "Read the singular values and predict the winner before you look. When does D = 3 help, and when does it hurt?",
    "D = 3 helps when the bands' curve has a cliff, as it does when there are many more bands than patterns. With "
    "three bands and three terms it has none, and penalising that unfolding only adds bias: hence D = 2 for "
    "photographs. Where one direction alone has low rank, the latent model finds it without being told.",
    solvers=tuple(dict.fromkeys(method.solver for method in MODELS.values())),
)
