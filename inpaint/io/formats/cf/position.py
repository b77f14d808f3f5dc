"""Where a variable lies on the map: from its coordinates and grid mapping, or from the latitudes of a swath."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from inpaint.io.formats.cf.roles import COLUMNS, ROWS, is_degrees
from inpaint.io.formats.cf.store import Store, Variable, as_text

_CONTROL_POINTS_A_SIDE = 8
_KILOMETRES = ("km", "kilometer", "kilometers", "kilometre", "kilometres")
_WKT_NAMES = ("crs_wkt", "spatial_ref", "esri_pe_string")


@dataclass(frozen=True)
class Position:
    crs: str | None = None
    transform: tuple[float, ...] | None = None
    control_points: tuple[tuple[float, ...], ...] = ()
    #: Whether the rows are stored from south to north. The transform is that of the rows turned north up.
    is_south_up: bool = False
    notes: tuple[str, ...] = ()


def position_of(store: Store, variable: Variable, axes: str) -> Position:
    mapping = grid_mapping(store, variable)
    crs = _crs(mapping) if mapping else None
    notes = [f"The grid mapping {mapping.key} was not understood."] if mapping and not crs else []
    y, x = (store.coordinate(variable, axes.index(role)) for role in (ROWS, COLUMNS))
    north, east = _centres(store, y, mapping, crs), _centres(store, x, mapping, crs)
    is_south_up = north is not None and north[-1] > north[0]
    if is_south_up:
        notes.append("The rows are stored from south to north, and are shown north up.")
    transform: tuple[float, ...] | None = None
    points: tuple[tuple[float, ...], ...] = ()
    if y and x and north is not None and east is not None:
        north = north[::-1] if is_south_up else north
        is_geographic = is_degrees(y, ROWS) and is_degrees(x, COLUMNS)
        if _is_even(north, y) and _is_even(east, x):
            down, across = (float(each[-1] - each[0]) / (len(each) - 1) for each in (north, east))
            transform = (across, 0.0, float(east[0]) - across / 2, 0.0, down, float(north[0]) - down / 2)
        else:
            points = tuple(
                (r + 0.5, c + 0.5, east[c], north[r], 0.0) for r in _few(len(north)) for c in _few(len(east))
            )
    elif mapping and len(numbers := mapping.numbers("GeoTransform")) == 6:
        transform, is_geographic = tuple(float(numbers[place]) for place in (1, 2, 0, 4, 5, 3)), False
    else:
        points = _swath_points(store, variable, axes, is_south_up)
        is_geographic, crs = bool(points), None if points else crs
    if is_geographic and crs is None:
        crs = from_epsg(4326)
        notes.append("The latitudes and longitudes name no datum, and were taken as WGS 84.")
    return Position(crs, transform, tuple(tuple(map(float, each)) for each in points), bool(is_south_up), tuple(notes))


def grid_mapping(store: Store, variable: Variable) -> Variable | None:
    named = [word.rstrip(":") for word in variable.text("grid_mapping").split()[:1]]
    found = (store.find(name, variable) for name in named or ("spatial_ref", "crs"))
    return next(filter(None, found), None)


def from_epsg(code: object) -> str | None:
    import rasterio

    with suppress(ValueError, OverflowError), rasterio.Env():
        return str(rasterio.CRS.from_epsg(int(float(as_text(code).upper().removeprefix("EPSG:")))).to_wkt())
    return None


def _crs(mapping: Variable) -> str | None:
    from inpaint.io.formats import gdal

    listed = (gdal.checked_wkt(mapping.text(name)) for name in _WKT_NAMES)
    return next(filter(None, listed), None) or from_epsg(mapping.text("epsg_code", "epsg")) or _from_parameters(mapping)


def _from_parameters(mapping: Variable) -> str | None:
    """Let GDAL interpret the projection's name and numbers, and show it nothing else."""
    from inpaint.io.formats import gdal
    from inpaint.io.formats.cf.classic import dataset

    if not (name := mapping.text("grid_mapping_name")).isidentifier():
        return None
    numbers = {key: np.array(found, float) for key in mapping.attributes if (found := mapping.numbers(key))}
    numbers = {key: values for key, values in numbers.items() if key.isidentifier() and key[0].islower()}
    sweep = {"sweep_angle_axis": axis} if (axis := mapping.text("sweep_angle_axis")) in ("x", "y") else {}
    with TemporaryDirectory() as folder:
        path = Path(folder, "pixel.nc")
        with dataset(path, "w", format="NETCDF3_CLASSIC") as file:
            for dimension in "yx":
                file.createDimension(dimension, 2)
            file.createVariable("crs", "i4").setncatts({"grid_mapping_name": name, **numbers, **sweep})
            file.createVariable("pixel", "i2", ("y", "x")).grid_mapping = "crs"
        with suppress(*gdal.ERRORS), gdal.dataset(path, "netCDF") as opened:
            return gdal.position_of(opened)[0] or (from_epsg(4326) if name == "latitude_longitude" else None)
    return None


def _centres(store: Store, axis: Variable | None, mapping: Variable | None, crs: str | None) -> np.ndarray | None:
    """A coordinate in the units of the map, unless it is disordered or only counts the pixels."""
    if axis is None or axis.dtype.kind not in "iuf" or axis.shape[0] < 2:
        return None
    centres, units = store.physical(axis), axis.text("units").lower()
    if is_degrees(axis, COLUMNS) and np.isfinite(centres).all():
        centres = np.unwrap(centres, period=360) if np.abs(np.diff(centres)).max() > 180 else centres
    steps = np.diff(centres)
    is_placed = units not in ("", "1") or mapping or is_degrees(axis, ROWS) or is_degrees(axis, COLUMNS)
    counts_pixels = not is_placed and centres[0] in (0, 0.5, 1) and (steps == 1).all()
    if counts_pixels or not ((steps > 0).all() or (steps < 0).all()):
        return None
    if mapping and units.startswith("rad"):  # a geostationary satellite's scan angles
        return centres * float((*mapping.numbers("perspective_point_height"), 1)[0])
    return centres * 1000 if units in _KILOMETRES and crs and '"kilomet' not in crs.lower() else centres


def _is_even(centres: np.ndarray, axis: Variable) -> bool:
    even = np.linspace(centres[0], centres[-1], len(centres))
    rounding = np.finfo(axis.dtype).eps * np.abs(centres).max() if axis.dtype.kind == "f" else 0
    return bool(np.abs(centres - even).max() <= 0.02 * abs(even[1] - even[0]) + rounding)


def _few(count: int) -> list[int]:
    return sorted({round(place) for place in np.linspace(0, count - 1, _CONTROL_POINTS_A_SIDE)})


def _swath_points(store: Store, variable: Variable, axes: str, is_turned: bool) -> tuple[tuple[float, ...], ...]:
    """Control points, from arrays that give each pixel its latitude and longitude."""
    grid = tuple(side for side, role in zip(variable.shape, axes, strict=True) if role in (ROWS, COLUMNS))
    arrays = [each for each in store.variables.values() if each.shape == grid and each.dtype.kind in "iuf"]
    arrays.sort(key=lambda each: each.key.split("/")[:-2] != variable.key.split("/")[:-2])  # its own swath's first
    north, east = (next((each for each in arrays if is_degrees(each, role)), None) for role in (ROWS, COLUMNS))
    if north is None or east is None:
        return ()
    height, points = variable.shape[axes.index(ROWS)], []
    for first in _few(grid[0]):
        lats, lons = (store.physical(each, (slice(first, first + 1), slice(None)))[0] for each in (north, east))
        for second in _few(grid[1]):
            row, column = (first, second) if axes.index(ROWS) < axes.index(COLUMNS) else (second, first)
            if abs(lats[second]) <= 90 and abs(lons[second]) <= 360:
                row = height - 1 - row if is_turned else row
                points.append((row + 0.5, column + 0.5, lons[second], lats[second], 0.0))
    return tuple(points)
