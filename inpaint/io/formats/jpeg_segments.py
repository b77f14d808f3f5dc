"""What a JPEG holds besides its picture, EXIF and colour profile: comments, XMP, IPTC and makers' blocks."""

import struct
from dataclasses import replace

from inpaint.io import record
from inpaint.io.metadata import Block, Metadata

#: The most bytes that a segment holds after its name.
LONGEST = 65_500
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_RECORD = f"{record.NAME}: "
# These are read by Pillow, describe the old encoding, show the picture unfilled, or sign its old bytes.
_NOT_CARRIED = (b"JFIF\0", b"JFXX\0", b"Exif\0", b"ICC_PROFILE\0", b"Adobe", b"MPF\0", b"JP\0", b"JP\2", _XMP)
_TITLES = {b"Photoshop 3.0": "IPTC block", b"http://ns.adobe.com/xmp/extension": "extended XMP"}


def read(segments: list[tuple[str, bytes]], metadata: Metadata) -> Metadata:
    comments = [_decoded(content) for marker, content in segments if marker == "COM"]
    records = [record.from_text(text.removeprefix(_RECORD)) for text in comments if text.startswith(_RECORD)]
    comment = "\n".join(text for text in comments if text and not text.startswith(_RECORD))
    blocks = tuple(
        Block("JPEG", marker, content, _title(content))
        for marker, content in segments
        if marker != "COM" and not content.startswith(_NOT_CARRIED)
    )
    text = {"Comment": comment} if comment else {}
    return replace(metadata, text=text, blocks=blocks, record=records[-1] if records else metadata.record)


def encode(metadata: Metadata) -> bytes:
    segments = [(0xE1, _XMP + metadata.xmp)] if metadata.xmp and len(metadata.xmp) <= LONGEST else []
    segments += [(0xE0 + int(each.kind[3:]), each.content) for each in metadata.blocks if each.format == "JPEG"]
    comments = [text if key == "Comment" else f"{key}: {text}" for key, text in metadata.text.items()]
    comments += [_RECORD + record.to_text(metadata.record)] if metadata.record else []
    for comment in (text.encode("utf-8", "replace") for text in comments):
        segments += [(0xFE, comment[start : start + LONGEST]) for start in range(0, len(comment), LONGEST)]
    return b"".join(struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content for marker, content in segments)


def _decoded(content: bytes) -> str:
    try:
        return content.rstrip(b"\0").decode()
    except UnicodeError:
        return content.rstrip(b"\0").decode("latin-1")


def _title(content: bytes) -> str:
    return next((title for start, title in _TITLES.items() if content.startswith(start)), "maker's JPEG blocks")
