"""Turn arrays into the 8-bit pictures that the browser shows."""

import base64
import io
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from inpaint.io import Scene

Array = NDArray[np.generic]
Mask = NDArray[np.bool_]
Pixels = NDArray[np.uint8]

# Dark to light with no change of direction in brightness, so it reads without colour vision.
HEAT = ("#000004", "#51127c", "#b73779", "#fc8961", "#fcfdbf")
_HEAT_TABLE = np.stack(
    [np.interp(np.arange(256), np.linspace(0, 255, 5), [int(c[i : i + 2], 16) for c in HEAT]) for i in (1, 3, 5)], 1
).astype(np.uint8)
_PAINT = (255, 221, 0)
_OUTSIDE = np.array((74, 63, 50), np.uint8)
_STRETCH_SAMPLE_SIDE = 256
_NATURAL_NM = (640, 550, 460)
_INFRARED_NM = (850, 650, 550)


@dataclass(frozen=True)
class Palette:
    """Which bands are shown (one for grey, three for colour, four for CMYK), and the values of black and white."""

    bands: tuple[int, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    @property
    def span(self) -> float:
        return float(np.mean(np.subtract(self.high, self.low)))

    def pick(self, array: Array) -> Array:
        return array if self.bands == tuple(range(array.shape[2])) else array[..., list(self.bands)]

    def colour(self, picked: Array) -> Pixels:
        """RGB for an array that holds only the shown bands."""
        if picked.dtype == np.uint8 and set(self.low) == {0} and set(self.high) == {255}:
            levels = picked.astype(np.uint8, copy=False)
        else:
            levels = _to_levels((picked - np.array(self.low)) / np.subtract(self.high, self.low))
        if len(self.bands) == 4:
            return ((255 - levels[..., :3]) * ((255 - levels[..., 3:]) / 255)).astype(np.uint8)
        return np.repeat(levels, 3, axis=2) if len(self.bands) == 1 else levels


def one_date_of_all(scene: Scene) -> Scene:
    """For a folded series, one picture of pixels drawn from all its dates, by which to choose bands and a stretch."""
    if scene.times is None:
        return scene
    series = scene.unfolded()
    count = min(math.prod(series.data.shape[:3]), _STRETCH_SAMPLE_SIDE**2)
    side = math.isqrt(count)
    places = np.random.default_rng(0).choice(math.prod(series.data.shape[:3]), (side, side), replace=False)
    at = np.unravel_index(places, series.data.shape[:3])
    return replace(series, data=series.data[at], missing=series.missing[at], times=None)


def default_bands(scene: Scene, *, infrared: bool = False) -> tuple[int, ...]:
    """A photograph's own channels; for a cube, three usable bands near the wavelengths of red, green and blue."""
    count = scene.data.shape[2]
    if scene.metadata.colour in ("rgb", "cmyk") or (count == 3 and scene.wavelengths is None):
        return tuple(range(count))
    usable = np.flatnonzero(~_thin(scene.missing).all(axis=(0, 1)))
    if usable.size < 3:
        return (int(usable[0]) if usable.size else 0,)
    if scene.wavelengths is not None:
        distances = np.abs(np.subtract.outer(_INFRARED_NM if infrared else _NATURAL_NM, scene.wavelengths))
        nearest = tuple(int(band) for band in usable[distances[:, usable].argmin(axis=1)])
        if len(set(nearest)) == 3:
            return nearest
    return tuple(int(usable[int(share * usable.size)]) for share in (0.8, 0.5, 0.2))


def make_palette(scene: Scene, bands: tuple[int, ...], clip_percent: float | None = None) -> Palette:
    """Stretch each band between two percentiles. With none given, a photograph keeps the tones it came with."""
    sample, unknown = _thin(scene.data)[..., list(bands)], _thin(scene.missing)[..., list(bands)]
    known = [band[~gaps & np.isfinite(band)] for band, gaps in zip(sample.T, unknown.T, strict=True)]
    if clip_percent is None and (white := _white_level(np.concatenate(known))):
        return Palette(bands, (0,) * len(bands), (white,) * len(bands))
    clip = 1.0 if clip_percent is None else clip_percent
    limits = [np.percentile(band.astype(float), (clip, 100 - clip)) if band.size else (0, 1) for band in known]
    return Palette(
        bands,
        tuple(float(low) for low, _ in limits),
        tuple(float(high if high > low else low + (abs(low) or 1)) for low, high in limits),
    )


def with_gaps(pixels: Pixels, missing: Mask) -> Pixels:
    """Show the gaps: white where whole pixels are missing, and a dark channel where single values are."""
    if missing.shape[2] == 4:
        missing = missing[..., :3] | missing[..., 3:]
    whole_pixels = bool((missing == missing[..., :1]).all())
    return np.where(missing, np.uint8(255 if whole_pixels else 0), pixels)


def with_outside(pixels: Pixels, ignored: np.ndarray | None) -> Pixels:
    """Give what is left alone, such as land, a colour that is neither a gap's nor a grey level."""
    return pixels if ignored is None else np.where(ignored.all(axis=2, keepdims=True), _OUTSIDE, pixels)


def tint(marked: np.ndarray) -> Pixels:
    """A see-through RGBA layer over the marked pixels."""
    return marked[..., None] * np.array((*_PAINT, 170), np.uint8)


def heat(amount: NDArray[np.floating], top: float) -> Pixels:
    return _HEAT_TABLE.take(_to_levels(amount / top), axis=0)


def data_uri(pixels: Pixels, *, exact: bool = True) -> str:
    """PNG when every pixel matters, otherwise the far quicker JPEG."""
    buffer = io.BytesIO()
    if exact:
        Image.fromarray(pixels).save(buffer, "PNG", compress_level=1)
    else:
        Image.fromarray(pixels).save(buffer, "JPEG", quality=88)
    return f"data:image/{'png' if exact else 'jpeg'};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _to_levels(shares: NDArray[np.floating]) -> Pixels:
    return (np.fmin(np.fmax(shares, 0), 1) * 255 + 0.5).astype(np.uint8)


def _thin(array: NDArray[np.generic]) -> NDArray:
    stride = math.ceil(max(array.shape[:2]) / _STRETCH_SAMPLE_SIDE)
    return array[::stride, ::stride]


def _white_level(known: NDArray) -> float | None:
    """The value of white, if the values fill enough of a usual range to be shown unstretched."""
    if known.dtype == np.uint8 and known.size and known.max() > 1:
        return 255
    white = 65535 if known.dtype == np.uint16 else 1
    return white if known.size and known.min() >= 0 and white / 4 < known.max() <= white else None
