"""The Poisson equation on part of a grid, by multigrid."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats

_SWEEPS = 3


def solve_poisson(forces: Floats, free: NDArray[np.bool_], cycles: int = 4) -> Floats:
    """Return u with L·u = forces at the `free` pixels, and u = 0 elsewhere.

    L is the grid's Laplacian, with no link across its edge. `forces` is height × width × bands.
    """
    solution = np.zeros(forces.shape, np.float32)
    for _ in range(cycles):
        _cycle(solution, np.ascontiguousarray(forces, np.float32), np.ascontiguousarray(free))
    return solution


def _cycle(solution: Floats, forces: Floats, free: NDArray[np.bool_]) -> None:
    height, width, bands = forces.shape
    residual = np.zeros(((height + 1) // 2, (width + 1) // 2, bands), np.float32)
    _relax(solution, forces, free, residual)
    # A coarse pixel that overlapped the fixed ones would overshoot.
    even = np.pad(free, ((0, height % 2), (0, width % 2)), mode="edge")
    inner = even[::2, ::2] & even[1::2, ::2] & even[::2, 1::2] & even[1::2, 1::2]
    if inner.any() and inner.size > 1:
        correction = np.zeros_like(residual)
        _cycle(correction, residual, inner)
        solution += correction.repeat(2, axis=0).repeat(2, axis=1)[:height, :width]
    _relax(solution, forces, free, residual)


@kernel
def _relax(solution: Floats, forces: Floats, free: NDArray[np.bool_], residual: Floats) -> None:
    """Take Gauss–Seidel sweeps, and then add what is left of the forces in each 2×2 block to `residual`."""
    height, width, bands = solution.shape
    for sweep in range(_SWEEPS + 1):
        for y in range(height):
            above, below = max(y - 1, 0), min(y + 1, height - 1)
            for x in range(width):
                if not free[y, x]:
                    continue
                left, right = max(x - 1, 0), min(x + 1, width - 1)
                for band in range(bands):
                    around = solution[above, x, band] + solution[below, x, band]
                    around += solution[y, left, band] + solution[y, right, band]
                    rest = forces[y, x, band] + around - 4 * solution[y, x, band]
                    if sweep < _SWEEPS:
                        solution[y, x, band] += rest / 4
                    else:
                        residual[y // 2, x // 2, band] += rest
