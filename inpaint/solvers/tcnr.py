"""TCNR: Algorithm 3 of Yao, *Scalable Tensor Completion with Nonconvex Regularization*."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, column_count
from inpaint.linalg.operators import DensePlanes, Operator, Sparse, SparsePlusLowRank
from inpaint.linalg.parallel import parallel_map
from inpaint.linalg.sampling import LARGEST_DENSE
from inpaint.linalg.svd import full_svd, leading_svd, next_start, partial_svd
from inpaint.regularizers import Family, Shrinkage, family_of
from inpaint.solvers import tangent
from inpaint.solvers.base import Problem, Solver, State, Traits, geometric_path
from inpaint.solvers.tangent import Shrunk

_NONCONVEX = Traits(stage_tolerance=2e-3, stage_iterations=80, final_tolerance=2e-6, final_iterations=400)
_CONVEX = Traits(stage_optimality=0.02, stage_iterations=400, final_tolerance=0, final_iterations=600, is_convex=True)
#: Tangent steps converge in a few iterations or not at all. After this many, or such a rise, momentum takes over.
_MOST_TANGENT_STEPS, _MOST_RISE = 16, 1.01


@dataclass(frozen=True, eq=False)
class _Memory:
    current: Factored
    previous: Factored
    unfoldings: tuple[Shrunk, ...]
    streak: int  # Iterations since the momentum was last reset.
    strength: float | None = None
    penalties: Sequence[Shrinkage] = ()


#: The path of strengths and its first stage both need the cold start.
_COLD_STARTS: WeakKeyDictionary[Problem, _Memory] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class _Iterate:
    """A model, with its values at the observed entries and at the probe's places."""

    model: Factored
    fitted: Floats
    probed: Floats

    @classmethod
    def of(cls, model: Factored, problem: Problem) -> Self:
        return cls(model, model.at(problem.entries), model.at(problem.probe.places))

    def carried_on(self, origin: Self, unfoldings: Sequence[Shrunk], problem: Problem) -> Self:
        model, added = tangent.extrapolate(self.model, origin.model, unfoldings, problem.entries)
        return type(self)(model, np.add(added, self.fitted, out=added), model.at(problem.probe.places))


@dataclass(frozen=True)
class Tcnr(Solver):
    """Minimise ½‖P(X − O)‖² + (1/D)·Σ_d φ(X's unfolding d) by the accelerated proximal average.

    P keeps the observed entries, and φ is the regularizer, whose cut-off is the strength. An iteration is

        V = X + β(X − X_previous),   Z = V − P(V − O),   Y_d = prox_φ(Z's unfolding d),   X = the mean of the Y_d.

    Z is sparse plus low rank, so each prox needs only products with it: one warm-started subspace iteration.
    At high rank, dense products are used instead where they cost less.

    While the ranks are low and little is observed, V comes from `tangent.extrapolate` in place of the momentum.

    The residual is ‖X − V‖, which is zero at a critical point and nowhere else.

    The objective reported charges each φ on its own Y_d, and the momentum restarts when that rises. The paper's test,
    on φ of the extrapolated point, would take the full SVDs that the method is there to avoid.
    """

    regularizer: str | Family = "lsp"
    accelerated: bool = True
    #: Form Z and take full SVDs, as GDPAN and PA-APG do.
    full_svds: bool = False
    #: Force dense products on or off. Left out, the cheaper kind is picked at each iteration.
    dense: bool | None = None

    @property
    def traits(self) -> Traits:
        return _CONVEX if self.regularizer == "nuclear" else _NONCONVEX

    def strengths(self, problem: Problem) -> Iterator[float]:
        _COLD_STARTS[problem] = memory = _cold_start(problem)
        top = min(unfolding.svd.values[0] for unfolding in memory.unfoldings)
        return map(family_of(self.regularizer).strength_for, geometric_path(0.7 * top, 0.6))

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        entries = problem.entries
        cold = _COLD_STARTS.pop(problem, None)
        memory: _Memory = start.memory if start else cold or _cold_start(problem)
        unfoldings, streak = memory.unfoldings, memory.streak
        current, previous = _Iterate.of(memory.current, problem), None
        penalties = memory.penalties
        if strength != memory.strength:  # Otherwise this is the same problem, on more entries.
            penalties = [family_of(self.regularizer)(strength).adapted(unfolding.kept) for unfolding in unfoldings]
        rngs = problem.rng("spare vectors").spawn(len(unfoldings))
        repeats = 1 + (len(unfoldings) == 1)
        last_objective, tangent_steps = np.inf, _MOST_TANGENT_STEPS * self.accelerated
        origin: _Iterate | None = None  # The last V, unless it had momentum.
        while True:
            base, is_carried = current, False
            if tangent_steps > 0 and tangent.suits(entries, unfoldings):
                tangent_steps, streak = tangent_steps - 1, 0
                if origin:
                    base, is_carried = current.carried_on(origin, unfoldings, problem), True
            momentum = streak / (streak + 3) if self.accelerated else 0.0
            behind = (previous or _Iterate.of(memory.previous, problem)) if momentum else base
            dense = self._uses_dense(problem, [unfolding.svd.right.shape[1] for unfolding in unfoldings])
            point = (_dense_point if dense else _sparse_point)(entries, base, behind, momentum)
            shrink = partial(self._shrink, point, unfoldings, penalties, rngs)
            unfoldings = tuple(parallel_map(shrink, range(len(unfoldings))))
            terms = (u.svd.term(mode, u.kept, 1 / len(unfoldings)) for mode, u in enumerate(unfoldings))
            model = Factored(problem.shape, tuple(terms))
            if dense:
                _ = model.planes  # The next step needs them, and the entries are then a look-up.
            origin, previous, current = None if momentum else base, current, _Iterate.of(model, problem)
            squared_error = kernels.squared_distance(current.fitted, entries.values)
            penalty = sum(phi.penalty(u.kept).sum() for phi, u in zip(penalties, unfoldings, strict=True))
            objective = squared_error / 2 + float(penalty) / len(unfoldings)
            streak = streak + 1 if objective <= last_objective else 0
            tangent_steps *= objective <= _MOST_RISE * last_objective
            change = abs(last_objective - objective) / max(objective, 1e-30) if is_carried else None
            last_objective, error = objective, np.sqrt(squared_error / len(entries))
            moved = current.probed - base.probed - np.float32(momentum) * (base.probed - behind.probed)
            residual = problem.probe.norm(moved)
            yield State(
                current.model,
                objective,
                train_rmse=error,
                change=change,
                residual=residual,
                optimality=problem.relative(residual, error),
                ranks=tuple(u.rank for u in unfoldings) * repeats,
                spectra=tuple(u.svd.values[u.svd.values > 0] for u in unfoldings) * repeats,
                threshold=penalties[0].cutoff,
                memory=_Memory(current.model, previous.model, unfoldings, streak, strength, penalties),
            )

    def _shrink(
        self,
        point: Operator,
        before: tuple[Shrunk, ...],
        penalties: Sequence[Shrinkage],
        rngs: list[np.random.Generator],
        mode: int,
    ) -> Shrunk:
        if self.full_svds and isinstance(point, DensePlanes):
            svd = full_svd(point.unfolding(mode))
        else:
            svd = partial_svd(point, mode, next_start(before[mode].svd, before[mode].rank, rngs[mode]))
        return Shrunk(svd, penalties[mode].prox(svd.values))

    def _uses_dense(self, problem: Problem, widths: list[int]) -> bool:
        if self.full_svds or self.dense is not None:
            return self.full_svds or bool(self.dense)
        if problem.sparse or np.prod(problem.shape) > LARGEST_DENSE:
            return False
        return _dense_is_cheaper(problem.shape, len(problem.entries), widths)


def _cold_start(problem: Problem) -> _Memory:
    """Start from zero, with the observed tensor's leading singular vectors as the first subspaces."""
    observed = Sparse(problem.entries, problem.entries.values)
    rng = problem.rng("first subspaces")
    # A matrix's two unfoldings are each other's transposes, so one proximal step serves for both.
    count = 1 if problem.shape[2:] == (1,) and problem.modes == 2 else problem.modes
    svds = [leading_svd(observed, mode, rng, passes=4) for mode in range(count)]
    zero = Factored(problem.shape)
    return _Memory(zero, zero, tuple(Shrunk(svd, np.zeros_like(svd.values)) for svd in svds), streak=0)


def _sparse_point(entries: Entries, current: _Iterate, previous: _Iterate, momentum: float) -> Operator:
    terms = [term.scaled(1 + momentum) for term in current.model.terms]
    terms += [term.scaled(-momentum) for term in previous.model.terms]
    residual = kernels.extrapolated_residual(entries.values, current.fitted, previous.fitted, momentum)
    return SparsePlusLowRank(entries, residual, Factored(entries.shape, tuple(terms)))


def _dense_point(entries: Entries, current: _Iterate, previous: _Iterate, momentum: float) -> Operator:
    planes = current.model.planes
    flat = kernels.extrapolated_fill(
        planes.ravel(), previous.model.planes.ravel(), momentum, entries.places, entries.values
    )
    return DensePlanes(flat.reshape(planes.shape))


def _dense_is_cheaper(shape: Shape, observed: int, widths: list[int]) -> bool:
    """Compare the two ways' costs in BLAS multiply-adds; benchmarks/products.py shows the rule beside timings."""
    total = sum(widths)
    columns = [column_count(shape, mode) for mode in range(len(widths))]
    factor_size = sum(width * count for width, count in zip(widths, columns, strict=True))
    sparse = observed * (24 * total + 60) + 8 * total * factor_size
    dense = int(np.prod(shape)) * (3 * total + 30 * len(widths) + 40) + 80 * observed
    return dense < sparse
