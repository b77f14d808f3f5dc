"""Masks as files: a picture in which white is missing, or an array in which anything but zero is."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import prod
from typing import Self

import numpy as np

from inpaint.io import catalogue
from inpaint.io.options import ReadOptions
from inpaint.io.raster import WHOLE, Raster, Window
from inpaint.io.reading import Source, load_upload, open_raster
from inpaint.io.scene import Metadata, Scene, check_mask_shape, opaque, spread_over_bands
from inpaint.io.staging import plain_name
from inpaint.io.writing import Download, encode

_PICTURES = {kind.name for kind in catalogue.FORMATS if kind.is_picture}


@dataclass(frozen=True)
class MaskFile:
    """A mask that fits a scene, read one window at a time."""

    layers: Raster
    invert: bool

    @classmethod
    def open(cls, path: Source, shape: tuple[int, ...], invert: bool = False, variable: str | None = None) -> Self:
        return cls.fitted(open_raster(path, ReadOptions(variable, band_axis=2, rows=0)), shape, invert)

    @classmethod
    def fitted(cls, raster: Raster, shape: tuple[int, ...], invert: bool) -> Self:
        if raster.metadata.format in _PICTURES and raster.metadata.colour != "bands":
            check_mask_shape(raster.shape[:2], shape)
            layers = Raster.in_memory(_white(raster.read(), shape[2]).view(np.uint8), Metadata())
            raster = replace(layers, sources=raster.sources)
        check_mask_shape(raster.shape, shape)
        return cls(raster, invert)

    def read(self, window: Window = WHOLE) -> np.ndarray:
        """True where missing, with one layer or one a band."""
        return (self.layers.pixels(window)[0] != 0) ^ self.invert

    def share(self) -> float:
        """How much of the scene it marks."""
        return sum(np.count_nonzero(self.read(window)) for window in self.layers.strips()) / prod(self.layers.shape)


def load_mask(path: Source, shape: tuple[int, ...], *, invert: bool = False, variable: str | None = None) -> np.ndarray:
    """Read the mask for a scene of `shape` (H×W×B). One of another size is refused with both sizes.

    Parameters
    ----------
    path
        A picture in which white is missing, or an array in which anything but zero is.
    invert
        Swap missing and observed.
    variable
        Which array to read, where the file holds several.

    Examples
    --------
    >>> np.save("mask.npy", np.eye(4))
    >>> missing = load_mask("mask.npy", (4, 4, 3))
    >>> missing.shape, int(missing.sum())
    ((4, 4, 3), 12)
    """
    return spread_over_bands(MaskFile.open(path, shape, invert, variable).read(), shape).copy()


def mask_from_upload(
    files: Iterable[tuple[str, bytes]], shape: tuple[int, ...], *, invert: bool = False, variable: str | None = None
) -> np.ndarray:
    """Like `load_mask`, for (name, content) pairs."""
    scene = load_upload(files, variable=variable, band_axis=2, rows=0)
    raster = Raster.in_memory(scene.data, scene.metadata, scene.alpha)
    return spread_over_bands(MaskFile.fitted(raster, shape, invert).read(), shape).copy()


def encode_mask(missing: np.ndarray, stem: str = "mask") -> Download:
    """A PNG in which white is missing, or an .npz with a layer a band if the bands differ.

    Examples
    --------
    >>> download = encode_mask(np.eye(4, dtype=bool), "diagonal")
    >>> download.name, int(mask_from_upload([(download.name, download.data)], (4, 4, 1)).sum())
    ('diagonal.png', 4)
    """
    layers = np.atleast_3d(missing)
    is_flat = (layers == layers[..., :1]).all()
    values = layers[..., :1] * np.uint8(255) if is_flat else layers.astype(np.uint8)
    suffix = ".png" if is_flat else ".npz"
    return replace(encode(Scene.from_array(values), suffix), name=plain_name(stem + suffix))


def _white(picture: Scene, bands: int) -> np.ndarray:
    """Where a picture is brighter than half its brightest value, which serves for 0/1, 0/255 and JPEG masks alike."""
    data = np.nan_to_num(picture.data) if picture.data.dtype.kind == "f" else picture.data
    if picture.metadata.colour == "cmyk":
        data = opaque(data.dtype) - data.max(axis=2, keepdims=True)
    if data.shape[2] == bands and data.max() == 1 and data.dtype.kind != "f" and picture.alpha is None:
        return data > 0  # a layer a band that merely looks like a colour picture
    light = data[..., 0] if data.shape[2] == 1 else data.sum(axis=2, dtype=np.float32)
    if picture.alpha is not None and picture.alpha.min() == 0:
        # Strokes of one colour on a transparent layer are the mask, whatever that colour.
        solid = picture.alpha > picture.alpha.max() / 2
        if not solid.any() or np.ptp(light[solid]) <= 0.1 * light[solid].max():
            return solid
        light = light * solid
    return light > light.max() / 2
