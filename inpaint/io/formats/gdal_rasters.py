"""Rasters whose values GDAL reads, one window at a time: GeoTIFF, ESRI BIL and ERDAS LAN."""

import re
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any, get_args

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags

from inpaint.io.formats import gdal, gdal_metadata
from inpaint.io.formats.layout import check_array
from inpaint.io.metadata import AlphaKind
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Pixels, Raster, Window, check_length, decoding
from inpaint.io.scene import check_mask_shape, usual_colour

_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_OUTLINE_NOTE = (
    "Pixels outside the file's mask band are neither filled nor learned from, unless you ask to fill no-data."
)


@dataclass(frozen=True, eq=False)
class GdalPixels:
    path: Path
    driver: str
    bands: tuple[int, ...]
    alpha_band: int | None = None
    has_mask: bool = False
    lookup: np.ndarray | None = None  # what each stored value stands for: a level, or a colour with or without alpha

    def __call__(self, window: Window) -> Pixels:
        bounds = tuple((part.start, part.stop) for part in window)
        with decoding(self.path.name, "raster"), gdal.dataset(self.path, self.driver) as opened:
            data = opened.read(self.bands, window=bounds).transpose(1, 2, 0)
            alpha = opened.read(self.alpha_band, window=bounds) if self.alpha_band else None
            if self.has_mask:
                alpha = opened.read_masks(1, window=bounds)
            if self.lookup is None:
                return data, alpha
            if self.lookup.ndim == 1:
                return self.lookup[data], alpha
            colours = self.lookup[data[..., 0]]
        return colours[..., :3], colours[..., 3] if colours.shape[2] == 4 else alpha


def read(path: Path, driver: str, options: ReadOptions, *, palette: bool = False, inverted: bool = False) -> Raster:
    with gdal.dataset(path, driver) as opened:
        dtype = np.dtype("complex64" if "complex" in opened.dtypes[0] else opened.dtypes[0])
        check_array(path.name, opened.shape, dtype)
        check_size(
            f"One block of {path.name}", (*opened.block_shapes[0], opened.count), dtype, _block_limit(opened, options)
        )
        meanings = opened.colorinterp
        palette = palette and meanings[0] is ColorInterp.palette
        alpha_band = opened.count if opened.count > 1 and meanings[-1] is ColorInterp.alpha else None
        bands = tuple(band for band in opened.indexes if band != alpha_band)
        has_mask = not alpha_band and MaskFlags.per_dataset in opened.mask_flag_enums[0]
        is_outline = has_mask and MaskFlags.nodata not in opened.mask_flag_enums[0]
        lookup = _palette(opened) if palette else _levels(opened, dtype, inverted)
        metadata, wavelengths, notes = gdal_metadata.describe(opened, bands)
        shape = (*opened.shape, 3 if palette else len(bands))
    could_be_colour = palette or driver != "GTiff" or meanings[: shape[2]] == _RGB
    colour = usual_colour(shape[2]) if could_be_colour or shape[2] == 1 else "bands"
    metadata = replace(metadata, colour=colour, alpha_kind="mask" if is_outline else "straight")
    notes += (_OUTLINE_NOTE,) * is_outline
    has_alpha = bool(alpha_band or has_mask)
    codes = None
    if lookup is not None and palette:
        table = tuple((*colour, 255)[:4] for colour in lookup.tolist())
        stored = GdalPixels(path, driver, bands[:1], alpha_band, has_mask)
        described = replace(metadata, colour="grey", palette=table)
        codes = Raster((*shape[:2], 1), dtype, stored, described, has_alpha=has_alpha, notes=notes)
        metadata = replace(metadata, nodata=None, band_names=(), gains=(), offsets=(), fwhm=(), bad_bands=())
        metadata = replace(metadata, band_units=(), band_tags=())
        dtype, wavelengths, has_alpha = lookup.dtype, None, has_alpha or lookup.shape[1] == 4
    elif lookup is not None and metadata.nodata is not None:
        stands_for = dict(enumerate(lookup.tolist()))
        metadata = replace(metadata, nodata=stands_for.get(int(metadata.nodata)))
    pixels = GdalPixels(path, driver, bands, alpha_band, has_mask, lookup)
    return Raster(shape, dtype, pixels, metadata, wavelengths, has_alpha, notes=notes, codes=codes)


def read_esri(path: Path, header: str, options: ReadOptions) -> Raster:
    counts = {key.lower(): int(value) for key, value in re.findall(r"(\w+)[ \t]+([0-9]+)\s", header + "\n")}
    bits = prod(counts.get(key, 1) for key in ("nrows", "ncols", "nbands")) * counts.get("nbits", 8)
    check_length(path.name, path.stat().st_size, counts.get("skipbytes", 0) + bits // 8)
    return read(path, "EHdr", options)


def read_lan(path: Path, options: ReadOptions) -> Raster:
    from spectral.io.erdas import read_erdas_lan_header

    header = read_erdas_lan_header(path)
    if header["nbands"] % 256 == 0:  # The header gives no byte order, so GDAL tells it by the count's first byte.
        header = read_erdas_lan_header(path, byte_order=1)
    bits = prod(header[key] for key in ("nrows", "ncols", "nbands")) * {0: 8, 1: 4, 2: 16}[header["packing"]]
    check_length(path.name, path.stat().st_size, header["sizeOfHeader"] + bits // 8)
    return read(path, "LAN", options)


def read_jpeg_2000(path: Path, options: ReadOptions) -> Raster:
    return read(path, "JP2OpenJPEG", options, palette=True)


def with_world_file(raster: Raster, path: Path, driver: str) -> Raster:
    """Take a plain picture's map position from its world file or `.aux.xml`, unless EXIF has turned it."""
    with gdal.dataset(path, driver) as opened:
        crs, transform = gdal.position_of(opened) if opened.shape == raster.shape[:2] else (None, None)

    def placed(each: Raster) -> Raster:
        return replace(each, metadata=replace(each.metadata, crs=crs, transform=transform))

    return replace(placed(raster), codes=raster.codes and placed(raster.codes))


def with_mask_file(raster: Raster, path: Path, options: ReadOptions) -> Raster:
    """Take a raster's transparency from GDAL's `.msk` file."""
    with decoding(path.name, "mask"):
        mask = read(path, "GTiff", options)
    check_mask_shape(mask.shape[:2], raster.shape)
    recorded = mask.metadata.tags.get("ALPHA_KIND")
    kind: AlphaKind = next((kind for kind in get_args(AlphaKind) if kind == recorded), "mask")
    metadata, pixels = replace(raster.metadata, alpha_kind=kind), partial(_masked, raster, mask)
    return replace(raster, pixels=pixels, metadata=metadata, has_alpha=True, sources=(path,))


def _masked(raster: Raster, mask: Raster, window: Window) -> Pixels:
    return raster.pixels(window)[0], mask.pixels(window)[0][..., 0]


def _block_limit(opened: Any, options: ReadOptions) -> int:
    """GDAL decodes a whole block for any window: all its bands at once, unless they are stored apart."""
    return options.limit * (opened.count if opened.profile.get("interleave") == "band" else 1)


def _palette(opened: Any) -> np.ndarray:
    entries = opened.colormap(1)
    colours = np.array([entries[index] for index in range(len(entries))], np.uint8)
    return colours if (colours[:, 3] < 255).any() else colours[:, :3]


def _levels(opened: Any, dtype: np.dtype, inverted: bool) -> np.ndarray | None:
    """Scale depths under 8 bits to 0–255, and turn white-is-zero the usual way up."""
    bits = int(opened.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * dtype.itemsize))
    if dtype.kind != "u" or bits > 16 or (bits >= 8 and not inverted):
        return None
    levels = (np.arange(2**bits) * (255 / (2**bits - 1) if bits < 8 else 1)).round().astype(dtype)
    return levels[::-1] if inverted else levels
