"""The leading singular triplets of an unfolding, by warm-started subspace iteration."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from inpaint.linalg import narrow
from inpaint.linalg.factored import Term
from inpaint.linalg.layout import Floats, Shape, column_count, pad_columns
from inpaint.linalg.operators import Operator
from inpaint.linalg.simd import padded

_NEGLIGIBLE = 1e-7  # Relative to the largest singular value, float32 resolves no less.
_MOST_PASSES = 100


@dataclass(frozen=True, eq=False)
class Svd:
    """left @ diag(values) @ right.T, with falling values. Columns for a value of zero may be zero."""

    left: Floats
    values: NDArray[np.float64]
    right: Floats

    def term(self, mode: int, values: NDArray[np.floating], weight: float = 1.0) -> Term:
        """Return the term with these singular vectors and new falling `values`, less those that are zero."""
        rank = int(np.count_nonzero(values))
        return Term.of(mode, self.left[:, :rank] * values[:rank].astype(np.float32), self.right, weight)


def partial_svd(operator: Operator, mode: int, start: Floats, passes: int = 1) -> Svd:
    """Improve `start`, a guess at the leading right singular vectors, at two products a pass."""
    for _ in range(passes - 1):
        start = partial_svd(operator, mode, start).right
    image = operator.times(mode, start)
    basis = pad_columns(orthonormal_basis(image), start.shape[1])
    projected = operator.transposed_times(mode, basis)
    # From a warm start these columns are close to orthogonal, so their Gram matrix keeps the small values' digits.
    squares, rotation = np.linalg.eigh(narrow.inner(projected, projected).astype(np.float64))
    values, rotation = np.sqrt(np.maximum(squares[::-1], 0)), rotation[:, ::-1]
    values[values <= _NEGLIGIBLE * values[0]] = 0
    values[min(len(basis), len(projected)) :] = 0
    inverse = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    right = narrow.product(projected, (rotation * inverse).astype(np.float32))
    return Svd(basis @ rotation.astype(np.float32), values, right)


def leading_svd(operator: Operator, mode: int, rng: np.random.Generator, passes: int = 6) -> Svd:
    """Return one vector's worth of leading triplets, from a cold start."""
    return partial_svd(operator, mode, random_start(operator.shape, mode, 1, rng), passes)


def random_start(shape: Shape, mode: int, rank: int, rng: np.random.Generator) -> Floats:
    """Return a cold start for `rank` triplets, and for as many more as cost nothing extra."""
    return rng.standard_normal((column_count(shape, mode), padded(rank)), np.float32)


def converged_svd(operator: Operator, mode: int, svd: Svd, cutoff: float, rng: np.random.Generator) -> Svd:
    """Improve `svd`, and widen it, until the singular values above `cutoff` have stopped changing."""
    for _ in range(_MOST_PASSES):
        before = np.maximum(svd.values - cutoff, 0)
        svd = partial_svd(operator, mode, next_start(svd, int(np.count_nonzero(before)), rng))
        after = np.maximum(svd.values - cutoff, 0)
        if len(after) == len(before) and np.abs(after - before).max() <= 1e-6 * svd.values[0]:
            break
    return svd


def orthonormal_basis(block: Floats) -> Floats:
    """Return orthonormal columns whose span holds the block's."""
    return scipy.linalg.qr(block, mode="economic", check_finite=False)[0]


def full_svd(matrix: Floats) -> Svd:
    """Return every triplet of a dense matrix, by LAPACK."""
    if matrix.shape[0] < matrix.shape[1]:  # LAPACK is faster on tall matrices.
        tall = full_svd(matrix.T)
        return Svd(tall.right, tall.values, tall.left)
    try:
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, check_finite=False)
    except np.linalg.LinAlgError:  # Divide and conquer fails now and then on a matrix of deficient rank.
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return Svd(left, values.astype(np.float64), right.T)


def next_start(svd: Svd, rank: int, rng: np.random.Generator) -> Floats:
    """Return the right vectors, cut or extended so that a few spare ones watch for the rank to grow."""
    length, held = svd.right.shape
    wanted = min(rank + 2 + rank // 8, len(svd.left), length)
    needed = padded(wanted)
    if needed > held:
        return np.hstack([svd.right, rng.standard_normal((length, needed - held), np.float32)])
    return pad_columns(svd.right, min(held, padded(wanted + 1 + rank // 8)))  # Slack, lest the width flicker.
