"""Finding the data file of a header, and the header of a data file."""

import re
from pathlib import Path

from inpaint.io import catalogue
from inpaint.io.formats import envi_header

DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".envi", ".bin", ".sli", ".cube", ".hyspex")
# Files that travel with a raster and are never its data.
SIDECAR_SUFFIXES = (
    *(
        ".hdr",
        ".msk",
        ".prj",
        ".tfw",
        ".tifw",
        ".blw",
        ".pgw",
        ".jgw",
        ".bpw",
        ".j2w",
        ".gml",
        ".wld",
        ".stx",
        ".sta",
        ".clr",
        ".enp",
    ),
    *(".xml", ".aux", ".ovr", ".rrd", ".txt", ".md", ".json", ".csv", ".log", ".pdf", ".db"),
)
_OWN_HEADER_SUFFIXES = {*catalogue.BY_SUFFIX} - {*catalogue.ENVI.suffixes, *catalogue.GZIP.suffixes}
_FOR_TIFF = re.compile(r"^\s*file type\s*=\s*(geo)?tiff", re.IGNORECASE | re.MULTILINE)


def find_header(data: Path) -> Path | None:
    """`scene.img.hdr` or `scene.hdr`, in any letter case."""
    if not could_be_data(data):
        return None
    unzipped = data.with_suffix("") if data.suffix.lower() == ".gz" else data
    for stem in (data.name, unzipped.name, unzipped.stem):
        if found := find_sibling(data, f"{stem}.hdr"):
            return found
    return None


def find_data(header: Path) -> list[Path]:
    """The files that a header may describe, the usual names first."""
    stem = header.stem.lower()
    ranked = []
    for path in header.parent.iterdir():
        name = path.name.lower().removesuffix(".gz")
        if stem not in (name, Path(name).stem) or not path.is_file() or path.suffix.lower() in SIDECAR_SUFFIXES:
            continue
        suffix = name.removeprefix(stem)
        if (own := find_header(path)) and own.samefile(header):
            ranked.append((DATA_SUFFIXES.index(suffix) if suffix in DATA_SUFFIXES else len(DATA_SUFFIXES), path))
    return [path for _, path in sorted(ranked)]


def find_tiff_header(tiff: Path) -> Path | None:
    """ENVI and EnMAP-Box keep a GeoTIFF's wavelengths in a header beside it, which says `file type = TIFF`."""
    headers = (find_sibling(tiff, f"{stem}.hdr") for stem in (tiff.name, tiff.stem))
    return next((header for header in headers if header and _FOR_TIFF.search(envi_header.read_text(header))), None)


def find_tiff(header: Path) -> Path | None:
    tiffs = (find_sibling(header, header.stem + suffix) for suffix in ("", *catalogue.TIFF.suffixes))
    named = (tiff for tiff in tiffs if tiff and tiff.suffix.lower() in catalogue.TIFF.suffixes)
    return next((tiff for tiff in named if find_tiff_header(tiff)), None)


def find_sibling(path: Path, name: str) -> Path | None:
    if path.with_name(name).is_file():
        return path.with_name(name)
    return next((other for other in sorted(path.parent.iterdir()) if _is_file_named(other, name)), None)


def _is_file_named(path: Path, name: str) -> bool:
    return path.name.lower() == name.lower() and path.is_file()


def could_be_data(path: Path) -> bool:
    """A preview such as `scene.png` often lies beside `scene.hdr`, and is not its data."""
    return path.suffix.lower() not in _OWN_HEADER_SUFFIXES
