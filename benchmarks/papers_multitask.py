"""GCG's multitask loss on generated ratings, shaped like its paper's restaurant data: a short example."""

import numpy as np
from numpy.typing import NDArray

from inpaint.solvers.multitask import fit_multitask

SHAPE = (15, 40, 3)  # A restaurant's features, customers, and the aspects that they rate.
HELD_OUT = 250
TESTS = 2000


def ratings(count: int, rng: np.random.Generator, shape: tuple[int, int, int] = SHAPE) -> tuple[NDArray, ...]:
    """Return features, (customer, aspect) pairs and ratings, from weights of CP rank 3. The noise is 0.3."""
    weights = np.einsum("fr,cr,ar->caf", *(rng.standard_normal((length, 3)) for length in shape))
    features, tasks = rng.standard_normal((count, shape[0])), rng.integers(shape[1:], size=(count, 2))
    clean = np.sum(features * weights[tuple(tasks.T)], axis=1)
    return features, tasks, clean / clean.std() + 0.3 * rng.standard_normal(count)


def separate_ridges(features: NDArray, tasks: NDArray, targets: NDArray, strength: float) -> NDArray:
    """Fit each task on its own."""
    weights = np.zeros(SHAPE)
    for customer, aspect in np.ndindex(SHAPE[1:]):
        own = (tasks == (customer, aspect)).all(axis=1)
        gram = features[own].T @ features[own] + strength * np.eye(SHAPE[0])
        weights[:, customer, aspect] = np.linalg.solve(gram, features[own].T @ targets[own])
    return weights


def errors(examples: int, seed: int) -> list[float]:
    """Return the test MSE of GCG and of separate ridge regressions, each tuned on held-out ratings."""
    features, tasks, targets = ratings(examples + HELD_OUT + TESTS, np.random.default_rng(seed))
    found = []
    for fit in (fit_multitask, separate_ridges):
        fits = (fit(features[:examples], tasks[:examples], targets[:examples], strength) for strength in (1, 3, 10, 30))
        squares = [(np.sum(features * w[:, tasks[:, 0], tasks[:, 1]].T, axis=1) - targets) ** 2 for w in fits]
        best = min(squares, key=lambda square: square[examples:-TESTS].mean())
        found.append(float(best[-TESTS:].mean()))
    return found


if __name__ == "__main__":
    for count in (500, 1000, 2000):
        print("{} ratings: test MSE {:.3f} with GCG, {:.3f} with each task alone".format(count, *errors(count, seed=0)))
