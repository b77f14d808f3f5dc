"""The files that GDAL and other map programs keep beside a raster."""

import re
from itertools import groupby
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

from inpaint.io.metadata import Block

AUX_XML = ".aux.xml"
_DERIVED = (".msk", AUX_XML, ".ovr", ".msk.ovr", ".ovr.aux.xml", ".aux", ".enp")
_WORLD_SUFFIXES = (".wld", ".pgw", ".pngw", ".jgw", ".jpgw", ".jpw", ".bpw", ".gfw")
_LONGEST = 16 * 2**20
_ERDAS_HEAD_BYTES = 2**20
_CLASS_TABLES = ("CategoryNames", "GDALRasterAttributeTable")
_PLAIN = {"GeoTransform", "Description", "NoDataValue", "Offset", "Scale", "UnitType", "ColorInterp"}


def describing(path: Path) -> list[Path]:
    """The sidecars that would be stale once this file is replaced: its masks, statistics and overviews."""
    found = []
    for other in path.parent.iterdir():
        if not other.name.startswith(path.stem) or other == path:
            continue
        is_own = other.name.startswith(path.name) and other.name.removeprefix(path.name).lower() in _DERIVED
        if is_own or _is_erdas_pyramid_of(other, path):
            found.append(other)
    return list(dict.fromkeys([*(path.with_name(path.name + ending) for ending in _DERIVED[:2]), *sorted(found)]))


def places(path: Path) -> bool:
    """Whether a sidecar may put a plain picture on the map."""
    worlds = (path.with_suffix(case(suffix)) for suffix in _WORLD_SUFFIXES for case in (str.lower, str.upper))
    return any(other.is_file() for other in (path.with_name(path.name + AUX_XML), *worlds))


def class_tables(path: Path) -> tuple[Block, ...]:
    """The names and attributes of a class map's codes, which GDAL keeps only in `.aux.xml`."""
    if not (sidecar := path.with_name(path.name + AUX_XML)).is_file():
        return ()
    with sidecar.open("rb") as stream:
        root = _parsed(stream)
    bands = [] if root is None else root.findall("PAMRasterBand[@band]")
    tables = ((band.attrib["band"], table) for band in bands for table in band if table.tag in _CLASS_TABLES)
    return tuple(Block(AUX_XML, band, tostring(table), "class names") for band, table in tables)


def write_aux_xml(
    path: Path, crs: str | None, transform: tuple[float, ...] | None = None, blocks: tuple[Block, ...] = ()
) -> None:
    """Keep what the format itself cannot, if there is any such thing, where GDAL does."""
    root = Element("PAMDataset")
    if crs:
        SubElement(root, "SRS").text = crs
    if transform:
        SubElement(root, "GeoTransform").text = ", ".join(repr(float(transform[at])) for at in (2, 0, 1, 5, 3, 4))
    for band, tables in groupby((block for block in blocks if block.format == AUX_XML), lambda block: block.kind):
        SubElement(root, "PAMRasterBand", band=band).extend([fromstring(table.content) for table in tables])
    if len(root):
        path.with_name(path.name + AUX_XML).write_bytes(tostring(root))


def cleaned_aux_xml(stream: IO[bytes]) -> bytes | None:
    """A stranger's `.aux.xml`, rebuilt from the elements that cannot name another file."""
    source = _parsed(stream)
    return None if source is None else tostring(_cleaned(source, Element("PAMDataset")))


def _parsed(stream: IO[bytes]) -> Element | None:
    text = stream.read(_LONGEST).decode("utf-8-sig", "replace")
    try:
        return None if "<!" in text else fromstring(text)  # no entities are expanded
    except ParseError:
        return None


def _cleaned(source: Element, target: Element) -> Element:
    from inpaint.io.formats.gdal import checked_wkt

    for child in source:
        if child.tag in _PLAIN:
            SubElement(target, child.tag).text = child.text
        elif child.tag in _CLASS_TABLES:
            target.append(child)
        elif child.tag == "SRS" and (wkt := checked_wkt((child.text or "").strip())):
            SubElement(target, "SRS").text = wkt
        elif child.tag == "Metadata" and child.get("domain", "") in ("", "IMAGERY", "ENVI"):
            items = SubElement(target, "Metadata", domain=child.get("domain", ""))
            for item in child.iterfind("MDI[@key]"):
                SubElement(items, "MDI", key=item.attrib["key"]).text = item.text
        elif child.tag == "PAMRasterBand" != source.tag and re.fullmatch(r"\d{1,5}", child.get("band", "")):
            _cleaned(child, SubElement(target, child.tag, band=child.attrib["band"]))
    return target


def _is_erdas_pyramid_of(other: Path, path: Path) -> bool:
    """These go by the stem alone, so they could be another file's. They name their owner inside."""
    if other.stem != path.stem or other.suffix.lower() not in (".aux", ".rrd") or not other.is_file():
        return False
    with other.open("rb") as file:
        head = file.read(_ERDAS_HEAD_BYTES)
    return head.startswith(b"EHFA") and path.name.encode("utf-8", "replace") in head
