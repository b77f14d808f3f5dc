"""Smooth interpolation across a picture: a quick first guess, and a thin plate under tension for empty pixels.

With L the grid Laplacian, the plate x keeps the known pixels K and minimises xᵀAx for A = L² + τ·L. So the free pixels
F solve

    A_FF·x_F = −A_FK·x_K.

Conjugate gradients solve this in each band, starting from the same problem at half the resolution, where τ is four
times as large. The first guess is pull-push interpolation: average the known values down a pyramid, and enlarge each
level into the gaps of the one below.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg.jit import integer, kernel
from inpaint.linalg.layout import Floats
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.solvers.base import Mask

#: τ. With it the plate follows slopes across thin gaps, and cannot ring in wide ones.
TENSION = 0.25
# The most iterations, and the fall in the squared residual that is enough.
_TAUT = 60, 1e-6  # This settles a thin gap, or a wide one that a coarser level has settled.
_SLACK = 3000, 1e-12  # With no tension, a small residual can hide a large bulge.


def first_guess(values: Floats, known: Mask) -> Floats:
    """Fill each band from ever coarser averages of its known values. A band with none is left at zero."""
    if values.shape[0] * values.shape[1] == 1 or known.all():
        return values.copy()
    return _refine(values, known, first_guess(*_coarsen(values, known)))


def well_guessed(known: Mask, side: int = 8) -> Mask:
    """Mark the pixels whose block of `side` pixels has a known value in nearly every band, and their neighbours too."""
    height, width, _ = known.shape
    rows, columns = np.arange(0, height, side), np.arange(0, width, side)
    blocks = np.logical_or.reduceat(np.logical_or.reduceat(known, rows, axis=0), columns, axis=1).mean(axis=2)
    good = ndimage.minimum_filter(blocks, 3) >= np.median(blocks) - 0.02
    good = good if good.mean() > 0.1 else np.ones_like(good)
    return good[np.arange(height)[:, None] // side, np.arange(width) // side]


def thin_plate(values: Floats, free: Mask, outside: Mask, tension: float = TENSION) -> Floats:
    """Return `values` with the `free` pixels solved in every band. Pixels marked `outside` are left out of the grid."""
    known = ~(free | outside)
    if not free.any() or not known.any():
        return values
    coarse, coarse_known = _coarsen(values, known[..., None])
    coarse_outside = ~_coarsen(values[..., :1].copy(), ~outside[..., None])[1][..., 0]
    coarse_free = ~(coarse_known[..., 0] | coarse_outside)
    coarse = thin_plate(coarse, coarse_free, coarse_outside, 4 * tension)
    solved = _refine(values, ~free[..., None], _extended(coarse, coarse_outside))
    pixels, neighbours, count = _graph(free, outside)
    flat = solved.reshape(-1, values.shape[2])

    def solve(span: tuple[int, int]) -> None:
        bands = np.ascontiguousarray(flat[pixels, slice(*span)].T)
        _conjugate_gradients(bands, neighbours, count, float(tension), *(_TAUT if tension else _SLACK))
        flat[pixels[:count], slice(*span)] = bands[:, :count].T

    parallel_map(solve, spans(values.shape[2], 20_000 // count + 1, most_parts=2))
    return solved


def _extended(values: Floats, outside: Mask) -> Floats:
    return first_guess(values, ~outside[..., None]) if outside.any() else values


def _coarsen(values: Floats, known: Mask) -> tuple[Floats, Mask]:
    """Average the known values of each 2×2 block. `known` has one layer, or one for each band."""
    halves = (values.shape[0] + 1) // 2, (values.shape[1] + 1) // 2
    sums, counts = (np.zeros((*halves, each.shape[2]), np.float32) for each in (values, known))
    _add_up_blocks(sums, counts, np.ascontiguousarray(values), np.ascontiguousarray(known))
    return np.divide(sums, np.maximum(counts, 1), out=sums), counts > 0


@kernel
def _add_up_blocks(sums: Floats, counts: Floats, values: Floats, known: Mask) -> None:
    height, width, bands = values.shape
    layers = known.shape[2]
    for y in range(height):
        for x in range(width):
            for layer in range(layers):
                counts[y // 2, x // 2, layer] += known[y, x, layer]
            for band in range(bands):
                sums[y // 2, x // 2, band] += values[y, x, band] * known[y, x, min(band, layers - 1)]


def _refine(values: Floats, known: Mask, coarse: Floats) -> Floats:
    """Return `values` where they are known, and elsewhere `coarse` enlarged bilinearly."""
    out = values.copy()
    _enlarge_into(out, np.ascontiguousarray(known), np.ascontiguousarray(coarse))
    return out


@kernel
def _enlarge_into(out: Floats, known: Mask, coarse: Floats) -> None:
    height, width, bands = out.shape
    layers = known.shape[2]
    for y in range(height):
        near_y, far_y = y // 2, min(max(y // 2 + 2 * (y % 2) - 1, integer(0)), coarse.shape[0] - 1)
        for x in range(width):
            if layers == 1 and known[y, x, 0]:
                continue
            near_x, far_x = x // 2, min(max(x // 2 + 2 * (x % 2) - 1, integer(0)), coarse.shape[1] - 1)
            for band in range(bands):
                sides = coarse[far_y, near_x, band] + coarse[near_y, far_x, band]
                guess = (9 * coarse[near_y, near_x, band] + 3 * sides + coarse[far_y, far_x, band]) / 16
                out[y, x, band] = out[y, x, band] if known[y, x, min(band, layers - 1)] else guess


def _graph(free: Mask, outside: Mask) -> tuple[NDArray[np.intp], NDArray[np.uint32], int]:
    """List the free pixels and two rings around them, with the four neighbours of all but the outer ring.

    A neighbour beyond the edge, or outside, is the pixel itself, which gives the plate a free edge there.
    """
    first = np.flatnonzero(free)
    count = len(first)
    numbers, pixels = np.full(free.size, -1, np.int32), np.empty(min(13 * count, free.size), np.intp)
    numbers[first], pixels[:count] = np.arange(count), first
    neighbours, outside = np.empty((min(5 * count, free.size), 4), np.uint32), np.ascontiguousarray(outside)
    inner = _add_ring(pixels, numbers, neighbours, outside, 0, count)
    listed = _add_ring(pixels, numbers, neighbours, outside, count, inner)
    return pixels[:listed], neighbours[:inner], count


@kernel
def _add_ring(
    pixels: NDArray[np.intp],
    numbers: NDArray[np.int32],
    neighbours: NDArray[np.uint32],
    outside: Mask,
    done: int,
    listed: int,
) -> int:
    """Find the neighbours of pixels[done:listed], list those that are new, and return how many are now listed."""
    height, width = outside.shape
    for node in range(done, listed):
        y, x = pixels[node] // width, pixels[node] % width
        for side in range(4):
            row, column = y + (side == 1) - (side == 0), x + (side == 3) - (side == 2)
            inside = 0 <= row < height and 0 <= column < width and not outside[row, column]
            pixel = row * width + column if inside else pixels[node]
            if numbers[pixel] < 0:
                numbers[pixel], pixels[listed] = listed, pixel
                listed += 1
            neighbours[node, side] = numbers[pixel]
    return listed


@kernel
def _apply_plate(vector: Floats, neighbours: NDArray[np.uint32], tension: float, scratch: Floats, out: Floats) -> None:
    """Write (L + τ)·L·vector at the free pixels to `out`."""
    for node in range(len(neighbours)):
        around = vector[neighbours[node, 0]] + vector[neighbours[node, 1]]
        scratch[node] = (
            np.float32(4) * vector[node] - around - vector[neighbours[node, 2]] - vector[neighbours[node, 3]]
        )
    centre = np.float32(4 + tension)
    for node in range(len(out)):
        around = scratch[neighbours[node, 0]] + scratch[neighbours[node, 1]]
        out[node] = centre * scratch[node] - around - scratch[neighbours[node, 2]] - scratch[neighbours[node, 3]]


def _conjugate_gradients(
    bands: Floats, neighbours: NDArray[np.uint32], count: int, tension: float, limit: int, enough: float
) -> None:
    """Solve for the first `count` values of each row of `bands`, in place."""
    room = tuple(np.zeros(length, np.float32) for length in (len(neighbours), bands.shape[1], count, count))
    for band in bands:
        _solve_band(band, neighbours, tension, limit, enough, room)


@kernel
def _solve_band(
    band: Floats, neighbours: NDArray[np.uint32], tension: float, limit: int, enough: float, room: tuple[Floats, ...]
) -> None:
    scratch, direction, gradient, product = room
    _apply_plate(band, neighbours, tension, scratch, gradient)
    size = first = _dot(gradient, gradient)
    beta = np.float32(0)
    for _ in range(limit):
        if size <= enough * first:
            break
        for node in range(len(gradient)):
            direction[node] = beta * direction[node] - gradient[node]
        _apply_plate(direction, neighbours, tension, scratch, product)
        step = size / max(_dot(product, direction), np.float32(1e-30))
        for node in range(len(gradient)):
            band[node] += step * direction[node]
            gradient[node] += step * product[node]
        size, beta = _dot(gradient, gradient), size
        beta = size / beta


@kernel
def _dot(first: Floats, second: Floats) -> np.float32:
    result = np.float32(0)
    for i in range(len(first)):
        result += first[i] * second[i]
    return result
