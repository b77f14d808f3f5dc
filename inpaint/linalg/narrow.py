"""Products of long blocks that are one vector wide. BLAS spends longer packing such blocks than multiplying them.

Each kernel does a batch of products. A block's `steps` are how many rows lie between one product's first row and the
next one's, and between two rows of one product. A first step of zero shares the block among them all.
"""

import numpy as np

from inpaint.linalg.jit import kernel
from inpaint.linalg.layout import Floats, zero_block
from inpaint.linalg.simd import LANES, load, multiply_add, splat, store

Steps = tuple[int, int]
SHARED: Steps = (0, 1)
SHORTEST = 1024  # Rows.
_PIECE = 512


def suits(*blocks: Floats) -> bool:
    """Tell whether the kernels can take these blocks, and one is long enough to gain by it."""
    longest = 0
    for block in blocks:
        if block.shape[1] != LANES or block.dtype != np.float32 or not block.flags.carray:
            return False
        longest = max(longest, len(block))
    return longest >= SHORTEST


def inners(left: Floats, left_steps: Steps, right: Floats, right_steps: Steps, length: int) -> Floats:
    """Return leftᵀ @ right for each `length` rows of the longer block."""
    out = np.empty((max(len(left), len(right)) // length, LANES, LANES), np.float32)
    _write_inners(out, length, left, left_steps, right, right_steps)
    return out


def inner(left: Floats, right: Floats) -> Floats:
    """Return leftᵀ @ right. It is summed in pieces, since one long sum would lose float32's digits."""
    if not suits(left, right):
        return left.T @ right
    whole = len(left) // _PIECE * _PIECE
    pieces = inners(left, (_PIECE, 1), right, (_PIECE, 1), _PIECE)
    return pieces.sum(axis=0) + left[whole:].T @ right[whole:]


def product(left: Floats, square: Floats) -> Floats:
    """Return left @ square."""
    if not suits(left):
        return left @ square
    out = zero_block(*left.shape)
    add_product(out, left, np.ascontiguousarray(square))
    return out


def add_product(out: Floats, left: Floats, square: Floats) -> None:
    """Add left @ square to `out`, for blocks that suit the kernels."""
    add_outer(out, SHARED, len(out), left, SHARED, square[None])


@kernel
def _write_inners(out: Floats, length: int, left: Floats, left_steps: Steps, right: Floats, right_steps: Steps) -> None:
    """Write leftᵀ @ right, over `length` rows of each, to each square of `out`."""
    for product in range(len(out)):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
        for row in range(length):
            here = np.uintp(product * left_steps[0] + row * left_steps[1])
            vector = load(right, (product * right_steps[0] + row * right_steps[1]) * LANES)
            s0 = multiply_add(splat(left[here, 0]), vector, s0)
            s1 = multiply_add(splat(left[here, 1]), vector, s1)
            s2 = multiply_add(splat(left[here, 2]), vector, s2)
            s3 = multiply_add(splat(left[here, 3]), vector, s3)
            s4 = multiply_add(splat(left[here, 4]), vector, s4)
            s5 = multiply_add(splat(left[here, 5]), vector, s5)
            s6 = multiply_add(splat(left[here, 6]), vector, s6)
            s7 = multiply_add(splat(left[here, 7]), vector, s7)
        place = product * LANES * LANES
        store(out, place, s0)
        store(out, place + LANES, s1)
        store(out, place + 2 * LANES, s2)
        store(out, place + 3 * LANES, s3)
        store(out, place + 4 * LANES, s4)
        store(out, place + 5 * LANES, s5)
        store(out, place + 6 * LANES, s6)
        store(out, place + 7 * LANES, s7)


@kernel
def add_outer(out: Floats, out_steps: Steps, length: int, left: Floats, left_steps: Steps, squares: Floats) -> None:
    """Add left @ square to `length` rows of `out`, for each of the squares."""
    for product in range(len(squares)):
        place = product * LANES * LANES
        s0, s1 = load(squares, place), load(squares, place + LANES)
        s2, s3 = load(squares, place + 2 * LANES), load(squares, place + 3 * LANES)
        s4, s5 = load(squares, place + 4 * LANES), load(squares, place + 5 * LANES)
        s6, s7 = load(squares, place + 6 * LANES), load(squares, place + 7 * LANES)
        for row in range(length):
            here = np.uintp(product * left_steps[0] + row * left_steps[1])
            target = (product * out_steps[0] + row * out_steps[1]) * LANES
            vector = multiply_add(splat(left[here, 0]), s0, load(out, target))
            vector = multiply_add(splat(left[here, 1]), s1, vector)
            vector = multiply_add(splat(left[here, 2]), s2, vector)
            vector = multiply_add(splat(left[here, 3]), s3, vector)
            vector = multiply_add(splat(left[here, 4]), s4, vector)
            vector = multiply_add(splat(left[here, 5]), s5, vector)
            vector = multiply_add(splat(left[here, 6]), s6, vector)
            store(out, target, multiply_add(splat(left[here, 7]), s7, vector))
