"""EXIF orientation: applied on reading, and cleared so that a saved picture is not turned twice."""

import struct
import warnings
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image

from inpaint.io.formats import xmp
from inpaint.io.raster import Raster
from inpaint.io.scene import Metadata

PREFIX = b"Exif\0\0"
_ENTRY_BYTES, _SHORT = 12, 3
_THUMBNAIL_TAGS = ((513, 514), (273, 279))  # the place and length of a compressed one, and of a plain one
_MIRRORED_ROWS, _MIRRORED_COLUMNS, _TRANSPOSED = (3, 4, 7, 8), (2, 3, 6, 7), (5, 6, 7, 8)


def upright(data: np.ndarray, alpha: np.ndarray | None, metadata: Metadata, orientation: int | None = None) -> Raster:
    """Turn a picture as `orientation` says, or else as its EXIF does."""
    recorded, exif = _without_orientation(metadata.exif)
    if orientation or recorded != 1:
        metadata = replace(metadata, xmp=xmp.upright(metadata.xmp))
    orientation = orientation or recorded
    if orientation in _TRANSPOSED and metadata.dpi:
        metadata = replace(metadata, dpi=(metadata.dpi[1], metadata.dpi[0]))

    def turn(array: np.ndarray) -> np.ndarray:
        array = array.swapaxes(0, 1) if orientation in _TRANSPOSED else array
        return array[:: -1 if orientation in _MIRRORED_ROWS else 1, :: -1 if orientation in _MIRRORED_COLUMNS else 1]

    alpha = None if alpha is None else np.ascontiguousarray(turn(alpha))
    return Raster.in_memory(np.ascontiguousarray(turn(data)), replace(metadata, exif=exif), alpha)


def _without_orientation(block: bytes | None) -> tuple[int, bytes | None]:
    """The block is edited in place, so that text in any encoding and the offsets in makers' notes stay right."""
    if not block:
        return 1, None
    exif, orientation = Image.Exif(), 1
    try:
        with warnings.catch_warnings(action="ignore"):
            exif.load(block)
            orientation = exif.get(ExifTags.Base.Orientation, 1)
            thumbnail = exif.get_ifd(ExifTags.IFD.IFD1)
        content = bytearray(block.removeprefix(PREFIX))
        order = "<" if content.startswith(b"II") else ">"
        (start,) = struct.unpack_from(f"{order}I", content, 4)
        end = start + 2 + _ENTRY_BYTES * struct.unpack_from(f"{order}H", content, start)[0]
        for entry in range(start + 2, end, _ENTRY_BYTES):
            if struct.unpack_from(f"{order}H", content, entry)[0] == ExifTags.Base.Orientation:
                struct.pack_into(f"{order}HIHH", content, entry + 2, _SHORT, 1, 1, 0)
        content[end : end + 4] = bytes(4)  # The next directory is the thumbnail's, which shows the picture unfilled.
        for offset, length in _THUMBNAIL_TAGS:
            if isinstance(first := thumbnail.get(offset), int) and first >= end + 4:
                span = slice(first, first + thumbnail[length])
                content[span] = b"" if span.stop >= len(content) else bytes(thumbnail[length])
        return orientation, PREFIX + bytes(content) if len(exif) else None
    except Exception:  # damaged EXIF is common, and no reason to refuse the picture
        return orientation, None
