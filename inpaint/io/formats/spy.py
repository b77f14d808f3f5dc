"""An image that Spectral Python has opened. Its description is taken from the object, and its values from the file."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from inpaint.errors import InputError
from inpaint.io.formats import envi
from inpaint.io.formats.envi_header import Header, render
from inpaint.io.options import ReadOptions
from inpaint.io.raster import Raster

if TYPE_CHECKING:
    from spectral import SpyFile

_INTERLEAVES = ("bsq", "bil", "bip")  # in the order of spectral's constants


def is_image(thing: object) -> TypeGuard["SpyFile"]:
    """Whoever holds one of spectral's images has imported it, so nobody else waits for that import."""
    images = sys.modules.get("spectral.image")
    return images is not None and isinstance(thing, images.Image)


def file_of(image: "SpyFile") -> Path:
    """The file of values. A crop or a transform names its parent's file, which does not hold what it shows."""
    from spectral.io.spyfile import SpyFile, SubImage

    if not isinstance(image, SpyFile) or isinstance(image, SubImage):
        raise InputError(
            f"Spectral's {type(image).__name__} is not a whole file. Pass what spectral.open_image returns, "
            "or take the values as an array, with image[:, :]."
        )
    return Path(image.filename).absolute()


def read(image: "SpyFile", options: ReadOptions) -> Raster:
    """Read it as ENVI, which can describe every layout that spectral opens."""
    path = file_of(image)
    raster = envi.read(path, Header(f"the metadata of {path.name}", render(_header_fields(image))), options)
    if image.scale_factor == 1:
        return raster
    note = f"The values are as stored. Spectral divides them by {image.scale_factor:g} when it reads them."
    return replace(raster, notes=(*raster.notes, note))


def _header_fields(image: "SpyFile") -> dict[str, str]:
    from spectral.io.envi import dtype_to_envi

    bands = image.bands
    spectrum = {"wavelength": bands.centers, "fwhm": bands.bandwidths, "wavelength units": bands.band_unit}
    layout = dict(zip(("lines", "samples", "bands"), image.shape, strict=True)) | {
        "data type": dtype_to_envi[np.dtype(image.dtype).char],
        "interleave": _INTERLEAVES[image.interleave],
        "byte order": image.byte_order,
        "header offset": image.offset,
    }
    fields = spectrum | image.metadata | layout
    return {key: _field_text(key, value) for key, value in fields.items() if value is not None}


def _field_text(key: str, value: object) -> str:
    """Undo spectral's parsing, which drops the braces and splits all but the description at commas."""
    if isinstance(value, list | tuple | np.ndarray):
        return "{" + ("," if key == "coordinate system string" else ", ").join(map(str, value)) + "}"
    return f"{{{value}}}" if key == "description" else str(value)
