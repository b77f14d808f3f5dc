"""What GDAL says of a raster, as `Metadata`."""

import re
from typing import Any
from urllib.parse import unquote

import numpy as np

from inpaint.io import record
from inpaint.io.formats import gdal
from inpaint.io.metadata import Metadata
from inpaint.io.wavelengths import to_nanometres

#: The domain that holds a picture's texts.
TEXT_DOMAIN = "TEXT"
# These describe how the file was stored, or values that filling changes.
_STALE_TAGS = re.compile(r"TIFFTAG_(.?RESOLUTION|M..SAMPLEVALUE)|STATISTICS_|NODATA_VALUES|OVR_|Corder")
_READ_ELSEWHERE = re.compile(
    r"IMAGE_STRUCTURE|(DERIVED_)?SUBDATASETS|RPC|ENVI|TEXT|COLOR_PROFILE|EXIF|JPEG2000|(xml|json):.*"
)
_SPECTRAL_TAGS = ("wavelength", "wavelength_units", "fwhm", "bbl")
_PLAIN_COLOURS = ("undefined", "gray", "palette")


def describe(opened: Any, bands: tuple[int, ...]) -> tuple[Metadata, np.ndarray | None, tuple[str, ...]]:
    tags = [{key.lower(): value for key, value in opened.tags(band).items()} for band in bands]
    centres, fwhm, units = _numbers(tags, "wavelength"), _numbers(tags, "fwhm"), tags[0].get("wavelength_units")
    if not centres:
        imagery = [opened.tags(band, ns="IMAGERY") for band in bands]
        centres, fwhm, units = _numbers(imagery, "CENTRAL_WAVELENGTH_UM"), _numbers(imagery, "FWHM_UM"), "Micrometers"
    wavelengths, units, notes = to_nanometres(centres, units or opened.tags().get("wavelength_units"))
    names, gains, offsets = (each[: len(bands)] for each in (opened.descriptions, opened.scales, opened.offsets))
    crs, transform = gdal.position_of(opened)
    filled, others = record.split(opened.tags())
    used = _SPECTRAL_TAGS if wavelengths is not None else ("bbl",)
    band_tags = tuple(
        {key: text for key, text in opened.tags(band).items() if key.lower() not in used and not _STALE_TAGS.match(key)}
        for band in bands
    )
    band_units = tuple(opened.units[band - 1] or "" for band in bands)
    colours = tuple(opened.colorinterp[band - 1].name for band in bands)
    is_plain = colours in (("red", "green", "blue"), ("cyan", "magenta", "yellow", "black"))
    domains = [name for name in opened.tag_namespaces() if name and not _READ_ELSEWHERE.fullmatch(name)]
    metadata = Metadata(
        record=filled,
        band_tags=band_tags if any(band_tags) else (),
        band_units=band_units if any(band_units) else (),
        band_colours=() if is_plain or set(colours) <= set(_PLAIN_COLOURS) else colours,
        domains={name: items for name in domains if (items := opened.tags(ns=name))},
        text={unquote(key): text for key, text in opened.tags(ns=TEXT_DOMAIN).items()},
        nodata=None if "NODATA_VALUES" in opened.tags() else opened.nodata,
        crs=crs,
        transform=transform,
        control_points=tuple((point.row, point.col, point.x, point.y, point.z) for point in opened.gcps[0]),
        rpcs=opened.tags(ns="RPC"),
        wavelength_units=units,
        fwhm=fwhm,
        band_names=tuple(name or "" for name in names) if any(names) else (),
        bad_bands=tuple(band for band, good in enumerate(_numbers(tags, "bbl")) if not good),
        gains=gains if set(gains) != {1} else (),
        offsets=offsets if any(offsets) else (),
        fields={key.replace("_", " "): value for key, value in opened.tags(ns="ENVI").items()},
        tags={key: value for key, value in others.items() if _is_worth_keeping(key, value)},
    )
    return metadata, wavelengths, notes


def _numbers(tags: list[Any], key: str) -> tuple[float, ...]:
    """One tag of every band, or nothing unless they all have it."""
    try:
        return tuple(float(band[key]) for band in tags)
    except (KeyError, ValueError):
        return ()


def _is_worth_keeping(key: str, value: str) -> bool:
    describes_layout = key == "TIFFTAG_IMAGEDESCRIPTION" and value.startswith(('{"shape"', "ImageJ=", "<?xml"))
    is_default = (key, value) in (("AREA_OR_POINT", "Area"), ("TIFFTAG_SOFTWARE", "tifffile.py"))
    return not (_STALE_TAGS.match(key) or describes_layout or is_default)
