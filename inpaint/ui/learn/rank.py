"""Why pictures have low rank."""

import numpy as np
import streamlit as st

from inpaint.linalg.layout import fold, unfold
from inpaint.linalg.svd import Svd, full_svd
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, axis, figure, line
from inpaint.ui.learn.lesson import Lesson, board, pane, rms, shared
from inpaint.ui.link import Link
from inpaint.ui.text import number, size
from inpaint.ui.workbench.charts import UNFOLDINGS
from inpaint.ui.workbench.source import sample_source

_PICTURES = {"facade": "Facade", "astronaut": "Astronaut", "noise": "Pure noise"}


@shared
def decompose(picture: str, mode: int) -> tuple[np.ndarray, Svd]:
    if picture == "noise":
        data = np.random.default_rng(0).random((320, 320, 3), np.float32)
    else:
        data = sample_source(picture).scene.data / np.float32(255)
    return data, full_svd(unfold(data, mode))


def truncate(svd: Svd, rank: int, mode: int, shape: tuple[int, int, int]) -> np.ndarray:
    return fold((svd.left[:, :rank] * svd.values[:rank]) @ svd.right[:, :rank].T, mode, shape)


def _explore(link: Link) -> Json:
    picture = st.selectbox("Picture", format_func=_PICTURES.__getitem__, **link.choice("picture", _PICTURES, "facade"))
    along = st.segmented_control("Unfold along", required=True, **link.choice("unfold", UNFOLDINGS, "rows"))
    mode = UNFOLDINGS.index(along)
    data, svd = decompose(picture, mode)
    most = min(len(svd.values), 100)
    rank = st.slider("Rank k", **link.number("rank", 1, most, min(5, most - 2), along))

    approximation, matrix = truncate(svd, rank, mode, data.shape), unfold(data, mode)
    index = np.arange(1, len(svd.values) + 1)
    traces = [
        line("kept", index[:rank], svd.values[:rank], BLUE, mode="lines+markers"),
        line("dropped", index[rank:], svd.values[rank:], GREY, "dot"),
    ]
    chart = figure("singular", "Singular values", traces, axis("index"), axis(log=True), note="each pattern's weight")
    stats = {
        "The unfolding": (size(matrix.shape), f"one row for each of the {along}"),
        "Numbers stored": (f"{rank * sum(matrix.shape) / matrix.size:.1%}", "of the picture's"),
        "RMSE": (number(255 * rms(approximation - data)), "on a scale of 255"),
    }
    shown = pane("Unfolded", _as_square(matrix, data.shape[:2]), "squeezed to fit")
    return board([chart], stats, [pane("Original", data), shown, pane("Rebuilt", approximation, f"at rank {rank}")])


def _as_square(matrix: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    rows, columns = (np.arange(side) * length // side for side, length in zip(shape, matrix.shape, strict=True))
    return matrix[np.ix_(rows, columns)]


LESSON = Lesson(
    "rank",
    "Low rank",
    "Why do pictures have low rank?",
    "Lay a picture's three colours out as one matrix: an **unfolding**. Its singular value decomposition writes it as "
    "a sum of simple patterns, each one column times one row. When rows resemble each other, the first few patterns "
    "carry nearly everything, and that is what lets a few values stand in for the rest.",
    r"X_{\langle d\rangle} \;\approx\; \sum_{i=1}^{k} \sigma_i\, u_i v_i^{\top}",
    _explore,
    "At rank 5 the facade is easy to recognise. What rank does the astronaut need to match its RMSE? And the noise?",
    "The astronaut needs several times the rank, because curves and diagonals make every row different. Noise never "
    "gets there on this slider: after the first, which is its mean grey, its singular values hardly fall. Low rank is "
    "a fact about the world's pictures, not about matrices, and nothing can complete noise.",
)
