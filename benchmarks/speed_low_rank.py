"""The low-rank solvers' speed, each beside what it claims to beat. Tuning counts; compilation does not."""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import inpaint
from benchmarks import speed_kernels
from benchmarks.measure import SPEED_COLUMNS, Timing, peak_megabytes, speed_row, table, timed
from benchmarks.problems import Synthetic, ais_matrix, cp_problem, ffw_problem, tcnr_problem
from inpaint.engine import warm_up
from inpaint.linalg.layout import unfold
from inpaint.solvers import SOLVERS

PLOT = Path(__file__).parents[1] / "docs" / "images" / "time-against-error.png"
_CUBE_GOAL = 0.0012
_PEER_SECONDS = 150

#: Compute seconds and test RMSE, one row an iterate.
Curve = NDArray[np.float64]


def curve(problem: Synthetic, solver: str, goal: float = 0, **settings: object) -> Curve:
    """Follow a run until it ends or its error is within `goal`. Scoring it is off the clock."""
    warm_up(solver)
    points = []
    for step in inpaint.iterate(problem.noisy, problem.missing, solver=solver, truth=problem.clean, **settings):
        points.append((step.seconds, step.test_rmse))
        if step.test_rmse <= goal:
            break
    return np.array(points)


def time_to(goal: float, curves: Sequence[Curve], problem: Synthetic, solver: str, **settings: object) -> Timing:
    """Return when each curve first reaches `goal`, how many iterates that took, and the memory used until then."""
    steps = int(np.flatnonzero(curves[0][:, 1] <= goal)[0]) + 1
    # Memory is steady from the first iterates of the solvers that are too slow to run again.
    limit = 3 if curves[0][steps - 1, 0] > 5 else steps
    run = partial(inpaint.complete, problem.noisy, problem.missing, solver=solver, max_iterations=limit, **settings)
    return Timing(tuple(points[steps - 1, 0] for points in curves), steps, peak_megabytes(run))


def race(problem: Synthetic, title: str, ours: str, theirs: str) -> str:
    """Time two of our solvers to within 5% of the worse one's least error."""
    firsts = {solver: curve(problem, solver) for solver in (ours, theirs)}
    goal = 1.05 * max(points[:, 1].min() for points in firsts.values())
    timings = [
        time_to(goal, [first, *(curve(problem, solver, goal) for _ in range(2))], problem, solver)
        for solver, first in firsts.items()
    ]
    return speed_row(f"`{ours}` to RMSE {goal:.3g}, {title}", f"`{theirs}`", *timings)


def iteration_row() -> str:
    """Set TCNR's mean iteration, with the setting up counted in, beside the SVDs that it replaces."""
    problem = tcnr_problem(1000, 5, seed=0)
    run = partial(inpaint.complete, problem.noisy, problem.missing, solver="tcnr")
    warm_up("tcnr")
    means = [last.seconds / last.iteration for last in (run().history[-1] for _ in range(5))]
    unfoldings = [unfold(problem.noisy, mode) for mode in (0, 1)]
    svds = timed(lambda: [np.linalg.svd(matrix, full_matrices=False) for matrix in unfoldings], 3, memory=True)
    work = "a TCNR iteration, mean over a run, 1000×1000×5"
    return speed_row(
        work, "NumPy's SVDs of the two unfoldings", Timing(tuple(means), None, peak_megabytes(run)), svds, 300
    )


def gdpan_row(*, in_full: bool) -> str:
    """Race TCNR and GDPAN down the same path to the same λ.

    GDPAN takes a quarter of an hour. So unless `in_full`, its time is that of a few of its iterations, scaled to the
    number that TCNR without acceleration needs: the two differ only in how they take each SVD.
    """
    problem = tcnr_problem(1000, 5, seed=0)
    tuned = inpaint.complete(problem.noisy, problem.missing, solver="tcnr")
    goal, settings = 1.5 * problem.rmse(tuned.filled), {"strength": tuned.strength}
    curves = [curve(problem, "tcnr", goal, **settings)]
    steps = len(curves[0])
    again = partial(inpaint.complete, problem.noisy, problem.missing, solver="tcnr", max_iterations=steps, **settings)
    ours = Timing(tuple(again().history[-1].seconds for _ in range(3)), None, peak_megabytes(again))
    if in_full:
        against, theirs = "`gdpan`", time_to(goal, [curve(problem, "gdpan", goal, **settings)], problem, "gdpan")
    else:
        steps = len(curve(problem, "tcnr-no-acceleration", goal, **settings))
        few = partial(inpaint.complete, problem.noisy, problem.missing, solver="gdpan", **settings)
        seconds = np.diff([record.seconds for record in few(max_iterations=6).history])
        theirs = Timing(tuple(steps * seconds), None, peak_megabytes(partial(few, max_iterations=2)))
        against = f"`gdpan`, estimated: 5 iterations timed, scaled to the {steps} that TCNR needs without momentum"
    return speed_row(f"TCNR to RMSE {goal:.4f}, 1000×1000×5, same λ", against, ours, theirs, 150)


@cache
def _parafac_curve(iterations: int = 5000) -> Curve:
    """Run TensorLy's masked CP on the cube, given the true rank, until it reaches the goal or its time is up."""
    from tensorly.decomposition import parafac

    problem = tcnr_problem(200, 200, seed=0)
    tests = tuple(axis[::50] for axis in np.nonzero(problem.missing))
    data, observed, points = problem.noisy * ~problem.missing, ~problem.missing, []
    started = time.perf_counter()

    def watch(model: tuple, _error: float) -> bool:
        nonlocal started
        paused = time.perf_counter()
        weights, factors = model
        values = np.prod([factor[axis] for factor, axis in zip(factors, tests, strict=True)], axis=0) @ weights
        points.append((paused - started, np.sqrt(np.mean((values - problem.clean[tests]) ** 2))))
        started += time.perf_counter() - paused
        return bool(points[-1][1] <= _CUBE_GOAL or points[-1][0] > _PEER_SECONDS)

    parafac(data, 5, iterations, mask=observed, tol=1e-12, random_state=0, callback=watch)
    return np.array(points)


def parafac_row() -> str:
    """Set the whole call to `complete` beside the moment at which TensorLy first reaches the goal."""
    problem = tcnr_problem(200, 200, seed=0)
    ours = timed(lambda: inpaint.complete(problem.noisy, problem.missing, solver="tcnr").filled, 3, memory=True)
    seconds, error = _parafac_curve()[-1]
    theirs = Timing((seconds,), None, peak_megabytes(partial(_parafac_curve.__wrapped__, 2)))
    work = f'`complete(solver="tcnr")`, 200³, rank unknown, to RMSE {problem.rmse(ours.value):.4f}'
    against = f"TensorLy's masked `parafac`, given the rank, to RMSE {error:.4f}"
    return speed_row(work, against, replace(ours, value=None), theirs, 10)


def plot() -> None:
    """Draw the test error against compute time, for TCNR's ablations and for TensorLy."""
    from matplotlib.figure import Figure

    small, cube = tcnr_problem(250, 5, seed=0), tcnr_problem(200, 200, seed=0)
    names = ("tcnr", "tcnr-no-acceleration", "gdpan", "pa-apg")
    panels = {
        "250×250×5, 10% observed": {SOLVERS[name].title: curve(small, name) for name in names},
        "200×200×200, 5% observed": {"TCNR": curve(cube, "tcnr"), "TensorLy parafac, rank given": _parafac_curve()},
    }
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for (label, points), style in zip(curves.items(), ("-", "--", "-.", ":"), strict=False):
            axes.loglog(points[:, 0], np.minimum.accumulate(points[:, 1]), style, label=label)
        axes.set(title=title, xlabel="seconds, tuning included", ylabel="least test RMSE so far")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False)
    PLOT.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PLOT, dpi=110)


def race_rows() -> Iterator[str]:
    """Race each of the other four papers' solvers against the baseline that it beat."""
    yield race(ffw_problem(0), "100×60×60 of low rank in one mode", "ffw", "halrtc")
    for baseline in ("soft-impute", "apg"):
        yield race(ais_matrix(1000, 0), "1000×1000 of rank 5", "ais-impute", baseline)
    yield race(cp_problem(100, 10, 0.08, 0), "100³ of CP rank 10, 8% observed", "gcg", "cp-als")
    yield race(cp_problem(100, 5, 0.8, 0), "100³ of CP rank 5, 80% observed", "cp-lrat", "cp-lrat-ista")


PARTS = {
    "iteration": lambda: [iteration_row()],
    "gdpan": lambda: [gdpan_row(in_full=False)],
    "parafac": lambda: [parafac_row()],
    "races": race_rows,
    "kernels": speed_kernels.kernel_rows,
    "growth": speed_kernels.growth_rows,
    "largest": lambda: [speed_kernels.largest_cube_row()],
    "plot": lambda: plot() or [],
}
_ON_REQUEST = {"gdpan-in-full": lambda: [gdpan_row(in_full=True)]}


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
