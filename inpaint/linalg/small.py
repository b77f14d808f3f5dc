"""Kernels for many small symmetric systems, on which LAPACK's overhead would outweigh its work.

`gram`, `write_product`, `cholesky` and `substitute` work in the top left of a `workspace`, so that one allocation
serves systems of every size. The others take ordinary arrays.
"""

import math

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.jit import integer, kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, padded, splat, store, total

_TINY_PIVOT = np.float32(1e-6)  # Relative to the diagonal. Below it, float32 has lost the pivot.


def workspace(rows: int, columns: int) -> Floats:
    """Return zeros with room for a matrix of up to this size, in whole vectors."""
    return np.zeros((padded(rows), padded(columns)), np.float32)


@kernel
def write_product(out: Floats, matrix: Floats, vector: Floats, size: int) -> None:
    """Write matrix[:, :size] @ vector[:size] to the start of `out`. The vector is as `substitute` leaves it."""
    for row in range(len(matrix)):
        products = splat(0.0)
        for lane in range(0, size, LANES):
            products = multiply_add(load(matrix, row * matrix.shape[1] + lane), load(vector, lane), products)
        out[row] = total(products)


@kernel
def gram(out: Floats, samples: Floats, size: int) -> None:
    """Write the upper triangle of SᵀS to `out`, where S is samples[:, :size]."""
    stride, out_stride = samples.shape[1], out.shape[1]
    for row in range(0, size, 4):
        for lane in range(row // LANES * LANES, size, LANES):
            place = row * out_stride + lane
            first = second = third = fourth = splat(0.0)
            at = np.uintp(row)
            for sample in range(len(samples)):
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
    """Overwrite the upper triangle of matrix[:size, :size] with R, where RᵀR is that matrix."""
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
        is_lost = not matrix[row, row] > _TINY_PIVOT * diagonal
        pivot = math.sqrt(max(diagonal if is_lost else matrix[row, row], np.float32(1e-30)))
        shrink = splat(np.float32(0) if is_lost else np.float32(1) / pivot)
        for lane in range(start, size, LANES):
            store(matrix, row * stride + lane, multiply_add(shrink, load(matrix, row * stride + lane), splat(0.0)))
        for column in range(start, row):  # `substitute` reads whole vectors, so zeros must flank the triangle.
            matrix[row, np.uintp(column)] = 0
        for column in range(size, -(-size // LANES) * LANES):
            matrix[row, np.uintp(column)] = 0
        matrix[row, row] = pivot


@kernel
def substitute(factor: Floats, size: int, vector: Floats) -> None:
    """Multiply vector[:size] by (RᵀR)⁻¹, for R from `cholesky`. The rest of it, to the length of a row, is zeroed."""
    stride = factor.shape[1]
    for row in range(size, stride):
        vector[row] = 0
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


def solve_submatrices(matrix: Floats, subsets: NDArray[np.bool_], of_row: NDArray[np.intp], right: Floats) -> Floats:
    """Solve matrix[S, S]·x[S] = right[S] for each row of `right`, with S = subsets[of_row[row]]. Elsewhere x is zero.

    Adjacent rows with the same subset share a factorisation.
    """
    out, factor = np.zeros_like(right), workspace(len(matrix), len(matrix))
    picked, vector = np.zeros(len(matrix), np.uintp), np.zeros(len(factor), np.float32)
    _solve_submatrices(out, matrix, subsets, of_row, right, factor, picked, vector)
    return out


@kernel
def _solve_submatrices(
    out: Floats,
    matrix: Floats,
    subsets: NDArray[np.bool_],
    of_row: NDArray[np.intp],
    right: Floats,
    factor: Floats,
    picked: NDArray[np.uintp],
    vector: Floats,
) -> None:
    size = integer(0)
    for row in range(len(right)):
        if row == 0 or of_row[row] != of_row[row - 1]:
            size = integer(0)
            for column in range(len(matrix)):
                picked[size] = column
                size += subsets[of_row[row], column]
            for i in range(size):
                for j in range(np.uintp(i), np.uintp(size)):
                    factor[i, j] = matrix[picked[i], picked[j]]
            cholesky(factor, size)
        for i in range(size):
            vector[i] = right[row, picked[i]]
        substitute(factor, size, vector)
        for i in range(size):
            out[row, picked[i]] = vector[i]


def invert_each(matrices: Floats) -> None:
    """Invert a stack of positive definite matrices in place, by Gauss-Jordan elimination."""
    size = matrices.shape[1]
    _invert_each(matrices, workspace(size, size), np.empty(size, np.float32))


@kernel
def _invert_each(matrices: Floats, matrix: Floats, multiples: Floats) -> None:
    size, stride = matrices.shape[1], matrix.shape[1]
    for index in range(len(matrices)):
        for row in range(size):
            for column in range(size):
                matrix[row, column] = matrices[index, row, column]
        for pivot in range(size):
            for row in range(size):
                multiples[row], matrix[row, pivot] = -matrix[row, pivot], 0
            inverse = splat(np.float32(1) / max(-multiples[pivot], np.float32(1e-20)))
            matrix[pivot, pivot] = 1
            for lane in range(0, size, LANES):
                scaled = multiply_add(inverse, load(matrix, pivot * stride + lane), splat(0.0))
                for row in range(size):
                    place = row * stride + lane
                    store(matrix, place, multiply_add(splat(multiples[row]), scaled, load(matrix, place)))
                store(matrix, pivot * stride + lane, scaled)
        for row in range(size):
            for column in range(size):
                matrices[index, row, column] = matrix[row, column]


@kernel
def multiply_each(out: Floats, rows: Floats, matrices: Floats, of_row: NDArray[np.intp]) -> None:
    """Write rows[r] @ matrices[of_row[r]] to out[r], for each r. The matrices are square."""
    size = rows.shape[1]
    if size < LANES:
        for row in range(len(rows)):
            for column in range(size):
                product = np.float32(0)
                for k in range(size):
                    product += rows[row, k] * matrices[np.uintp(of_row[row]), k, column]
                out[row, column] = product
        return
    for row in range(len(rows)):
        for start in range(0, size, LANES):
            lane = min(start, size - LANES)  # The last vector may overlap the one before.
            place, even, odd = of_row[row] * size * size + lane, splat(0.0), splat(0.0)
            for k in range(0, size - 1, 2):
                even = multiply_add(splat(rows[row, np.uintp(k)]), load(matrices, place + k * size), even)
                odd = multiply_add(splat(rows[row, np.uintp(k + 1)]), load(matrices, place + (k + 1) * size), odd)
            if size % 2:
                even = multiply_add(splat(rows[row, size - 1]), load(matrices, place + (size - 1) * size), even)
            store(out, row * size + lane, multiply_add(splat(1.0), even, odd))
