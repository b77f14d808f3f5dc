"""EXIF and the colour profile in a TIFF's first directory, where GDAL does not write them."""

import struct
import warnings
from pathlib import Path

from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from inpaint.io.scene import Metadata

_CAMERA_TAGS = (Base.Make, Base.Model, IFD.Exif, IFD.GPSInfo)
_DESCRIPTIVE_TAGS = (*_CAMERA_TAGS, Base.DateTime, Base.Artist, Base.Copyright, Base.Software, Base.ImageDescription)
_CLASSIC_LITTLE_ENDIAN = b"II*\0"
_ENTRY_BYTES = 12


def read_exif(path: Path) -> bytes | None:
    source, exif = Image.Exif(), Image.Exif()
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            source.load_from_fp(file)
            if not any(tag in source for tag in _CAMERA_TAGS):
                return None
            exif.update(_descriptive(source))
            return exif.tobytes()
    except Exception:  # damaged EXIF is no reason to refuse the picture
        return None


def append(path: Path, metadata: Metadata) -> None:
    """Add the tags by writing a longer first directory at the end of the file. No other byte moves."""
    extra = ImageFileDirectory_v2(prefix=b"II")
    if metadata.exif:
        exif = Image.Exif()
        exif.load(metadata.exif)
        extra.update(_descriptive(exif))
    if metadata.icc_profile:
        extra[Base.InterColorProfile] = metadata.icc_profile
    with path.open("r+b") as file:
        signature, start = struct.unpack("<4sI", file.read(8))
        if not extra or signature != _CLASSIC_LITTLE_ENDIAN:
            return
        file.seek(start)
        (count,) = struct.unpack("<H", file.read(2))
        entries, next_directory = _entries(file.read(count * _ENTRY_BYTES)), file.read(4)
        end = file.seek(file.seek(0, 2) + 1 & ~1)  # TIFF wants even offsets
        added = extra.tobytes(end)
        entries |= _entries(added[2 : 2 + len(extra) * _ENTRY_BYTES])
        file.write(added)
        start = file.seek(end + len(added) + 1 & ~1)
        file.write(struct.pack("<H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries)) + next_directory)
        file.seek(4)
        file.write(struct.pack("<I", start))


def _descriptive(exif: Image.Exif) -> dict[int, object]:
    """The tags about the photograph, without those about how it was stored."""
    tags: dict[int, object] = {int(tag): exif[tag] for tag in _DESCRIPTIVE_TAGS if tag in exif}
    for directory in (IFD.Exif, IFD.GPSInfo):
        if tags.pop(directory, None) and (inner := exif.get_ifd(directory)):
            tags[int(directory)] = {tag: value for tag, value in inner.items() if tag != IFD.Interop}
    return tags


def _entries(table: bytes) -> dict[int, bytes]:
    rows = (table[start : start + _ENTRY_BYTES] for start in range(0, len(table), _ENTRY_BYTES))
    return {int.from_bytes(row[:2], "little"): row for row in rows}
