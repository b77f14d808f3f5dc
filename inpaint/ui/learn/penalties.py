"""Penalties, their proximal maps, and the bias of the nuclear norm."""

import numpy as np
import streamlit as st

from inpaint.linalg.svd import full_svd
from inpaint.regularizers import REGULARIZERS, Regularizer
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, ORANGE, axis, dots, figure, line
from inpaint.ui.learn.lesson import Lesson, board, pick_regularizer
from inpaint.ui.link import Link
from inpaint.ui.text import number

TRUE_VALUES = np.array([9.0, 7.5, 6.0, 5.0, 4.0])
_SIDE, _SHOWN = 60, 12
# The truncated nuclear norm goes by a value's place in the order, so it has no curve to draw.
_CURVES = ("lsp", "capped-l1", "scad", "mcp")


def denoise(regularizer: Regularizer) -> tuple[np.ndarray, np.ndarray, float]:
    """One proximal step on a noisy rank-5 matrix: its singular values before and after, and the relative error."""
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((_SIDE, len(TRUE_VALUES))))[0] for _ in range(2))
    clean = (left * TRUE_VALUES) @ right.T
    # The noise's own singular values reach about one.
    svd = full_svd(clean + rng.standard_normal(clean.shape) / (2 * _SIDE**0.5))
    kept = regularizer.prox(svd.values)
    return svd.values, kept, float(np.linalg.norm((svd.left * kept) @ svd.right.T - clean) / np.linalg.norm(clean))


def _explore(link: Link) -> Json:
    name = pick_regularizer(link, "penalties", _CURVES)
    cutoff = st.slider("Cut-off", step=0.1, format="%.1f", **link.number("cutoff", 0.1, 3.0, 1.2))
    sigma, index = np.linspace(0, 10, 401), np.arange(1, _SHOWN + 1)
    penalties, maps = [], [line("no change", (0, 10), (0, 10), GREY, "dot", mode="lines")]
    spectra = [dots("true", index, np.pad(TRUE_VALUES, (0, _SHOWN - len(TRUE_VALUES))), GREY, 13)]
    stats = {}
    for kind, style in ((REGULARIZERS["nuclear"], (ORANGE, "dash")), (REGULARIZERS[name], (BLUE, "solid"))):
        regularizer = kind(cutoff)
        _, kept, error = denoise(regularizer)
        penalties.append(line(kind.title, sigma, regularizer.penalty(sigma), *style))
        maps.append(line(kind.title, sigma, regularizer.prox(sigma), *style))
        spectra.append(line(kind.title, index, kept[:_SHOWN], *style))
        stats[f"{kind.title}: error"] = f"{error:.1%}", f"at rank {np.count_nonzero(kept)}"
        stats[f"{kind.title}: bias"] = number(kept[0] - TRUE_VALUES[0]), "in the largest singular value"
    charts = [
        figure("penalty", "The penalty", penalties, axis("singular value σ"), axis("κ(σ)")),
        figure("prox", "Its proximal map", maps, axis("σ going in"), axis("σ coming out")),
        figure("denoised", "On a noisy rank-5 matrix", spectra, axis("index"), axis("singular value")),
    ]
    return board(charts, stats)


LESSON = Lesson(
    "penalties",
    "Penalties",
    "How do you ask a solver for low rank?",
    "Charge a **penalty** κ on each singular value. Its **proximal map** is the best compromise between staying near "
    "a value and paying for it, and it sends everything under a cut-off to zero. The nuclear norm charges a flat "
    "rate, so it also takes the cut-off away from every large value. That loss is its **bias**.",
    r"\operatorname{prox}(\sigma) \;=\; \arg\min_{y\ge 0}\; \tfrac12 (y-\sigma)^2 + \kappa(y)",
    _explore,
    "Find the cut-off that gives the nuclear norm its least error. Is its rank 5 there?",
    "No. Its error is least near a cut-off of 0.6, where it keeps many of the noise's singular values. The noise "
    "reaches about 1, and a cut-off high enough to clear it shrinks the five true values by as much. A nonconvex "
    "penalty levels off, so it can have both the right rank and the lower error.",
)
