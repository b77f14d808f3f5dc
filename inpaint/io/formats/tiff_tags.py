"""EXIF, XMP, the colour profile and private tags in a TIFF's first directory, where GDAL does not write them."""

import struct
import warnings
from pathlib import Path
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import ImageFileDirectory_v2
from tifffile import TiffPage

from inpaint.io.metadata import Block, Metadata

_CAMERA_TAGS = (Base.Make, Base.Model, IFD.Exif, IFD.GPSInfo)
_DESCRIPTIVE_TAGS = (*_CAMERA_TAGS, Base.DateTime, Base.Artist, Base.Copyright, Base.Software, Base.ImageDescription)
_CLASSIC_LITTLE_ENDIAN = b"II*\0"
_ENTRY_BYTES = 12
_XMP, _FIRST_PRIVATE = 700, 32768
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8}  # by TIFF's type codes
_IPTC = 33723
_TEXTS = (Base.DocumentName, Base.ImageDescription, Base.Software, Base.Artist, Base.HostComputer, Base.Copyright)
_TITLES = {
    _IPTC: "IPTC block",
    34377: "Photoshop settings",
    **dict.fromkeys((285, 286, 287), "page name and position"),
    **dict.fromkeys((301, 318, 319), "gamma and colour space"),
}
_NOT_CARRIED = {
    *(33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50844),  # GDAL reads and writes these
    *(Base.Copyright, Base.InterColorProfile, IFD.Exif, IFD.GPSInfo, IFD.Interop),
    *(32995, 32996, 32997, 32998, 50674, 50838, 50839),  # the old layout
    *(33628, 33629, 33630, 33631, 34412, 37724, 50740),  # offsets into the old file, or layers that are unfilled
}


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


def read_xmp(page: TiffPage) -> bytes | None:
    return _content(page, _XMP) if _XMP in page.tags else None


def read_blocks(page: TiffPage) -> tuple[Block, ...]:
    """The tags that GDAL would drop, each known by its number and type."""
    blocks = []
    for tag in (tag for tag in page.tags if tag.dtype in _ITEM_BYTES):
        if tag.code in _TEXTS and not _is_utf8(_content(page, tag.code)):
            title = "text tags"
        elif tag.code in _TITLES or (tag.code >= _FIRST_PRIVATE and tag.code not in _NOT_CARRIED):
            title = _TITLES.get(tag.code, "private TIFF tags")
        else:
            continue
        blocks.append(Block("TIFF", f"{tag.code} {int(tag.dtype)}", _content(page, tag.code), title))
    return tuple(blocks)


def _is_utf8(content: bytes) -> bool:
    return content.decode("utf-8", "ignore").encode() == content


def _content(page: TiffPage, code: int) -> bytes:
    """A tag's bytes, in little-endian order."""
    tag, file = page.tags[code], page.parent.filehandle
    file.seek(tag.valueoffset)
    content = file.read(min(tag.valuebytecount, file.size))
    size = 4 if tag.dtype in (5, 10) else _ITEM_BYTES.get(tag.dtype, 1)
    if page.parent.byteorder == "<" or code == _IPTC:  # IPTC is bytes, whatever type it claims
        return content
    return b"".join(content[start : start + size][::-1] for start in range(0, len(content), size))


def append(path: Path, metadata: Metadata) -> None:
    """Add the tags by writing a longer first directory at the end of the file. No other byte moves."""
    extra = ImageFileDirectory_v2(prefix=b"II")
    if metadata.exif:
        exif = Image.Exif()
        exif.load(metadata.exif)
        extra.update(_descriptive(exif))
    if metadata.icc_profile:
        extra[Base.InterColorProfile] = metadata.icc_profile
    blocks: list[Any] = [
        (*map(int, block.kind.split()), block.content) for block in metadata.blocks if block.format == "TIFF"
    ]
    blocks += [(_XMP, 1, metadata.xmp)] if metadata.xmp else []
    with path.open("r+b") as file:
        signature, start = struct.unpack("<4sI", file.read(8))
        if not (extra or blocks) or signature != _CLASSIC_LITTLE_ENDIAN:
            return
        file.seek(start)
        (count,) = struct.unpack("<H", file.read(2))
        entries, next_directory = _entries(file.read(count * _ENTRY_BYTES)), file.read(4)
        end = file.seek(file.seek(0, 2) + 1 & ~1)  # TIFF wants even offsets
        added = extra.tobytes(end)
        entries |= _entries(added[2 : 2 + len(extra) * _ENTRY_BYTES])
        file.write(added)
        for code, kind, content in blocks:
            place = file.seek(file.tell() + 1 & ~1)
            value = content if len(content) <= 4 else struct.pack("<I", place)
            entries.setdefault(code, struct.pack("<HHI4s", code, kind, len(content) // _ITEM_BYTES[kind], value))
            file.write(content)
        start = file.seek(file.tell() + 1 & ~1)
        file.write(struct.pack("<H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries)) + next_directory)
        file.seek(4)
        file.write(struct.pack("<I", start))


def _descriptive(exif: Image.Exif) -> dict[int, object]:
    """The tags about the photograph, without those about how it was stored."""
    tags: dict[int, object] = {int(tag): _as_stored(exif[tag]) for tag in _DESCRIPTIVE_TAGS if tag in exif}
    for directory in (IFD.Exif, IFD.GPSInfo):
        if tags.pop(directory, None) and (inner := exif.get_ifd(directory)):
            tags[int(directory)] = {tag: _as_stored(value) for tag, value in inner.items() if tag != IFD.Interop}
    return tags


def _as_stored(value: object) -> object:
    """Pillow reads text as Latin-1, but would write a question mark for each byte outside ASCII."""
    return value.encode("latin-1", "replace") if isinstance(value, str) and not value.isascii() else value


def _entries(table: bytes) -> dict[int, bytes]:
    rows = (table[start : start + _ENTRY_BYTES] for start in range(0, len(table), _ENTRY_BYTES))
    return {int.from_bytes(row[:2], "little"): row for row in rows}
