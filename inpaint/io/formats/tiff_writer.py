"""Writing TIFF and GeoTIFF through GDAL, one strip at a time."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import rasterio
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from tifffile import TiffFile

from inpaint.io import record
from inpaint.io.formats import gdal, gdal_metadata, sidecars, tiff, tiff_tags
from inpaint.io.formats.pictures import rescale_alpha
from inpaint.io.raster import Raster
from inpaint.io.scene import Metadata
from inpaint.io.wavelengths import from_nanometres

_PHOTOMETRIC = {"rgb": "RGB", "cmyk": "CMYK"}
_BYTE = np.dtype(np.uint8)


def write(path: Path, raster: Raster) -> None:
    alpha_is_band = raster.has_alpha and raster.metadata.alpha_kind != "mask"
    with gdal.dataset(path, "GTiff", "w", **_profile(raster, alpha_is_band)) as file:
        if raster.metadata.band_colours or (alpha_is_band and raster.metadata.colour == "bands"):
            meanings = [ColorInterp[name] for name in raster.metadata.band_colours] or file.colorinterp[:-1]
            file.colorinterp = (*meanings, *[ColorInterp.alpha] * alpha_is_band)
        if raster.metadata.palette and raster.dtype in (np.uint8, np.uint16) and raster.shape[2] == 1:
            file.write_colormap(1, dict(enumerate(raster.metadata.palette)))
        _describe_scene(file, raster.metadata)
        _describe_bands(file, raster)
        for window in raster.strips():
            data, alpha = raster.pixels(window)
            bounds = tuple((part.start, part.stop) for part in window)
            if alpha is not None and alpha_is_band:
                data = np.dstack([data, rescale_alpha(alpha, raster.dtype)])
            file.write(data.transpose(2, 0, 1), window=bounds)
            if alpha is not None and not alpha_is_band:
                file.write_mask(alpha > 0, window=bounds)
    _check_complete(path)
    tiff_tags.append(path, raster.metadata)
    crs = raster.metadata.crs
    sidecars.write_aux_xml(path, crs if crs and not _holds_crs(path, crs) else None, blocks=raster.metadata.blocks)


def write_mask_file(path: Path, raster: Raster) -> None:
    """GDAL's `.msk` file, which gives transparency to a format that has none."""
    height, width, bands = raster.shape
    with gdal.dataset(path, "GTiff", "w", height=height, width=width, count=1, dtype=_BYTE, compress="deflate") as file:
        flags = {f"INTERNAL_MASK_FLAGS_{band + 1}": "2" for band in range(bands)}  # one mask for all bands
        file.update_tags(**flags, ALPHA_KIND=raster.metadata.alpha_kind)
        for window in raster.strips():
            if (alpha := raster.pixels(window)[1]) is not None:
                file.write(rescale_alpha(alpha, _BYTE), 1, window=tuple((part.start, part.stop) for part in window))
    _check_complete(path)


def _profile(raster: Raster, alpha_is_band: bool) -> dict[str, Any]:
    metadata = raster.metadata
    height, width, bands = raster.shape
    profile = {
        "height": height,
        "width": width,
        "count": bands + alpha_is_band,
        "dtype": raster.dtype,
        "nodata": _storable(metadata.nodata, raster.dtype),
        "crs": metadata.crs,
        "transform": rasterio.Affine(*metadata.transform) if metadata.transform else None,
        "photometric": _PHOTOMETRIC.get(metadata.colour, "MINISBLACK"),
        "compress": "deflate",
        "zlevel": 3,
        "predictor": 2 if raster.dtype.kind != "f" and raster.dtype.itemsize < 8 else 1,
        "bigtiff": "if_safer",
        "endianness": "little",
    }
    if metadata.band_colours[:3] == ("red", "green", "blue"):
        profile |= {"photometric": "RGB", "alpha": "unspecified"}
    if metadata.control_points and not metadata.transform:
        profile["gcps"] = [GroundControlPoint(*point) for point in metadata.control_points]
        profile["crs"] = metadata.crs or rasterio.CRS()
    if alpha_is_band and metadata.colour != "bands":
        profile["alpha"] = "premultiplied" if metadata.alpha_kind == "premultiplied" else "yes"
    return profile


def _storable(nodata: float | None, dtype: np.dtype) -> float | None:
    """A no-data value that the type cannot hold marks nothing, and GDAL refuses it."""
    if nodata is None:
        return None
    if dtype.kind == "f":
        highest = float(np.finfo(dtype).max)
        return float(np.copysign(highest, nodata)) if 0.9999 * highest < abs(nodata) < np.inf else nodata
    return nodata if np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max else None


def _describe_scene(file: Any, metadata: Metadata) -> None:
    tags = {**metadata.tags, **record.to_items(metadata.record)}
    if metadata.control_points:
        tags.pop("AREA_OR_POINT", None)  # GDAL has allowed for it on reading, and would shift the points again
    if metadata.dpi:
        across, down = map(str, metadata.dpi)
        tags |= {"TIFFTAG_XRESOLUTION": across, "TIFFTAG_YRESOLUTION": down, "TIFFTAG_RESOLUTIONUNIT": "2"}
    # The map position has a place of its own, and a copy would go stale if the file were cropped.
    fields = {key: value for key, value in metadata.fields.items() if key not in gdal.MAP_FIELDS}
    texts = {quote(key): text for key, text in metadata.text.items()}
    domains = {None: tags, "RPC": metadata.rpcs, "ENVI": fields, gdal_metadata.TEXT_DOMAIN: texts}
    for domain, items in (*metadata.domains.items(), *domains.items()):
        if named := {_tag_name(key): _in_utf8(value) for key, value in items.items()}:
            file.update_tags(ns=domain, **named)


def _tag_name(key: str) -> str:
    name = re.sub(r"[\s:=]", "_", key)
    return name.upper() if name in ("ns", "bidx") else name  # rasterio would take these for its own arguments


def _in_utf8(text: str) -> str:
    return text.encode("utf-8", "replace").decode()


def _describe_bands(file: Any, raster: Raster) -> None:
    metadata, bands = raster.metadata, raster.shape[2]
    columns: dict[str, Any] = {"fwhm": metadata.fwhm}
    if raster.wavelengths is not None:
        centres, units = from_nanometres(raster.wavelengths, metadata.wavelength_units)
        columns |= {"wavelength": centres, "wavelength_units": [units] * bands}
    if metadata.bad_bands:
        columns["bbl"] = [int(band not in metadata.bad_bands) for band in range(bands)]
    for band in range(bands):
        file.update_tags(band + 1, **{key: values[band] for key, values in columns.items() if values})
    for band, name in enumerate(metadata.band_names):
        file.set_band_description(band + 1, _in_utf8(name))
    for band, tags in enumerate(metadata.band_tags):
        file.update_tags(band + 1, **{_tag_name(key): text for key, text in tags.items()})
    for band, unit in enumerate(metadata.band_units):
        file.set_band_unit(band + 1, unit)
    if metadata.gains:
        file.scales = (*metadata.gains, 1)[: file.count]
    if metadata.offsets:
        file.offsets = (*metadata.offsets, 0)[: file.count]


def _holds_crs(path: Path, wkt: str) -> bool:
    """GeoTIFF's keys cannot express every projection, such as a rotated pole."""
    with gdal.dataset(path, "GTiff") as file:
        stored, wanted = file.crs or file.gcps[1], rasterio.CRS.from_wkt(wkt)
        return bool(stored) and (stored == wanted or stored.to_dict() == wanted.to_dict())


def _check_complete(path: Path) -> None:
    """GDAL flushes on closing, and keeps quiet if the disk fills up then."""
    try:
        with TiffFile(path) as file:
            pages = [page.aspage() for page in file.pages]
            is_whole = all(
                all(page.databytecounts) and tiff.bytes_needed(page) <= file.filehandle.size for page in pages
            )
    except Exception as error:
        raise OSError from error
    if not pages or not is_whole:
        raise OSError
