"""PNG. libpng reads and writes the values, since Pillow cuts 16-bit colour to 8 bits."""

import logging
import struct
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.PngImagePlugin import PngImageFile, putchunk

from inpaint.io.formats import exif, pictures, png_chunks
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Raster, check_length
from inpaint.io.scene import Metadata, usual_colour

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PALETTE = 3  # a colour type

# libpng remarks on harmless things, such as interlacing.
logging.getLogger("imagecodecs").setLevel(logging.ERROR)


def read(path: Path, options: ReadOptions) -> Raster:
    encoded = path.read_bytes()
    width, height, depth, kind = struct.unpack_from(">IIBB", encoded, 16)
    bands = 3 if kind & 2 else 1
    check_size(path.name, (height, width, bands), np.uint16 if depth == 16 else np.uint8, options.limit)
    chunks = list(_chunks(path.name, encoded))
    # The decoders have limits of their own on text, so they are shown none.
    bare = b"".join([encoded[: len(_SIGNATURE)], *(whole for name, whole in chunks if name in png_chunks.PICTURE)])
    others = [(name, bytes(whole[8:-4])) for name, whole in chunks if name not in png_chunks.PICTURE]
    metadata = png_chunks.read(others, Metadata(colour=usual_colour(bands)), has_palette=kind == _PALETTE)
    data = np.atleast_3d(imagecodecs.png_decode(bare))
    raster = exif.upright(data[..., :bands], data[..., bands] if data.shape[2] > bands else None, metadata)
    if kind == _PALETTE:
        with PngImageFile(BytesIO(bare)) as image:
            raster = replace(raster, codes=pictures.codes_of(image, metadata))
    return replace(raster, notes=(pictures.FIRST_FRAME_NOTE,) * (b"acTL" in dict(others)))


def write(path: Path, raster: Raster) -> None:
    if image := pictures.palette_image(raster):
        stream = BytesIO()
        image.save(stream, "PNG", compress_level=3)
        encoded = stream.getvalue()
    else:
        data = pictures.with_alpha(raster)
        encoded = bytes(imagecodecs.png_encode(data[..., 0] if data.shape[2] == 1 else data, level=3))
    (_, header), *rest = _chunks(path.name, encoded)
    with path.open("wb") as file:
        file.write(_SIGNATURE + header)
        for name, content in png_chunks.encode(raster.metadata):
            putchunk(file, name, content)
        file.writelines(whole for name, whole in rest if name in png_chunks.PICTURE)


def _chunks(name: str, encoded: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's name, and the whole of it: length, name, content and checksum."""
    start, kind = len(_SIGNATURE), b""
    while kind != b"IEND" and start < len(encoded):
        length, kind = struct.unpack_from(">I4s", encoded, start)
        check_length(name, len(encoded), start + length + 12)
        yield kind, memoryview(encoded)[start : start + length + 12]
        start += length + 12
