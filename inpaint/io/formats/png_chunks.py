"""The chunks of a PNG that describe its picture. Those that are not understood are carried as they are."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from inpaint.io import record
from inpaint.io.formats import exif
from inpaint.io.metadata import Block, Metadata

Chunk = tuple[bytes, bytes]
#: The chunks from which the values are decoded.
PICTURE = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_INCHES_A_METRE = 1 / 0.0254
_XMP = "XML:com.adobe.xmp"
_MOST_TEXT = 64 * 2**20  # bytes, of all chunks together
_LONG_TEXT = 2**16
# Of the chunks that an editor must understand to copy, these stay true when values are filled.
_STILL_TRUE = {
    **dict.fromkeys((b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"), "gamma and colour space"),
    **dict.fromkeys((b"sCAL", b"pCAL", b"sTER"), "other PNG chunks"),
    b"bKGD": "background colour",
}


def read(chunks: Iterable[Chunk], metadata: Metadata, *, has_palette: bool) -> Metadata:
    found: dict[str, Any] = {}
    texts: dict[str, str] = {}
    blocks, room = [], _MOST_TEXT
    for name, content in chunks:
        with suppress(ValueError, IndexError, zlib.error, struct.error):  # damage here is no reason to refuse it
            if name == b"iCCP":
                found["icc_profile"] = _inflated(content.partition(b"\0")[2][1:], room) or None
                room -= len(found["icc_profile"] or b"")
                continue
            if name == b"eXIf":
                found["exif"] = exif.PREFIX + content.removeprefix(exif.PREFIX)
                continue
            if name == b"pHYs" and content[8] == 1:
                across, down = (dots / _INCHES_A_METRE for dots in struct.unpack_from(">II", content))
                found["dpi"] = (across, down) if 0 < min(across, down) <= max(across, down) < 2**16 else None
                continue
            if name in (b"tEXt", b"zTXt", b"iTXt"):
                keyword, language, text = _text(name, content, room)
                room -= len(text)
                if keyword not in texts and not language:
                    texts[keyword] = text
                    continue
        is_safe_to_copy = name[3:].islower() and name != b"eXIf"
        if is_safe_to_copy or (name in _STILL_TRUE and not (has_palette and name == b"bKGD")):
            blocks.append(Block("PNG", name.decode("latin-1"), content, _STILL_TRUE.get(name, "other PNG chunks")))
    packet = texts.pop(_XMP, "").encode() or None
    filled, texts = record.split(texts)
    return replace(metadata, **found, xmp=packet, text=texts, record=filled, blocks=tuple(blocks))


def encode(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.icc_profile:
        yield b"iCCP", b"ICC Profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.exif:
        yield b"eXIf", metadata.exif.removeprefix(exif.PREFIX)
    if metadata.dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(dots * _INCHES_A_METRE) for dots in metadata.dpi), 1)
    if metadata.xmp:
        yield b"iTXt", _XMP.encode() + bytes(5) + metadata.xmp
    for keyword, text in {**metadata.text, **record.to_items(metadata.record)}.items():
        name = keyword.replace("\0", " ").encode("latin-1", "replace")[:79] or b"Comment"
        if len(text) > _LONG_TEXT:
            yield b"iTXt", name + b"\0\1" + bytes(3) + zlib.compress(text.encode("utf-8", "replace"))
        elif max(text, default="") <= "\xff":
            yield b"tEXt", name + b"\0" + text.encode("latin-1")
        else:
            yield b"iTXt", name + bytes(5) + text.encode("utf-8", "replace")
    for block in metadata.blocks:
        if block.format == "PNG" and not (block.kind == "pHYs" and metadata.dpi):
            yield block.kind.encode("latin-1"), block.content


def _text(name: bytes, content: bytes, room: int) -> tuple[str, bytes, str]:
    """Return the keyword, the language and the text."""
    keyword, rest = content.split(b"\0", 1)
    if name != b"iTXt":
        return (
            keyword.decode("latin-1"),
            b"",
            (rest if name == b"tEXt" else _inflated(rest[1:], room)).decode("latin-1"),
        )
    language, _, text = rest[2:].split(b"\0", 2)
    return keyword.decode("latin-1"), language, (_inflated(text, room) if rest[0] else text).decode()


def _inflated(content: bytes, room: int) -> bytes:
    inflater = zlib.decompressobj()
    whole = inflater.decompress(content, max(room, 1))
    if not inflater.eof:
        raise ValueError
    return whole
