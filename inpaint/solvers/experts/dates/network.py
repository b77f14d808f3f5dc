"""A small neural network, fitted to one date. It predicts all bands at once, where boosted trees take one each."""

from itertools import pairwise

import numpy as np

from inpaint.linalg.layout import Floats

_WIDTH = 64
BATCH = 256
_RATE, _WARM_UP, _DECAY = 5e-3, 20, 0.2


class Network:
    """Two layers of rectified units, trained by AdamW on the pseudo-Huber loss √(1 + mean of e²) of each pixel.

    That loss keeps an unmasked cloud, or a field that was mown between two dates, from steering the fit.
    """

    def __init__(self, inputs: int, outputs: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._shapes = [(before + 1, after) for before, after in pairwise((inputs, _WIDTH, _WIDTH, outputs))]
        #: One vector, so that a step of the optimiser is a few operations. Each layer's last row is its bias.
        self.parameters = np.zeros(sum(rows * columns for rows, columns in self._shapes), np.float32)
        self._layers = self._as_layers(self.parameters)
        for layer, gain in zip(self._layers, (1, 1, 0.1), strict=True):
            layer[:-1] = rng.normal(0, gain / np.sqrt(len(layer)), layer[:-1].shape)

    def fit(self, features: Floats, targets: Floats, steps: int) -> None:
        """Learn pixels × outputs from pixels × inputs, both of about unit size."""
        mean, square = np.zeros_like(self.parameters), np.zeros_like(self.parameters)
        for step, batch in enumerate(self._rng.integers(len(features), size=(steps, BATCH))):
            gradient = self.gradient(features.take(batch, axis=0), targets.take(batch, axis=0))
            mean += 0.1 * (gradient - mean)
            square += max(0.01, 1 / (step + 1)) * (gradient * gradient - square)
            rate = _RATE * min((step + 1) / _WARM_UP, 1) * (1 - step / steps)
            self.parameters -= rate * (mean / (np.sqrt(square) + 1e-8) + _DECAY * self.parameters)

    def predict(self, features: Floats) -> Floats:
        return self._forward(features)[-1]

    def gradient(self, features: Floats, targets: Floats) -> Floats:
        """Return the gradient of the mean loss with respect to `parameters`."""
        *activations, error = self._forward(features)
        error -= targets
        error /= error.size * np.sqrt(1 + np.einsum("ij,ij->i", error, error) / error.shape[1])[:, None]
        gradient, ones = np.empty_like(self.parameters), np.ones(len(error), np.float32)
        for depth, part in reversed(list(enumerate(self._as_layers(gradient)))):
            np.matmul(activations[depth].T, error, out=part[:-1])
            np.matmul(ones, error, out=part[-1])
            if depth:
                error = np.dot(error, self._layers[depth][:-1].T)
                error *= activations[depth] > 0
        return gradient

    def _forward(self, features: Floats) -> list[Floats]:
        activations = [features]
        for layer in self._layers:
            units = activations[-1] @ layer[:-1]
            units += layer[-1]
            activations.append(units if layer is self._layers[-1] else np.maximum(units, 0, out=units))
        return activations

    def _as_layers(self, vector: Floats) -> list[Floats]:
        parts = np.split(vector, np.cumsum([rows * columns for rows, columns in self._shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]
