"""Run a solver on a generated problem over a few seeds, and word the outcome."""

import textwrap
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

import inpaint
from benchmarks.problems import Synthetic
from inpaint.engine import Phase, Run, Step, warm_up
from inpaint.io.samples import SAMPLES
from inpaint.linalg.parallel import one_core

SEEDS = (0, 1, 2)
ONE_SEED = (0,)


@dataclass(frozen=True)
class Trial:
    """Medians over the seeds, and the first seed's ranks."""

    rmse: float
    noisy_rmse: float
    relative: float
    #: The relative error of the iterate that tuning would have chosen with no post-processing, before its refit.
    plain_relative: float
    seconds: float
    iterations: float
    ranks: str
    #: "†" if there was only one seed.
    mark: str


def _best_without_post_processing(run: Run) -> Step:
    """Run to the end. A post-processed step is known by repeating the objective of the step that it came from."""
    best = last = next(run)
    for step in run:
        if (
            step.activity.kind is Phase.TUNING
            and step.objective != last.objective
            and step.validation_rmse < best.validation_rmse
        ):
            best = step
        last = step
    return best


def trial(make: Callable[[int], Synthetic], solver: str, seeds: Sequence[int] = SEEDS, **settings: object) -> Trial:
    """Complete the problem of each seed."""
    warm_up(solver)
    figures, ranks = [], []
    for problem in map(make, seeds):
        started = time.process_time()
        with one_core():
            run = inpaint.iterate(problem.noisy, problem.missing, solver=solver, **settings)
            plain = _best_without_post_processing(run)
            result = run.result()
        seconds = time.process_time() - started
        noisy_rmse = np.sqrt(np.mean((result.filled - problem.noisy)[problem.missing] ** 2))
        relatives = [problem.relative_error(filled) for filled in (result.filled, plain.estimate())]
        figures.append((problem.rmse(result.filled), noisy_rmse, *relatives, seconds, len(result.history)))
        ranks.append(", ".join(map(str, result.ranks)))
    rmse, noisy_rmse, relative, plain_relative, seconds, iterations = np.median(figures, axis=0)
    return Trial(rmse, noisy_rmse, relative, plain_relative, seconds, iterations, ranks[0], " †" * (len(seeds) == 1))


@cache
def sample(name: str, share: float, noise: float, seed: int, *, every: int = 1) -> Synthetic:
    """Return a sample scaled to a peak of one, with this share of its values observed. `every` thins each axis."""
    clean = SAMPLES[name].load().data[::every, ::every, ::every].astype(np.float64)
    clean /= clean.max()
    rng = np.random.default_rng(seed)
    return Synthetic(clean, clean + noise * rng.standard_normal(clean.shape), rng.random(clean.shape) >= share)


def claim(holds: bool, finding: str, otherwise: str) -> str:
    """Say what this run found of one of a paper's claims. Either sentence must be true on its own when it is chosen."""
    verdict = f"**Reproduced:** {finding}." if holds else f"**Not reproduced:** {otherwise}."
    return textwrap.fill(verdict, 120, break_on_hyphens=False)
