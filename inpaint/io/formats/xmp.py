"""XMP packets, which are carried as they are but for their orientation and the record of a fill."""

import html
import re
from collections.abc import Mapping

from inpaint.io import record

_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>\s*))[2-8]""")
_OPENING = b'<rdf:Description rdf:about="" xmlns:inpaint="urn:tensor-inpaint:" inpaint:record="'
_RECORD = re.compile(re.escape(_OPENING) + rb'([^"]*)"/>')
_END = b"</rdf:RDF>"
_EMPTY = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b"</rdf:RDF></x:xmpmeta>"
)


def upright(packet: bytes | None) -> bytes | None:
    return packet and _ORIENTATION.sub(rb"\g<1>1", packet)


def with_record(packet: bytes | None, items: Mapping[str, str]) -> bytes | None:
    if not items:
        return packet
    description = _OPENING + html.escape(record.to_text(items)).encode() + b'"/>'
    if packet and _END not in packet:
        return packet + description
    return (packet or _EMPTY).replace(_END, description + _END, 1)


def split(packet: bytes | None) -> tuple[dict[str, str], bytes | None]:
    """Undo `with_record`."""
    if not packet or not (match := _RECORD.search(packet)):
        return {}, packet or None
    rest = _RECORD.sub(b"", packet)
    return record.from_text(html.unescape(match[1].decode("utf-8", "replace"))), None if rest == _EMPTY else rest
