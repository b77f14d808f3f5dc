"""PNG. Pillow reads the metadata; libpng reads and writes the values, since Pillow cuts 16-bit colour to 8 bits."""

import logging
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.PngImagePlugin import PngImageFile, putchunk

from inpaint.io.formats import exif, pictures
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Raster, check_length
from inpaint.io.scene import Metadata

_SIGNATURE_BYTES, _HEADER_END = 8, 33
_INCHES_A_METRE = 1 / 0.0254

# libpng remarks on harmless things, such as interlacing.
logging.getLogger("imagecodecs").setLevel(logging.ERROR)


def read(path: Path, options: ReadOptions) -> Raster:
    encoded = path.read_bytes()
    width, height, depth, kind = struct.unpack_from(">IIBB", encoded, 16)
    bands = 3 if kind & 2 else 1
    check_size(path.name, (height, width, bands), np.uint16 if depth == 16 else np.uint8, options.limit)
    late_exif = dict(_chunks(path.name, encoded)).get(b"eXIf")  # it may follow the values, where Pillow has not looked
    with PngImageFile(path) as image:
        metadata, notes = pictures.metadata_of(image, bands), pictures.frame_notes(image)
    if late_exif:
        metadata = replace(metadata, exif=bytes(late_exif))
    data = np.atleast_3d(imagecodecs.png_decode(encoded))
    alpha = data[..., bands] if data.shape[2] > bands else None
    return replace(exif.upright(data[..., :bands], alpha, metadata), notes=notes)


def write(path: Path, raster: Raster) -> None:
    data = pictures.with_alpha(raster)
    encoded = imagecodecs.png_encode(data[..., 0] if data.shape[2] == 1 else data, level=3)
    with path.open("wb") as file:
        file.write(encoded[:_HEADER_END])
        for name, content in _metadata_chunks(raster.metadata):
            putchunk(file, name, content)
        file.write(encoded[_HEADER_END:])


def _chunks(name: str, encoded: bytes) -> Iterator[tuple[bytes, memoryview]]:
    start, kind = _SIGNATURE_BYTES, b""
    while kind != b"IEND" and start < len(encoded):
        length, kind = struct.unpack_from(">I4s", encoded, start)
        check_length(name, len(encoded), start + length + 12)
        yield kind, memoryview(encoded)[start + 8 : start + 8 + length]
        start += length + 12


def _metadata_chunks(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    if metadata.icc_profile:
        yield b"iCCP", b"ICC Profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.exif:
        yield b"eXIf", metadata.exif.removeprefix(exif.PREFIX)
    if metadata.dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(dots * _INCHES_A_METRE) for dots in metadata.dpi), 1)
