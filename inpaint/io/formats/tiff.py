"""Reading TIFF and GeoTIFF. GDAL reads a single picture in windows; tifffile reads tags, stacks of pages and CMYK."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from inpaint.errors import InputError
from inpaint.io.formats import exif, gdal, gdal_metadata, gdal_rasters, sidecars, tiff_tags
from inpaint.io.formats.layout import check_array, choose_variable
from inpaint.io.options import MOST_BANDS, AmbiguousError, ReadOptions, check_size
from inpaint.io.raster import Raster, check_length
from inpaint.io.scene import Metadata, size_text, usual_colour

_DOTS_AN_INCH = {2: 1.0, 3: 2.54}  # by TIFF's resolution unit
_CMYK = PHOTOMETRIC.SEPARATED

# tifffile logs the damage that we go on to report.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read(path: Path, options: ReadOptions) -> Raster:
    with TiffFile(path, is_ome=False, is_micromanager=False, is_ndtiff=False, is_mmstack=False) as file:
        series = _choose_series(path.name, file, options)
        page = series.keyframe
        check_length(path.name, path.stat().st_size, bytes_needed(page))
        if series.size > page.size or page.index or page.photometric == _CMYK:
            raster = _read_pages(path.name, series, options)
            raster = _described_by_first_page(raster, path) if not page.index else raster
        else:
            palette, inverted = "ColorMap" in page.tags, page.photometric == PHOTOMETRIC.MINISWHITE
            raster = gdal_rasters.read(path, "GTiff", options, palette=palette, inverted=inverted)
        described: dict[str, Any] = {
            "icc_profile": page.iccprofile,
            "exif": tiff_tags.read_exif(path),
            "dpi": _dpi(page),
        }
        described |= {
            "xmp": tiff_tags.read_xmp(page),
            "blocks": tiff_tags.read_blocks(page) + sidecars.class_tables(path),
        }
        metadata = replace(raster.metadata, **described)
        if raster.codes:
            raster = replace(raster, codes=replace(raster.codes, metadata=replace(raster.codes.metadata, **described)))
        if EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
            metadata = replace(metadata, alpha_kind="premultiplied")
        orientation = int(page.tags.valueof("Orientation", 1))
    if orientation == 1 or metadata.transform:
        return replace(raster, metadata=metadata)
    check_size(path.name, raster.shape, raster.dtype, options.limit)
    scene = raster.read()
    turned = exif.upright(scene.data, scene.alpha, metadata, orientation)
    codes = raster.codes and exif.upright(raster.codes.read().data, None, raster.codes.metadata, orientation)
    return replace(turned, wavelengths=raster.wavelengths, notes=raster.notes, codes=codes)


def bytes_needed(page: TiffPage) -> int:
    return max(start + length for start, length in zip(page.dataoffsets, page.databytecounts, strict=True))


def _choose_series(name: str, file: TiffFile, options: ReadOptions) -> TiffPageSeries:
    """The picture or stack of pages to read, among those that are not previews or masks."""
    whole = [series for series in file.series if not (series.keyframe.is_reduced or series.keyframe.is_mask)]
    named = {f"picture{number}": series for number, series in enumerate(whole or file.series)}
    if len(named) == 1:
        return named["picture0"]
    if all(series.shape == whole[0].shape == series.keyframe.shape[:2] for series in whole):
        # Bands that were appended one at a time.
        pages = [series.keyframe for series in whole]
        return TiffPageSeries(pages, (len(pages), *whole[0].shape), whole[0].dtype, "IYX", parent=file)
    return named[choose_variable(name, {key: series.shape for key, series in named.items()}, options.variable)]


def _read_pages(name: str, series: TiffPageSeries, options: ReadOptions) -> Raster:
    page = series.keyframe
    check_array(name, page.shape, np.dtype(series.dtype))
    check_size(name, series.shape, series.dtype, options.limit)
    # The axes become pages, rows, columns and samples.
    pages = np.moveaxis(series.asarray().reshape(-1, *page.shaped), 1, -2)
    pages = pages.reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel)
    pages = pages * np.uint8(255) if pages.dtype.kind == "b" else pages
    if len(pages) > 1 and page.samplesperpixel == 1:
        return _stack(name, pages[..., 0], series, options)
    if len(pages) > MOST_BANDS:
        raise InputError(f"{name} has too many pages: {len(pages)}.")
    shapes = {f"page{number}": pages.shape[1:] for number in range(len(pages))}
    data = pages[list(shapes).index(choose_variable(name, shapes, options.variable if len(pages) > 1 else None))]
    has_alpha = bool(page.extrasamples) and page.extrasamples[-1] != EXTRASAMPLE.UNSPECIFIED
    data, alpha = (data[..., :-1], data[..., -1]) if has_alpha else (data, None)
    if page.photometric == _CMYK and data.shape[2] == 4:
        return Raster.in_memory(data, Metadata(colour="cmyk"), alpha)
    return Raster.in_memory(data, Metadata(colour=usual_colour(data.shape[2])), alpha)


def _described_by_first_page(raster: Raster, path: Path) -> Raster:
    """GDAL sees only the first page, whose no-data value, position and tags hold for the others too."""
    try:
        with gdal.dataset(path, "GTiff") as opened:
            if opened.shape != raster.shape[:2]:
                return raster
            first = gdal_metadata.describe(opened, (1,))[0]
    except gdal.ERRORS:  # tifffile decodes more than GDAL does
        return raster
    described = first.of_first(1).repeated(raster.shape[2], 1)
    described = replace(described, colour=raster.metadata.colour, band_names=(), band_colours=(), band_tags=(), fwhm=())
    return replace(raster, metadata=replace(described, bad_bands=(), wavelength_units=None))


def _stack(name: str, pages: np.ndarray, series: TiffPageSeries, options: ReadOptions) -> Raster:
    """A page a band. But tifffile saves a rows × columns × bands array as a page a row."""
    axis = options.band_axis
    count, height, width = pages.shape
    could_be_rows = height != width and (width < count or height == count)
    if axis is None and series.axes[0] == "Q" and could_be_rows:
        choices = {0: "a page a band", 2: "a page a row"}
        raise AmbiguousError(f"{name} is {size_text(pages.shape)}, with unnamed axes", "band_axis", choices)
    raster = Raster.in_memory(np.moveaxis(pages, axis or 0, 2), Metadata())
    return replace(raster, notes=(f"The file's {len(pages)} pages were read as bands.",) if axis is None else ())


def _dpi(page: TiffPage) -> tuple[float, float] | None:
    if "XResolution" not in page.tags or (scale := _DOTS_AN_INCH.get(page.resolutionunit)) is None:
        return None
    across, down = (float(dots) * scale for dots in page.resolution)
    return (across, down) if 1 < min(across, down) <= max(across, down) < 2**16 else None
