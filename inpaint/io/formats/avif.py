"""AVIF. Pillow reads the metadata; libavif, through imagecodecs, reads values of more than 8 bits."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from inpaint.io.formats import exif, pictures
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Raster

_CODEC_SETTINGS = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_DEEP, _TWELVE_BITS = 0x40, 0x20


def read(path: Path, options: ReadOptions) -> Raster:
    with warnings.catch_warnings(action="ignore"), AvifImageFile(path) as image:
        encoded = path.read_bytes()
        flags = match[1][0] if (match := _CODEC_SETTINGS.search(encoded)) else 0
        check_size(path.name, (image.height, image.width, 4), np.uint16 if flags & _DEEP else np.uint8, options.limit)
        if flags & _DEEP:
            levels = 4095 if flags & _TWELVE_BITS else 1023
            data = (imagecodecs.avif_decode(encoded, index=0) * np.float32(65535 / levels)).round().astype(np.uint16)
        else:
            data = np.array(image)
        data = np.atleast_3d(data)
        bands = 3 if data.shape[2] > 2 else 1
        alpha = data[..., bands] if data.shape[2] > bands else None
        raster = exif.upright(data[..., :bands], alpha, pictures.metadata_of(image, bands))
        return replace(raster, notes=pictures.frame_notes(image))
