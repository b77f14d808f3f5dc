"""Penalties, their proximal maps, and the bias of the nuclear norm."""

from functools import cache

import numpy as np

from inpaint.linalg.svd import Svd, full_svd
from inpaint.regularizers import REGULARIZERS, Regularizer
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, ORANGE, axis, dots, figure, line
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Lesson, penalty_choice, slider
from inpaint.ui.text import number

TRUE_VALUES = np.array([9.0, 7.5, 6.0, 5.0, 4.0])
CUTOFFS = tuple(tenths / 10 for tenths in range(1, 31))
_SIDE, _SHOWN = 60, 12
# The truncated nuclear norm goes by a value's place in the order, so it has no curve to draw.
CURVES = ("lsp", "capped-l1", "scad", "mcp")


@cache
def _noisy_matrix() -> tuple[np.ndarray, Svd]:
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((_SIDE, len(TRUE_VALUES))))[0] for _ in range(2))
    clean = (left * TRUE_VALUES) @ right.T
    # The noise's own singular values reach about one.
    return clean, full_svd(clean + rng.standard_normal(clean.shape) / (2 * _SIDE**0.5))


def denoise(regularizer: Regularizer) -> tuple[np.ndarray, float]:
    """One proximal step on a noisy rank-5 matrix: the singular values that it keeps, and the relative error."""
    clean, svd = _noisy_matrix()
    kept = regularizer.prox(svd.values)
    return kept, float(np.linalg.norm((svd.left * kept) @ svd.right.T - clean) / np.linalg.norm(clean))


def _frame(regularizer: str, cutoff: float) -> Json:
    sigma, index = np.linspace(0, 10, 201), np.arange(1, _SHOWN + 1)
    penalties, maps = [], [line("no change", (0, 10), (0, 10), GREY, "dot", mode="lines")]
    spectra = [dots("true", index, np.pad(TRUE_VALUES, (0, _SHOWN - len(TRUE_VALUES))), GREY, 13)]
    stats, outcomes = {}, []
    for kind, style in ((REGULARIZERS["nuclear"], (ORANGE, "dash")), (REGULARIZERS[regularizer], (BLUE, "solid"))):
        penalty = kind(cutoff)
        kept, error = denoise(penalty)
        penalties.append(line(kind.title, sigma, penalty.penalty(sigma), *style))
        maps.append(line(kind.title, sigma, penalty.prox(sigma), *style))
        spectra.append(line(kind.title, index, kept[:_SHOWN], *style))
        stats[f"{kind.title}: error"] = f"{error:.1%}", f"at rank {np.count_nonzero(kept)}"
        stats[f"{kind.title}: bias"] = number(kept[0] - TRUE_VALUES[0]), "in the largest singular value"
        outcomes.append((error, kind.title))
    across = axis("singular value σ")
    charts = [
        figure("penalty", "The penalty", penalties, across, axis("κ(σ)", range=[0, 20])),
        figure("prox", "Its proximal map", maps, axis("σ going in"), axis("σ coming out")),
        figure("denoised", "On a noisy rank-5 matrix", spectra, axis("index"), axis(range=[-0.5, 10])),
    ]
    (least, winner), (most, _) = sorted(outcomes)
    extra = np.count_nonzero(kept) - len(TRUE_VALUES)
    rank = (
        f"lets {extra} of the noise's singular values through" if extra else "clears the noise, and the rank is right"
    )
    return frame(f"This cut-off {rank}. {winner} has the lower error: {least:.1%} against {most:.1%}.", charts, stats)


LESSON = Lesson(
    "penalties",
    "Penalties",
    "How do you ask a solver for low rank?",
    "Charge a **penalty** κ on each singular value. Its **proximal map** is the best compromise between staying near "
    "a value and paying for it, and it sends everything under a cut-off to zero. The nuclear norm charges a flat "
    "rate, so it also takes the cut-off away from every large value. That loss is its **bias**.",
    r"""\begin{gathered}
    \operatorname{prox}(\sigma) = \\ \arg\min_{y\ge 0}\; \tfrac12 (y-\sigma)^2 + \kappa(y)
    \end{gathered}""",
    (penalty_choice(*CURVES), slider("cutoff", "Cut-off", CUTOFFS, 1.2, "{:.1f}")),
    _frame,
    "Find the cut-off that gives the nuclear norm its least error. Is its rank 5 there?",
    "No. Its error is least near a cut-off of 0.6, where it keeps many of the noise's singular values. The noise "
    "reaches about 1, and a cut-off high enough to clear it shrinks the five true values by as much. A nonconvex "
    "penalty levels off, so it can have both the right rank and the lower error.",
)
