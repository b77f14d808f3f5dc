"""SRTM's .hgt: one degree of heights, with no header. The size gives the grid, and the name the place."""

import re
from math import isqrt
from pathlib import Path

import numpy as np

from inpaint.errors import InputError
from inpaint.io.metadata import Metadata
from inpaint.io.options import ReadOptions
from inpaint.io.raster import Raster, RawPixels

VOID = -32768
_DTYPE = np.dtype(">i2")
_SHAPES = ((1201, 1201), (3601, 3601), (3601, 1801), (7201, 7201))


def read(path: Path, options: ReadOptions) -> Raster:
    size = path.stat().st_size
    side = isqrt(size // 2)
    shape = next((shape for shape in (*_SHAPES, (side, side)) if 2 * shape[0] * shape[1] == size), None)
    if shape is None or side < 2:
        raise InputError(f"{path.name} is cut short, or is not an SRTM tile: {size} bytes make no square of heights.")
    pixels = RawPixels(path, _DTYPE, (*shape, 1), (2 * shape[1], 2, 2), 0)
    transform = _transform(path.name, shape)
    crs = None
    if transform:
        import rasterio

        crs = rasterio.CRS.from_epsg(4326).to_wkt()
    metadata = Metadata(colour="grey", nodata=VOID, crs=crs, transform=transform, band_units=("m",))
    notes = () if transform else ("The name gives no corner, as N22W160 does, so the tile has no map position.",)
    return Raster(pixels.shape, np.dtype(np.int16), pixels, metadata, notes=notes)


def write(path: Path, raster: Raster) -> None:
    with path.open("wb") as file:
        for window in raster.strips():
            file.write(raster.pixels(window)[0].astype(_DTYPE).tobytes())


def check_name(name: str, raster: Raster) -> None:
    """Refuse a name that would move the tile."""
    if (known := raster.metadata.transform) is None:
        return
    named = _transform(name, raster.shape)
    if named is None or not np.allclose(named, known, rtol=0, atol=1e-7):
        south, west = round(known[5]) - 1, round(known[2])
        corner = f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"
        raise InputError(f"An SRTM tile is placed by its name, so {name} must begin with {corner}.")


def _transform(name: str, shape: tuple[int, ...]) -> tuple[float, ...] | None:
    """The edge samples lie on the whole degrees."""
    if not (corner := re.search(r"([NS])(\d\d)([EW])(\d\d\d)", name.upper())):
        return None
    south, west = int(corner[2]) * (-1 if corner[1] == "S" else 1), int(corner[4]) * (-1 if corner[3] == "W" else 1)
    down, across = 1 / (shape[0] - 1), 1 / (shape[1] - 1)
    return across, 0.0, west - across / 2, 0.0, -down, south + 1 + down / 2
