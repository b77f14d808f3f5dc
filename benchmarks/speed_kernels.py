"""The sparse kernels: on two cores against one, beside the machine's limits, and as the input grows."""

import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numba
import numpy as np

import inpaint
from benchmarks.measure import Timing, duration, in_fresh_process, peak_megabytes, row, speed_row, timed
from benchmarks.sparse import LARGE_ENTRIES, LARGE_SHAPE, ratings
from benchmarks.speed_races import cpu_timed
from inpaint.engine import warm_up
from inpaint.linalg import kernels
from inpaint.linalg.cp import random_atoms
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.layout import column_count
from inpaint.linalg.parallel import one_core

LARGEST_CUBE = (1312, 951, 49)
_RANK = 8
_PACKED_MULTIPLY = re.compile(r"\b(vfmadd\d+ps|v?mulps)\b|\b(fmla|fmul)\b.*\.4s")


def _large_entries() -> Entries:
    observed = ratings(LARGE_SHAPE, LARGE_ENTRIES, seed=0).observed
    return Entries.from_coordinates(LARGE_SHAPE, np.array(observed.coords), observed.data)


def _alone(work: Callable[[], object]) -> None:
    with one_core():
        work()


def kernel_rows() -> Iterator[str]:
    """Time the kernels at five million entries and a rank of eight."""
    entries, rng = _large_entries(), np.random.default_rng(0)
    sizes = [(entries.shape[mode], column_count(entries.shape, mode)) for mode in (0, 1)]
    terms = [Term(mode, *(rng.random((n, _RANK), np.float32) for n in size)) for mode, size in enumerate(sizes)]
    atoms = random_atoms(entries.shape, _RANK, rng)

    def tcnr_passes() -> None:
        for term in terms:
            entries.times(term.mode, entries.values, term.right)
            entries.transposed_times(term.mode, entries.values, term.left)
        Factored(entries.shape, tuple(terms)).at(entries)

    def cp_passes() -> None:
        atoms.contract(entries, atoms.at(entries))

    for name, work in (("a TCNR iteration's", tcnr_passes), ("a CP gradient's", cp_passes)):
        work()
        two, one = timed(work, 15, memory=True), timed(partial(_alone, work), 15, memory=True)
        yield speed_row(f"{name} sparse kernels, 5 million entries, two cores", "one core", two, one, 1.6)
    yield from _limit_rows(entries, terms[0])


def _limit_rows(entries: Entries, term: Term) -> Iterator[str]:
    """Set the hottest kernel, the model's values at the entries, beside one core's memory bandwidth and BLAS rate."""
    out = np.zeros(len(entries), np.float32)
    arguments = (out, entries.coordinates[0], entries.columns(0), term.left, term.right, 1.0)
    ours = cpu_timed(lambda: kernels.add_products(*arguments), 15)
    source, target = np.ones((2, 1 << 25), np.float32)
    square = np.ones((1024, 1024), np.float32)
    bandwidth = 2 * source.nbytes / cpu_timed(lambda: np.copyto(target, source), 7).seconds
    rate = 2 * len(square) ** 3 / cpu_timed(lambda: square @ square, 7).seconds
    fresh = numba.njit(fastmath=True, error_model="numpy")(kernels.add_products.py_func)  # A cached kernel has no text.
    fresh(*arguments)
    packed = len(_PACKED_MULTIPLY.findall(fresh.inspect_asm(fresh.signatures[0])))
    work = f"the hottest kernel, one core ({packed} packed multiplies in its assembly)"
    # An entry streams two indices and its sum, in and out, and gathers a row from each factor.
    for what, size in (("streams", 16), ("streams or gathers", 16 + 2 * 4 * _RANK)):
        against = f"copying the bytes that it {what}, at {bandwidth / 1e9:.0f} GB/s"
        yield speed_row(work, against, ours, Timing((size * len(entries) / bandwidth,)))
    dense = Timing((2 * _RANK * np.prod(entries.shape, dtype=float) / rate,))
    yield speed_row(work, f"the dense product that it avoids, at BLAS's {rate / 1e9:.0f} GFLOP/s", ours, dense)


def growth_rows() -> Iterator[str]:
    """Give each sparse solver ten times the entries of one 3000×3000×5 tensor."""
    few, many = (ratings((3000, 3000, 5), entries, seed=0).observed for entries in (300_000, 3_000_000))
    for solver, steps in (("tcnr", 16), ("ais-impute", 16), ("ffw", 16), ("gcg", 2)):
        warm_up(solver)
        small, large = (_first_iterations(observed, solver, steps) for observed in (few, many))
        growth, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        yield row(
            f"a `{solver}` iteration, 3 million entries",
            "0.3 million",
            duration(large.seconds),
            duration(small.seconds),
            f"{growth:.1f}× the time, {memory:.1f}× the memory",
            f"≤ 12×: {'met' if max(growth, memory) <= 12 else 'missed'}",
            f"{large.megabytes:.0f} MB / {small.megabytes:.0f} MB",
        )


def _first_iterations(observed: object, solver: str, steps: int) -> Timing:
    def clock() -> list[float]:
        with one_core():
            return [time.process_time() for _ in islice(inpaint.iterate(observed, solver=solver), steps)]

    return Timing(tuple(np.diff(clock())), megabytes=peak_megabytes(clock))


def _complete_largest_cube() -> tuple[float, float]:
    rng = np.random.default_rng(0)
    a, b, c = (rng.standard_normal((length, 5), np.float32) for length in LARGEST_CUBE)
    clean = (a[:, None] * b) @ c.T
    missing = rng.random(LARGEST_CUBE, np.float32) > 0.1
    noisy = clean + 0.01 * rng.standard_normal(LARGEST_CUBE, np.float32)
    warm_up("tcnr")
    timing = cpu_timed(lambda: inpaint.complete(noisy, missing, solver="tcnr").filled, 1)
    return timing.seconds, float(np.sqrt(np.mean((timing.value - clean)[missing] ** 2, dtype=np.float64)))


def largest_cube_row() -> str:
    """Complete a generated cube of the size of TCNR's largest, in a process of its own that also holds the truth."""
    (seconds, error), megabytes = in_fresh_process(_complete_largest_cube)
    work = f"`tcnr` on a generated 1312×951×49 cube, 10% observed, noise 0.01, to RMSE {error:.4f}"
    verdict = f"< 4 GB: {'met' if megabytes < 4000 else 'missed'}"
    return row(work, "–", duration(seconds), "–", "–", verdict, f"{megabytes:.0f} MB resident")
