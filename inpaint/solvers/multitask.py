"""GCG's other loss: many linear regressions, whose weights form a features × tasks × tasks tensor of low rank."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.errors import InputError
from inpaint.linalg.cp import Cp
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.solvers.gcg import conditional_gradient

_MOST_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class _Regressions:
    """Example n belongs to task (j, k) = tasks[n], and is predicted by features[n] @ W[:, j, k]."""

    features: Floats
    tasks: NDArray[np.integer]
    targets: Floats

    @cached_property
    def support(self) -> Entries:
        shape = (self.features.shape[1], *(self.tasks.max(axis=0) + 1))
        return Entries.from_dense(np.zeros(shape), np.ones(shape, bool))

    def residual(self, model: Cp) -> Floats:
        a, b, c = model.factors
        return self.targets - np.sum(self.features @ a * b[self.tasks[:, 0]] * c[self.tasks[:, 1]], axis=1)

    def adjoint(self, residual: Floats) -> Floats:
        return self._summed_by_task(self.features * residual[:, None])[tuple(self.support.coordinates)]

    def curvatures(self) -> list[Floats]:
        diagonal = self._summed_by_task(self.features**2)
        return [diagonal.mean(axis=others) for others in ((1, 2), (0, 2), (0, 1))]

    def _summed_by_task(self, rows: Floats) -> Floats:
        out = np.zeros(self.support.shape, np.float32)
        np.add.at(out.transpose(1, 2, 0), tuple(self.tasks.T), rows)
        return out


def fit_multitask(features: ArrayLike, tasks: ArrayLike, targets: ArrayLike, strength: float, seed: int = 0) -> Floats:
    """Return the W that minimises Σ_n (features[n] @ W[:, j_n, k_n] − targets[n])² + strength·(W's trace norm).

    Parameters
    ----------
    features : (N, F) array
    tasks : (N, 2) array of whole numbers from 0
        Each example's task (j, k): for instance a customer, and an aspect that they rate.
    targets : (N,) array
    strength : float
        λ. The larger it is, the more the tasks share.
    """
    inputs, pairs, outputs = np.asarray(features, np.float32), np.asarray(tasks), np.array(targets, np.float32)
    if inputs.ndim != 2 or not inputs.size or pairs.shape != (len(inputs), 2) or outputs.shape != (len(inputs),):
        shapes = f"{inputs.shape}, {pairs.shape} and {outputs.shape}"
        raise InputError(f"features, tasks and targets must have shapes (N, F), (N, 2) and (N,), not {shapes}.")
    if pairs.dtype.kind not in "iu" or pairs.min() < 0:
        raise InputError("tasks must hold whole numbers from 0.")
    if not (np.isfinite(inputs).all() and np.isfinite(outputs).all() and 0 < strength < np.inf):
        raise InputError("features and targets must be finite, and strength a positive number.")
    loss = _Regressions(inputs, pairs, outputs)
    states = conditional_gradient(loss, strength, Cp.zero(loss.support.shape), np.random.default_rng(seed))
    for state in islice(states, _MOST_ITERATIONS):
        if state.change is not None and state.change < 1e-7:
            break
    return state.model.dense()
