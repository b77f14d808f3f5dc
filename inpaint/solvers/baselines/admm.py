"""Two convex baselines that share one ADMM: HaLRTC and the t-SVD nuclear norm."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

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


Prox = Callable[[Floats, float], _Shrunk]


class _Admm(Solver):
    """Minimise ½‖P(X − O)‖² + λ·(the mean of some norms of X), with a copy M_d of X for each norm:

        M_d = prox(X + U_d, λ/ρ),   X = argmin ½‖P(X − O)‖² + (ρ/2)·mean‖X − M_d + U_d‖²,   U_d = U_d + X − M_d.

    λ is the strength. Both papers fit the observed values exactly, which is the far end of this path.
    """

    traits = Traits(stage_tolerance=1e-3, stage_iterations=40, final_tolerance=1e-4, final_iterations=60, patience=1)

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
        threshold = float(0.2 * np.sqrt(strength * memory.largest) / share)  # λ/ρ. It sets the speed only.
        data_weight = grid.observed / np.float32(1 + strength / threshold)
        while True:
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
            yield State(
                DenseModel(estimate),
                squared_error / 2 + strength * float(np.mean([copy.norm for copy in copies])),
                train_rmse=np.sqrt(squared_error / (share * grid.observed.size)),
                ranks=tuple(copy.rank for copy in copies),
                memory=_Memory(estimate, subgradients, memory.largest),
            )

    def _cold_start(self, problem: Problem) -> _Memory:
        grid, proxes = problem.grid, self.proxes(problem)
        mean = grid.values.sum() / np.float32(np.count_nonzero(grid.observed))
        largest = min(prox(grid.values, 1.0).largest for prox in proxes)
        return _Memory(np.where(grid.observed, grid.values, mean), [np.zeros_like(grid.values)] * len(proxes), largest)


@dataclass(frozen=True)
class Halrtc(_Admm):
    """HaLRTC, of Liu, Musialski, Wonka and Ye: the nuclear norms of the unfoldings."""

    def proxes(self, problem: Problem) -> list[Prox]:
        return [partial(_shrink_unfolding, mode) for mode in range(problem.modes)]


@dataclass(frozen=True)
class TSvd(_Admm):
    """The t-SVD norm, of Zhang and Aeron: the mean nuclear norm of the slices, after a DFT along the bands."""

    def proxes(self, problem: Problem) -> list[Prox]:
        return [_shrink_fourier_slices]


def _shrink_unfolding(mode: int, tensor: Floats, threshold: float) -> _Shrunk:
    matrix, values = _shrink_matrix(threshold, unfold(tensor, mode))
    kept = np.maximum(values - threshold, 0)
    folded = np.ascontiguousarray(fold(matrix, mode, tensor.shape))
    return _Shrunk(folded, float(kept.sum()), int(np.count_nonzero(kept)), float(values.max()))


def _shrink_fourier_slices(tensor: Floats, threshold: float) -> _Shrunk:
    bands = tensor.shape[2]
    slices = np.ascontiguousarray(scipy.fft.rfft(tensor).transpose(2, 0, 1))
    real = 2 * np.arange(len(slices)) % bands == 0  # Each other slice stands for its conjugate too.
    matrices = [matrix.real.copy() if is_real else matrix for matrix, is_real in zip(slices, real, strict=True)]
    shrunk, values = map(np.array, zip(*parallel_map(partial(_shrink_matrix, threshold), matrices), strict=True))
    kept = np.maximum(values - threshold, 0)
    norm, tubal_rank = float((2 - real) @ kept.sum(axis=1)) / bands, int(np.count_nonzero(kept, axis=1).max())
    return _Shrunk(scipy.fft.irfft(shrunk.transpose(1, 2, 0), bands), norm, tubal_rank, float(values.max()))


def _shrink_matrix(threshold: float, matrix: NDArray) -> tuple[NDArray, NDArray]:
    """Soft-threshold a matrix's singular values, which are returned too. The smaller Gram matrix gives them."""
    if matrix.shape[0] > matrix.shape[1]:
        shrunk, values = _shrink_matrix(threshold, matrix.T)
        return shrunk.T, values
    squares, vectors = scipy.linalg.eigh(matrix @ matrix.conj().T, driver="evd", check_finite=False)
    values = np.sqrt(np.maximum(squares, 0))
    shares = 1 - threshold / np.maximum(values, threshold)
    return (vectors * shares) @ vectors.conj().T @ matrix, values.astype(np.float64)
