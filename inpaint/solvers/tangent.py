"""Carry TCNR's last step on, along the tensors of the same ranks.

A gradient step of one suits the loss's greatest curvature. Along tensors of low rank the curvature is only about the
share of values observed, so there the step can be twenty times too short. A longer step in every direction would loosen
the proximal average, and fit more noise. Lengthening only this part of it leaves the fixed points where they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import kernels
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.layout import Floats, Shape, column_axes, pad_columns
from inpaint.linalg.operators import LowRank
from inpaint.linalg.simd import padded
from inpaint.linalg.svd import Svd

#: The curvature is small and even enough only if few values are observed, and the bases and core hold far fewer.
_MOST_OBSERVED, _MOST_UNKNOWNS = 0.25, 0.15
_MOST_BOOST = 4  # Of a slice that holds fewer entries than most.


@dataclass(frozen=True, eq=False)
class Shrunk:
    """One unfolding's proximal step: the singular triplets that it met, and the values that it kept."""

    svd: Svd
    kept: NDArray[np.floating]

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.kept))

    @property
    def basis(self) -> Floats:
        return self.svd.left[:, : self.rank]

    @property
    def stiffness(self) -> Floats:
        """The penalty's curvature against turning each pair of vectors, φ′(σ)/σ. It is great where σ is barely kept."""
        return np.clip(self.svd.values[: self.rank] / self.kept[: self.rank] - 1, 0, 1e6).astype(np.float32)


def suits(entries: Entries, unfoldings: Sequence[Shrunk]) -> bool:
    """Tell whether this does better than momentum."""
    if len(unfoldings) < 2 or entries.share >= _MOST_OBSERVED or not all(u.rank for u in unfoldings):
        return False
    core_size = prod(u.rank for u in unfoldings) * prod(entries.shape[len(unfoldings) :])
    return core_size + sum(u.basis.size for u in unfoldings) < _MOST_UNKNOWNS * len(entries)


def extrapolate(
    model: Factored, origin: Factored, unfoldings: Sequence[Shrunk], entries: Entries
) -> tuple[Factored, Floats]:
    """Return the point reached by going on from `model`, and what that adds at the entries.

    `model` is one proximal-gradient step from `origin`, and has a term for each of `unfoldings`. So their difference is
    about minus the whole objective's gradient. It is projected on the tangent space of the Tucker tensors of these
    ranks, as a change of the core and a turn of each basis. Each is divided by its curvature. A line search follows.
    """
    step = Factored(model.shape, model.terms + tuple(term.scaled(-1) for term in origin.terms))
    bases, share = [u.basis for u in unfoldings], np.float32(entries.share)
    pull = np.sum([_core(term, model.shape, bases) for term in step.nonzero_terms], axis=0)
    # Only the core's antisymmetric half turns the singular vectors.
    mixed = sum(_on_axis(u.stiffness, mode, pull.ndim) for mode, u in enumerate(unfoldings)) / (2 * len(bases))
    core = pull * share / (share + mixed)
    slope, curvature, turns = float(np.vdot(core, pull)), float(np.vdot(core, core * mixed)), []
    for term, basis, unfolding in zip(model.terms, bases, unfoldings, strict=True):
        others = Factored(step.shape, tuple(other for other in step.terms if other is not term))  # It lies in `basis`.
        pull = _outside(basis, LowRank(others).times(term.mode, term.right)[:, : basis.shape[1]])
        shares, stiffness = np.maximum(entries.slice_shares[term.mode], share / _MOST_BOOST), unfolding.stiffness
        turn = _outside(basis, pull * share / (shares[:, None] + stiffness))
        slope += float(np.vdot(turn, pull))
        curvature += float(np.vdot(turn, turn * stiffness))
        turns.append(Term.of(term.mode, turn, term.right))
    within = _term_of(core, bases)
    added = Factored(model.shape, (*turns, within)).at(entries)
    curvature += kernels.inner(added, added)
    # The proximal step that comes next goes a length of one by itself.
    length = np.float32(np.clip(slope / max(curvature, 1e-30) - 1, 0, 2 / entries.share))
    added *= length
    turned = (
        Term(term.mode, np.float32(term.weight) * term.left + length * turn.left, term.right)
        for term, turn in zip(model.terms, turns, strict=True)
    )
    return Factored(model.shape, (*turned, within.scaled(float(length)))), added


def _on_axis(values: Floats, axis: int, order: int) -> Floats:
    return values.reshape(-1, *[1] * (order - 1 - axis))


def _outside(basis: Floats, block: Floats) -> Floats:
    return block - basis @ (basis.T @ block)


def _along(matrix: Floats, tensor: Floats, place: int) -> Floats:
    """Multiply one axis of a tensor by a matrix."""
    slower, faster = tensor.shape[:place], tensor.shape[place + 1 :]
    product = matrix @ tensor.reshape(prod(slower), tensor.shape[place], -1)
    return product.reshape(*slower, len(matrix), *faster)


def _core(term: Term, shape: Shape, bases: Sequence[Floats]) -> Floats:
    """Return the term's coordinates in the bases. Axes that have no basis keep their length."""
    axes = column_axes(len(shape), term.mode)
    core = term.right.reshape(*(shape[axis] for axis in axes), -1)
    for place, axis in enumerate(axes):
        if axis < len(bases):
            core = _along(bases[axis].T, core, place)
    core = core @ (term.left.T @ bases[term.mode] * np.float32(term.weight))
    return core.transpose(np.argsort((*axes, term.mode)))


def _term_of(core: Floats, bases: Sequence[Floats]) -> Term:
    """Return the tensor that has these coordinates. The entries read the second unfolding's columns in order."""
    axes, rank = column_axes(core.ndim, 1), core.shape[1]
    right = core.transpose(*axes, 1)
    right = pad_columns(right.reshape(-1, rank), padded(rank)).reshape(*right.shape[:-1], -1)
    for place, axis in reversed(list(enumerate(axes))):
        if axis < len(bases):
            right = _along(bases[axis], right, place)
    return Term.of(1, bases[1], right.reshape(-1, padded(rank)))
