"""FFWTensor's Algorithm 2: write each part as Q_U·J·Q_Vᵀ, and take projected gradient steps on the small cores J.

The paper treats one part at a time, and holds each to the nuclear norm that it has. Here the cores move together under
the one bound τ, so that norm can pass from one part to another: Frank-Wolfe steps alone do that very slowly.
"""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.factored import Factored
from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map
from inpaint.linalg.parts import Basis, Part
from inpaint.linalg.sampling import Sampler
from inpaint.linalg.svd import Svd, full_svd

_STEPS = 4


def reduced(
    parts: tuple[Part, ...], bound: float, sampler: Sampler, residual: Floats
) -> tuple[tuple[Part, ...], Floats]:
    """Return parts of no higher rank and no greater misfit, and their residual."""
    shape, used = sampler.entries.shape, [part for part in parts if part.rank]
    if not used:
        return parts, residual
    bases = parallel_map(Basis.of, used)
    cores = [basis.core_of(part) for basis, part in zip(bases, used, strict=True)]
    weights, safe_step = [shape[part.mode] ** -0.5 for part in used], 1 / len(used)
    step = safe_step / sampler.entries.share  # Right for a typical mask, and halved where that is too long.
    for _ in range(_STEPS):
        descent = sampler.spread(residual, sum(part.rank for part in used))
        slopes = [basis.project(descent) for basis in bases]
        while True:
            svds = _onto_ball([core + step * slope for core, slope in zip(cores, slopes, strict=True)], weights, bound)
            moves = [_matrix(svd) - core for svd, core in zip(svds, cores, strict=True)]
            moved = sampler.values(Factored(shape, tuple(map(Basis.term, bases, moves))))
            if step <= safe_step or step * kernels.inner(moved, moved) <= 1.5 * sum(np.sum(m**2) for m in moves):
                break
            step = max(step / 2, safe_step)
        cores, residual = [core + move for core, move in zip(cores, moves, strict=True)], residual - moved
    smaller = {basis.mode: basis.part(svd) for basis, svd in zip(bases, svds, strict=True)}
    return tuple(smaller.get(part.mode, part) for part in parts), residual


def _matrix(svd: Svd) -> Floats:
    return (svd.left * svd.values.astype(np.float32)) @ svd.right.T


def _onto_ball(cores: list[Floats], weights: list[float], bound: float) -> list[Svd]:
    """Project the cores onto Σ weight·‖core‖_* ≤ bound, which soft-thresholds each by its weight times one shift."""
    svds = [full_svd(core) for core in cores]
    values = np.concatenate([svd.values for svd in svds])
    shift = shift_onto_ball(values, np.repeat(weights, [len(svd.values) for svd in svds]), bound)
    return [
        Svd(svd.left, np.maximum(svd.values - shift * weight, 0), svd.right)
        for svd, weight in zip(svds, weights, strict=True)
    ]


def shift_onto_ball(values: NDArray, weights: NDArray, bound: float) -> float:
    """Return the least s ≥ 0 for which Σ weights·max(values − s·weights, 0) is at most `bound`."""
    order = np.argsort(-values / weights)
    shifts = (np.cumsum((values * weights)[order]) - bound) / np.cumsum(weights[order] ** 2)
    return float(shifts.max(initial=0))
