"""What the formats that go through GDAL share: opening with one driver only, and map position."""

import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import atan2, cos, degrees, isclose, sin
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rasterio
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from inpaint.io.formats import envi_header
from inpaint.io.paths import in_utf8

MapPosition = tuple[str | None, tuple[float, ...] | None]  # CRS and transform
_AFFINE = "affine transform"  # our own field, for a grid that "map info" cannot express
MAP_FIELDS = ("map info", "projection info", "coordinate system string", _AFFINE)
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
    if _AFFINE in shown and "map info" not in shown:
        header = envi_header.Header("", envi_header.render(shown))
        wkt = shown.get("coordinate system string", "").strip("{} \n")
        return checked_wkt(wkt), header.take_numbers(_AFFINE, 6) or None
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
    """Map fields from which GDAL reads this very grid. Failing that, no grid is better than a wrong one."""
    fields = _written_by_gdal(crs, transform)
    if transform is None or _gives(fields, transform):
        return fields
    # GDAL writes a mirrored grid in a way that it does not read back. Signed steps and a turn do.
    a, b, c, d, e, f = transform
    upright = _written_by_gdal(crs, (2, 0, 0, 0, -2, 0))
    name, *items = upright["map info"].strip("{}").split(",")
    turn = atan2(b, a) if b or d else 0.0
    steps = a * cos(turn) + b * sin(turn), d * sin(turn) - e * cos(turn)
    numbers = [f" {float(number)!r}" for number in (1, 1, c, f, *steps)]
    rotation = [f" rotation={degrees(turn)!r}"] * bool(turn)
    fields = upright | {"map info": "{" + ",".join([name, *numbers, *items[6:], *rotation]) + "}"}
    if _gives(fields, transform):
        return fields
    return {_AFFINE: envi_header.braced(map(float, transform))} | (
        {"coordinate system string": f"{{{crs}}}"} if crs else {}
    )


def _gives(fields: Mapping[str, str], transform: tuple[float, ...]) -> bool:
    found = position_from_envi(fields)[1]
    slack = 1e-9 * max(abs(transform[place]) for place in (0, 1, 3, 4))
    return found is not None and all(
        isclose(*pair, rel_tol=1e-12, abs_tol=slack) for pair in zip(found, transform, strict=True)
    )


def _written_by_gdal(crs: str | None, transform: tuple[float, ...] | None) -> dict[str, str]:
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
