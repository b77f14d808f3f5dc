"""Two convex baselines that share one ADMM: HaLRTC and the t-SVD nuclear norm."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.layout import Floats, fold, unfold
from inpaint.linalg.parallel import parallel_map
from inpaint.solvers.base import DenseModel, Problem, Solver, State, Traits, geometric_path


@dataclass(frozen=True, eq=False)
class _Shrunk:
    """A norm's proximal output, that norm of it, its rank, and the norm's dual of the input."""

    tensor: Floats
    norm: float
    rank: int
    largest: float


@dataclass(frozen=True, eq=False)
class _Memory:
    estimate: Floats
    subgradients: list[Floats]  # Of each norm. Unlike the multipliers, they hardly depend on λ or ρ.
    largest: float  # The λ from which the answer is zero, about.
    variation: float  # The norm of the data less their mean, about.


Prox = Callable[[Floats, float], _Shrunk]


class _Admm(Solver):
    """Minimise ½‖P(X − O)‖² + λ·(the mean of some norms of X), with a copy M_d of X for each norm:

        M_d = prox(X + U_d, λ/ρ),   X = argmin ½‖P(X − O)‖² + (ρ/2)·mean‖X − M_d + U_d‖²,   U_d = U_d + X − M_d.

    λ is the strength. Both papers fit the observed values exactly, which is the far end of this path.
    The primal residual is the root mean square of the ‖X − M_d‖, and the dual one is ρ‖X − X_previous‖.
    """

    traits = Traits(
        stage_optimality=3e-3,
        stage_iterations=150,
        final_optimality=1e-3,
        final_iterations=200,
        final_tolerance=0,
        patience=1,
        is_convex=True,
    )

    @abstractmethod
    def proxes(self, problem: Problem) -> list[Prox]:
        """Return each norm's proximal map."""

    def strengths(self, problem: Problem) -> Iterator[float]:
        return geometric_path(0.1 * self._cold_start(problem).largest, 0.25, span=1e4)

    def run(self, problem: Problem, strength: float, start: State | None) -> Iterator[State]:
        grid, proxes = problem.grid, self.proxes(problem)
        memory: _Memory = start.memory if start else self._cold_start(problem)
        estimate, subgradients = memory.estimate, memory.subgradients
        share = np.count_nonzero(grid.observed) / grid.observed.size
        threshold = float(0.6 * np.sqrt(strength * memory.largest) / share)  # λ/ρ. It sets the speed only.
        data_weight = grid.observed / np.float32(1 + strength / threshold)
        while True:
            before = estimate
            points = [estimate + threshold * subgradient for subgradient in subgradients]
            copies = parallel_map(lambda work: work[0](work[1], threshold), zip(proxes, points, strict=True))
            # Going half as far again, toward each copy, takes about a third fewer iterations.
            relaxed = [1.5 * copy.tensor - 0.5 * estimate for copy in copies]
            estimate = np.asarray(sum(relaxed) - threshold * sum(subgradients), np.float32) / np.float32(len(copies))
            estimate += data_weight * (grid.values - estimate)
            subgradients = [
                old + (estimate - copy) / threshold for old, copy in zip(subgradients, relaxed, strict=True)
            ]
            misfit = ((estimate - grid.values) * grid.observed).ravel()
            squared_error = kernels.inner(misfit, misfit)
            primal = _rms_norm([estimate - copy.tensor for copy in copies])
            dual = strength / threshold * _rms_norm([estimate - before])
            # Boyd's scales, but for the primal one: the data's variation, since the mean is fitted at once.
            scales = memory.variation, strength * _rms_norm(subgradients)
            yield State(
                DenseModel(estimate),
                squared_error / 2 + strength * float(np.mean([copy.norm for copy in copies])),
                train_rmse=np.sqrt(squared_error / (share * grid.observed.size)),
                ranks=tuple(copy.rank for copy in copies),
                residual=primal,
                dual_residual=dual,
                optimality=max(primal / max(scales[0], 1e-30), dual / max(scales[1], 1e-30)),
                memory=replace(memory, estimate=estimate, subgradients=subgradients),
            )

    def _cold_start(self, problem: Problem) -> _Memory:
        grid, proxes = problem.grid, self.proxes(problem)
        mean = grid.values.sum() / np.float32(np.count_nonzero(grid.observed))
        largest = min(prox(grid.values, 1.0).largest for prox in proxes)
        estimate = np.where(grid.observed, grid.values, mean)
        variation = float(grid.values[grid.observed].std() * np.sqrt(estimate.size))
        return _Memory(estimate, [np.zeros_like(estimate)] * len(proxes), largest, variation)


@dataclass(frozen=True)
class Halrtc(_Admm):
    """HaLRTC, of Liu, Musialski, Wonka and Ye: the nuclear norms of the unfoldings."""

    def proxes(self, problem: Problem) -> list[Prox]:
        return [partial(_shrink_unfolding, mode) for mode in range(problem.modes)]


@dataclass(frozen=True)
class TSvd(_Admm):
    """The t-SVD norm, of Zhang and Aeron: the mean nuclear norm of the slices, after a DFT along the layers."""

    def proxes(self, problem: Problem) -> list[Prox]:
        return [_shrink_fourier_slices]


def _rms_norm(tensors: list[Floats]) -> float:
    return float(np.sqrt(np.mean([np.vdot(tensor, tensor) for tensor in tensors])))


def _shrink_unfolding(mode: int, tensor: Floats, threshold: float) -> _Shrunk:
    matrix, values = _shrink_matrix(threshold, unfold(tensor, mode))
    kept = np.maximum(values - threshold, 0)
    folded = np.ascontiguousarray(fold(matrix, mode, tensor.shape))
    return _Shrunk(folded, float(kept.sum()), int(np.count_nonzero(kept)), float(values.max()))


def _shrink_fourier_slices(tensor: Floats, threshold: float) -> _Shrunk:
    lengths, axes = tensor.shape[2:], tuple(range(2, tensor.ndim))
    spectrum = scipy.fft.rfftn(tensor, axes=axes)
    slices = np.ascontiguousarray(spectrum.reshape(*tensor.shape[:2], -1).transpose(2, 0, 1))
    own_mirror = 2 * np.indices(spectrum.shape[2:]).reshape(len(axes), -1) % np.array(lengths)[:, None] == 0
    matrices = [one.real.copy() if real else one for one, real in zip(slices, own_mirror.all(axis=0), strict=True)]
    shrunk, values = map(np.array, zip(*parallel_map(partial(_shrink_matrix, threshold), matrices), strict=True))
    kept = np.maximum(values - threshold, 0)
    copies = 2 - own_mirror[-1]  # The transform leaves out the conjugates along the last axis.
    norm, tubal_rank = float(copies @ kept.sum(axis=1)) / prod(lengths), int(np.count_nonzero(kept, axis=1).max())
    restored = scipy.fft.irfftn(shrunk.transpose(1, 2, 0).reshape(spectrum.shape), lengths, axes)
    return _Shrunk(restored, norm, tubal_rank, float(values.max()))


def _shrink_matrix(threshold: float, matrix: NDArray) -> tuple[NDArray, NDArray]:
    """Soft-threshold a matrix's singular values, which are returned too. The smaller Gram matrix gives them."""
    if matrix.shape[0] > matrix.shape[1]:
        shrunk, values = _shrink_matrix(threshold, matrix.T)
        return shrunk.T, values
    squares, vectors = scipy.linalg.eigh(matrix @ matrix.conj().T, driver="evd", check_finite=False)
    values = np.sqrt(np.maximum(squares, 0))
    shares = 1 - threshold / np.maximum(values, threshold)
    return (vectors * shares) @ vectors.conj().T @ matrix, values.astype(np.float64)
