"""TCNR: Algorithm 3 of Yao, *Scalable Tensor Completion with Nonconvex Regularization*."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats, Shape, column_count
from inpaint.linalg.operators import DensePlanes, Operator, Sparse, SparsePlusLowRank
from inpaint.linalg.parallel import parallel_map
from inpaint.linalg.sampling import LARGEST_DENSE
from inpaint.linalg.svd import Svd, full_svd, leading_svd, next_start, partial_svd
from inpaint.regularizers import Family, Shrinkage, family_of
from inpaint.solvers.base import Problem, Solver, State, Traits, geometric_path

_NONCONVEX = Traits(stage_tolerance=2e-3, stage_iterations=80, final_tolerance=2e-6, final_iterations=400)
_CONVEX = Traits(stage_optimality=0.02, stage_iterations=400, final_tolerance=0, final_iterations=600, is_convex=True)


@dataclass(frozen=True, eq=False)
class _Shrunk:
    """One unfolding's proximal step: the singular triplets that it met, and the values that it kept."""

    svd: Svd
    kept: NDArray[np.floating]

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.kept))


@dataclass(frozen=True, eq=False)
class _Memory:
    current: Factored
    previous: Factored
    unfoldings: tuple[_Shrunk, ...]
    streak: int  # Iterations since the momentum was last reset.
    strength: float | None = None
    penalties: Sequence[Shrinkage] = ()


@dataclass(frozen=True, eq=False)
class _Iterate:
    """A model, with its values at the observed entries computed once."""

    model: Factored
    entries: Entries

    @cached_property
    def fitted(self) -> Floats:
        return self.model.at(self.entries)


@dataclass(frozen=True)
class Tcnr(Solver):
    """Minimise ½‖P(X − O)‖² + (1/D)·Σ_d φ(X's unfolding d) by the accelerated proximal average.

    P keeps the observed entries, and φ is the regularizer, whose cut-off is the strength. An iteration is

        V = X + β(X − X_previous),   Z = V − P(V − O),   Y_d = prox_φ(Z's unfolding d),   X = the mean of the Y_d.

    Z is sparse plus low rank, so each prox needs only products with it: one warm-started subspace iteration.
    At high rank, dense products are used instead where they cost less.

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
        top = min(unfolding.svd.values[0] for unfolding in _cold_start(problem).unfoldings)
        return map(family_of(self.regularizer).strength_for, geometric_path(0.7 * top, 0.6))

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        entries = problem.entries
        memory: _Memory = start.memory if start else _cold_start(problem)
        unfoldings, streak = memory.unfoldings, memory.streak
        current, previous = _Iterate(memory.current, entries), _Iterate(memory.previous, entries)
        penalties = memory.penalties
        if strength != memory.strength:  # Otherwise this is the same problem, on more entries.
            penalties = [family_of(self.regularizer)(strength).adapted(unfolding.kept) for unfolding in unfoldings]
        probe = problem.probe
        probed, probed_before = current.model.at(probe.places), previous.model.at(probe.places)
        rngs = problem.rng("spare vectors").spawn(len(unfoldings))
        repeats = 1 + (len(unfoldings) == 1)
        last_objective = np.inf
        while True:
            momentum = streak / (streak + 3) if self.accelerated else 0.0
            dense = self._uses_dense(problem, [unfolding.svd.right.shape[1] for unfolding in unfoldings])
            point = (_dense_point if dense else _sparse_point)(current, previous, momentum)
            shrink = partial(self._shrink, point, unfoldings, penalties, rngs)
            unfoldings = tuple(parallel_map(shrink, range(len(unfoldings))))
            terms = (u.svd.term(mode, u.kept, 1 / len(unfoldings)) for mode, u in enumerate(unfoldings))
            previous, current = current, _Iterate(Factored(problem.shape, tuple(terms)), entries)
            if dense:
                _ = current.model.planes  # The next step needs them, and the entries are then a look-up.
            squared_error = kernels.squared_distance(current.fitted, entries.values)
            penalty = np.mean([phi.penalty(u.kept).sum() for phi, u in zip(penalties, unfoldings, strict=True)])
            objective = squared_error / 2 + float(penalty)
            streak = streak + 1 if objective <= last_objective else 0
            last_objective = objective
            origin = probed + np.float32(momentum) * (probed - probed_before)
            probed_before, probed = probed, current.model.at(probe.places)
            error, residual = np.sqrt(squared_error / len(entries)), probe.norm(probed - origin)
            yield State(
                current.model,
                objective,
                train_rmse=error,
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
        before: tuple[_Shrunk, ...],
        penalties: Sequence[Shrinkage],
        rngs: list[np.random.Generator],
        mode: int,
    ) -> _Shrunk:
        if self.full_svds and isinstance(point, DensePlanes):
            svd = full_svd(point.unfolding(mode))
        else:
            svd = partial_svd(point, mode, next_start(before[mode].svd, before[mode].rank, rngs[mode]))
        return _Shrunk(svd, penalties[mode].prox(svd.values))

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
    return _Memory(zero, zero, tuple(_Shrunk(svd, np.zeros_like(svd.values)) for svd in svds), streak=0)


def _sparse_point(current: _Iterate, previous: _Iterate, momentum: float) -> Operator:
    entries = current.entries
    terms = [term.scaled(1 + momentum) for term in current.model.terms]
    terms += [term.scaled(-momentum) for term in previous.model.terms]
    residual = kernels.extrapolated_residual(entries.values, current.fitted, previous.fitted, momentum)
    return SparsePlusLowRank(entries, residual, Factored(entries.shape, tuple(terms)))


def _dense_point(current: _Iterate, previous: _Iterate, momentum: float) -> Operator:
    entries, planes = current.entries, current.model.planes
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
