"""The loops over observed entries. Blocks are C-contiguous float32, and a whole number of vectors wide."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import narrow
from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store, total

Indices = NDArray[np.integer]


@kernel
def accumulate(out: Floats, targets: Indices, sources: Indices, values: Floats, block: Floats) -> None:
    """Add values[e]·block[sources[e]] to out[targets[e]], for each entry e."""
    width = block.shape[1]
    if width == LANES:  # The commonest case, and much faster without the inner loop.
        for entry in range(len(values)):
            target, source = targets[entry] * LANES, sources[entry] * LANES
            store(out, target, multiply_add(splat(values[entry]), load(block, source), load(out, target)))
        return
    for entry in range(len(values)):
        target, source, value = targets[entry] * width, sources[entry] * width, splat(values[entry])
        for lane in range(0, width, LANES):
            store(out, target + lane, multiply_add(value, load(block, source + lane), load(out, target + lane)))


@kernel
def accumulate_runs(
    out: Floats, targets: Indices, starts: Indices, sources: Indices, values: Floats, block: Floats
) -> None:
    """Do as `accumulate` where entries starts[r] to starts[r + 1] share targets[r], summing each run in registers."""
    width = block.shape[1]
    for run in range(len(targets)):
        first, last = np.uintp(starts[run]), np.uintp(starts[run + 1])
        for lane in range(0, width, LANES):
            place = targets[run] * width + lane
            sum_so_far = load(out, place)
            for entry in range(first, last):
                sum_so_far = multiply_add(splat(values[entry]), load(block, sources[entry] * width + lane), sum_so_far)
            store(out, place, sum_so_far)


@kernel
def add_products(out: Floats, rows: Indices, columns: Indices, left: Floats, right: Floats, weight: float) -> None:
    """Add weight·(left @ right.T)[rows[e], columns[e]] to out[e], for each entry e."""
    width = left.shape[1]
    factor = np.float32(weight)
    if width == LANES:
        for entry in range(len(out)):
            product = multiply_add(load(left, rows[entry] * LANES), load(right, columns[entry] * LANES), splat(0.0))
            out[entry] += factor * total(product)
        return
    for entry in range(len(out)):
        row, column = rows[entry] * width, columns[entry] * width
        product = splat(0.0)
        for lane in range(0, width, LANES):
            product = multiply_add(load(left, row + lane), load(right, column + lane), product)
        out[entry] += factor * total(product)


@kernel
def squared_distance(first: Floats, second: Floats) -> float:
    """Return the sum of squared differences of two vectors, added up in float64."""
    result = 0.0
    for i in range(len(first)):
        result += np.float64(first[i] - second[i]) ** 2
    return result


def rmse(first: Floats, second: Floats) -> float:
    """Return the root mean square difference of two vectors."""
    return float(np.sqrt(squared_distance(first, second) / len(first)))


@kernel
def inner(first: Floats, second: Floats) -> float:
    """Return the inner product of two vectors, added up in float64."""
    result = 0.0
    for i in range(len(first)):
        result += np.float64(first[i]) * np.float64(second[i])
    return result


@kernel
def scatter(out: Floats, places: Indices, values: Floats) -> None:
    """Write `values` at `places`."""
    for entry in range(len(places)):
        out[np.uintp(places[entry])] = values[entry]


@kernel
def gather(out: Floats, tensor: Floats, column_step: int, band_step: int, missing: NDArray[np.bool_]) -> None:
    """Copy a flattened tensor's missing values to `out`, which has one place to spare, in the order of `missing`."""
    height, width, bands = missing.shape
    count = np.uintp(0)
    for row in range(height):
        for column in range(width):
            first, marks = row * width * bands + column * column_step, missing[row, column]
            for band in range(bands):  # With no branch, a scattered mask costs no more than any other.
                out[count] = tensor[np.uintp(first + band * band_step)]
                count += np.uintp(marks[band])


@kernel
def rounded_distance(values: Floats, truth: Floats, offset: float, scale: float, low: float, high: float) -> float:
    """Do as `squared_distance`, after moving each value to where offset + scale·value is a whole number in range."""
    result, inverse = 0.0, 1 / scale
    for i in range(len(values)):
        whole = min(max(np.rint(offset + scale * values[i]), low), high)
        result += np.float64(np.float32((whole - offset) * inverse) - truth[i]) ** 2
    return result


@kernel
def toward_vertex(vertex: Floats, observed: Floats, residual: Floats) -> tuple[float, float]:
    """Overwrite `vertex` with D = vertex − (observed − residual), and return ⟨D, residual⟩ and ‖D‖²."""
    slope, length = 0.0, 0.0
    for i in range(len(vertex)):
        vertex[i] += residual[i] - observed[i]
        slope += np.float64(vertex[i]) * np.float64(residual[i])
        length += np.float64(vertex[i]) ** 2
    return slope, length


@kernel
def extrapolated_residual(values: Floats, current: Floats, previous: Floats, momentum: float) -> Floats:
    """Return values − (current + momentum·(current − previous)), in one pass."""
    out = np.empty_like(values)
    factor = np.float32(momentum)
    for i in range(len(out)):
        out[i] = values[i] - current[i] - factor * (current[i] - previous[i])
    return out


@kernel
def extrapolated_fill(current: Floats, previous: Floats, momentum: float, places: Indices, values: Floats) -> Floats:
    """Return current + momentum·(current − previous), with `values` written at `places`."""
    out = np.empty_like(current)
    factor = np.float32(momentum)
    for i in range(len(out)):
        out[i] = current[i] + factor * (current[i] - previous[i])
    scatter(out, places, values)
    return out


def compile_all() -> None:
    """Call each kernel once, since no small problem takes every path through them."""
    block, values = np.zeros((1, LANES), np.float32), np.zeros(1, np.float32)
    index, places = np.zeros(1, np.int32), np.zeros(2, np.intp)
    accumulate(block, index, index, values, block)
    accumulate_runs(block, index, places, index, values, block)
    add_products(values, index, index, block, block, 1.0)
    scatter(values, places[:1], values)
    narrow.add_product(block, block, narrow.inners(block, narrow.SHARED, block, narrow.SHARED, 1)[0])
    rounded_distance(values, values, 0.0, 1.0, 0.0, 1.0)
    extrapolated_residual(values, values, values, 0.0)
    extrapolated_fill(values, values, 0.0, places[:1], values)
