"""EXIF orientation: applied on reading, and cleared so that a saved picture is not turned twice."""

import warnings
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image

from inpaint.io.raster import Raster
from inpaint.io.scene import Metadata

PREFIX = b"Exif\0\0"
_MIRRORED_ROWS, _MIRRORED_COLUMNS, _TRANSPOSED = (3, 4, 7, 8), (2, 3, 6, 7), (5, 6, 7, 8)


def upright(data: np.ndarray, alpha: np.ndarray | None, metadata: Metadata, orientation: int | None = None) -> Raster:
    """Turn a picture as `orientation` says, or else as its EXIF does."""
    recorded, exif = _without_orientation(metadata.exif)
    orientation = orientation or recorded

    def turn(array: np.ndarray) -> np.ndarray:
        array = array.swapaxes(0, 1) if orientation in _TRANSPOSED else array
        return array[:: -1 if orientation in _MIRRORED_ROWS else 1, :: -1 if orientation in _MIRRORED_COLUMNS else 1]

    alpha = None if alpha is None else np.ascontiguousarray(turn(alpha))
    return Raster.in_memory(np.ascontiguousarray(turn(data)), replace(metadata, exif=exif), alpha)


def _without_orientation(block: bytes | None) -> tuple[int, bytes | None]:
    """Rewriting the block also drops its thumbnail, which would show the picture unfilled."""
    if not block:
        return 1, None
    exif, orientation = Image.Exif(), 1
    try:
        with warnings.catch_warnings(action="ignore"):
            exif.load(block)
            if ExifTags.Base.Orientation in exif:
                orientation, exif[ExifTags.Base.Orientation] = exif[ExifTags.Base.Orientation], 1
            return orientation, exif.tobytes() if len(exif) else None
    except Exception:  # damaged EXIF is common, and no reason to refuse the picture
        return orientation, None
