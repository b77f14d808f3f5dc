"""What an iteration costs, measured on this machine."""

import timeit
from collections.abc import Callable

import numpy as np
import streamlit as st

from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.operators import DensePlanes, PlusLowRank, Sparse
from inpaint.linalg.parallel import one_core, serial_blas
from inpaint.linalg.svd import full_svd, partial_svd, random_start
from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, figure, series
from inpaint.ui.learn.lesson import Lesson, board, shared
from inpaint.ui.link import Link
from inpaint.ui.text import number

SIDES = (80, 160, 320, 640)
_BANDS = 3


@shared
def full_seconds(side: int) -> float:
    matrix = np.random.default_rng(0).standard_normal((side, side * _BANDS), np.float32)
    return _seconds(lambda: full_svd(matrix), repeats=1 if side > 200 else 3)


@shared
def partial_seconds(side: int, share: float, rank: int) -> tuple[float, float]:
    """One warm-started partial SVD: with the tensor formed, and with it left as sparse plus low rank."""
    rng, shape = np.random.default_rng(0), (side, side, _BANDS)
    entries = Entries.from_dense(rng.random(shape, np.float32), rng.random(shape, np.float32) < share)
    start = random_start(shape, 0, rank, rng)
    terms = tuple(Term.of(mode, rng.standard_normal((side, rank)), start) for mode in (0, 1))

    def formed() -> object:
        planes = Factored(shape, terms).planes
        planes.ravel()[entries.places] += entries.values
        return partial_svd(DensePlanes(planes), 0, start)

    structured = PlusLowRank(Sparse(entries, entries.values), Factored(shape, terms))
    return _seconds(formed), _seconds(lambda: partial_svd(structured, 0, start))


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    with serial_blas(), one_core():
        return min(timeit.repeat(work, repeat=repeats, number=1))


def _explore(link: Link) -> Json:
    percent = st.select_slider(
        "Share observed", format_func="{}%".format, **link.choice("observed", (1, 2, 5, 10, 20, 50, 90), 5)
    )
    rank = st.select_slider("Rank k", **link.choice("rank", (4, 8, 16, 32, 64), 8, "cost"))
    sides, share = np.array(SIDES), percent / 100
    formed, structured = np.array([partial_seconds(side, share, rank) for side in SIDES]).T
    seconds = {
        "full SVD": np.array([full_seconds(side) for side in SIDES]),
        "partial SVD, dense": formed,
        "partial SVD, sparse plus low rank": structured,
    }
    whole = _BANDS * sides**2
    stored = {"dense": whole, "sparse plus low rank": share * whole + 2 * rank * (1 + _BANDS) * sides}
    across = axis("side of a colour picture", log=True, tickvals=SIDES)
    times = [series(index, name, sides, 1e3 * each) for index, (name, each) in enumerate(seconds.items())]
    sizes = [series(index, name, sides, each) for index, (name, each) in enumerate(stored.items(), start=1)]
    charts = [
        figure("time", "Time", times, across, axis("milliseconds", log=True), note="measured here, on one core"),
        figure("memory", "Memory", sizes, across, axis("values stored", log=True), note="counted"),
    ]
    full = seconds["full SVD"][-1]
    stats = {
        name[0].upper() + name[1:]: (
            f"{number(1e3 * each[-1])} ms",
            f"{number(full / each[-1])} times as fast" if each[-1] != full else f"at a side of {SIDES[-1]}",
        )
        for name, each in seconds.items()
    }
    return board(charts, stats)


LESSON = Lesson(
    "cost",
    "Sparse plus low rank",
    "What does one iteration cost?",
    "The shrinking step seems to need a full SVD of a dense matrix $Z$. But only the $k$ largest singular values "
    "survive, and a few products with $Z$ find those. And $Z$ is the low-rank iterate plus a correction at the "
    "observed entries Ω, so a product needs neither $Z$ nor any missing entry.",
    r"Z\,b \;=\; \underbrace{U\,(V^{\top} b)}_{k\,(m+n)} \;+\; \underbrace{P(O - X)\,b}_{|\Omega|}",
    _explore,
    "Can you make the dense partial SVD beat the sparse one?",
    "Usually, by observing most of the picture at a high rank. "
    "A sparse product's work grows with the observed entries, and each costs "
    "several times as much as in a dense product, which streams through memory in order. TCNR estimates both costs at "
    "every iteration and takes the cheaper. Either is far below the full SVD, whose time grows with the cube of the "
    "side.",
    solvers=("tcnr",),
)
