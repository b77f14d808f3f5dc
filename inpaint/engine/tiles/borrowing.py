"""Where a tile sees too little of a band, its other bands predict it, by regressions learned across the scene.

So too where a cloud takes nearly all of a tile on one date of a series.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.engine.source import Patch, layers
from inpaint.engine.tiles.spells import layers_of
from inpaint.engine.tiles.survey import CELL
from inpaint.solvers.experts.base import MOST_COLOURS
from inpaint.solvers.experts.clusters import cluster, clustered_regression
from inpaint.solvers.experts.spectral_network import refined

_SCARCE_SHARE = 0.2
_SCARCE_SHARE_OF_A_DATE = 0.05  # The experts for dates make good use of more.
_PREDICTING_LAYERS, _FEWEST_EXAMPLES, _TESTED_ONE_IN = 16, 200, 6
_RIDGE = 1e-7
_IMPUTING_RANK, _IMPUTING_ROUNDS = 12, 15
_CLUSTERS, _CLUSTER_COMPONENTS, _CLUSTERINGS = 8, 6, 6
_MOST_OWN_EXAMPLES = 1 << 13


def values_to_borrow(patch: Patch, spectra: NDArray[np.float64]) -> NDArray[np.bool_] | None:
    """Mark what is missing of bands that the tile hardly sees, and of wide gaps that take only some bands."""
    seen = np.count_nonzero(layers(patch.observed), axis=(0, 1))
    if len(seen) == 1:
        return None
    learnable = np.count_nonzero(~np.isnan(spectra), axis=0) >= 4 * spectra.shape[1]
    borrowed = patch.missing & (learnable & (seen < _SCARCE_SHARE * seen.max()))
    if len(seen) > MOST_COLOURS:
        gaps = patch.missing & patch.observed.any(axis=2, keepdims=True)
        holed = np.flatnonzero(learnable & _has_a_full_cell(gaps))
        if 0 < len(holed) <= len(seen) // 2:
            borrowed[..., holed] |= ndimage.grey_opening(gaps[..., holed], (CELL - 1, CELL - 1, 1))
    return borrowed if borrowed.any() else None


def dates_to_borrow(patch: Patch, spectra: NDArray[np.float64]) -> NDArray[np.bool_] | None:
    """Mark what is missing of the dates that the tile hardly sees, if the scene shows more of them."""
    seen = np.count_nonzero(patch.observed, axis=(0, 1)).reshape(patch.axes.dates, -1).max(axis=1)
    sampled = np.count_nonzero(~np.isnan(spectra), axis=0).reshape(patch.axes.dates, -1)
    # A band that no date shows is ignored, or at any rate cannot be learned.
    is_learnable = (sampled >= _FEWEST_EXAMPLES).sum(axis=1) == max(np.count_nonzero(sampled.any(axis=0)), 1)
    is_scarce = (seen < _SCARCE_SHARE_OF_A_DATE * seen.max()) & is_learnable
    borrowed = patch.missing & (is_scarce[:, None] & (sampled > 0)).ravel()
    return borrowed if borrowed.any() else None


def predict_dates(
    values: NDArray, patch: Patch, borrowed: NDArray[np.bool_], spectra: NDArray
) -> Iterator[tuple[slice, NDArray, float | None]]:
    """Yield each borrowed date's layers, its `borrowed` values in order, and their error on left-out spectra."""
    times, bands = np.array(patch.axes.times), patch.axes.bands(values.shape[2])
    is_borrowed, is_sampled = np.asarray(borrowed.any(axis=(0, 1))), np.asarray(~np.isnan(spectra).all(axis=0))
    seen = np.count_nonzero(patch.observed, axis=(0, 1)).reshape(-1, bands).max(axis=1)
    clear = np.flatnonzero(seen >= _SCARCE_SHARE_OF_A_DATE * seen.max())
    for date in np.unique(np.flatnonzero(is_borrowed) // bands):
        own = slice(date * bands, (date + 1) * bands)
        pixels, outputs = borrowed[..., own].any(axis=2), own.start + np.flatnonzero(is_borrowed[own])
        nearest = clear[np.argsort(np.abs(times[clear] - times[date]) / seen[clear], kind="stable")]
        inputs = layers_of(nearest[: max(_PREDICTING_LAYERS // bands, 2)], bands)
        examples = spectra[~np.isnan(spectra[:, outputs]).any(axis=1)]
        inputs = inputs[is_sampled[inputs] & ~np.isnan(examples[:, inputs]).all(axis=0)]
        examples = examples[~np.isnan(examples[:, inputs]).all(axis=1)][:, [*inputs, *outputs]]
        if len(examples) < _FEWEST_EXAMPLES // 2:
            guess, error = np.tile(np.nanmean(spectra[:, outputs], axis=0), (int(pixels.sum()), 1)), None
        else:
            queries = values[..., inputs][pixels].astype(np.float64)
            is_ignored = ~(patch.missing[..., inputs] | patch.observed[..., inputs])[pixels]
            queries = np.where(is_ignored, np.nanmean(examples[:, : len(inputs)], axis=0), queries)
            guess, error = _regress_and_test(_complete_rows(examples), queries)
        yield own, guess[borrowed[..., outputs][pixels]], error


def _regress_and_test(examples: NDArray[np.float64], queries: NDArray[np.float64]) -> tuple[NDArray, float]:
    """The examples are in the scene's order, and the last of them are left out, since neighbours err alike."""
    count, inputs = len(examples) // _TESTED_ONE_IN, queries.shape[1]
    training, test = examples[:-count], examples[-count:]
    misses = _regress(training[:, :inputs], training[:, inputs:], test[:, :inputs]) - test[:, inputs:]
    return _regress(examples[:, :inputs], examples[:, inputs:], queries), float(np.sqrt(np.mean(misses**2)))


def _has_a_full_cell(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    down, across = (side // CELL for side in flags.shape[:2])
    cells = flags[: down * CELL, : across * CELL].reshape(down, CELL, across, CELL, flags.shape[2])
    return np.asarray(np.any(np.all(np.all(cells, axis=1), axis=2), axis=(0, 1)))


def predict(values: NDArray, patch: Patch, borrowed: NDArray[np.bool_], spectra: NDArray) -> NDArray:
    """Return the `borrowed` values in order. The rest of what is missing is already filled in `values`."""
    flat, missing, observed, borrowed = (
        array.reshape(-1, values.shape[2]) for array in (values, patch.missing, patch.observed, borrowed)
    )
    pixels, outputs = borrowed.any(axis=1), borrowed.any(axis=0)
    inputs = ~outputs & (missing[pixels] | observed[pixels]).all(axis=0)
    used = inputs | outputs
    own = np.flatnonzero(observed[:, used].all(axis=1))
    examples = np.vstack([spectra[:, used], flat[own[:: 1 + len(own) // _MOST_OWN_EXAMPLES]][:, used]])
    unknown, given = np.isnan(examples), np.compress(used, inputs)
    useful = ~unknown[:, given].all(axis=1) & ~unknown[:, ~given].all(axis=1)
    if unknown[useful].all(axis=0).any():
        guess = np.broadcast_to(np.nanmean(spectra[:, outputs], axis=0), (pixels.sum(), outputs.sum()))
    else:
        examples = _complete_rows(examples[useful])
        problem = examples[:, given], examples[:, ~given], flat[pixels][:, inputs]
        guess = refined(_regress(*problem), *problem)
    return guess[borrowed[pixels][:, outputs]]


def _regress(inputs: NDArray, outputs: NDArray, queries: NDArray) -> NDArray:
    """Predict the queries' outputs by clustered regression, averaged over several clusterings of the inputs."""
    count, bands = inputs.shape
    spectra = np.block([[inputs, outputs], [queries, np.zeros((len(queries), outputs.shape[1]))]])
    training = np.arange(len(spectra)) < count
    overall = np.cov(spectra[:count].T, bias=True)
    ridge = (_RIDGE * np.trace(overall) / len(overall) or 1.0) * np.eye(len(overall))
    directions = np.linalg.eigh(overall[:bands, :bands])[1][:, -_CLUSTER_COMPONENTS:]
    scores = (spectra[:, :bands] - inputs.mean(axis=0)) @ directions
    # A query has the inputs alone, and a training spectrum has every band.
    patterns, of_pixel = np.arange(len(overall)) < [[bands], [len(overall)]], training.astype(np.intp)
    rng, total = np.random.default_rng(0), np.zeros((len(queries), outputs.shape[1]))
    for _ in range(_CLUSTERINGS):
        labels = cluster(scores, min(_CLUSTERS, 1 + count // (4 * bands)), rng)
        total += clustered_regression(spectra, patterns, of_pixel, labels, training, overall, ridge)[count:, bands:]
    return total / _CLUSTERINGS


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
