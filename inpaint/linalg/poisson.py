"""The Poisson equation on part of a grid, by conjugate gradients with a multigrid preconditioner."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats

_SWEEPS = 2


def solve_poisson(forces: Floats, free: NDArray[np.bool_], iterations: int = 5) -> Floats:
    """Return u with L·u = `forces` at the `free` pixels, and u = 0 elsewhere. Both are height × width.

    L is the grid's Laplacian, with no link across its edge. Five iterations settle all that the eye can see.
    """
    pyramid = [np.ascontiguousarray(free)]
    while pyramid[-1].any() and pyramid[-1].size > 4:
        # A coarse pixel is free only if all of its four are, so some stay fixed at every level.
        even = np.pad(pyramid[-1], [(0, length % 2) for length in pyramid[-1].shape], mode="edge")
        pyramid.append(even[::2, ::2] & even[1::2, ::2] & even[::2, 1::2] & even[1::2, 1::2])
    residual = np.ascontiguousarray(forces * free, np.float32)
    solution, direction, product = (np.zeros_like(residual) for _ in range(3))
    size = np.inf
    for _ in range(iterations):
        guess = _cycle(residual, pyramid)
        size, last = float(np.vdot(guess, residual)), size
        if size < 1e-20:
            break
        direction = guess + size / last * direction
        _laplacian(direction, pyramid[0], product)
        step = size / float(np.vdot(direction, product))
        solution += step * direction
        residual -= step * product
    return solution


def _cycle(forces: Floats, pyramid: list[NDArray[np.bool_]]) -> Floats:
    """One V-cycle from zero. It sweeps forwards and then backwards, which makes it symmetric."""
    (height, width), free = forces.shape, pyramid[0]
    solution = np.zeros_like(forces)
    _relax(solution, forces, free, 1)
    if len(pyramid) > 1:
        rest = np.zeros((height + height % 2, width + width % 2), np.float32)
        _laplacian(solution, free, rest)
        rest[:height, :width] -= forces * free
        rest = rest[::2] + rest[1::2]
        correction = _cycle(rest[:, ::2] + rest[:, 1::2], pyramid[1:])
        solution -= correction.repeat(2, axis=1).repeat(2, axis=0)[:height, :width]
    _relax(solution, forces, free, -1)
    return solution


@kernel
def _around(values: Floats, y: int, x: int) -> np.float32:
    """Add up the four neighbours. One beyond the edge is the pixel itself."""
    height, width = values.shape
    along = values[y, max(x - 1, 0)] + values[y, min(x + 1, width - 1)]
    return np.float32(values[max(y - 1, 0), x] + values[min(y + 1, height - 1), x] + along)


@kernel
def _laplacian(values: Floats, free: NDArray[np.bool_], out: Floats) -> None:
    for y in range(free.shape[0]):
        for x in range(free.shape[1]):
            if free[y, x]:
                out[y, x] = 4 * values[y, x] - _around(values, y, x)


@kernel
def _relax(solution: Floats, forces: Floats, free: NDArray[np.bool_], step: int) -> None:
    """Take Gauss–Seidel sweeps over a chequerboard's two colours, in the order of `step`, which is ±1."""
    for sweep in range(2 * _SWEEPS):
        for y in range(free.shape[0]):
            for x in range((y + sweep + (step < 0)) % 2, free.shape[1], 2):
                if free[y, x]:
                    solution[y, x] = (forces[y, x] + _around(solution, y, x)) * np.float32(0.25)
