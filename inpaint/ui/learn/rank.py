"""Why pictures have low rank."""

from functools import cache, lru_cache

import numpy as np
from PIL import Image

from inpaint.linalg.layout import fold
from inpaint.linalg.layout import unfold as unfold_tensor
from inpaint.linalg.svd import Svd, full_svd
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREY, axis, figure, fixed_log_axis, line
from inpaint.ui.learn.frames import frame, pane
from inpaint.ui.learn.lesson import Control, Lesson, Settings, slider
from inpaint.ui.text import number, size
from inpaint.ui.workbench.charts import UNFOLDINGS
from inpaint.ui.workbench.source import sample_source

_PICTURES = {"facade": "Facade", "astronaut": "Astronaut", "noise": "Pure noise"}
_SHOWN_SIDE = 224


@lru_cache(maxsize=2)
def decompose(picture: str, mode: int) -> tuple[np.ndarray, Svd]:
    if picture == "noise":
        data = np.random.default_rng(0).random((320, 320, 3), np.float32)
    else:
        data = sample_source(picture).scene.data / np.float32(255)
    return data, full_svd(unfold_tensor(data, mode))


def truncate(svd: Svd, rank: int, mode: int, shape: tuple[int, int, int]) -> np.ndarray:
    return fold((svd.left[:, :rank] * svd.values[:rank]) @ svd.right[:, :rank].T, mode, shape)


@cache
def errors(picture: str, mode: int) -> np.ndarray:
    """The RMSE at each rank from 0, on a scale of 255: what the dropped singular values weigh."""
    data, svd = decompose(picture, mode)
    return 255 * np.sqrt(np.append(np.cumsum(svd.values[::-1] ** 2)[::-1], 0) / data.size)


@lru_cache(maxsize=2)
def _stills(picture: str, mode: int) -> list[Json]:
    data = decompose(picture, mode)[0]
    unfolded = _as_square(unfold_tensor(data, mode), (_SHOWN_SIDE, _SHOWN_SIDE))
    return [pane("Original", _reduced(data)), pane("Unfolded", unfolded, "squeezed to fit")]


def _reduced(picture: np.ndarray) -> np.ndarray:
    """The picture at about the size of its pane, since the browser is sent one for every rank."""
    levels = np.rint(255 * np.clip(picture, 0, 1)).astype(np.uint8)
    return np.asarray(Image.fromarray(levels).resize((_SHOWN_SIDE, _SHOWN_SIDE))) / np.float32(255)


def _rank_slider(settings: Settings) -> Control:
    most, default = (3, 1) if settings["unfold"] == "bands" else (100, 5)
    return slider("rank", "Rank k", range(1, most + 1), default)


def _frame(picture: str, unfold: str, rank: int) -> Json:
    mode = UNFOLDINGS.index(unfold)
    (data, svd), error = decompose(picture, mode), errors(picture, mode)
    shape, index = (len(svd.left), len(svd.right)), np.arange(1, len(svd.values) + 1)
    traces = [
        line("all", index, svd.values, GREY, "dot"),
        line("kept", index[:rank], svd.values[:rank], BLUE, mode="lines+markers"),
    ]
    up = fixed_log_axis("", 0.05, 500)
    chart = figure("singular", "Singular values", traces, axis("index"), up, note="each pattern's weight")
    stats = {
        "The unfolding": (size(shape), f"one row for each of the {unfold}"),
        "Numbers stored": (f"{rank * sum(shape) / data.size:.1%}", "of the picture's"),
        "RMSE": (number(error[rank]), "on a scale of 255"),
    }
    finding = (
        f"Keeping {rank} of the {len(index)} patterns leaves an error of {error[rank] / (255 * data.std()):.0%} "
        "of the picture's own contrast."
    )
    rebuilt = pane("Rebuilt", _reduced(truncate(svd, rank, mode, data.shape)), f"at rank {rank}")
    return frame(finding, [chart], stats, [*_stills(picture, mode), rebuilt])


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
    (
        Control("picture", "Picture", _PICTURES, "facade", on_demand=True),
        Control("unfold", "Unfold along", {name: name for name in UNFOLDINGS}, "rows", on_demand=True),
        _rank_slider,
    ),
    _frame,
    "Along rows or columns, the facade is easy to recognise at rank 5. What rank does the astronaut need to match its "
    "RMSE? And the noise?",
    "The astronaut needs over three times the rank, because curves and diagonals make every row different. Noise "
    "never gets there on this slider: after the first, which is its mean grey, its singular values hardly fall. Low "
    "rank is a fact about the world's pictures, not about matrices, and nothing can complete noise.",
)
