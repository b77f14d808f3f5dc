"""From a path, or a set of uploaded files, to a scene. A file is recognised by its content."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from inpaint.errors import InputError
from inpaint.io import archives, bands, bundles, catalogue
from inpaint.io.catalogue import Format
from inpaint.io.formats import envi, envi_header, pairs, sidecars, spy
from inpaint.io.options import (
    UPLOAD_DECODED_LIMIT,
    UPLOAD_LIMIT,
    WINDOWED_LIMIT,
    ReadOptions,
    bytes_text,
    check_bands,
    check_size,
)
from inpaint.io.raster import Raster, decoding
from inpaint.io.reports import repeat_command
from inpaint.io.scene import Scene
from inpaint.io.series import FileSeries
from inpaint.io.staging import plain_name

if TYPE_CHECKING:
    from spectral import SpyFile

Source: TypeAlias = "str | os.PathLike[str] | SpyFile"
#: The suffixes of the files that can be read.
UPLOAD_SUFFIXES = tuple(catalogue.BY_SUFFIX)
_FORMAT_NAMES = ", ".join(dict.fromkeys(kind.name for kind in catalogue.FORMATS))
_HEAD_BYTES = 1024


def load(
    path: Source,
    *,
    variable: str | None = None,
    band_axis: int | None = None,
    rows: int | None = None,
) -> Scene:
    """Read a photograph or a cube into memory.

    Parameters
    ----------
    path
        The file, a folder with one file a band, or a `SpyFile` from `spectral.open_image`.
        For ENVI, either the header or the data.
    variable
        Which array to read, where the file holds several.
    band_axis
        Which axis of a bare array is bands.
    rows
        The picture's height, for a bands-by-pixels matrix that does not give it; 0 reads the matrix as one band.

    Raises
    ------
    InputError
        If the file is damaged, too large, or ambiguous. The message names the cause or the choices.

    Examples
    --------
    >>> import inpaint
    >>> from inpaint.io.samples import SAMPLES
    >>> scene = inpaint.load(SAMPLES["indian-pines"].path)
    >>> scene.data.shape, scene.metadata.format, round(scene.wavelengths[0])
    ((145, 145, 200), 'ENVI', 400)
    """
    options = ReadOptions(variable, band_axis, rows)
    return open_raster(path, options).load(options.limit, "; `inpaint fill` works on it in tiles")


def load_upload(
    files: Iterable[tuple[str, bytes]],
    *,
    variable: str | None = None,
    band_axis: int | None = None,
    rows: int | None = None,
    series: bool | None = False,
    dates: str = "",
) -> Scene:
    """Like `load`, for (name, content) pairs from a stranger. Nothing but those bytes is read.

    With `series`, the files are the dates of a series, and with None they are if their names hold different dates.
    `dates` lists their dates, with commas and in the order of their names, if the files do not say.

    Examples
    --------
    >>> from inpaint.io.samples import SAMPLES
    >>> load_upload([("cat.png", SAMPLES["cat"].path.read_bytes())]).data.shape
    (256, 384, 3)
    """
    files = list(files)
    if not files:
        raise InputError("No file was uploaded.")
    advice = f"; use the command line: {repeat_command(plain_name(files[0][0]))}"
    if (size := sum(len(content) for _, content in files)) > UPLOAD_LIMIT:
        raise InputError(f"The upload is {bytes_text(size)}, and the limit is {bytes_text(UPLOAD_LIMIT)}{advice}")
    options = ReadOptions(variable, band_axis, rows, series is not False, dates, UPLOAD_DECODED_LIMIT)
    with archives.set_down((name, BytesIO(content)) for name, content in files) as paths:
        opener = open_raster if len(files) == 1 else _open_unless_archive
        if series or dates or (series is None and bundles.is_dated(paths)):
            raster: Raster = FileSeries.of(bundles.open_by_date("The upload", paths, options, open_raster), dates)
        else:
            raster = bundles.open_private("The upload", paths, options, opener)
        return bundles.detached(raster.load(options.limit, advice), ())


def open_raster(source: Source, options: ReadOptions) -> Raster:
    """Read a file's header. Formats that can be read in windows leave their values on disk."""
    raster = _open_spy_file(source, options) if spy.is_image(source) else _open_path(Path(source), options)
    check_size(raster.name, raster.shape, raster.dtype, WINDOWED_LIMIT)
    check_bands(raster.name, raster.shape[2])
    return raster


def open_series(sources: Sequence[Source], options: ReadOptions) -> FileSeries:
    """Each source is a date, be it a file or a product's folder or archive. A lone folder holds the dates."""
    lone = sources[0] if len(sources) == 1 else None
    if isinstance(lone, str | os.PathLike) and (folder := Path(lone).expanduser().resolve()).is_dir():
        with decoding(folder.name, "input"):
            paths = [path for path in folder.iterdir() if bundles.is_input(path, folder)]
        return FileSeries.of(bundles.open_by_date(folder.name, paths, options, open_raster), options.dates)
    return FileSeries.of([open_raster(source, options) for source in sources], options.dates)


def _open_path(path: Path, options: ReadOptions) -> Raster:
    path = path.expanduser().absolute()
    with decoding(path.name, "input"):
        if path.is_dir():
            return bundles.open_folder(path.resolve(), options, _open_unless_archive)
        head = _head(path)
        if path.suffix.lower() == ".hdr":
            if tiff := pairs.find_tiff(path):
                return _open_path(tiff, options)
            return _open_pair(_data_of(path), path, options)
        if catalogue.TIFF.matches(head) and (header := pairs.find_tiff_header(path)):
            raster = _open_single(path, head, options)
            described = envi.described_by(envi_header.Header.read(header), raster)
            return replace(described, sources=(*raster.sources, header))
        if header := pairs.find_header(path):
            return _open_pair(path, header, options)
        return _open_single(path, head, options)


def _open_spy_file(image: "SpyFile", options: ReadOptions) -> Raster:
    path = spy.file_of(image)
    if image.metadata.get("format") == "lan":  # Spectral takes its bytes as signed, and drops its map position.
        return _open_path(path, options)
    with decoding(path.name, "ENVI"):
        header = pairs.find_header(path)
        return _labelled(spy.read(image, options), "ENVI", path, *([header] if header else []))


def _head(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head and not (path.suffix.lower() != ".hdr" and pairs.find_header(path)):
        raise InputError(f"{path.name} is empty.")
    return head


def _labelled(raster: Raster, kind: str, *paths: Path) -> Raster:
    metadata = replace(raster.metadata, format=kind)
    codes = _labelled(raster.codes, kind, *paths) if raster.codes else None
    return replace(raster, metadata=metadata, name=paths[0].name, sources=(*paths, *raster.sources), codes=codes)


def _data_of(header: Path) -> Path:
    if candidates := pairs.find_data(header):
        return candidates[0]
    raise InputError(
        f"{header.name} is a header without its data file, such as {header.stem}.img or {header.stem}.dat."
    )


def _open_pair(data: Path, header: Path, options: ReadOptions) -> Raster:
    text = envi_header.read_text(header)
    if re.search(r"^\s*ncols\s+[0-9]", text, re.IGNORECASE | re.MULTILINE):
        from inpaint.io.formats.gdal_rasters import read_esri

        with decoding(data.name, "ESRI BIL"):
            return _labelled(read_esri(data, text, options), "ESRI BIL", data, header)
    if not re.search(r"^\s*(envi\b|samples\s*=)", text, re.IGNORECASE | re.MULTILINE):
        raise InputError(
            f"{header.name} is not an ENVI or ESRI header." if text.strip() else f"{header.name} is empty."
        )
    with decoding(data.name, "ENVI"):
        return _labelled(envi.read(data, envi_header.Header.read(header), options), "ENVI", data, header)


def _open_single(path: Path, head: bytes, options: ReadOptions) -> Raster:
    named = catalogue.BY_SUFFIX.get(path.suffix.lower())
    found = next((kind for kind in (named, *catalogue.FORMATS) if kind and kind.matches(head)), None)
    if named is catalogue.SRTM or (named in catalogue.ARCHIVES and found in catalogue.ARCHIVES):
        found = named
    if found is None:
        raise InputError(_unrecognised(path, head, named))
    notes: tuple[str, ...] = ()
    if named and named is not found:
        mismatch = f"{path.name} is named like {named.name} but holds {found.name}"
        if named is not catalogue.ENVI and not (named.is_picture and found.is_picture):
            raise InputError(f"{mismatch}; rename it to end in {found.suffixes[0]}.")
        notes = (f"{mismatch}, and was read as that.",)
    with decoding(path.name, found.name):
        if found.read is None:
            return bundles.open_archive(path, options, _open_unless_archive)
        raster = found.read(path, options)
        if found.world_driver and sidecars.places(path):
            from inpaint.io.formats.gdal_rasters import with_world_file

            raster = with_world_file(raster, path, found.world_driver)
    raster = _labelled(raster, found.name, path)
    return bands.with_mission_nodata(replace(raster, notes=notes + raster.notes))


def _open_unless_archive(path: Path, options: ReadOptions) -> Raster:
    """One level of archive is enough, and an archive can contain itself."""
    head = _head(path)
    kind = next((kind for kind in catalogue.ARCHIVES if kind.matches(head)), None)
    if kind and path.suffix.lower() not in (".npz", ".hgt") and not pairs.find_header(path):
        raise InputError(f"{path.name} is a {kind.name} among other files or inside another; unpack it first.")
    return open_raster(path, options)


def _unrecognised(path: Path, head: bytes, named: Format | None) -> str:
    if b"<vrtdataset" in head.lower():
        return f"{path.name} is a virtual raster, which points at other files and is not read."
    if head.startswith(b"\x0e\x03\x13\x01"):
        return f"{path.name} is HDF4, which is not read; convert it with gdal_translate or h4toh5."
    if named is catalogue.ENVI or not path.suffix:
        return f"{path.name} is in no known format; if it is ENVI data, its header {path.stem}.hdr is missing."
    if named:
        return f"{path.name} is not a {named.name} file, despite its name."
    return f"{path.name} is in none of the formats that can be read: {_FORMAT_NAMES}."
