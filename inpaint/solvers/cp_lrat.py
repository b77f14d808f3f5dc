"""CP-LRAT: Algorithm 1 of Sanogo and Navasca, *Tensor Completion via the CP Decomposition*, 2019."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.cp import Cp, ascend, random_atoms, resized, unit_columns
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Problem, Solver, State, Traits, geometric_path, with_step_length
from inpaint.solvers.cp_fit import MOST_COMPONENTS, SAME_COMPONENT, relaxed

_FIRST_COMPONENTS = 8
_STEPS_A_FACTOR = 4  # Once a factor's gradient is known, more steps on it cost next to nothing.
_SIMILAR = 0.8  # The cosine from which a spare component is a copy of another.


@dataclass(frozen=True, eq=False)
class _Components:
    """Unit components and their weights σ ≥ 0. Those of weight zero are spare."""

    atoms: Cp
    weights: Floats
    earlier: Floats  # The weights one iteration ago.

    @property
    def model(self) -> Cp:
        used = self.weights > 0
        return Cp.of(self.atoms.select(used).factors, self.weights[used])


@dataclass(frozen=True)
class CpLrat(Solver):
    """Minimise ½‖P(Σ_r σ_r·a_r∘b_r∘c_r − O)‖² + λ‖σ‖₁ over unit vectors, by alternating proximal gradient steps.

    λ is the strength. An iteration fills the gaps from the model, takes projected gradient steps on A, B and C in turn,
    and soft-thresholds a gradient step on σ, with FISTA's momentum or without (ISTA). The filled tensor is the model
    plus a sparse residual, so it is never formed; nor is Q, since QQᵀ is the entrywise product of three Gram matrices.

    The paper takes one step size for a whole factor, which the largest σ_r² sets and which freezes the others. Here
    each component has its own, from the same bound taken row by row. A component of weight zero then does the power
    method on the residual, and returns once it is worth λ: so the bound R on the rank can grow as needed.
    """

    accelerated: bool = True

    traits = Traits(stage_tolerance=5e-4, stage_iterations=120, final_tolerance=1e-4, final_iterations=100)

    def strengths(self, problem: Problem) -> Iterator[float]:
        return geometric_path(0.7 * float(_leading_atoms(problem)[1].max()), 0.6)

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        entries, rng = problem.entries, problem.rng("spare components")
        zeros = np.zeros(_FIRST_COMPONENTS, np.float32)
        components: _Components = start.memory if start else _Components(_leading_atoms(problem)[0], zeros, zeros)
        residual = entries.values - components.model.at(entries)
        t, last_objective = 1.0, np.inf  # FISTA's t.
        while True:
            next_t = (1 + np.sqrt(1 + 4 * t**2)) / 2
            momentum = float((t - 1) / next_t) if self.accelerated else 0.0
            before = components.model
            components = _sweep(components, entries, residual, float(strength), momentum)
            components = _with_fresh_spares(components, rng)
            model = components.model
            residual = entries.values - model.at(entries)
            squared_error = kernels.inner(residual, residual)
            objective = squared_error / 2 + strength * float(components.weights.sum(dtype=np.float64))
            t, last_objective = next_t if objective <= last_objective else 1.0, objective
            error = np.sqrt(squared_error / len(entries))
            state = State(model, objective, train_rmse=error, ranks=(model.rank,), memory=components)
            yield with_step_length(problem, state, before)

    def polish(self, problem: Problem, strength: float, state: State) -> tuple[State, ...]:
        return (relaxed(problem.entries, 2 * strength, state.memory.model, state),)


def _leading_atoms(problem: Problem) -> tuple[Cp, Floats]:
    atoms = random_atoms(problem.shape, _FIRST_COMPONENTS, problem.rng("first components"))
    return ascend(atoms, problem.entries, problem.entries.values, sweeps=5)


def _sweep(
    components: _Components, entries: Entries, residual: Floats, strength: float, momentum: float
) -> _Components:
    """Update A, B, C and then σ, against the tensor that the current model fills in."""
    atoms, weights = components.atoms, components.weights
    filling = Cp.of(atoms.factors, weights)
    for mode in range(len(entries.shape)):
        target = atoms.contract(entries, residual, [mode])[0] + filling.factors[mode] @ filling.inner_products(
            atoms, mode
        )
        gram, factor = atoms.gram_without(mode), atoms.factors[mode]
        bounds = _row_bounds(gram, weights)
        for _ in range(_STEPS_A_FACTOR):
            factor = unit_columns(factor * (weights * bounds) + target - (factor * weights) @ gram)
        atoms = atoms.with_factor(mode, factor)
    gram = gram * (factor.T @ factor)
    point = weights + momentum * (weights - components.earlier)
    gain = np.sum(factor * target, axis=0) - gram @ point - strength
    moving = _active(weights, gain).astype(np.float32)
    updated = np.maximum(point + gain / np.maximum(np.abs(gram) @ moving, 1), 0) * moving
    return _Components(atoms, updated, weights)


def _active(weights: Floats, gain: Floats) -> NDArray[np.bool_]:
    """Return the components in use, and the best few spare ones that promise more than any of those still does.

    Spare components that all returned at once would mostly be copies of each other, or of one that is still growing.
    """
    active = weights > 0
    candidates = np.flatnonzero(~active & (gain > 2 * gain[active].max(initial=0)))
    active[candidates[np.argsort(-gain[candidates])[: 1 + active.sum() // 16]]] = True
    return active


def _row_bounds(gram: Floats, weights: Floats) -> Floats:
    """Return a diagonal that bounds the Gram matrix of the weighted components from above."""
    return np.maximum(np.abs(gram) @ (weights > 0).astype(np.float32), 1)


def _with_fresh_spares(components: _Components, rng: np.random.Generator) -> _Components:
    """Merge components that coincide, and keep a few spare ones that resemble no other."""
    order = np.argsort(-components.weights, kind="stable")
    atoms, weights, earlier = components.atoms.select(order), components.weights[order], components.earlier[order]
    cosines = np.triu(atoms.inner_products(atoms), 1)
    copies = (cosines.max(axis=0) > np.where(weights > 0, SAME_COMPONENT, _SIMILAR)) | (atoms.norms.min(axis=0) == 0)
    for copy in np.flatnonzero(copies)[::-1]:
        original = cosines[:, copy].argmax()
        weights[original] += weights[copy]
        earlier[original] += earlier[copy]
    used = int(np.count_nonzero(weights[~copies]))
    atoms = resized(atoms.select(~copies), min(used + 2 + used // 16, MOST_COMPONENTS), rng)
    keep = np.flatnonzero(~copies)[: atoms.rank]
    fresh = atoms.rank - len(keep)
    return _Components(atoms, np.pad(weights[keep], (0, fresh)), np.pad(earlier[keep], (0, fresh)))
