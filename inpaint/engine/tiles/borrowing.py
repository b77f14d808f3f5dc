"""Bands that a tile hardly sees are predicted from its other bands, by a regression learned across the scene."""

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.tiles.source import Patch, layers

_STARVED_SHARE = 0.2
_RIDGE = 1e-6
_IMPUTING_RANK, _IMPUTING_ROUNDS = 12, 15


def starved_bands(patch: Patch, spectra: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return the bands to fill of which the tile sees far less than of its others, and the scene sees enough."""
    seen = np.count_nonzero(layers(patch.observed), axis=(0, 1))
    starved = np.broadcast_to(seen < _STARVED_SHARE * seen.max(), patch.data.shape[2:])
    if not starved.any():
        return starved
    starved = starved & patch.wanted.any(axis=(0, 1))
    return starved & (np.count_nonzero(~np.isnan(spectra), axis=0) >= 4 * spectra.shape[1])


def predict(predictors: NDArray, given: NDArray[np.bool_], starved: NDArray[np.bool_], spectra: NDArray) -> NDArray:
    """Return the starved bands of the pixels whose `given` bands are `predictors`."""
    examples = spectra[~np.isnan(spectra[:, starved]).all(axis=1) & ~np.isnan(spectra[:, given]).all(axis=1)]
    used = given | starved
    if not len(examples) or np.isnan(examples[:, used]).all(axis=0).any():
        return np.broadcast_to(np.nanmean(spectra[:, starved], axis=0), (len(predictors), int(starved.sum())))
    examples = _complete_rows(examples[:, used])
    mean = examples.mean(axis=0)
    inputs, outputs = ((examples - mean)[:, bands[used]] for bands in (given, starved))
    gram = inputs.T @ inputs
    ridge = _RIDGE * np.trace(gram) / len(gram) or 1.0
    weights = np.linalg.solve(gram + ridge * np.eye(len(gram)), inputs.T @ outputs)
    return (predictors - mean[given[used]]) @ weights + mean[starved[used]]


def _complete_rows(examples: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the spectra that have no gaps if there are enough, and else all of them, filled at low rank."""
    unknown = np.isnan(examples)
    whole = ~unknown.any(axis=1)
    if whole.sum() >= 4 * examples.shape[1]:
        return examples[whole]
    mean = np.nanmean(examples, axis=0)
    centred = np.where(unknown, 0, examples - mean)
    for round_number in range(_IMPUTING_ROUNDS):
        rank = min(1 + round_number, _IMPUTING_RANK, max(1, examples.shape[1] // 3))
        basis = np.linalg.eigh(centred.T @ centred)[1][:, -rank:]
        centred = np.where(unknown, centred @ basis @ basis.T, centred)
    return centred + mean
