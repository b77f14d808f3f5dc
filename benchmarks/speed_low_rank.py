"""The low-rank solvers' speed, beside the strongest rival and the paper's own. Tuning counts; compilation does not."""

import argparse
import time
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import inpaint
from benchmarks import speed_kernels
from benchmarks.measure import SPEED_COLUMNS, Timing, speed_row, table
from benchmarks.problems import Synthetic, tcnr_problem
from benchmarks.speed_races import (
    RIVALS,
    cpu_timed,
    errors,
    race_rows,
    strongest_row,
    time_for,
    time_to,
    time_to_its_best,
)
from inpaint.engine import warm_up
from inpaint.linalg.layout import unfold
from inpaint.linalg.parallel import one_core, serial_blas
from inpaint.solvers import SOLVERS
from inpaint.solvers.base import Grid, Problem
from inpaint.solvers.tcnr import Tcnr

PLOT = Path(__file__).parents[1] / "docs" / "images" / "time-against-error.png"
_CUBE_GOAL = 0.0012
_CUBE_WORK = f"`tcnr` to RMSE {_CUBE_GOAL}, 200³, rank unknown"
_PEER_SECONDS = 150

#: Compute seconds and test RMSE, one row an iterate.
Curve = NDArray[np.float64]


def curve(problem: Synthetic, solver: str) -> Curve:
    """Follow a run to its end, in CPU seconds on one core. A second run scores it, off the clock."""
    found, started = errors(problem, solver), time.process_time()
    with one_core():
        seconds = [
            time.process_time() - started for _ in inpaint.iterate(problem.noisy, problem.missing, solver=solver)
        ]
    return np.column_stack([seconds, found])


def _gram_threshold(matrix: NDArray, cutoff: float) -> NDArray:
    """Soft-threshold a wide matrix's singular values in the quickest dense way: through its small Gram matrix."""
    leading = len(matrix) - 8, len(matrix) - 1  # As many vectors as TCNR tracks here.
    squares, vectors = scipy.linalg.eigh(matrix @ matrix.T, subset_by_index=leading, check_finite=False)
    return vectors * (1 - cutoff / np.sqrt(np.maximum(squares, cutoff**2))) @ (vectors.T @ matrix)


def _momentum_iteration(problem: Synthetic, strength: float) -> Timing:
    """Time the paper's own iteration, at the final ranks. A fit comes to it once its line searches are over."""
    observed = ~problem.missing
    given = Problem(Grid((problem.noisy * observed).astype(np.float32), observed, problem.missing))
    solver, state = Tcnr(), None
    for stage in [*(stage for stage in solver.strengths(given) if stage > strength), strength]:
        states = solver.run(given, stage, state)
        *_, state = islice(states, 20)
    assert state
    assert state.ranks == (5, 5)
    timing = cpu_timed(lambda: sum(1 for _ in islice(states, 50)), 5)
    return Timing(tuple(seconds / timing.value for seconds in timing.repeats))


def iteration_rows() -> Iterator[str]:
    """Set TCNR's mean iteration, with the setting up counted in, beside the dense steps that it replaces."""
    problem = tcnr_problem(1000, 5, seed=0)
    warm_up("tcnr")
    runs = cpu_timed(partial(inpaint.complete, problem.noisy, problem.missing, solver="tcnr"))
    ours = Timing(tuple(seconds / len(runs.value.history) for seconds in runs.repeats))
    work, doubles = "a TCNR iteration, mean over a run, 1000×1000×5", [unfold(problem.noisy, mode) for mode in (0, 1)]
    singles = [np.ascontiguousarray(matrix, np.float32) for matrix in doubles]
    gram = cpu_timed(lambda: [_gram_threshold(matrix, runs.value.strength) for matrix in singles])
    yield speed_row(work, "strongest here: thresholding both unfoldings by float32 Gram matrices", ours, gram)
    alone = _momentum_iteration(problem, runs.value.strength)
    yield speed_row("one with momentum, at the final ranks, without the setting up", "the same", alone, gram)
    svds = cpu_timed(lambda: [np.linalg.svd(matrix, full_matrices=False) for matrix in doubles])
    yield speed_row(work, "the paper's: full SVDs of both, in float64", ours, svds)


def gdpan_rows(*, in_full: bool) -> Iterator[str]:
    """Race TCNR against the strongest rival, against itself without one feature at a time, and against GDPAN.

    Full SVDs take a quarter of an hour. So unless `in_full`, their time is that of a few iterations, scaled to the
    number needed by the solver that differs only in how it takes each SVD.
    """
    problem = tcnr_problem(1000, 5, seed=0)
    goal, ours = time_to_its_best(problem, "tcnr")
    work = f"`tcnr` to RMSE {goal:.4f}, 1000×1000×5"
    yield strongest_row(problem, work, goal, ours, [rival for rival in RIVALS if rival != "tcnr"])
    found = errors(problem, "tcnr-no-acceleration", goal)
    unaccelerated = time_for(problem, "tcnr-no-acceleration", len(found))
    yield speed_row(work, f"itself without extrapolation, to RMSE {found[-1]:.4f}", ours, unaccelerated)
    full = partial(inpaint.complete, problem.noisy, problem.missing, solver="gdpan")
    one, few = (cpu_timed(partial(full, max_iterations=count), 1).seconds for count in (1, 3))
    for solver, label, twin in (
        ("tcnr-full-svd", "itself with full SVDs", ours),
        ("gdpan", "the paper's: `gdpan`, which has both changes", unaccelerated),
    ):
        measured = time_to(problem, solver, goal) if in_full else None
        theirs = measured or Timing((twin.value * (few - one) / 2,))
        yield speed_row(work, label if measured else f"{label}, scaled from two iterations", ours, theirs)


@cache
def _parafac_curve() -> Curve:
    """Run TensorLy's masked CP on the cube, given the true rank, until it reaches the goal or its time is up."""
    from tensorly.decomposition import parafac

    problem = tcnr_problem(200, 200, seed=0)
    tests = tuple(axis[::50] for axis in np.nonzero(problem.missing))
    data, observed, points = problem.noisy * ~problem.missing, ~problem.missing, []
    started = time.process_time()

    def watch(model: tuple, _error: float) -> bool:
        nonlocal started
        paused = time.process_time()
        weights, factors = model
        values = np.prod([factor[axis] for factor, axis in zip(factors, tests, strict=True)], axis=0) @ weights
        points.append((paused - started, np.sqrt(np.mean((values - problem.clean[tests]) ** 2))))
        started += time.process_time() - paused
        return bool(points[-1][1] <= _CUBE_GOAL or points[-1][0] > _PEER_SECONDS)

    with serial_blas():
        parafac(data, 5, 5000, mask=observed, tol=1e-12, random_state=0, callback=watch)
    return np.array(points)


def cube_rows() -> Iterator[str]:
    """Race TCNR on the 200³ cube against `cp-als`, which is not told the rank either."""
    problem = tcnr_problem(200, 200, seed=0)
    yield strongest_row(problem, _CUBE_WORK, _CUBE_GOAL, _tcnr_on_the_cube(), ["cp-als"])


def parafac_rows() -> Iterator[str]:
    """Set the same beside the moment at which TensorLy first reaches the goal, or its time is up."""
    seconds, error = _parafac_curve()[-1]
    against = f"a library's: TensorLy's masked `parafac`, given the rank, to RMSE {error:.4f}"
    yield speed_row(_CUBE_WORK, against, _tcnr_on_the_cube(), Timing((seconds,)))


@cache
def _tcnr_on_the_cube() -> Timing:
    timing = time_to(tcnr_problem(200, 200, seed=0), "tcnr", _CUBE_GOAL)
    assert timing, "TCNR did not reach the goal"
    return timing


def plot() -> None:
    """Draw the test error against compute time, for TCNR, its ablations and its rivals."""
    from matplotlib.figure import Figure

    small, cube = tcnr_problem(250, 5, seed=0), tcnr_problem(200, 200, seed=0)
    names = ("tcnr", "tcnr-no-acceleration", "tcnr-full-svd", "cp-als")
    panels = {
        "250×250×5, 10% observed": {SOLVERS[name].title: curve(small, name) for name in names},
        "200×200×200, 5% observed": {
            "TCNR": curve(cube, "tcnr"),
            "CP-ALS": curve(cube, "cp-als"),
            "TensorLy parafac, rank given": _parafac_curve(),
        },
    }
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for (label, points), style in zip(curves.items(), ("-", "--", "-.", ":"), strict=False):
            axes.loglog(points[:, 0], np.minimum.accumulate(points[:, 1]), style, label=label)
        axes.set(title=title, xlabel="CPU seconds, tuning included", ylabel="least test RMSE so far")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False)
    PLOT.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PLOT, dpi=110)


PARTS = {
    "iteration": iteration_rows,
    "gdpan": partial(gdpan_rows, in_full=False),
    "cube": cube_rows,
    "parafac": parafac_rows,
    "races": race_rows,
    "kernels": speed_kernels.kernel_rows,
    "growth": speed_kernels.growth_rows,
    "largest": lambda: [speed_kernels.largest_cube_row()],
    "plot": lambda: plot() or [],
}
_ON_REQUEST = {"gdpan-in-full": partial(gdpan_rows, in_full=True)}


def rows() -> list[str]:
    """Return every row, under `SPEED_COLUMNS`, and redraw the plot."""
    return [line for part in PARTS.values() for line in part()]


def main() -> None:
    """Print the rows as they are measured."""
    known = PARTS | _ON_REQUEST
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), metavar="PART", help=f"any of {', '.join(known)}")
    names = parser.parse_args().parts
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown part {unknown[0]!r}: choose from {', '.join(known)}")
    print(table(SPEED_COLUMNS, []))
    for name in names:
        for line in known[name]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
