"""ENVI: raw values beside a text header. NumPy maps the values, and GDAL interprets the map position."""

import gzip
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from inpaint.errors import InputError
from inpaint.io import record
from inpaint.io.formats.envi_header import Header, braced, encoded, render
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Raster, RawPixels, check_length
from inpaint.io.scene import Metadata, size_text, usual_colour
from inpaint.io.wavelengths import from_nanometres, to_nanometres

DTYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}  # rows, columns and bands, from slowest to fastest
_GZIP_SIGNATURE = b"\x1f\x8b\x08"
_FROM_A_TIFFS_HEADER = (
    *("nodata", "crs", "transform", "wavelength_units", "fwhm"),
    *("band_names", "bad_bands", "gains", "offsets", "fields"),
)
_STORAGE_FIELDS = ("file compression", "major frame offsets", "minor frame offsets", "data file", "read procedures")


def read(data: Path, header: Header, options: ReadOptions) -> Raster:
    interleave, layout = _layout(data, header)
    compressed = header.take_count("file compression", 0) or data.suffix.lower() == ".gz"
    metadata, wavelengths = _describe(header, layout.shape[2], interleave)
    dtype = layout.dtype.newbyteorder("=")
    if compressed or _is_gzip_in_disguise(layout):
        raster = Raster.in_memory(layout.view(_unzip(layout, options)).astype(dtype, "C"), metadata)
    else:
        size = data.stat().st_size
        check_length(data.name, size, layout.end)
        if size >= layout.end + layout.strides[0]:
            header.notes.append(f"{data.name} has {size} bytes, of which its header describes only {layout.end}.")
        raster = Raster(layout.shape, dtype, layout, metadata)
    raster = replace(raster, wavelengths=wavelengths, notes=tuple(header.notes))
    if (mask := data.with_name(f"{data.name}.msk")).is_file():
        from inpaint.io.formats.gdal_rasters import with_mask_file

        return with_mask_file(raster, mask, options)
    return raster


def _layout(data: Path, header: Header) -> tuple[str, RawPixels]:
    shape = (*(header.take_count(key, least=1) for key in ("lines", "samples")), header.take_count("bands", least=1))
    dtype = _dtype(header)
    interleave = (header.take_text("interleave") or "").lower()
    if not interleave:
        interleave = suffix if (suffix := data.suffix.lower()[1:]) in _AXES else "bsq"
        if shape[2] > 1:
            header.notes.append(f"The header gives no interleave, so {interleave.upper()} was assumed.")
    if interleave not in _AXES:
        raise InputError(f"In {header.name}, 'interleave' must be bsq, bil or bip, not {interleave[:40]!r}.")
    before, after = map(int, header.take_numbers("major frame offsets", 2) or (0, 0))
    if any(header.take_numbers("minor frame offsets", 2)) or min(before, after) < 0:
        raise InputError(f"{header.name} has frame offsets of a kind that cannot be read.")
    slow, middle, fast = _AXES[interleave]
    strides = {fast: dtype.itemsize, middle: dtype.itemsize * shape[fast]}
    strides[slow] = strides[middle] * shape[middle] + before + after
    offset = header.take_count("header offset", 0) + before
    return interleave, RawPixels(data, dtype, shape, (strides[0], strides[1], strides[2]), offset)


def _dtype(header: Header) -> np.dtype:
    code = header.take_count("data type")
    if code not in DTYPES:
        kind = "complex numbers, which cannot be filled" if code in (6, 9) else "not a type that ENVI defines"
        raise InputError(f"In {header.name}, data type {code} is {kind}.")
    order = header.take_count("byte order", -1)
    if order > 1:
        raise InputError(f"In {header.name}, 'byte order' must be 0 or 1, not {order}.")
    if order < 0 and code != 1:
        header.notes.append("The header gives no byte order, so little-endian was assumed.")
    return np.dtype((">" if order == 1 else "<") + DTYPES[code])


def _describe(header: Header, bands: int, interleave: str) -> tuple[Metadata, np.ndarray | None]:
    written = {key: value for key, value in header.fields.items() if key.startswith("wavelength")}
    centres = header.take_numbers("wavelength", bands)
    wavelengths, units, notes = to_nanometres(centres, header.take_text("wavelength units"))
    header.notes.extend(notes)
    if wavelengths is None:
        header.fields.update(written)
    crs = transform = None
    if header.fields.keys() & {"map info", "coordinate system string", "affine transform"}:
        from inpaint.io.formats import gdal

        header.mend_decimal_commas("map info")
        crs, transform = gdal.position_from_envi(header.fields)
        if "map info" in header.fields and transform is None and "arbitrary" not in header.fields["map info"].lower():
            header.notes.append("The header's 'map info' was not understood.")
    metadata = Metadata(
        colour=usual_colour(bands, wavelengths),
        nodata=header.take_number("data ignore value"),
        crs=crs,
        transform=transform,
        wavelength_units=units,
        fwhm=header.take_numbers("fwhm", bands),
        band_names=header.take_names("band names", bands),
        bad_bands=tuple(band for band, good in enumerate(header.take_numbers("bbl", bands)) if not good),
        gains=header.take_numbers("data gain values", bands),
        offsets=header.take_numbers("data offset values", bands),
        interleave=interleave,
        header_encoding=header.legacy_encoding,
    )
    if header.fields.get("file type", "").lower() in ("envi", "envi standard", "tiff", "geotiff"):
        del header.fields["file type"]
    filled = record.from_text(header.fields.pop(record.NAME, "").replace("\n", ""))
    return replace(metadata, fields=header.fields, record=filled), wavelengths


def described_by(header: Header, raster: Raster) -> Raster:
    """Add to a TIFF what a header beside it says."""
    shape = tuple(header.take_count(key, least=1) for key in ("lines", "samples", "bands"))
    if shape != raster.shape:
        note = f"{header.name} was not used: it describes {size_text(shape)} values, not {size_text(raster.shape)}."
        return replace(raster, notes=(*raster.notes, note))
    for key in ("data type", "byte order", "interleave", "header offset"):
        header.take_text(key)
    metadata, wavelengths = _describe(header, shape[2], "")
    given = {name: value for name in _FROM_A_TIFFS_HEADER if (value := getattr(metadata, name)) not in (None, (), {})}
    if raster.metadata.transform:
        given = {name: value for name, value in given.items() if name not in ("crs", "transform")}
    if wavelengths is not None:
        raster, given["colour"] = replace(raster, wavelengths=wavelengths), metadata.colour
    return replace(raster, metadata=replace(raster.metadata, **given), notes=(*raster.notes, *header.notes))


def _is_gzip_in_disguise(layout: RawPixels) -> bool:
    with layout.path.open("rb") as file:
        return file.read(3) == _GZIP_SIGNATURE and layout.path.stat().st_size != layout.end


def _unzip(layout: RawPixels, options: ReadOptions) -> bytes:
    check_size(layout.path.name, layout.shape, layout.dtype, options.limit)
    check_size(layout.path.name, (layout.end,), np.uint8, options.limit)
    with layout.path.open("rb") as file:
        is_zipped = file.read(3) == _GZIP_SIGNATURE
    with gzip.open(layout.path) if is_zipped else layout.path.open("rb") as stream:
        content = stream.read(layout.end + 1)  # asking for one more makes gzip check its sum
    check_length(f"{layout.path.name}, unzipped," if is_zipped else layout.path.name, len(content), layout.end)
    return content


def write(path: Path, raster: Raster) -> None:
    """Write the values to `path`, and the header beside it."""
    interleave = suffix if (suffix := path.suffix.lower()[1:]) in _AXES else raster.metadata.interleave or "bsq"
    dtype = raster.dtype.newbyteorder("<")
    height, width, _ = raster.shape
    with path.open("wb") as file:
        for window in raster.strips():
            strip = np.ascontiguousarray(raster.pixels(window)[0].transpose(_AXES[interleave]), dtype)
            if interleave != "bsq":
                file.write(strip.data)
                continue
            for band, plane in enumerate(strip):
                file.seek((band * height + window[0].start) * width * dtype.itemsize)
                file.write(plane.data)
        file.truncate(prod(raster.shape) * dtype.itemsize)
    path.with_suffix(".hdr").write_bytes(encoded(render(_fields(raster, interleave)), raster.metadata.header_encoding))
    if raster.has_alpha:
        from inpaint.io.formats.tiff_writer import write_mask_file

        write_mask_file(path.with_name(f"{path.name}.msk"), raster)


def _fields(raster: Raster, interleave: str) -> dict[str, str]:
    metadata = raster.metadata
    height, width, bands = raster.shape
    fields = {
        "samples": str(width),
        "lines": str(height),
        "bands": str(bands),
        "header offset": "0",
        "file type": metadata.fields.get("file type", "ENVI Standard"),
        "data type": next(str(code) for code, name in DTYPES.items() if name == raster.dtype.str[1:]),
        "interleave": interleave,
        "byte order": "0",
    }
    if metadata.nodata is not None:
        fields["data ignore value"] = repr(np.asarray(metadata.nodata).item()).removesuffix(".0")
    if raster.wavelengths is not None:
        centres, fields["wavelength units"] = from_nanometres(raster.wavelengths, metadata.wavelength_units)
        fields["wavelength"] = braced(centres)
    lists = {
        "fwhm": metadata.fwhm,
        "band names": metadata.band_names,
        "bbl": [int(band not in metadata.bad_bands) for band in range(bands)] if metadata.bad_bands else (),
        "data gain values": metadata.gains,
        "data offset values": metadata.offsets,
    }
    fields |= {key: braced(items) for key, items in lists.items() if items}
    if metadata.record:  # A header has no escapes, so the record's own braces become JSON's.
        inside = record.to_text(metadata.record)[1:-1].replace("{", r"\u007b").replace("}", r"\u007d")
        fields[record.NAME] = "{" + inside.replace('", "', '",\n "') + "}"
    others = _with_map_fields(metadata)
    taken = {*fields, *_STORAGE_FIELDS, "data ignore value"}
    return fields | {key: value for key, value in others.items() if _plain(key) not in taken}


def _with_map_fields(metadata: Metadata) -> dict[str, str]:
    """The other fields. The file's own map fields are kept word for word, as long as they are still true."""
    if metadata.crs is None and metadata.transform is None:
        return dict(metadata.fields)
    from inpaint.io.formats import gdal

    if gdal.position_from_envi(metadata.fields) == (metadata.crs, metadata.transform):
        return dict(metadata.fields)
    others = {key: value for key, value in metadata.fields.items() if key not in gdal.MAP_FIELDS}
    return gdal.position_to_envi(metadata.crs, metadata.transform) | others


def _plain(key: str) -> str:
    """A field's name as the most lenient reader would see it."""
    return " ".join("".join(letter if letter.isalnum() else " " for letter in key.lower()).split())
