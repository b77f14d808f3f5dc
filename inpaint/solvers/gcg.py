"""GCG: Algorithm 1 of Cheng, Yu, Zhang, Xing and Schuurmans, *Scalable and Sound Low-Rank Tensor Learning*, 2016."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.cp import Cp, ascend, best_slices
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Problem, Solver, State, Traits, geometric_path
from inpaint.solvers.cp_fit import MOST_COMPONENTS, Completion, Measurements, balanced, local_search, relaxed

_STARTS = 8  # Slices from which the ascent sets out. Fewer would cost no less.
_ASCENT_SWEEPS = 4
_NEGLIGIBLE = 1e-3  # A component whose weight is this share of λ/2 or less is dropped.


@dataclass(frozen=True)
class Gcg(Solver):
    """Minimise ‖P(W − O)‖² + λ‖W‖ by generalized conditional gradient, where ‖·‖ is the tensor trace norm.

    λ is the strength. W is held as a CP model, and the sum of its components' norms stands for the trace norm, which it
    bounds from above. An iteration

    1. finds a rank-one Z that is well aligned with minus the gradient: the leading singular pair of the best slice,
       refined by block coordinate ascent;
    2. sets W = aW + bZ with the best a, b ≥ 0;
    3. improves all K factors by L-BFGS, on the loss plus (λ/K)·Σ‖column‖ᴷ.

    The paper adds one component an iteration. Here steps 1 and 2 repeat once more for every eight that W has.
    The duality gap rests on step 1, which can miss the best Z, and is then too small.
    """

    #: Add one component an iteration, as the paper does.
    adds_one: bool = False

    traits = Traits(stage_tolerance=1e-3, stage_iterations=30, final_tolerance=2e-4, final_iterations=12)

    def strengths(self, problem: Problem) -> Iterator[float]:
        loss = Completion(problem.entries)
        _, alignment = _oracle(loss, loss.targets, problem.rng("slices"))
        return geometric_path(0.7 * alignment, 0.6)

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        model = start.memory if start else Cp.zero(problem.shape)
        loss, rng = Completion(problem.entries), problem.rng("slices")
        for state in conditional_gradient(loss, strength, model, rng, adds_one=self.adds_one):
            yield replace(state, optimality=problem.relative_gap(state.duality_gap or 0.0, state.objective))

    def polish(self, problem: Problem, strength: float, state: State) -> tuple[State, ...]:
        return (relaxed(problem.entries, strength, state.memory, state),)


def conditional_gradient(
    loss: Measurements, strength: float, model: Cp, rng: np.random.Generator, *, adds_one: bool = False
) -> Iterator[State]:
    """Yield the iterates of GCG for any such loss, from `model` on."""
    residual = loss.residual(model)
    objective = _objective(model, residual, strength)
    atom, alignment = _oracle(loss, residual, rng)
    while True:
        for added in range(min(1 if adds_one else 1 + model.rank // 8, MOST_COMPONENTS - model.rank)):
            if added:
                atom, alignment = _oracle(loss, residual, rng)
            if alignment <= 1.001 * strength:
                break
            model, residual = _combine(loss, strength, model, residual, atom)
        model = balanced(local_search(loss, strength, model), _NEGLIGIBLE * strength / 2)
        residual = loss.residual(model)
        before, objective = objective, _objective(model, residual, strength)
        error = np.sqrt(kernels.inner(residual, residual) / len(residual))
        change = abs(before - objective) / max(objective, 1e-30)
        atom, alignment = _oracle(loss, residual, rng)
        gap = max(objective - _dual_objective(loss, residual, strength / max(alignment, strength)), 0.0)
        yield State(model, objective, error, (model.rank,), change=change, duality_gap=gap, memory=model)


def _dual_objective(loss: Measurements, residual: Floats, scale: float) -> float:
    """Return the dual's value at the residual, times a `scale` that brings its spectral norm within λ/2."""
    return 2 * scale * kernels.inner(residual, loss.targets) - scale**2 * kernels.inner(residual, residual)


def _objective(model: Cp, residual: Floats, strength: float) -> float:
    return kernels.inner(residual, residual) + strength * _norm_bound(model)


def _norm_bound(model: Cp) -> float:
    return float(model.norms.prod(axis=0, dtype=np.float64).sum())


def _oracle(loss: Measurements, residual: Floats, rng: np.random.Generator) -> tuple[Cp, float]:
    """Return a unit rank-one tensor and its inner product with minus the gradient, nearly the spectral norm."""
    descent = loss.adjoint(residual)
    atoms, alignments = ascend(best_slices(loss.support, descent, _STARTS, rng), loss.support, descent, _ASCENT_SWEEPS)
    best = int(np.argmax(alignments))
    return atoms.select([best]), 2 * float(alignments[best])


def _combine(loss: Measurements, strength: float, model: Cp, residual: Floats, atom: Cp) -> tuple[Cp, Floats]:
    """Return the best a·model + b·atom, and its residual. The objective is a quadratic in a, b ≥ 0."""
    images = loss.targets - residual, loss.targets - loss.residual(atom)
    gram = np.array([[kernels.inner(first, second) for first in images] for second in images])
    linear = np.array([kernels.inner(image, loss.targets) for image in images])
    linear -= strength / 2 * np.array([_norm_bound(model), 1])
    on_axes = np.diag(np.maximum(linear, 0) / np.maximum(np.diag(gram), 1e-30))
    candidates = [*on_axes, np.maximum(np.linalg.lstsq(gram, linear, rcond=1e-12)[0], 0)]
    a, b = min(candidates, key=lambda point: point @ gram @ point - 2 * linear @ point).astype(np.float32)
    joined = Cp.of(model.joined(atom).factors, np.append(np.full(model.rank, a), b))
    return balanced(joined, 0), loss.targets - a * images[0] - b * images[1]
