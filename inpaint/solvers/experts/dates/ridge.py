"""Ridge regression whose penalty is chosen by leaving out whole patches of ground."""

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg.layout import Floats

FOLDS = 4
_PENALTIES = 10.0 ** np.arange(-4, 2.5, 0.5)  # For each pixel, on features of about unit size.


def fold_of(places: NDArray[np.intp]) -> NDArray[np.intp]:
    """Deal pixels into folds by squares. Neighbours err alike, so folds of single pixels would ask for no penalty."""
    side = max(int(np.sqrt(len(places)) / 5), 1)
    return (places // side @ (2, 1)) % FOLDS


def ridge(features: Floats, targets: Floats, folds: NDArray[np.intp]) -> Floats:
    """Return the W that, with some c, minimises mean |x·W + c − y|² + λ·|W|², for the λ that suits left-out folds."""
    centre, level = features.mean(axis=0), targets.mean(axis=0)
    grams, moments = [], []
    for fold in range(FOLDS):
        chosen = features[folds == fold] - centre
        grams.append((chosen.T @ chosen).astype(np.float64) / len(features))
        moments.append((chosen.T @ (targets[folds == fold] - level)).astype(np.float64) / len(features))
    gram, moment = np.sum(grams, axis=0), np.sum(moments, axis=0)
    errors = np.zeros(len(_PENALTIES))
    for left_gram, left_moment in zip(grams, moments, strict=True):
        variances, directions = np.linalg.eigh(gram - left_gram)
        projected = directions.T @ (moment - left_moment)
        path = directions @ (projected / (variances.clip(0) + _PENALTIES[:, None])[..., None])
        errors += np.einsum("pij,pij->p", path, left_gram @ path - 2 * left_moment)
    # A few pixels cannot be trusted to say that they need no penalty.
    penalty = max(_PENALTIES[errors.argmin()], 1 / len(features))
    return np.linalg.solve(gram + penalty * np.eye(len(gram)), moment).astype(np.float32)
