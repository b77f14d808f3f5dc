"""What a format can hold of a scene, and what it would lose."""

from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from inpaint.errors import InputError
from inpaint.io import catalogue
from inpaint.io.catalogue import Format
from inpaint.io.formats import jpeg_segments
from inpaint.io.options import MEMORY_LIMIT
from inpaint.io.original import original_for
from inpaint.io.raster import Raster
from inpaint.io.scene import Scene, find_missing, opaque, spread_over_bands

_BIG_TIFF_BYTES = 2e9  # from which GDAL writes BigTIFF, to which `tiff_tags` cannot add


def as_raster(scene: Scene) -> Raster:
    """The scene for a writer, with everything in `scene.missing` marked in a way that a file can record."""
    scene = scene.folded()
    data, alpha, metadata = np.atleast_3d(scene.data), scene.alpha, scene.metadata
    missing = spread_over_bands(scene.missing, data.shape)
    unmarked = missing & ~find_missing(data, metadata, alpha) if missing.any() else missing
    if unmarked.any():
        if data.dtype.kind == "f" or metadata.nodata is not None:
            data = np.where(unmarked, data.dtype.type(np.nan if metadata.nodata is None else metadata.nodata), data)
        elif metadata.alpha_kind != "mask" and (missing == missing[..., :1]).all():
            alpha = np.where(missing[..., 0], 0, opaque(np.dtype(np.uint8)) if alpha is None else alpha)
        else:
            metadata = replace(metadata, nodata=_unused_value(data[~missing]))
            data = np.where(unmarked, data.dtype.type(metadata.nodata), data)
    raster = Raster.in_memory(data, metadata, alpha)
    return replace(raster, wavelengths=scene.wavelengths, name=scene.name, sources=scene.sources, times=scene.times)


def _unused_value(values: np.ndarray) -> int:
    limits = np.iinfo(values.dtype)
    spare = np.setdiff1d(np.arange(limits.min, min(limits.max, limits.min + 2**16) + 1), values)
    if not spare.size:
        raise InputError("The data uses every value of its type, so none is left to mark what is missing.")
    return int(spare[0])


def obstacle(kind: Format, raster: Raster) -> str | None:
    """Why `kind` cannot hold the values, if it cannot."""
    height, width, bands = raster.shape
    if kind.write is None:
        return f"{kind.name} can be read but not written"
    if _is_written_back(kind, raster):
        return None
    if kind is catalogue.SRTM:
        is_tile = raster.metadata.format == kind.name and raster.dtype == np.int16 and bands == 1
        return None if is_tile else "Only an SRTM tile can be written as one"
    if raster.dtype.name not in kind.dtypes:
        return f"{kind.name} cannot hold {raster.dtype.name} values"
    if kind.bands and (bands not in kind.bands or (bands == 4 and raster.metadata.colour != "cmyk")):
        what = "CMYK" if raster.metadata.colour == "cmyk" else "a grey picture" if bands == 1 else f"{bands} bands"
        return f"{kind.name} cannot hold {what}"
    if max(height, width) > kind.longest_side:
        return f"{kind.name} cannot hold a side of more than {kind.longest_side} pixels"
    if not kind.streams and height * width * bands * raster.dtype.itemsize > MEMORY_LIMIT:
        return f"{kind.name} cannot hold a scene this large"
    return None


def lost_features(kind: Format, raster: Raster) -> list[str]:
    if _is_written_back(kind, raster):
        return []
    metadata = raster.metadata
    has_nodata = metadata.nodata is not None and not np.isnan(metadata.nodata)
    is_big = prod(raster.shape) * raster.dtype.itemsize > _BIG_TIFF_BYTES
    has_photographic_tags = any([metadata.icc_profile, metadata.exif, metadata.xmp, metadata.blocks])
    present = {
        "colour profile": metadata.icc_profile,
        "EXIF": metadata.exif,
        "XMP": metadata.xmp,
        "text": metadata.text,
        "print size": metadata.dpi,
        "transparency": raster.has_alpha,
        "map position": (metadata.crs or metadata.transform) and not is_placed_by_sidecar(kind, raster),
        "control points": (metadata.control_points or metadata.rpcs),
        "grid skew": _is_skewed(metadata.transform) and "map info" not in metadata.fields,
        "no-data value": has_nodata and not (metadata.palette and kind is catalogue.PNG),  # there, a clear code
        "time axis": raster.times is not None,
        "wavelengths": raster.wavelengths is not None,
        "FWHM": metadata.fwhm,
        "band names": metadata.band_names,
        "bad-band list": metadata.bad_bands,
        "gains and offsets": metadata.gains or metadata.offsets,
        "units": metadata.band_units,
        "other header fields": metadata.fields,
        "tags": metadata.tags,
        "band tags": metadata.band_tags or metadata.domains,
        "colour meanings": metadata.band_colours,
        "colour table": metadata.palette,
        "photographic tags past 2 GB": kind is catalogue.TIFF and is_big and has_photographic_tags,
        "EXIF past 64 kB": kind is catalogue.JPEG and len(metadata.exif or b"") > jpeg_segments.LONGEST,
        "XMP past 64 kB": kind is catalogue.JPEG and len(metadata.xmp or b"") > jpeg_segments.LONGEST,
        **{block.title: True for block in metadata.blocks if block.format != kind.name},
        "other variables": metadata.original and metadata.original.has_others,
    }
    if "gains and offsets" in kind.carries:
        present["gains that differ by band"] = len(set(metadata.gains)) > 1 or len(set(metadata.offsets)) > 1
    if "units" in kind.carries:
        present["units that differ by band"] = len(set(metadata.band_units)) > 1
    return [feature for feature, value in present.items() if value and feature not in kind.carries]


def is_placed_by_sidecar(kind: Format, raster: Raster) -> bool:
    """A plain picture that came with its map position in a sidecar goes out with one."""
    metadata = raster.metadata
    came_so = any(each.world_driver and each.name == metadata.format for each in catalogue.FORMATS)
    return bool(kind.world_driver and came_so and (metadata.crs or metadata.transform))


def _is_written_back(kind: Format, raster: Raster) -> bool:
    return kind is not catalogue.NPY and original_for(kind.name, raster) is not None  # .npy shares .npz's name


def _is_skewed(transform: tuple[float, ...] | None) -> bool:
    """Whether the grid is sheared, or is both turned and stretched, which programs read differently from ENVI."""
    if transform is None:
        return False
    a, b, _, d, e, _ = transform
    return max(abs(a * b + d * e), abs(a * d + b * e)) > 1e-9 * abs(a * e - b * d)


def fitted(kind: Format, raster: Raster) -> Raster:
    """Where a series must be written as bands, each is named for its date."""
    if raster.times is None or "time axis" in kind.carries:
        return raster
    dates = np.datetime_as_string(raster.times, "auto") if raster.times.dtype.kind == "M" else raster.times
    layers = np.repeat(dates, raster.shape[2] // len(dates))
    names = raster.metadata.band_names or [""] * len(layers)
    named = tuple(f"{date} {name}".strip() for date, name in zip(layers, names, strict=True))
    return replace(raster, metadata=replace(raster.metadata, band_names=named))


def loss_notes(kind: Format, raster: Raster) -> tuple[str, ...]:
    notes = []
    if kind.is_lossy:
        notes.append(f"{kind.name} is lossy: every value changes a little, the observed ones too.")
    if lost := lost_features(kind, raster):
        listed = " or ".join(filter(None, [", ".join(lost[:-1]), lost[-1]]))
        notes.append(f"{kind.name} cannot carry the scene's {listed}, which the output will lose.")
    is_premultiplied = raster.has_alpha and raster.metadata.alpha_kind == "premultiplied"
    if is_premultiplied and kind in (catalogue.PNG, catalogue.WEBP):
        notes.append(f"{kind.name} has no premultiplied alpha, so the colours are divided by their alpha.")
    if "time axis" in lost:
        notes.append("The dates are written as bands, one date after another.")
    return tuple(notes)


def suitable_formats(raster: Raster) -> list[Format]:
    """Those that can hold the values. First comes a lossless one that loses least: the scene's own, if it can."""

    own = catalogue.BY_SUFFIX.get(Path(raster.name).suffix.lower())

    def preference(kind: Format) -> tuple[bool, int, bool, bool]:
        losses = len(lost_features(kind, raster)) + (kind is catalogue.SRTM)  # which has no room for the record
        return kind.is_lossy, losses, kind.name != raster.metadata.format, kind is not own

    return sorted((kind for kind in catalogue.FORMATS if obstacle(kind, raster) is None), key=preference)
