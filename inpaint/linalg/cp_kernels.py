"""The loops over observed entries for a CP model, whose factors A, B and C belong to rows, columns and bands.

A *fibre* is a run of entries that share a row and a band: fibre f is entries starts[f] to starts[f + 1]. Its entries
all need the same A[row]·C[band], so an entry costs one multiply-add a component. Factors are C-contiguous float32, and
a whole number of vectors wide.
"""

import numpy as np

from inpaint.linalg.jit import kernel
from inpaint.linalg.kernels import Floats, Indices
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store, total


@kernel
def evaluate(out: Floats, starts: Indices, coordinates: Indices, a: Floats, b: Floats, c: Floats) -> None:
    """Write the model's value at each entry to `out`."""
    width, columns = a.shape[1], coordinates[1]
    shared = np.empty(width, np.float32)
    for fibre in range(len(starts) - 1):
        first, last = np.uintp(starts[fibre]), np.uintp(starts[fibre + 1])
        row, band = coordinates[0, first] * width, coordinates[2, first] * width
        if width == LANES:
            only = multiply_add(load(a, row), load(c, band), splat(0.0))
            for entry in range(first, last):
                out[entry] = total(multiply_add(only, load(b, columns[entry] * LANES), splat(0.0)))
            continue
        for lane in range(0, width, LANES):
            store(shared, lane, multiply_add(load(a, row + lane), load(c, band + lane), splat(0.0)))
        for entry in range(first, last):
            column, product = columns[entry] * width, splat(0.0)
            for lane in range(0, width, LANES):
                product = multiply_add(load(shared, lane), load(b, column + lane), product)
            out[entry] = total(product)


@kernel
def contract_outer(
    out_a: Floats, out_c: Floats, starts: Indices, coordinates: Indices, values: Floats, a: Floats, b: Floats, c: Floats
) -> None:
    """Add values[e]·B[column]·C[band] to out_a[row] and values[e]·A[row]·B[column] to out_c[band], for each entry."""
    width, columns = a.shape[1], coordinates[1]
    for fibre in range(len(starts) - 1):
        first, last = np.uintp(starts[fibre]), np.uintp(starts[fibre + 1])
        middle = first + (last - first) // np.uintp(2)
        for lane in range(0, width, LANES):
            row, band = coordinates[0, first] * width + lane, coordinates[2, first] * width + lane
            front, back = splat(0.0), splat(0.0)  # Two sums, so that neither waits for the other's latency.
            for entry in range(first, middle):
                twin = entry + (middle - first)
                front = multiply_add(splat(values[entry]), load(b, columns[entry] * width + lane), front)
                back = multiply_add(splat(values[twin]), load(b, columns[twin] * width + lane), back)
            for entry in range(middle + (middle - first), last):
                back = multiply_add(splat(values[entry]), load(b, columns[entry] * width + lane), back)
            both = multiply_add(splat(1.0), front, back)
            store(out_a, row, multiply_add(both, load(c, band), load(out_a, row)))
            store(out_c, band, multiply_add(both, load(a, row), load(out_c, band)))


@kernel
def contract_middle(out_b: Floats, starts: Indices, coordinates: Indices, values: Floats, a: Floats, c: Floats) -> None:
    """Add values[e]·A[row]·C[band] to out_b[column], for each entry."""
    width, columns = a.shape[1], coordinates[1]
    for fibre in range(len(starts) - 1):
        first, last = np.uintp(starts[fibre]), np.uintp(starts[fibre + 1])
        row, band = coordinates[0, first] * width, coordinates[2, first] * width
        for lane in range(0, width, LANES):
            shared = multiply_add(load(a, row + lane), load(c, band + lane), splat(0.0))
            for entry in range(first, last):
                place = columns[entry] * width + lane
                store(out_b, place, multiply_add(splat(values[entry]), shared, load(out_b, place)))


@kernel
def slice_power_step(left: Floats, starts: Indices, coordinates: Indices, values: Floats, right: Floats) -> Floats:
    """For each band's slice S, write S @ right[band] to left[band], and return the rows S.T @ left[band]."""
    out, columns = np.zeros_like(right), coordinates[1]
    for fibre in range(len(starts) - 1):
        first, last = np.uintp(starts[fibre]), np.uintp(starts[fibre + 1])
        row, band = coordinates[0, first], coordinates[2, first]
        source, target, product = right[band], out[band], np.float32(0)
        for entry in range(first, last):
            product += values[entry] * source[np.uintp(columns[entry])]
        left[band, row] = product
        for entry in range(first, last):
            target[np.uintp(columns[entry])] += product * values[entry]
    return out
