"""What the formats that go through GDAL share: opening with one driver only, and map position."""

import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rasterio
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from inpaint.io.formats import envi_header
from inpaint.io.paths import in_utf8

MapPosition = tuple[str | None, tuple[float, ...] | None]  # CRS and transform
MAP_FIELDS = ("map info", "projection info", "coordinate system string")
ERRORS = (RasterioError, CRSError, UnicodeError)
_ONE_PIXEL = {"samples": "1", "lines": "1", "bands": "1", "data type": "1"}
_WARNINGS_LOCK = threading.Lock()  # warning filters are shared by all threads


@contextmanager
def dataset(path: Path, driver: str, mode: str = "r", **profile: Any) -> Iterator[Any]:
    """Open a local file. Naming the driver keeps a virtual raster from passing for something else."""
    settings = {"GDAL_CACHEMAX": 128 * 2**20, "GDAL_PAM_ENABLED": mode == "r", "GDAL_TIFF_INTERNAL_MASK": True}
    if mode == "r":
        path.stat()  # GDAL would report a file that has gone as a damaged one
    with rasterio.Env(**settings), in_utf8(path) as name:
        # An ordinary photograph has no map position, and that is no fault.
        with _WARNINGS_LOCK, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            opened = rasterio.open(name, mode, driver=driver, **profile)
        with opened:
            yield opened


def position_of(opened: Any) -> MapPosition:
    crs = opened.crs or opened.gcps[1]
    is_known = crs and 'LOCAL_CS["Arbitrary"' not in crs.to_wkt()
    return crs.to_wkt() if is_known else None, None if opened.transform.is_identity else tuple(opened.transform)[:6]


def position_from_envi(fields: Mapping[str, str]) -> MapPosition:
    """Let GDAL interpret the map fields of a header, and show it nothing else."""
    # A PROJ string inside the WKT can name other files.
    shown = {key: fields[key] for key in MAP_FIELDS if key in fields and not _names_files(fields[key])}
    with TemporaryDirectory() as folder:
        data = Path(folder, "pixel.img")
        data.write_bytes(bytes(2))
        data.with_suffix(".hdr").write_text(envi_header.render(_ONE_PIXEL | shown), encoding="utf-8")
        try:
            with dataset(data, "ENVI") as opened:
                return position_of(opened)
        except ERRORS:
            return None, None


def position_to_envi(crs: str | None, transform: tuple[float, ...] | None) -> dict[str, str]:
    """The map fields that GDAL would write."""
    affine = rasterio.Affine(*transform) if transform else None
    with TemporaryDirectory() as folder:
        data = Path(folder, "pixel.img")
        with dataset(data, "ENVI", "w", width=2, height=1, count=1, dtype="uint8", crs=crs, transform=affine):
            pass
        fields = envi_header.Header(data.name, envi_header.read_text(data.with_suffix(".hdr"))).fields
    return {key: fields[key] for key in MAP_FIELDS if key in fields}


def checked_wkt(text: str) -> str | None:
    """A file's WKT as GDAL spells it, unless it is faulty or points at other files."""
    if not text or re.search(r"init=|grids|parameterfile|file=", text, re.IGNORECASE):
        return None
    try:
        with rasterio.Env():
            return str(rasterio.CRS.from_wkt(text).to_wkt())
    except ERRORS:
        return None


def _names_files(text: str) -> bool:
    return any(word in text.lower() for word in ("init=", "grids", "file", "://"))
