"""The experts that predict a date from the other dates."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from inpaint.linalg.layout import Floats
from inpaint.solvers.base import Mask, Problem
from inpaint.solvers.experts.base import empty_on_date
from inpaint.solvers.experts.dates.base import DateByDate
from inpaint.solvers.experts.dates.features import Features, principal_components
from inpaint.solvers.experts.dates.network import BATCH, Network
from inpaint.solvers.experts.dates.predictors import Series
from inpaint.solvers.experts.dates.ridge import fold_of, ridge
from inpaint.solvers.experts.fields.interpolation import Blocks, krige

_FEWEST_PIXELS = 100  # To fit a regression on.
_FEWEST_FOR_NETWORK = 1000
_MOST_PIXELS = 65_536
_WINDOW, _LOCAL_SHARE = 5, 0.9
_LAYERS_WITH_SURROUNDINGS = 12
_FINEST = Blocks(side=6, overlap=1, context=(48, 48, 40, 24, 12))


@dataclass(frozen=True)
class DateRegression(DateByDate):
    """Regression kriging. With x_p the 3×3 surroundings of pixel p on the other dates, this date is

        y_p = x_p·W + c + e_p.

    W comes from a ridge regression on the date's own observed pixels. The residual e is a Gaussian field, which is
    kriged into the gaps. Its covariance (see `fields.covariance`) is greater between pixels that look alike on the
    other dates, so a field that was harvested in between is corrected from its own visible part.

    Kriging mends whatever varies slowly, so W should serve the rest: it is fitted after most of each 5×5 mean has been
    taken from both sides, which is close to generalised least squares. A date with too few pixels to fit on is
    interpolated in time, and only its residual is kriged.
    """

    name, title = "date-regression", "Regression on other dates"
    summary = "Predicts a date of a series from the other dates, and corrects that from the ground around each gap."

    @classmethod
    def at_quality(cls, quality: str) -> Self | None:
        fast = Blocks(side=12, overlap=1, context=(20, 24, 16, 8, 4))
        return {"fast": cls(fast), "default": cls(), "best": cls(_FINEST)}[quality]

    def applies(self, problem: Problem) -> bool:
        known, wanted = empty_on_date(problem.grid, problem.axes)
        return bool(wanted.any() and np.count_nonzero(known.any(axis=(0, 1))) > 1)

    def fill(self, series: Series, date: int, wanted: Mask) -> Floats:
        values, known = series.values[:, :, date], series.known[..., date]
        if (count := int(np.count_nonzero(known))) < _FEWEST_PIXELS:
            trend, guides = series.between_neighbours(date, count + 1), None
        elif (others := series.predictors(date, wanted)) is not None:
            ground = known | wanted
            trend = self.trend(values, known, ground, others)
            looks = [principal_components(trend, 3, ground, whitening=0), principal_components(others, 6, ground)]
            guides = np.concatenate(looks, axis=2)
        else:
            trend = guides = None
        if trend is None:
            return krige(values, known, wanted, self.blocks)
        return trend[wanted] + krige(values - trend, known, wanted, self.blocks, guides)

    def trend(self, values: Floats, known: Mask, ground: Mask, others: Floats) -> Floats:
        """Predict `values` from `others`, up to a constant, having seen the `known` pixels of the `ground`."""
        detailed = others[..., :_LAYERS_WITH_SURROUNDINGS]
        if values.shape[2] > 1:
            detailed = 3 * principal_components(others, _LAYERS_WITH_SURROUNDINGS, ground)
        places = _training_places(known)
        features = Features(_sharpened(others, known), _sharpened(detailed, known)).at(places)
        weights = ridge(features, _sharpened(values, known)[*places.T], fold_of(places))
        return Features(others, detailed).mapped(lambda features: features @ weights, ground)


@dataclass(frozen=True)
class DateNetwork(DateRegression):
    """`DateRegression` with the trend x_p·W + f(x_p), where f is a small neural network fitted to that date alone.

    Forest, crops and water each change in their own way, which no one linear map can follow. That counts most deep in
    a wide cloud, where kriging has little to add.
    """

    epochs: int = 8
    most_steps: int = 1500

    name, title = "date-network", "Network on other dates"
    summary = "Learns how each kind of ground changed between the dates of a series. Strong inside wide clouds."

    @classmethod
    def at_quality(cls, quality: str) -> Self | None:
        return {"default": cls(), "best": cls(_FINEST, epochs=12, most_steps=5000)}.get(quality)

    def trend(self, values: Floats, known: Mask, ground: Mask, others: Floats) -> Floats:
        linear = super().trend(values, known, ground, others)
        places = _training_places(known)
        residuals = (values - linear)[*places.T]
        residuals -= residuals.mean(axis=0)
        spread = residuals.std()
        if len(residuals) < _FEWEST_FOR_NETWORK or not spread > 1e-12:
            return linear
        centres = [principal_components(linear, 3, ground), 3 * principal_components(others, 20, ground)]
        features = Features(np.concatenate(centres, axis=2), 2 * principal_components(others, 6, ground))
        seen = features.at(places)
        network = Network(seen.shape[1], values.shape[2], np.random.default_rng(0))
        network.fit(seen, residuals / spread, min(self.epochs * len(seen) // BATCH, self.most_steps))
        return linear + spread * features.mapped(network.predict, ground)


def _sharpened(layers: Floats, known: Mask) -> Floats:
    """Take away most of the mean of the known pixels around each pixel."""
    counts = ndimage.uniform_filter(known.astype(np.float32), _WINDOW).clip(0.5 / _WINDOW**2)
    sums = ndimage.uniform_filter(layers * known[..., None], _WINDOW, axes=(0, 1))
    return layers - sums * (_LOCAL_SHARE / counts)[..., None]


def _training_places(known: Mask) -> np.ndarray:
    places = np.argwhere(known)
    return places[:: -(-len(places) // _MOST_PIXELS)]
