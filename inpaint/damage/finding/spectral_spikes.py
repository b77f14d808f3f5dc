"""Single values in a cube that the pixel's other bands fail to predict.

Neighbouring bands are modelled as a Gaussian with precision Θ, so that (Θx)ᵦ / Θᵦᵦ is the error of predicting band b
from the rest. The worst value of a pixel is set free, and then the next, until what remains is ordinary. A hot value
leaves an ordinary spectrum behind it. An aircraft or a glint does not.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.bands import BandScales
from inpaint.damage.finding.blocks import Block
from inpaint.damage.finding.defects import Mask
from inpaint.damage.finding.robust import SIGMAS_PER_MAD, median, median_3x3, mirrored, quantiles, sigmas

_GROUP = 32
_TRAINING_PIXELS = 3000
_MOST_IN_A_GROUP = 5
#: In errors of prediction: what is tried as a spike, what is one, and what is one if it reads 0.
_SUSPECT, _SIGMAS, _SIGMAS_AT_ZERO = 6.0, 8.0, 4.0
#: A smaller error, in the band's spreads, is not worth a measurement.
#: The second is for a few broad bands, in any one of which a roof or a fire may stand out.
_LEAST_ERROR, _NARROW_BANDS = (0.5, 2.0), 12
_AROUND = np.array([(row, column) for row in range(3) for column in range(3) if (row, column) != (1, 1)]).T


def spectral_spikes(block: Block, scales: BandScales, sensitivity: float) -> NDArray[np.float32]:
    """Bands × rows × columns: each spike's error in spreads, and 0 elsewhere."""
    errors = np.zeros(block.values.shape, np.float32)
    # Bands that are absent or constant predict nothing.
    live = np.flatnonzero((block.usable.mean(axis=(1, 2)) > 0.05 * block.usable.mean()) & (scales.quantum > 0))
    cuts = np.linspace(0, len(live), -(-len(live) // _GROUP) + 1).astype(int)
    for bands in (live[start:stop] for start, stop in pairwise(cuts) if stop - start >= 3):
        values = scales.standardised(block.values[bands], bands)
        grain = (scales.quantum / scales.spread)[bands].astype(np.float32)
        errors[bands] = _in_group(values, block.usable[bands], block.values[bands] == 0, grain, sensitivity)
    return errors


@dataclass(frozen=True, eq=False)
class Spectra:
    """A Gaussian model of bands × pixels."""

    mean: NDArray
    precision: NDArray
    #: The usual error of predicting each band from the others.
    noise: NDArray

    @classmethod
    def fit(cls, pixels: NDArray, known: Mask, grain: NDArray) -> Self:
        mean = pixels.mean(axis=1, keepdims=True)
        centred = (pixels - mean).astype(float)
        covariance = centred @ centred.T / pixels.shape[1]
        ridge = grain**2 / 12 + 1e-5 * (1 + covariance.diagonal())
        precision = np.linalg.inv(covariance + np.diag(ridge))
        errors = np.where(known, np.abs(precision @ centred), np.nan) / precision.diagonal()[:, None]
        noise = np.maximum(SIGMAS_PER_MAD * median(errors), np.sqrt(ridge))
        return cls(mean, precision.astype(np.float32), noise.astype(np.float32)[:, None])

    def surprise(self, pixels: NDArray) -> NDArray:
        """Each value's error of prediction from the other bands, in units of the noise."""
        return (self.precision / (self.precision.diagonal()[:, None] * self.noise)) @ (pixels - self.mean)

    def completed(self, pixels: NDArray, free: Mask, steps: int) -> NDArray:
        """The pixels with their free values at the conditional mean, by preconditioned conjugate gradients."""
        pixels, scaling = pixels.copy(), free / self.precision.diagonal()[:, None]
        residual = self.precision @ (self.mean - pixels)
        direction = residual * scaling
        norm = np.einsum("bp,bp->p", residual, direction)
        for _ in range(steps):
            product = self.precision @ direction
            length = norm / (np.einsum("bp,bp->p", direction, product) + 1e-12)
            pixels += length * direction
            residual -= length * product
            scaled = residual * scaling
            norm, last = np.einsum("bp,bp->p", residual, scaled), norm
            direction = scaled + norm / (last + 1e-12) * direction
        return pixels

    def mended(self, pixels: NDArray, guess: NDArray, known: Mask, limit: float) -> tuple[NDArray, NDArray]:
        """The pixels with their unknown and surprising values predicted, and the surprise that is left."""
        pixels, free = np.where(known, pixels, guess), ~known
        unknown = free.sum(axis=0)
        if len(gappy := np.flatnonzero((unknown > 0) & (unknown < len(pixels)))):
            pixels[:, gappy] = self.completed(pixels[:, gappy], free[:, gappy], min(unknown.max(), 10))
        surprise = np.abs(self.surprise(pixels)) * known
        active = np.flatnonzero(surprise.max(axis=0) > limit)
        for count in range(1, min(_MOST_IN_A_GROUP, len(pixels) // 3) + 1):
            if not len(active):
                break
            # Freeing this value does the most for the pixel's likelihood.
            worst = (surprise[:, active] * self.noise * np.sqrt(self.precision.diagonal())[:, None]).argmax(axis=0)
            free[worst, active], pixels[worst, active] = True, guess[worst, active]
            steps = min(count + unknown[active].max(), 10)
            pixels[:, active] = mended = self.completed(pixels[:, active], free[:, active], steps)
            surprise[:, active] = left = np.abs(self.surprise(mended)) * ~free[:, active]
            active = active[left.max(axis=0) > limit]
        return pixels, np.where(free, np.nan, surprise)


def _in_group(values: NDArray, usable: Mask, zero: Mask, grain: NDArray, sensitivity: float) -> NDArray:
    shape, bands = values.shape, len(values)
    values[~usable] = 0
    pixels, known, guess = values.reshape(bands, -1), usable.reshape(bands, -1), median_3x3(values).reshape(bands, -1)
    model = _robust_model(pixels, guess, known, grain)
    errors = np.zeros_like(pixels)
    if model is None:
        return errors.reshape(shape)
    # A lone 0 is a likely way to fail, so it is tried first and needs less evidence, however dark the ground.
    zero = zero.reshape(bands, -1) & (guess - pixels > 4 * grain[:, None])
    mended, surprise = model.mended(pixels, guess, known & ~zero, sigmas(_SUSPECT, max(sensitivity, 1)))
    off, broad = (pixels - mended) * known, bands < _NARROW_BANDS
    least = np.maximum(_LEAST_ERROR[broad] / sensitivity, 3 * grain[:, None])
    least = np.maximum(least, sigmas(_SIGMAS, sensitivity) * model.noise)
    band, pixel = np.divmod(np.flatnonzero((np.abs(off) > least) | zero & (off < 0)), off.shape[1])
    error, (row, column) = off[band, pixel], np.divmod(pixel, shape[2])
    size, sign = np.abs(error), np.sign(error)
    around = mirrored(np.arange(off.shape[1]).reshape(1, *shape[1:]), 1)[0]
    around = around[row[:, None] + _AROUND[0], column[:, None] + _AROUND[1]]
    # The rest of the spectrum is ordinary, and so is this band in the pixels around.
    doubt = np.maximum(quantiles(surprise[:, pixel].T, 0.68)[0], median(surprise[band[:, None], around]))
    needed = np.where(zero[band, pixel], sigmas(_SIGMAS_AT_ZERO, sensitivity), sigmas(_SIGMAS, sensitivity))
    spike = size > needed * model.noise[band, 0] * doubt
    spike &= np.count_nonzero(known[:, pixel], axis=0) >= 3
    # It stands out from the pixels around, and by more than the rest of the pixel does.
    spike &= (pixels[band, pixel] - guess[band, pixel]) * sign > 0.5 * size
    spike &= size * sensitivity > np.abs(mended[band, pixel] - guess[band, pixel])
    if broad:
        spike &= np.count_nonzero((pixels[band[:, None], around].T - pixels[band, pixel]) * sign >= 0, axis=0) < 2
    # A feature that spans pixels, or three bands, belongs to the scene.
    spike &= np.count_nonzero(off[band[:, None], around] * sign[:, None] > 0.4 * size[:, None], axis=1) < 2
    alike = np.pad(off[:, pixel] * sign > 0.25 * size, ((2, 2), (0, 0)))
    before2, before, _, after, after2 = alike[band + np.arange(5)[:, None], np.arange(len(band))]
    spike &= ~(before & (before2 | after) | after & after2)
    errors[band[spike], pixel[spike]] = error[spike]
    return errors.reshape(shape)


def _robust_model(pixels: NDArray, guess: NDArray, known: Mask, grain: NDArray) -> Spectra | None:
    """Fit to a sample with its spatial outliers smoothed away, and again to that sample as the first fit mends it."""
    # An empty margin that nobody marked would make the noise seem less than it is.
    sample = np.flatnonzero((known.sum(axis=0) >= 3) & (pixels != guess).any(axis=0))
    if len(sample) < 4 * len(pixels):
        return None
    sample = np.sort(np.random.default_rng(0).permutation(sample)[:_TRAINING_PIXELS])
    pixels, guess, known = (np.ascontiguousarray(array[:, sample]) for array in (pixels, guess, known))
    detail = np.abs(pixels - guess)
    usual = quantiles(np.where(known, detail, np.nan), 0.8)[0][:, None] + grain[:, None]
    # A value is out if its own band's detail is much greater than that of the pixel's other bands.
    out = ~known | (detail > usual * np.maximum(4, 3 * median((detail / usual).T)))
    model = Spectra.fit(np.clip(np.where(out, guess, pixels), -30, 30), known, grain)
    mended, _ = model.mended(pixels, guess, known, _SUSPECT)
    return Spectra.fit(np.clip(mended, -30, 30), known, grain)
