"""AIS-Impute: Algorithms 3 and 4 of Yao and Kwok, *Accelerated and Inexact Soft-Impute*, TKDE 2019."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats
from inpaint.linalg.operators import DensePlanes, Operator, PlusLowRank
from inpaint.linalg.parallel import parallel_map
from inpaint.linalg.parts import Part
from inpaint.linalg.sampling import Sampler
from inpaint.linalg.svd import Svd, converged_svd, leading_svd, next_start, partial_svd
from inpaint.notes import Note
from inpaint.regularizers import Family, Shrinkage, family_of
from inpaint.solvers.base import Problem, Solver, State, Traits, geometric_path
from inpaint.solvers.empty_fibres import Neighbours, left_out_notes, seeing_modes
from inpaint.solvers.latent import latent_weight, ranks_of, shared_evenly, total, unshrunk
from inpaint.solvers.losses import LOSSES

_CONTINUATION = 0.8  # The paper's ν.
_STEPS_A_SUBPROBLEM = 3  # Iterations on each convex subproblem of the DC programme.
_TRAITS = Traits(stage_tolerance=5e-4, stage_iterations=120, final_tolerance=4e-6, final_iterations=300)


@dataclass(frozen=True, eq=False)
class _Block:
    """One latent part: its last two iterates, and the singular triplets that the last step met."""

    current: Part
    previous: Part
    svd: Svd


@dataclass(frozen=True, eq=False)
class _Memory:
    blocks: tuple[_Block, ...]
    streak: int  # Iterations since the momentum was last reset.
    strength: float | None = None
    penalties: Sequence[Shrinkage] = ()


_Work = tuple[_Block, Shrinkage, NDArray[np.floating], np.random.Generator]


@dataclass(frozen=True)
class AisImpute(Solver):
    """Minimise loss(P(Σ_d X_d), O) + Σ_d φ_d(X_d's unfolding d) by accelerated proximal gradient.

    With the nuclear norm for φ this is the scaled latent nuclear norm: λ_d = λ·√(the longest side / I_d), and λ is the
    strength. With S the loss's gradient at the extrapolated point, an iteration is, for each part,

        Y_d = X_d + θ(X_d − X_d,previous),   X_d = SVT(Y_d − μS, μλ_d).

    Y_d − μS is sparse plus low rank, and the SVT takes one warm-started pass of the power method. The momentum restarts
    when the objective rises. A nonconvex φ is replaced, every few iterations, by the weighted nuclear norm that touches
    it: DC programming. The residual is ‖X − Y‖/μ, over all the parts.

    The step μ is 1/(Dρ). The paper's Proposition 4.2 allows 1/(√D·ρ), but the Lipschitz constant is Dρ.
    """

    regularizer: str | Family = "nuclear"
    loss: str = "square"
    accelerated: bool = True
    #: Iterate each SVT until it has converged.
    exact: bool = False
    #: Use the sparse plus low-rank structure. APG forms each matrix instead.
    structured: bool = True

    @property
    def traits(self) -> Traits:
        return replace(_TRAITS, is_convex=self.regularizer == "nuclear")

    def strengths(self, problem: Problem) -> Iterator[float]:
        cutoffs = geometric_path(0.7 * self._largest_useful(problem, self._cold_start(problem)), 0.6)
        return map(family_of(self.regularizer).strength_for, cutoffs)

    def caveats(self, problem: Problem) -> list[Note]:
        return left_out_notes(problem)

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        loss, sampler, observed = LOSSES[self.loss], problem.sampler, problem.entries.values
        memory: _Memory = start.memory if start else self._cold_start(problem)
        blocks, streak = memory.blocks, memory.streak
        family, probe = family_of(self.regularizer), problem.probe
        excess = 0.0 if start else max(family.strength_for(self._largest_useful(problem, memory)) / strength - 1, 0)
        step = 1 / (len(blocks) * loss.smoothness)
        fitted = sampler.values(total(problem.shape, [block.current for block in blocks]))
        before = sampler.values(total(problem.shape, [block.previous for block in blocks]))
        probed = _probed(problem, [block.current for block in blocks])
        probed_before = _probed(problem, [block.previous for block in blocks])
        penalties = memory.penalties
        if strength != memory.strength:  # Otherwise this is the same problem, on more entries.
            penalties = [self._penalty(problem, strength, block.current) for block in blocks]
        rngs = problem.rng("spare vectors").spawn(len(blocks))
        neighbours, last_objective = Neighbours.of(problem, [block.current.mode for block in blocks]), np.inf
        for iteration in count():
            if iteration % _STEPS_A_SUBPROBLEM == 0:
                anchors = [block.current.values for block in blocks]
            momentum = streak / (streak + 3) if self.accelerated else 0.0
            descent = loss.descent(fitted + np.float32(momentum) * (fitted - before), observed)
            descent *= np.float32(step)
            scale = step * (1 + excess * _CONTINUATION ** (iteration + 1))
            advance = partial(self._advance, self._spread(sampler, descent, blocks), momentum, scale)
            blocks = tuple(parallel_map(advance, zip(blocks, penalties, anchors, rngs, strict=True)))
            parts = [block.current for block in blocks]
            model = total(problem.shape, parts)
            before, fitted = fitted, sampler.values(model)
            penalty = sum(float(phi.penalty(part.values).sum()) for phi, part in zip(penalties, parts, strict=True))
            objective = loss.value(fitted, observed) + penalty
            streak = streak + 1 if objective <= last_objective else 0
            last_objective = objective
            origin = probed + np.float32(momentum) * (probed - probed_before)
            probed_before, probed = probed, _probed(problem, parts)
            error, residual = loss.rmse(fitted, observed), probe.norm(probed - origin) / step
            yield State(
                loss.predictor(neighbours.model(parts, model)),
                objective,
                train_rmse=error,
                residual=residual,
                optimality=problem.relative(residual, error),
                ranks=ranks_of(problem, parts),
                spectra=tuple(b.svd.values[b.svd.values > 0] / latent_weight(problem, b.current.mode) for b in blocks),
                threshold=scale * penalties[0].cutoff / latent_weight(problem, parts[0].mode),
                memory=_Memory(blocks, streak, strength, penalties),
            )

    def polish(self, problem: Problem, strength: float, state: State) -> tuple[State, ...]:
        """Offer the paper's refit of the singular values, that refit without the weak ones, and the latter evened."""
        if self.regularizer != "nuclear":  # The others hardly shrink what they keep.
            return ()
        loss, sampler = LOSSES[self.loss], problem.sampler
        parts = [block.current for block in state.memory.blocks]
        # A value that lost more than half of itself to the shrinkage is mostly noise, which a refit would magnify.
        shrinkage = strength / (loss.smoothness * problem.entries.share)
        strong = [part.above(shrinkage * latent_weight(problem, part.mode) / len(parts)) for part in parts]
        refitted = unshrunk(parts, sampler, loss)
        pruned = refitted if ranks_of(problem, strong) == state.ranks else unshrunk(strong, sampler, loss)

        neighbours = Neighbours.of(problem, [part.mode for part in parts])

        def state_of(polished: tuple[Part, ...]) -> State:
            model = total(problem.shape, polished)
            error = loss.rmse(sampler.values(model), problem.entries.values)
            return replace(
                state,
                model=loss.predictor(neighbours.model(polished, model)),
                train_rmse=error,
                ranks=ranks_of(problem, polished),
            )

        kinds = [refitted, pruned] + ([shared_evenly(problem.shape, pruned)] if len(parts) > 1 else [])
        return tuple(map(state_of, kinds))

    def _advance(self, descent: Operator, momentum: float, scale: float, work: _Work) -> _Block:
        """Take one part's proximal step."""
        block, penalty, anchor, rng = work
        mode, terms = (
            block.current.mode,
            (block.current.term.scaled(1 + momentum), block.previous.term.scaled(-momentum)),
        )
        extrapolated = Factored(descent.shape, terms)
        point: Operator = PlusLowRank(descent, extrapolated)
        if not self.structured and isinstance(descent, DensePlanes):
            point = DensePlanes(descent.planes + extrapolated.planes)
        svd = partial_svd(point, mode, next_start(block.svd, block.current.rank, rng))
        if self.exact:
            svd = converged_svd(point, mode, svd, scale * penalty.cutoff, rng)
        kept = penalty.shrunk(svd.values, scale, anchor)
        return _Block(Part.of(mode, svd.left, kept, svd.right), block.current, svd)

    def _spread(self, sampler: Sampler, descent: Floats, blocks: tuple[_Block, ...]) -> Operator:
        if not self.structured:
            return sampler.spread_densely(descent)
        return sampler.spread(descent, sum(block.svd.right.shape[1] for block in blocks))

    def _penalty(self, problem: Problem, strength: float, part: Part) -> Shrinkage:
        return family_of(self.regularizer)(strength * latent_weight(problem, part.mode)).adapted(part.values)

    def _cold_start(self, problem: Problem) -> _Memory:
        """Start from zero, with the gradient's leading singular vectors as the first subspaces."""
        observed, rng = problem.entries.values, problem.rng("first subspaces")
        descent = problem.sampler.spread(LOSSES[self.loss].descent(np.zeros_like(observed), observed), 0)
        zeros = [Part.zero(problem.shape, mode) for mode in seeing_modes(problem)]
        return _Memory(tuple(_Block(zero, zero, leading_svd(descent, zero.mode, rng, passes=4)) for zero in zeros), 0)

    def _largest_useful(self, problem: Problem, cold: _Memory) -> float:
        """Return the cut-off from which the answer is zero."""
        return max(block.svd.values[0] / latent_weight(problem, block.current.mode) for block in cold.blocks)


def _probed(problem: Problem, parts: Sequence[Part]) -> Floats:
    return np.concatenate([total(problem.shape, [part]).at(problem.probe.places) for part in parts])
