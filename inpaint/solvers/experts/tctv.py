"""t-CTV: Wang et al., *Guaranteed Tensor Recovery Fused Low-rankness and Smoothness*, TPAMI 2023."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import scipy.fft

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats, Shape
from inpaint.linalg.parallel import parallel_map
from inpaint.regularizers import REGULARIZERS, Regularizer
from inpaint.solvers.base import Grid, Problem
from inpaint.solvers.experts.base import MOST_COLOURS, Expert, Round, is_smooth, paste
from inpaint.solvers.experts.smooth import smooth_start

# The cut-off falls between these shares of the largest singular value of the first guess's differences.
_FIRST_CUTOFF, _LAST_CUTOFF = 0.4, 0.02
_DATA_WEIGHT = 1.5  # ω: the penalty on the data constraint, relative to that on the differences.
_RELAXATION = 1.4  # ρ.
#: In Auto, after this share of its rounds, it is dropped unless its error is below this share of the smooth fill's.
_PROBATION, _PROMISE = 0.42, 0.93


@dataclass(frozen=True, eq=False)
class _Slice:
    """One cosine along the bands, with the scaled dual variable of its difference along each axis."""

    picture: Floats
    band_gain: np.float32
    duals: tuple[Floats | float, ...]

    def difference(self, axis: int) -> Floats:
        return self.band_gain * self.picture if axis == 2 else _difference(self.picture, axis)


@dataclass(frozen=True, eq=False)
class _Memory:
    slices: list[_Slice]
    data_dual: Floats
    cutoff: float


@dataclass(frozen=True)
class Tctv(Expert):
    """Minimise the t-SVD penalty of the differences along rows, columns and bands, keeping the observed values.

    With ∇_d the difference along axis d, and φ summed over the singular values of each slice of a tensor that has been
    transformed along its bands, the problem is

        minimise Σ_d φ(G_d)   subject to   G_d = ∇_d X,   X = Y,   P(Y) = P(O).

    The method is over-relaxed ADMM, with scaled duals U_d and V and a falling cut-off for the prox:

        G_d = prox_φ(∇_d X + U_d),
        X = (ω + Σ_d ∇_dᵀ∇_d)⁻¹·(ω·(Y − V) + Σ_d ∇_dᵀ(G_d − U_d)),   which cosine transforms make a division,
        Y = X with the observed values written over it,
        U_d = U_d + ρ·(∇_d X − G_d),   V = V + ρ·(X − Y).

    It departs from the paper in using the cosine transform for the Fourier one, so that edges do not wrap around and
    slices stay real; in starting from a smooth fill; and in offering the nonconvex regularizers. In that transform, the
    difference along bands just scales each slice.
    """

    regularizer: str = "lsp"
    steps: int = 40
    steps_to_refit: int = 8
    #: Whether the differences along bands count. For a photograph they add half the cost and little else.
    along_bands: bool = True

    name, title = "t-ctv", "t-CTV"
    summary = "Keeps the picture's gradients at low rank. Strong on regular patterns."
    regularizers = tuple(REGULARIZERS)
    needs_trial = True

    @classmethod
    def at_quality(cls, quality: str) -> Self | None:
        return {"default": cls(steps=24, steps_to_refit=6, along_bands=False), "best": cls()}.get(quality)

    def applies(self, problem: Problem) -> bool:
        if problem.axes.dates > 1 or is_smooth(problem.grid):
            return False
        return self.along_bands or problem.shape[2] <= MOST_COLOURS

    def cost(self, shape: Shape) -> float:
        return shape[2] * min(shape[:2]) ** 2 * max(shape[:2])

    def is_promising(self, grid: Grid, held_out_rmse: Mapping[str, float], rounds: int) -> bool:
        smooth = next(iter(held_out_rmse.values()))
        return rounds != round(_PROBATION * self.steps) or held_out_rmse[self.name] <= _PROMISE * smooth

    def rounds(self, grid: Grid, guess: Floats | None, memory: Any) -> Iterator[Round]:
        guess = smooth_start(grid) if guess is None else guess
        transform = scipy.fft.dct(np.eye(guess.shape[2], dtype=np.float32), axis=0, norm="ortho")
        if isinstance(memory, _Memory) and len(memory.slices) == len(transform):
            slices, data_dual, cutoff = memory.slices, memory.data_dual, memory.cutoff
            steps, decay = self.steps_to_refit, 1.0
        else:
            gains = _difference_gains(len(transform)) * self.along_bands
            pictures = np.tensordot(transform, guess, (1, 2))
            slices = [_Slice(picture, gain, (0.0, 0.0, 0.0)) for picture, gain in zip(pictures, gains, strict=True)]
            top = max(_largest_singular_value(_difference(pictures[0], axis)) for axis in (0, 1))
            steps, decay = self.steps, (_LAST_CUTOFF / _FIRST_CUTOFF) ** (1 / self.steps)
            data_dual, cutoff = np.zeros_like(guess), _FIRST_CUTOFF * max(top, 1e-6)
        for _ in range(steps):
            cutoff *= decay
            tasks = [(part, axis) for axis in range(3) for part in slices]
            shrunk = parallel_map(partial(_shrink_difference, REGULARIZERS[self.regularizer](cutoff)), tasks)
            targets = np.tensordot(transform, guess - data_dual, (1, 2))
            updates = [(part, shrunk[band :: len(slices)], targets[band]) for band, part in enumerate(slices)]
            slices = parallel_map(partial(_update_slice, decay), updates)
            estimate = np.tensordot([part.picture for part in slices], transform, (0, 0))
            guess = paste(grid, estimate.copy())
            data_dual = (data_dual + _RELAXATION * (estimate - guess)) * np.float32(decay)
            yield Round(guess, (shrunk[0][1], shrunk[len(slices)][1]), _Memory(slices, data_dual, cutoff))


def _shrink_difference(penalty: Regularizer, task: tuple[_Slice, int]) -> tuple[Floats, int]:
    part, axis = task
    return _shrink(part.difference(axis) + part.duals[axis], penalty)


def _update_slice(decay: float, task: tuple[_Slice, list[tuple[Floats, int]], Floats]) -> _Slice:
    """Solve for the slice nearest to its shrunk differences and to its target, and update its duals."""
    part, shrunk, target = task
    goals = [difference - dual for (difference, _), dual in zip(shrunk, part.duals, strict=True)]
    right = _DATA_WEIGHT * target + _adjoint(goals[0], 0) + _adjoint(goals[1], 1) + part.band_gain * goals[2]
    row_gains, column_gains = (_difference_gains(length) for length in target.shape)
    divisors = _DATA_WEIGHT + part.band_gain**2 + row_gains[:, None] ** 2 + column_gains**2
    updated = replace(part, picture=scipy.fft.idctn(scipy.fft.dctn(right) / divisors))
    duals = (part.duals[axis] + _RELAXATION * (updated.difference(axis) - shrunk[axis][0]) for axis in range(3))
    return replace(updated, duals=tuple(np.asarray(dual * decay, np.float32) for dual in duals))


def _largest_singular_value(matrix: Floats) -> float:
    vector = np.abs(matrix).sum(axis=0)
    for _ in range(12):
        vector = matrix.T @ (matrix @ (vector / (np.linalg.norm(vector) + 1e-30)))
    return float(np.sqrt(np.linalg.norm(vector)))


def _difference_gains(length: int) -> Floats:
    """Return what taking differences does to the size of each cosine."""
    return (2 * np.sin(np.pi * np.arange(length) / (2 * length))).astype(np.float32)


def _difference(picture: Floats, axis: int) -> Floats:
    """Return each value's difference from the next, and zero at the far edge."""
    return np.diff(picture, axis=axis, append=picture.take([-1], axis))


def _adjoint(differences: Floats, axis: int) -> Floats:
    inner = np.moveaxis(differences, axis, 0)[:-1]
    out = np.zeros_like(differences)
    np.moveaxis(out, axis, 0)[1:] = inner
    np.moveaxis(out, axis, 0)[:-1] -= inner
    return out


def _shrink(matrix: Floats, penalty: Regularizer) -> tuple[Floats, int]:
    """Return the prox of a matrix, and its rank. The smaller Gram matrix gives it at a third of an SVD's cost."""
    if matrix.shape[0] > matrix.shape[1]:
        shrunk, rank = _shrink(matrix.T, penalty)
        return shrunk.T, rank
    if np.linalg.norm(matrix) <= penalty.cutoff:
        return np.zeros_like(matrix), 0
    gram = matrix @ matrix.T
    if np.linalg.norm(gram) <= penalty.cutoff**2:
        return np.zeros_like(matrix), 0
    squares, vectors = _eigh(gram)
    sigma = np.sqrt(np.maximum(squares[::-1], 1e-30))
    kept = penalty.prox(sigma)
    rank = int(np.count_nonzero(kept))
    basis = np.ascontiguousarray(vectors[:, ::-1][:, :rank])
    return (basis * (kept / sigma)[:rank].astype(np.float32)) @ (basis.T @ matrix), rank


@kernel
def _eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """LAPACK in float32 and without the GIL: NumPy's would work in float64, and SciPy's holds the GIL."""
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors
