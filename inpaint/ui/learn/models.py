"""Three meanings of low rank for a tensor, and the choice of D."""

from functools import cache

import numpy as np

from inpaint.engine import complete
from inpaint.linalg.layout import column_count, fold, unfold
from inpaint.linalg.svd import full_svd
from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, bars, figure, series
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Control, Lesson
from inpaint.ui.learn.problems import low_rank, rms
from inpaint.ui.workbench.charts import UNFOLDINGS
from inpaint.ui.workbench.problem import Method

_SIDE, _RANK, _NOISE = 20, 3, 0.02
#: The share missing, by the number of bands. With three, a pixel has few values to spare.
_MISSING = {3: 0.1, 20: 0.6}
_CLIFF = 8  # A singular value over the next one.
STRUCTURES = {"cp": "Three terms", "rows": "Along rows", "bands": "Along bands"}
MODELS = {
    "Overlapped, D = 2": Method("tcnr", modes=2),
    "Overlapped, D = 3": Method("tcnr", modes=3),
    "Latent": Method("ais-impute", "lsp", modes=3),
    "CP": Method("cp-lrat"),
}


def make_tensor(structure: str, bands: int) -> np.ndarray:
    rng, shape = np.random.default_rng(0), (_SIDE, _SIDE, bands)
    if structure == "cp":
        # Orthonormal factors, so that no term hides behind the others.
        factors = (np.linalg.qr(rng.standard_normal((length, _RANK)))[0] for length in shape)
        tensor = np.einsum("ir,jr,kr->ijk", *factors)
    else:
        mode = UNFOLDINGS.index(structure)
        rank = 2 if shape[mode] > _RANK else 1
        tensor = fold(low_rank(rng, shape[mode], column_count(shape, mode), rank), mode, shape)
    return tensor / rms(tensor) + _NOISE * rng.standard_normal(shape)


def ranks(structure: str, bands: int) -> list[int]:
    """How many singular values of each unfolding come before its first cliff: all of them, if it has none."""
    return [1 + int(np.argmax(each > _CLIFF * np.append(each[1:], 0))) for each in _spectra(structure, bands)]


def _spectra(structure: str, bands: int) -> list[np.ndarray]:
    return [full_svd(unfold(make_tensor(structure, bands), mode)).values for mode in range(3)]


@cache
def errors(structure: str, bands: int) -> dict[str, float]:
    """Each model's relative error on the missing values. The first three share one penalty."""
    tensor = make_tensor(structure, bands)
    draws = np.random.default_rng(1).random(tensor.shape)
    # Each pixel keeps a value: without one, the band unfolding has an empty column.
    missing = (draws < _MISSING[bands]) & (draws < draws.max(axis=2, keepdims=True))
    fills = {name: complete(tensor, missing, **method.options).filled for name, method in MODELS.items()}
    return {name: rms((filled - tensor)[missing]) / rms(tensor[missing]) for name, filled in fills.items()}


def _frame(structure: str, bands: int) -> Json:
    found, spectra = errors(structure, bands), _spectra(structure, bands)
    traces = [series(mode, UNFOLDINGS[mode], range(1, len(each) + 1), each) for mode, each in enumerate(spectra)]
    charts = [
        figure("singular", "Singular values", traces, axis("index"), axis(log=True), note="a cliff means low rank"),
        bars(
            "models", "Error of each model", found, note=f"relative, with {_MISSING[bands]:.0%} of the values missing"
        ),
    ]
    best, two, three = min(found, key=found.__getitem__), found["Overlapped, D = 2"], found["Overlapped, D = 3"]
    stats = {
        "Ranks": (", ".join(map(str, ranks(structure, bands))), "of the rows, columns and bands"),
        "Best model": (best if found[best] < 0.5 else "none works", "each tuned on held-out values"),
    }
    cliff = "has a cliff" if ranks(structure, bands)[2] < bands else "has no cliff"
    effect = "helps" if three < two / 1.05 else "hurts" if two < three / 1.05 else "makes little difference"
    finding = (
        f"The least error is {found[best]:.1%}, by {best}. The bands' curve {cliff}, and penalising that unfolding "
        f"too {effect}: {three:.1%} with D = 3, against {two:.1%}."
    )
    return frame(finding, charts, stats)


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
    (
        Control("structure", "Low rank in the hidden tensor", STRUCTURES, "cp", on_demand=True),
        Control("bands", "Bands", {3: "3", 20: "20"}, 20, on_demand=True),
    ),
    _frame,
    "Read the singular values and predict the winner before you look. When does D = 3 help, and when does it hurt?",
    "D = 3 helps only when the bands' curve has a cliff. With three bands and three terms it has none, so there is "
    "nothing to gain: hence D = 2 for photographs. With many bands and no cliff, it does harm. Where one curve alone "
    "has a cliff, the latent model wins, for it finds that direction without being told.",
    solvers=tuple(dict.fromkeys(method.solver for method in MODELS.values())),
)
