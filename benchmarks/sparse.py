"""Generated tensors too large to hold densely: ratings, and a signed network. Run it to print both tables."""

import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.stats
from numpy.typing import NDArray

import inpaint
from benchmarks.measure import duration, in_fresh_process, row, table
from inpaint.engine import warm_up

RANK = 3
NOISE = 0.1
LARGE_SHAPE, LARGE_ENTRIES = (15_000, 15_000, 5), 5_000_000
SOLVERS = ("tcnr", "ffw", "ais-impute", "gcg")


@dataclass(frozen=True, eq=False)
class SparseProblem:
    """Observed entries, and other entries to test on. `best` is what an oracle that knew the model would predict."""

    observed: scipy.sparse.coo_array
    test: scipy.sparse.coo_array
    best: NDArray


def _sampled(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Return distinct coordinates in random order, and the values there of a CP tensor of unit variance."""
    places = np.unique(rng.integers(np.prod(shape), size=count + count // 4))
    coordinates = np.array(np.unravel_index(rng.permutation(places)[:count], shape), np.int32)
    factors = [rng.standard_normal((length, RANK), np.float32) for length in shape]
    values = np.ones((coordinates.shape[1], RANK), np.float32)
    for factor, axis in zip(factors, coordinates, strict=True):
        values *= factor[axis]
    return coordinates, values.sum(axis=1) / values.sum(axis=1).std()


def _split(shape: tuple[int, ...], coordinates: NDArray, values: NDArray, best: NDArray, tests: int) -> SparseProblem:
    observed, test = (
        scipy.sparse.coo_array((values[part], tuple(coordinates[:, part])), shape)
        for part in (slice(tests, None), slice(tests))
    )
    return SparseProblem(observed, test, best[:tests].copy())


def ratings(shape: tuple[int, ...], entries: int, seed: int) -> SparseProblem:
    """Return `entries` noisy values of a tensor of low CP rank, and a tenth as many to test on."""
    rng = np.random.default_rng(seed)
    coordinates, clean = _sampled(shape, entries + entries // 10, rng)
    return _split(shape, coordinates, clean + NOISE * rng.standard_normal(len(clean), np.float32), clean, entries // 10)


def signed_network(users: int, links: int, seed: int) -> SparseProblem:
    """Return links of ±1, drawn from a logistic model of low rank in which about three in four are positive."""
    rng = np.random.default_rng(seed)
    coordinates, scores = _sampled((users, users), links + links // 10, rng)
    expected = np.tanh((4 * scores + 2.5) / 2)
    signs = np.where(rng.uniform(-1, 1, len(scores)) < expected, 1, -1).astype(np.int8)
    return _split((users, users), coordinates, signs, expected, links // 10)


def accuracy_and_auc(scores: NDArray, signs: NDArray) -> tuple[float, float]:
    """Return the share of signs that are right, and the chance that a positive link outscores a negative one."""
    positive, negative = scores[signs > 0], scores[signs < 0]
    wins = scipy.stats.mannwhitneyu(positive, negative, method="asymptotic").statistic
    return float(np.mean(np.where(scores > 0, 1, -1) == signs)), float(wins / len(positive) / len(negative))


def _complete_large(solver: str) -> tuple[float, tuple[int, ...], float]:
    warm_up(solver)
    problem = ratings(LARGE_SHAPE, LARGE_ENTRIES, seed=0)
    started = time.process_time()
    result = inpaint.complete(problem.observed, solver=solver)
    error = np.sqrt(np.mean((result.predict(*problem.test.coords) - problem.best) ** 2))
    return float(error), result.ranks, time.process_time() - started


def large_table() -> str:
    """Complete the large tensor with each solver, in a process of its own."""
    rows = []
    for solver in SOLVERS:
        (error, ranks, seconds), megabytes = in_fresh_process(_complete_large, solver)
        rows.append(
            row(f"`{solver}`", f"{error:.3f}", str(list(ranks))[1:-1], duration(seconds), f"{megabytes:.0f} MB")
        )
    return table(("solver", "RMSE against the clean values", "ranks", "CPU time", "peak resident memory"), rows)


def network_table(users: int = 5000, links: int = 500_000) -> str:
    """Predict the signs of unseen links with each loss, beside what is the least and the most that can be had."""
    problem, rows = signed_network(users, links, seed=0), []
    predictions = {"always positive": np.ones(len(problem.best))}
    for loss, regularizer in (("square", "nuclear"), ("logistic", "nuclear"), ("logistic", "lsp")):
        result = inpaint.complete(problem.observed, solver="ais-impute", loss=loss, regularizer=regularizer)
        predictions[f"`ais-impute`, {loss} loss, {regularizer}"] = result.predict(*problem.test.coords)
    for name, scores in (predictions | {"the generating model": problem.best}).items():
        rows.append(row(name, *(f"{value:.3f}" for value in accuracy_and_auc(scores, problem.test.data))))
    return table(("predictor", "accuracy", "AUC"), rows)


if __name__ == "__main__":
    print(network_table(), large_table(), sep="\n\n")
