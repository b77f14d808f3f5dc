"""Race a solver to an error: first against the quickest rival here, then against the one that its paper chose.

Times are CPU seconds on one core, with tuning. A first run finds the iterate that reaches the error, and the timed runs
stop there, so that scoring is off the clock.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import inpaint
from benchmarks.measure import Timing, peak_megabytes, row, speed_row
from benchmarks.problems import Synthetic, ais_matrix, cp_problem, ffw_problem
from inpaint.engine import warm_up
from inpaint.linalg.parallel import one_core, serial_blas

RIVALS = ("cp-als", "tcnr", "ais-impute", "gcg", "cp-lrat", "ffw", "tmac")
_SLACK = 1.1  # The goal is this many times the least error of the solver that is raced.
_PATIENCE = 4  # A rival is given up after this many times that solver's time.
_SLOW_SECONDS = 3


def cpu_timed(work: Callable[[], Any], repeats: int = 3) -> Timing:
    """Time `work` on one core. What is slow runs once."""
    seconds: list[float] = []
    with one_core(), serial_blas():
        while len(seconds) < repeats and sum(seconds[:1]) < _SLOW_SECONDS:
            started = time.process_time()
            value = work()
            seconds.append(time.process_time() - started)
    return Timing(tuple(seconds), value)


def errors(problem: Synthetic, solver: str, goal: float = 0, limit: float = np.inf, **settings: Any) -> list[float]:
    """Return each iterate's test error, until `goal` is reached or `limit` CPU seconds of solving have passed."""
    warm_up(solver)
    found, cpu, wall = [], time.process_time(), time.perf_counter()
    with one_core():
        for step in inpaint.iterate(problem.noisy, problem.missing, solver=solver, truth=problem.clean, **settings):
            found.append(step.test_rmse)
            if found[-1] <= goal or step.seconds * (time.process_time() - cpu) / (time.perf_counter() - wall) > limit:
                break
    return found


def time_for(problem: Synthetic, solver: str, steps: int, **settings: Any) -> Timing:
    """Time a call that ends after `steps` iterates. Memory is that of the first few."""
    run = partial(inpaint.complete, problem.noisy, problem.missing, solver=solver, **settings)
    timing = cpu_timed(partial(run, max_iterations=steps))
    return Timing(timing.repeats, steps, peak_megabytes(partial(run, max_iterations=min(steps, 5))))


def time_to(problem: Synthetic, solver: str, goal: float, limit: float = np.inf) -> Timing | None:
    found = errors(problem, solver, goal, limit)
    return time_for(problem, solver, len(found)) if found[-1] <= goal else None


def time_to_its_best(problem: Synthetic, solver: str) -> tuple[float, Timing]:
    """Return a goal a little above the solver's least error, and its time to that."""
    found = np.array(errors(problem, solver))
    goal = _SLACK * found.min()
    return goal, time_for(problem, solver, int(np.argmax(found <= goal)) + 1)


def strongest_row(problem: Synthetic, work: str, goal: float, ours: Timing, rivals: Sequence[str]) -> str:
    """Set our time beside that of whichever rival reaches the goal soonest."""
    timings: dict[str, Timing] = {}
    for rival in rivals:
        limit = min([_PATIENCE * ours.seconds, *(timing.seconds for timing in timings.values())])
        if timing := time_to(problem, rival, goal, limit):
            timings[rival] = timing
    if not timings:
        return row(work, f"strongest here: none gets there in {_PATIENCE} times as long", *["–"] * 5)
    best = min(timings, key=lambda name: timings[name].seconds)
    return speed_row(work, f"strongest here: `{best}`", ours, timings[best])


def race(problem: Synthetic, title: str, solver: str, papers_rivals: Sequence[str]) -> Iterator[str]:
    goal, ours = time_to_its_best(problem, solver)
    work = f"`{solver}` to RMSE {goal:.2g}, {title}"
    yield strongest_row(problem, work, goal, ours, [rival for rival in RIVALS if rival != solver])
    for rival in papers_rivals:
        found, against = errors(problem, rival, goal), f"the paper's: `{rival}`"
        if found[-1] <= goal:
            yield speed_row(work, against, ours, time_for(problem, rival, len(found)))
        else:
            yield row(work, f"{against}, which gets no lower than {min(found):.2g}", *["–"] * 5)


def race_rows() -> Iterator[str]:
    """Race the four solvers other than TCNR, each on its own paper's problem."""
    yield from race(ffw_problem(0), "100×60×60 of low rank in one mode", "ffw", ["halrtc"])
    yield from race(ais_matrix(1000, 0), "1000×1000 of rank 5", "ais-impute", ["apg", "soft-impute"])
    yield from race(cp_problem(100, 10, 0.08, 0), "100³ of CP rank 10, 8% observed", "gcg", ["cp-als"])
    yield from race(cp_problem(100, 5, 0.8, 0), "100³ of CP rank 5, 80% observed", "cp-lrat", ["cp-lrat-ista"])
