"""FFWTensor: Algorithm 3 of Guo, Yao and Kwok, *Efficient Sparse Low-Rank Tensor Completion*, AAAI 2017."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.operators import Operator
from inpaint.linalg.parallel import parallel_map
from inpaint.linalg.parts import Part
from inpaint.linalg.svd import Svd, leading_svd, partial_svd
from inpaint.notes import Note
from inpaint.solvers.base import Problem, Solver, State, Traits, geometric_path
from inpaint.solvers.basis_reduction import reduced
from inpaint.solvers.empty_fibres import Neighbours, left_out_notes, seeing_modes
from inpaint.solvers.latent import ranks_of, total, unshrunk
from inpaint.solvers.losses import SquareLoss

_LEAST_GROWTH = 8  # New basis vectors between two reductions.
_MISFIT_CUT = 0.4
_LEAST_STRIDE = 1e-3  # A share of τ.


@dataclass(frozen=True, eq=False)
class _Memory:
    parts: tuple[Part, ...]
    triplets: tuple[Svd, ...]  # The gradient's leading triplets in each unfolding, to warm-start the power method.
    limit: int  # The size of basis that sets off the next reduction: the paper's K.
    slope: float = 0.0  # The gradient's dual norm, which is how fast the least misfit falls as τ grows.


@dataclass(frozen=True)
class Ffw(Solver):
    """Minimise ½‖P(X − O)‖² subject to ‖X‖ ≤ τ by Frank-Wolfe, where ‖·‖ is the scaled latent nuclear norm.

    τ is the strength. With G the gradient, which is sparse, an iteration is

        d = argmax √I_d·σ₁(G's unfolding d),   S = −τ√I_d·u₁v₁ᵀ, folded,   X = X + γ(S − X),

    with γ from an exact line search. ⟨G, X − S⟩ is the duality gap, which bounds the distance to the optimal objective.
    Each iteration adds a basis vector. Now and then the parts are refitted within their bases, which shrinks those.
    """

    reduces_basis: bool = True
    post_processes: bool = True

    traits = Traits(
        stage_tolerance=2e-3,
        stage_iterations=100,
        final_tolerance=5e-4,
        final_iterations=200,
        window=12,
        is_convex=True,
    )

    def strengths(self, problem: Problem) -> Iterator[float]:
        cold = _cold_start(problem)
        best = _steepest(problem, cold.parts, cold.triplets)
        # The norm of the best rank-one fit, were it seen through a typical mask.
        norm = cold.triplets[best].values[0] / problem.entries.share / np.sqrt(problem.shape[cold.parts[best].mode])
        # Smaller steps lower the error a little, but leave spurious ranks and can end the path too soon.
        return geometric_path(min(norm, _norm_of_zero_fill(problem)) / 2, 1.25, span=1e3)

    def toward(self, planned: float, strength: float, state: State) -> float:
        """Go no further than Newton's method expects to cut the misfit by a share: a large mean takes up most of τ."""
        stride = max(_MISFIT_CUT * 2 * state.objective / max(state.memory.slope, 1e-30), _LEAST_STRIDE * strength)
        return planned if strength + 1.3 * stride > planned else strength + stride

    def caveats(self, problem: Problem) -> list[Note]:
        return left_out_notes(problem)

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        sampler, observed = problem.sampler, problem.entries.values
        memory: _Memory = start.memory if start else _cold_start(problem)
        parts, triplets, limit = _within(problem, memory.parts, strength), memory.triplets, memory.limit
        residual = observed - sampler.values(total(problem.shape, parts))
        neighbours = Neighbours.of(problem, [part.mode for part in parts])
        while True:
            power_step = partial(_power_step, sampler.spread(residual, sum(svd.right.shape[1] for svd in triplets)))
            triplets = tuple(parallel_map(power_step, zip(parts, triplets, strict=True)))
            best = _steepest(problem, parts, triplets)
            mode = parts[best].mode
            size = strength * np.sqrt(problem.shape[mode])
            vertex = Part.of(mode, triplets[best].left, np.array([size]), triplets[best].right)
            direction = total(problem.shape, [vertex]).at(problem.entries)
            gap, length = kernels.toward_vertex(direction, observed, residual)
            if gap > 0:
                share = min(gap / length, 1.0)
                residual = residual - np.float32(share) * direction
                parts = tuple(_convex_step(part, vertex, share) for part in parts)
            if self.reduces_basis and sum(part.rank for part in parts) >= limit:
                parts, residual = reduced(parts, strength, sampler, residual)
                held = sum(part.rank for part in parts)
                limit = held + max(_LEAST_GROWTH, held // 4)
            squared_error = kernels.inner(residual, residual)
            yield State(
                neighbours.model(parts, total(problem.shape, parts)),
                squared_error / 2,
                train_rmse=np.sqrt(squared_error / len(residual)),
                ranks=ranks_of(problem, parts),
                duality_gap=max(gap, 0.0),
                optimality=problem.relative_gap(max(gap, 0.0), squared_error / 2),
                memory=_Memory(parts, triplets, limit, triplets[best].values[0] * size / strength),
            )

    def polish(self, problem: Problem, strength: float, state: State) -> tuple[State, ...]:
        if not self.post_processes:
            return ()
        parts, sampler, observed = state.memory.parts, problem.sampler, problem.entries.values
        if self.reduces_basis:
            parts, _ = reduced(parts, strength, sampler, observed - sampler.values(total(problem.shape, parts)))
        parts = unshrunk(parts, sampler, SquareLoss())
        model, neighbours = total(problem.shape, parts), Neighbours.of(problem, [part.mode for part in parts])
        error = kernels.rmse(sampler.values(model), observed)
        return (replace(state, model=neighbours.model(parts, model), train_rmse=error, ranks=ranks_of(problem, parts)),)


def _cold_start(problem: Problem) -> _Memory:
    observed, rng = problem.sampler.spread(problem.entries.values, 0), problem.rng("first subspaces")
    parts = tuple(Part.zero(problem.shape, mode) for mode in seeing_modes(problem))
    return _Memory(parts, tuple(leading_svd(observed, part.mode, rng, passes=4) for part in parts), _LEAST_GROWTH)


def _norm_of_zero_fill(problem: Problem) -> float:
    """Bound the norm of the tensor that is zero in its gaps. No larger τ can help."""
    return float(np.sqrt(kernels.inner(problem.entries.values, problem.entries.values)))


def _power_step(descent: Operator, work: tuple[Part, Svd]) -> Svd:
    """Track an unfolding's leading triplets by one pass of the block power method."""
    part, svd = work
    return partial_svd(descent, part.mode, svd.right)


def _steepest(problem: Problem, parts: tuple[Part, ...], triplets: tuple[Svd, ...]) -> int:
    """Solve the linear subproblem: return which part the best vertex belongs to."""
    slopes = [np.sqrt(problem.shape[part.mode]) * svd.values[0] for part, svd in zip(parts, triplets, strict=True)]
    return int(np.argmax(slopes))


def _within(problem: Problem, parts: tuple[Part, ...], radius: float) -> tuple[Part, ...]:
    """Shrink a starting point that lies outside the ball."""
    norm = sum(part.values.sum() / np.sqrt(problem.shape[part.mode]) for part in parts)
    return parts if norm <= radius else tuple(replace(part, values=part.values * (radius / norm)) for part in parts)


def _convex_step(part: Part, vertex: Part, share: float) -> Part:
    """Return this part of (1 − share)·X + share·vertex."""
    rest = part.scaled(1 - share)
    return rest.joined(vertex.scaled(share)) if part.mode == vertex.mode else rest
