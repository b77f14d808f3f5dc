"""What an iteration costs, measured on this machine."""

import time
import timeit
from collections.abc import Callable
from functools import cache

import numpy as np

from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.operators import DensePlanes, PlusLowRank, Sparse
from inpaint.linalg.parallel import one_core, serial_blas
from inpaint.linalg.svd import Svd, full_svd, partial_svd, random_start
from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, figure, fixed_log_axis, series
from inpaint.ui.learn.frames import frame
from inpaint.ui.learn.lesson import Lesson, slider
from inpaint.ui.text import number

SIDES = (60, 120, 240, 480)
PERCENTS, RANKS = (1, 2, 5, 10, 20, 50, 90), (4, 8, 16, 32, 64)
_BANDS = 3
_TIMERS = time.thread_time, time.perf_counter


@cache
def full_seconds(side: int) -> float:
    matrix = np.random.default_rng(0).standard_normal((side, side * _BANDS), np.float32)
    return _seconds(lambda: full_svd(matrix), repeats=1 if side > 200 else 3)


@cache
def partial_seconds(side: int, share: float) -> dict[int, tuple[float, float]]:
    """One warm-started partial SVD at each rank: with the tensor formed, and left as sparse plus low rank."""
    rng, shape = np.random.default_rng(0), (side, side, _BANDS)
    entries = Entries.from_dense(rng.random(shape, np.float32), rng.random(shape, np.float32) < share)
    return {rank: (_seconds(formed), _seconds(kept)) for rank in RANKS for formed, kept in [two_ways(entries, rank)]}


def two_ways(entries: Entries, rank: int) -> tuple[Callable[[], Svd], Callable[[], Svd]]:
    """The same partial SVD, by dense products and by structured ones."""
    rng, shape = np.random.default_rng(0), entries.shape
    start = random_start(shape, 0, rank, rng)
    terms = tuple(Term.of(mode, rng.standard_normal((shape[mode], rank)), start) for mode in (0, 1))

    def formed() -> Svd:
        planes = Factored(shape, terms).planes
        planes.ravel()[entries.places] += entries.values
        return partial_svd(DensePlanes(planes), 0, start)

    structured = PlusLowRank(Sparse(entries, entries.values), Factored(shape, terms))
    return formed, lambda: partial_svd(structured, 0, start)


def _seconds(work: Callable[[], object], repeats: int = 2) -> float:
    """Processor time, which other visitors do not disturb, where the system's clock of it is fine enough."""
    with serial_blas(), one_core():
        timed = (min(timeit.repeat(work, timer=timer, repeat=repeats, number=1)) for timer in _TIMERS)
        return next(seconds for seconds in timed if seconds > 0)


def _frame(observed: int, rank: int) -> Json:
    sides, share = np.array(SIDES), observed / 100
    formed, structured = np.array([partial_seconds(side, share)[rank] for side in SIDES]).T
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
        figure(
            "time", "Time", times, across, fixed_log_axis("milliseconds", 0.03, 500), note="measured here, on one core"
        ),
        figure("memory", "Memory", sizes, across, fixed_log_axis("values stored", 1e3, 2e6), note="counted"),
    ]
    full = seconds["full SVD"][-1]
    stats = {
        name[0].upper() + name[1:]: (
            f"{number(1e3 * each[-1])} ms",
            f"{number(full / each[-1])} times as fast" if each[-1] != full else f"at a side of {SIDES[-1]}",
        )
        for name, each in seconds.items()
    }
    (least, winner), (most, _) = sorted([(structured[-1], "sparse plus low rank"), (formed[-1], "the dense product")])
    finding = (
        f"At a side of {SIDES[-1]}, with {observed}% observed and rank {rank}, the quicker partial SVD here is by "
        f"{winner}: {most / least:.1f} times as fast as the other."
    )
    return frame(finding, charts, stats)


LESSON = Lesson(
    "cost",
    "Sparse plus low rank",
    "What does one iteration cost?",
    "The shrinking step seems to need a full SVD of a dense matrix $Z$. But only the $k$ largest singular values "
    "survive, and a few products with $Z$ find those. And $Z$ is the low-rank iterate plus a correction at the "
    "observed entries Ω, so a product needs neither $Z$ nor any missing entry.",
    r"Z\,b \;=\; \underbrace{U\,(V^{\top} b)}_{k\,(m+n)} \;+\; \underbrace{P(O - X)\,b}_{|\Omega|}",
    (slider("observed", "Share observed", PERCENTS, 5, "{}%"), slider("rank", "Rank k", RANKS, 8)),
    _frame,
    "Can you make the dense partial SVD beat the sparse one?",
    "That depends on the machine, so the sentence above the charts is measured on this one. Try observing most of the "
    "picture. The sparse product's work grows with the observed entries, while the dense product's does not, and it "
    "streams through memory in order. Both give the same singular values, so TCNR estimates the two costs at every "
    "iteration and takes the cheaper.",
    solvers=("tcnr",),
)
