"""Fit a CP model's factors all at once: GCG's local search, and the post-processing that it shares with CP-LRAT."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from inpaint.linalg import kernels
from inpaint.linalg.cp import Cp, unit_columns
from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import Floats
from inpaint.linalg.lbfgs import minimise
from inpaint.solvers.base import State

MOST_COMPONENTS = 128
SAME_COMPONENT = 0.995  # The cosine from which two components are one.
_SEARCH_STEPS = 15
_RELAXATION = 0.01  # The share of λ that post-processing keeps, so that no component can grow without end.


class Measurements(Protocol):
    """The loss ‖M(W) − targets‖², for a linear map M that reads the tensor W at `support` only."""

    @property
    def support(self) -> Entries:
        """Where M reads the tensor."""

    @property
    def targets(self) -> Floats:
        """What M(W) should be."""

    def residual(self, model: Cp) -> Floats:
        """Return targets − M(model)."""

    def adjoint(self, residual: Floats) -> Floats:
        """Return Mᵀ(residual) at the support."""

    def curvatures(self) -> list[Floats]:
        """Return the mean diagonal of MᵀM over each slice along each axis."""


@dataclass(frozen=True, eq=False)
class Completion:
    """M keeps the observed entries."""

    support: Entries

    @property
    def targets(self) -> Floats:
        return self.support.values

    def residual(self, model: Cp) -> Floats:
        fitted = model.at(self.support)
        return np.subtract(self.targets, fitted, out=fitted)

    def adjoint(self, residual: Floats) -> Floats:
        return residual

    def curvatures(self) -> list[Floats]:
        return self.support.slice_shares


def balanced(model: Cp, least_weight: float) -> Cp:
    """Drop the lightest components, and give each of the others columns of equal length."""
    weights = model.norms.prod(axis=0)
    keep = weights > least_weight
    scales = weights[keep] ** (1 / len(model.factors)) / model.norms[:, keep]
    return Cp.of([factor[:, keep] * scale for factor, scale in zip(model.factors, scales, strict=True)])


def local_search(loss: Measurements, strength: float, model: Cp) -> Cp:
    """Lower the smooth surrogate, GCG's (14), over all factors at once."""
    if not model.rank:
        return model
    cuts, order = np.cumsum(model.shape)[:-1], len(model.shape)

    def unpacked(point: Floats) -> Cp:
        return Cp.of(np.split(point.reshape(-1, model.rank), cuts))

    def surrogate(point: Floats) -> tuple[float, Floats]:
        trial = unpacked(point)
        residual = loss.residual(trial)
        mttkrps = trial.contract(loss.support, loss.adjoint(residual))
        pulls = strength * trial.norms ** (order - 2)
        slopes = [pull * f - 2 * m for pull, f, m in zip(pulls, trial.factors, mttkrps, strict=True)]
        penalty = strength / order * float(np.sum(trial.norms.astype(np.float64) ** order))
        return kernels.inner(residual, residual) + penalty, np.vstack(slopes).ravel()

    strength, lengths = float(strength), model.norms[0]
    diagonal = 2 * np.concatenate(loss.curvatures())[:, None] * lengths ** (2 * order - 2)
    diagonal += (order - 1) * strength * lengths ** (order - 2)
    start = np.vstack(model.factors).ravel()
    return unpacked(minimise(surrogate, start, (1 / diagonal).ravel(), _SEARCH_STEPS, tolerance=1e-7))


def relaxed(entries: Entries, strength: float, model: Cp, state: State) -> State:
    """Drop the components that lost half their weight to the penalty, and refit the others almost without it.

    `strength` is on GCG's scale, where the loss has no factor ½.
    """
    loss = Completion(entries)
    refitted = local_search(loss, _RELAXATION * strength, balanced(_merged(model), strength / (2 * entries.share)))
    error = kernels.rmse(refitted.at(entries), entries.values)
    return replace(state, model=refitted, train_rmse=error, ranks=(refitted.rank,))


def _merged(model: Cp) -> Cp:
    """Make one component of those that coincide. The penalty is indifferent to how a weight is split among them."""
    weights = model.norms.prod(axis=0)
    order = np.argsort(-weights, kind="stable")
    atoms, weights = Cp.of([unit_columns(factor) for factor in model.factors]).select(order), weights[order]
    cosines = np.triu(atoms.inner_products(atoms), 1)
    for copy in np.flatnonzero(cosines.max(axis=0, initial=0) > SAME_COMPONENT)[::-1]:
        weights[cosines[:, copy].argmax()] += weights[copy]
        weights[copy] = 0
    return Cp.of(atoms.factors, weights)
