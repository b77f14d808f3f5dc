"""Kernels for the many small symmetric systems that the experts solve. Rows are a whole number of vectors wide."""

import numpy as np

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store, total

_TINY_PIVOT = np.float32(1e-6)  # Relative to the diagonal. Below it, float32 has lost the pivot.


@kernel
def add_gram(out: Floats, samples: Floats, count: int, size: int) -> None:
    """Add the upper triangle of SᵀS to `out`, where S is samples[:count, :size] and `size` is whole vectors."""
    stride, out_stride = samples.shape[1], out.shape[1]
    for row in range(0, size, 4):
        for lane in range(row // LANES * LANES, size, LANES):
            place = row * out_stride + lane
            first, second = load(out, place), load(out, place + out_stride)
            third, fourth = load(out, place + 2 * out_stride), load(out, place + 3 * out_stride)
            at = np.uintp(row)
            for sample in range(count):
                vector = load(samples, sample * stride + lane)
                first = multiply_add(splat(samples[sample, at]), vector, first)
                second = multiply_add(splat(samples[sample, at + np.uintp(1)]), vector, second)
                third = multiply_add(splat(samples[sample, at + np.uintp(2)]), vector, third)
                fourth = multiply_add(splat(samples[sample, at + np.uintp(3)]), vector, fourth)
            store(out, place, first)
            store(out, place + out_stride, second)
            store(out, place + 2 * out_stride, third)
            store(out, place + 3 * out_stride, fourth)


@kernel
def cholesky(matrix: Floats, size: int) -> None:
    """Overwrite the upper triangle of matrix[:size, :size] with R, where RᵀR is that matrix, and zero beside it."""
    stride = matrix.shape[1]
    for row in range(size):
        start, at = row // LANES * LANES, np.uintp(row)
        diagonal = matrix[row, row]
        for lane in range(start, size, LANES):
            even, odd = load(matrix, row * stride + lane), splat(0.0)
            for above in range(0, row - 1, 2):
                even = multiply_add(splat(-matrix[np.uintp(above), at]), load(matrix, above * stride + lane), even)
                odd = multiply_add(
                    splat(-matrix[np.uintp(above + 1), at]), load(matrix, (above + 1) * stride + lane), odd
                )
            if row % 2:
                even = multiply_add(splat(-matrix[row - 1, row]), load(matrix, (row - 1) * stride + lane), even)
            store(matrix, row * stride + lane, multiply_add(splat(1.0), even, odd))
        pivot = np.sqrt(max(matrix[row, row], _TINY_PIVOT * diagonal, np.float32(1e-30)))
        shrink = splat(np.float32(1) / pivot if matrix[row, row] > _TINY_PIVOT * diagonal else np.float32(0))
        for lane in range(start, size, LANES):
            store(matrix, row * stride + lane, multiply_add(shrink, load(matrix, row * stride + lane), splat(0.0)))
        for column in range(start, row):
            matrix[row, column] = 0
        matrix[row, row] = max(pivot, np.sqrt(diagonal) * (matrix[row, row] == 0))


@kernel
def solve(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with (RᵀR)⁻¹·vector, for R from `cholesky`. Both are zero from `size` to a whole vector."""
    stride = factor.shape[1]
    for row in range(size):
        value = vector[row] / factor[row, row]
        for lane in range(row // LANES * LANES, size, LANES):
            store(vector, lane, multiply_add(splat(-value), load(factor, row * stride + lane), load(vector, lane)))
        vector[row] = value
    for row in range(size - 1, -1, -1):
        value, vector[row] = vector[row], 0
        products = splat(0.0)
        for lane in range(row // LANES * LANES, size, LANES):
            products = multiply_add(load(factor, row * stride + lane), load(vector, lane), products)
        vector[row] = (value - total(products)) / factor[row, row]


@kernel
def invert_each(matrices: Floats) -> None:
    """Invert a stack of positive definite matrices in place, by Gauss-Jordan elimination."""
    size = matrices.shape[1]
    multiples = np.empty(size, np.float32)
    for index in range(len(matrices)):
        matrix = matrices[index]
        for pivot in range(size):
            for row in range(size):
                multiples[row], matrix[row, pivot] = -matrix[row, pivot], 0
            inverse = splat(np.float32(1) / max(-multiples[pivot], np.float32(1e-20)))
            matrix[pivot, pivot] = 1
            for lane in range(0, size, LANES):
                scaled = multiply_add(inverse, load(matrix, pivot * size + lane), splat(0.0))
                for row in range(size):
                    place = row * size + lane
                    store(matrix, place, multiply_add(splat(multiples[row]), scaled, load(matrix, place)))
                store(matrix, pivot * size + lane, scaled)
