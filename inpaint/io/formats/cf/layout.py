"""Any scene as CF variables: what a new NetCDF file or xarray object holds."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inpaint.io import record
from inpaint.io.formats.cf import validity
from inpaint.io.formats.cf.cube import Part
from inpaint.io.formats.cf.description import GLOBAL, record_name
from inpaint.io.formats.cf.roles import BANDS, COLUMNS, ROWS, TIME
from inpaint.io.formats.cf.store import Variable
from inpaint.io.metadata import Metadata
from inpaint.io.raster import Raster
from inpaint.io.wavelengths import from_nanometres

#: A small variable: its dimensions, values and attributes.
Entry = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]
_TYPED_LIKE_THE_VALUES = ("flag_values", "flag_masks")


@dataclass(frozen=True, eq=False)
class Layout:
    part: Part
    coordinates: dict[str, Entry]
    attributes: dict[str, Any] = field(default_factory=dict)


def lay_out(raster: Raster) -> Layout:
    dates = 1 if raster.times is None else len(raster.times)
    height, width, bands = *raster.shape[:2], raster.shape[2] // dates
    metadata = raster.metadata.of_first(bands)
    (y, x), grid = _grid(metadata, height, width)
    by_band = _by_band(metadata, None if raster.wavelengths is None else raster.wavelengths[:bands], bands)
    coordinates = grid | by_band | ({} if raster.times is None else {"time": _time(raster.times)})
    axes = {TIME: ("time", dates), BANDS: ("band", bands), ROWS: (y, height), COLUMNS: (x, width)}
    if raster.times is None:
        del axes[TIME]
    if bands == 1 and not by_band:
        del axes[BANDS]
    dimensions, shape = zip(*axes.values(), strict=True)
    name = _legal((metadata.variable or "data").rpartition("/")[2])
    name = "data" if name in (*coordinates, *dimensions) else name
    attributes = _attributes(metadata, raster.dtype)
    attributes |= {"grid_mapping": "crs"} if "crs" in grid else {}
    attributes |= {"coordinates": " ".join(by_band)} if by_band else {}
    variable = Variable(name, shape, raster.dtype, dimensions, attributes)
    whole = {_legal(key.removeprefix(GLOBAL)): text for key, text in metadata.tags.items() if key.startswith(GLOBAL)}
    whole |= {record_name(name): record.to_text(metadata.record)} if metadata.record else {}
    part = Part(variable, "".join(axes), validity.Validity(raster.dtype))
    return Layout(part, coordinates, {"Conventions": "CF-1.8"} | whole)


def _attributes(metadata: Metadata, dtype: np.dtype) -> dict[str, Any]:
    own = {key: text for key, text in metadata.tags.items() if not key.startswith(GLOBAL)}
    attributes: dict[str, Any] = {
        _legal(key): text for key, text in own.items() if key.lower() not in validity.ATTRIBUTES
    }
    described = Variable("", (), dtype, (), attributes)
    for name in _TYPED_LIKE_THE_VALUES:
        if numbers := described.numbers(name):
            attributes[name] = np.array(numbers).astype(dtype)
    for name, values in (
        ("scale_factor", metadata.gains),
        ("add_offset", metadata.offsets),
        ("units", metadata.band_units),
    ):
        if len(set(values)) == 1:
            attributes[name] = values[0]
    if metadata.nodata is not None and (fill := validity.held(metadata.nodata, dtype)) is not None:
        attributes["_FillValue"] = dtype.type(fill)
    if metadata.valid_range:
        attributes["valid_range"] = np.array(metadata.valid_range, dtype)
    return attributes


def _grid(metadata: Metadata, height: int, width: int) -> tuple[tuple[str, str], dict[str, Entry]]:
    if metadata.transform is None:
        return ("y", "x"), {}
    a, b, c, d, e, f = metadata.transform
    mapping = {"GeoTransform": " ".join(repr(float(number)) for number in (c, a, b, f, d, e))}
    mapping |= {"crs_wkt": metadata.crs, "spatial_ref": metadata.crs} if metadata.crs else {}
    entries: dict[str, Entry] = {"crs": ((), np.array(0, np.int32), mapping)}
    if b or d:  # A turned grid has no coordinate axes.
        return ("y", "x"), entries
    if (metadata.crs or "").startswith("GEOG") and "DERIVINGCONVERSION" not in str(metadata.crs):
        names = "lat", "lon"
        meanings = [("latitude", "degrees_north"), ("longitude", "degrees_east")]
    else:
        names = "y", "x"
        units = "m" if re.search(r'UNIT\["met(re|er)"', metadata.crs or "", re.IGNORECASE) else ""
        meanings = [(f"projection_{name}_coordinate", units) for name in names]
    centres = f + e * (np.arange(height) + 0.5), c + a * (np.arange(width) + 0.5)
    for name, values, (meaning, units), axis in zip(names, centres, meanings, "YX", strict=True):
        entries[name] = (name,), values, {"standard_name": meaning, "axis": axis} | ({"units": units} if units else {})
    return names, entries


def _by_band(metadata: Metadata, wavelengths: np.ndarray | None, bands: int) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    units = {}
    if wavelengths is not None:
        centres, units["units"] = from_nanometres(wavelengths, metadata.wavelength_units)
        entries["wavelength"] = ("band",), np.array(centres, float), {"standard_name": "radiation_wavelength", **units}
    if metadata.fwhm:
        entries["fwhm"] = ("band",), np.array(metadata.fwhm), units
    if metadata.bad_bands:
        entries["good_wavelengths"] = ("band",), np.isin(range(bands), metadata.bad_bands, invert=True).view("i1"), {}
    if metadata.band_names:
        entries["band_name"] = ("band",), np.array(metadata.band_names), {}
    return entries


def _time(times: np.ndarray) -> Entry:
    if times.dtype.kind != "M":
        return ("time",), times, {"axis": "T"}
    seconds = (times.astype("datetime64[ms]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
    meaning = {"standard_name": "time", "units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    return ("time",), seconds, meaning


def _legal(name: str) -> str:
    """A name that NetCDF takes, and does not reserve."""
    plain = re.sub(r"[^\w.@+-]", "_", name, flags=re.ASCII)[:200]
    is_reserved = not plain[:1].isalpha() or plain in ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")
    return f"x{plain}" if is_reserved else plain
