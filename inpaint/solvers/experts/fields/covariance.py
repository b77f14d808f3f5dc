"""The covariance of a field, fitted by maximum likelihood.

Two pixels a distance r apart, whose guides are g and g', have the covariance

    K = Σ_j θ_j·M_j(r) + Σ_j θ'_j·E_j(r) / (1 + |g − g'|²)² + Σ_j θ''_j·E_j(r)·⟨g, g'⟩,        θ ≥ 0.

The M_j are white noise, Matérn functions of order 5/2 whose lengths double, and a constant; their mixture can be as
rough as farmland or as smooth as terrain. The E_j are exponentials. The second sum ties together nearby pixels that
look alike, and the third is a regression on the guides whose coefficients drift across the picture. r is measured along
and across the field's grain.

K is linear in θ, so with α = K⁻¹y on sample neighbourhoods, θ_j ← θ_j·(αᵀK_jα) / tr(K⁻¹K_j) has the likelihood's
stationary points as its fixed points. Each neighbourhood has a variance of its own, so that busy ones do not dominate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask
from inpaint.solvers.experts.fields.neighbourhoods import Neighbourhoods

Doubles = NDArray[np.float64]

_MATERN_LENGTHS = (0.4, 0.8, 1.6, 3.2, 6.4, 13, 26, 80)
_EXPONENTIAL_LENGTHS = (2, 8, 40)
_SAMPLE_COUNTS = (14, 10, 6, 5, 5)
_STEPS = 12
_JITTER = 1e-8  # Of the variance.
_LARGEST_STRETCH = 4


@dataclass(frozen=True, eq=False)
class Covariance:
    #: Takes an offset in rows and columns to one whose length is r.
    metric: Doubles
    #: θ, and with guides θ' and θ''.
    weights: tuple[Doubles, ...]

    @classmethod
    def fitted(cls, field: Floats, known: Mask, guides: Floats | None, samples: int) -> Self:
        """Fit it to the `known` pixels of height × width × bands, whose root mean square is about one."""
        neighbourhoods = Neighbourhoods(known, favours_rims=False)
        places, metric = neighbourhoods.places, _grain(field, known)
        centres = places[np.random.default_rng(0).integers(len(places), size=samples)]
        members = places[neighbourhoods.around(centres, _SAMPLE_COUNTS)]
        rows, columns = members[..., 0], members[..., 1]
        down, across = np.moveaxis(members @ metric, 2, 0)
        distances = np.hypot(down[:, None] - down[..., None], across[:, None] - across[..., None])
        terms = [_spatial_terms(distances)]
        if guides is not None:
            seen, fading = guides[rows, columns].astype(np.float64), _fading_terms(distances)
            terms += [fading * likeness for likeness in likenesses(seen, seen)]
        weights = _most_likely(np.concatenate(terms), field[rows, columns].astype(np.float64))
        return cls(metric, tuple(np.split(weights, np.cumsum([len(group) for group in terms])[:-1])))

    def tables(self, height: int, width: int) -> list[Doubles]:
        """Return each sum's factor that depends on r, at every offset of up to `height` rows and `width` columns."""
        offsets = np.mgrid[-height : height + 1, -width : width + 1]
        distances = np.hypot(*np.tensordot(self.metric.T, offsets, 1))
        roots = np.arange(0, np.sqrt(distances.max()) + 0.01, 0.002)  # Finest near zero, where the terms bend most.
        spatial, *guided = self.weights
        curves = [spatial @ _spatial_terms(roots**2), *(weights @ _fading_terms(roots**2) for weights in guided)]
        position = np.sqrt(distances) / 0.002
        below = position.astype(np.intp)
        position -= below
        tables = [curve[below] + position * np.diff(curve)[below] for curve in curves]
        tables[0][height, width] = curves[0][0] * (1 + 10 * _JITTER) + _JITTER
        return tables


def likenesses(first: NDArray, second: NDArray) -> tuple[NDArray, NDArray]:
    """Return 1 / (1 + |g − g'|²)² and ⟨g, g'⟩, for stacks of pixels × guides."""
    inner = first @ second.swapaxes(-1, -2)
    near = -2 * inner
    near += 1 + np.einsum("...i,...i->...", first, first)[..., None]
    near += np.einsum("...i,...i->...", second, second)[..., None, :]
    near *= near
    return np.reciprocal(near, out=near), inner


def _spatial_terms(distances: Doubles) -> Doubles:
    scaled = (distances / length for length in _MATERN_LENGTHS)
    return np.array([distances == 0, *((1 + r + r * r / 3) * np.exp(-r) for r in scaled), np.ones_like(distances)])


def _fading_terms(distances: Doubles) -> Doubles:
    return np.array([np.exp(distances / -length) for length in _EXPONENTIAL_LENGTHS])


def _most_likely(terms: Doubles, values: Doubles) -> Doubles:
    """Return θ, for terms × samples × pixels × pixels, and samples × pixels × bands."""
    flat, (samples, pixels, bands) = terms.reshape(len(terms), -1), values.shape
    weights = np.full(len(terms), 1 / len(terms))
    for step in range(_STEPS):
        precision = np.linalg.inv((weights @ flat).reshape(samples, pixels, pixels) + _JITTER * np.eye(pixels))
        alpha = precision @ values
        variances = np.einsum("ijk,ijk->i", alpha, values) / (pixels * bands)
        alpha /= np.sqrt(variances + 1e-3 * variances.mean() + 1e-30)[:, None, None]
        ratios = flat @ (alpha @ alpha.swapaxes(1, 2)).ravel() / (bands * (flat @ precision.ravel()) + 1e-30)
        weights *= ratios.clip(0.1, 10) ** (1 if step < 3 else 1.5)  # Longer steps are safe once it is near.
        weights /= weights.sum()
    return weights


def _grain(field: Floats, known: Mask) -> Doubles:
    """Return the metric, of determinant one, in which the field changes equally fast in every direction."""

    def change(first: tuple[slice, slice], second: tuple[slice, slice]) -> float:
        pairs = known[first] & known[second]
        return float(np.abs(field[first] - field[second])[pairs].mean()) ** 2 if pairs.sum() > 100 else 0

    early, late, every = slice(None, -2), slice(2, None), slice(None)
    down, across = change((early, every), (late, every)), change((every, early), (every, late))
    falling, rising = change((early, early), (late, late)), change((early, late), (late, early))
    if min(down, across, falling, rising) <= 0:
        return np.eye(2)
    mixed = (falling - rising) / (falling + rising) * (down + across) / 2
    rates, directions = np.linalg.eigh([[down, mixed], [mixed, across]])
    stretch = np.sqrt(rates[1] / max(rates[0], rates[1] / _LARGEST_STRETCH**2))
    return directions * stretch ** np.array([-0.5, 0.5])
