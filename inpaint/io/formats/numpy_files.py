"""NumPy's .npy and .npz. Nothing is unpickled."""

import shutil
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from numpy.lib import format as npy

from inpaint.io import record
from inpaint.io.formats.layout import Stored, arrange, check_array, choose_variable
from inpaint.io.options import WINDOWED_LIMIT, ReadOptions, check_size
from inpaint.io.original import Original, original_for
from inpaint.io.raster import Raster, RawPixels, check_length
from inpaint.io.scene import Metadata, usual_colour
from inpaint.io.wavelengths import to_nanometres

WAVELENGTH_NAMES = ("wavelengths", "wavelength", "wl", "wvl", "lambda")
_LONGEST_RECORD = 2**22  # bytes


def read_npy(path: Path, options: ReadOptions) -> Raster:
    with path.open("rb") as file:
        shape, dtype = _header(file)
        start = file.tell()
    check_array(path.name, shape, dtype)
    check_size(path.name, shape, dtype, WINDOWED_LIMIT)
    check_length(path.name, path.stat().st_size, start + prod(shape) * dtype.itemsize)
    cube, notes = arrange(path.name, np.load(path, mmap_mode="r"), options)
    dtype = np.dtype(np.uint8) if dtype.kind == "b" else dtype
    pixels = RawPixels(path, dtype, cube.shape, cube.strides, start)
    metadata = Metadata(colour=usual_colour(cube.shape[2]))
    return Raster(cube.shape, dtype.newbyteorder("="), pixels, metadata, notes=notes)


def read_npz(path: Path, options: ReadOptions) -> Raster:
    with ZipFile(path) as archive:
        headers = {name[:-4]: _header(archive.open(name)) for name in archive.namelist() if name.endswith(".npy")}
        numeric = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind in "biuf"}
        shapes = numeric or {name: shape for name, (shape, _) in headers.items()}
        variable = choose_variable(path.name, shapes, options.variable)
        check_array(path.name, *headers[variable])
        check_size(path.name, *headers[variable], options.limit)
        cube, notes = arrange(path.name, npy.read_array(archive.open(f"{variable}.npy")), options)
        shape, dtype = headers.get(record.NAME, ((1,), np.dtype(object)))
        has_record = shape == () and dtype.kind == "U" and dtype.itemsize < _LONGEST_RECORD
        text = str(npy.read_array(archive.open(f"{record.NAME}.npy"))) if has_record else ""
        listed = wavelength_variable(numeric, cube.shape[2])
        centres = npy.read_array(archive.open(f"{listed}.npy")) if listed else None
        size = sum(member.file_size for member in archive.infolist())
    raster = from_cube(cube, variable, centres, notes, text)
    if size > 4 * options.limit:  # Copying them would unpack them all.
        return replace(raster, notes=(*raster.notes, "The file's other arrays are too large to be written back."))
    has_others = bool(headers.keys() - {variable, listed, record.NAME})
    return Original.attach(raster, path, Stored(variable, *headers[variable], options), has_others=has_others)


def wavelength_variable(shapes: dict[str, tuple[int, ...]], bands: int) -> str | None:
    return next((name for name in shapes if name.lower() in WAVELENGTH_NAMES and prod(shapes[name]) == bands), None)


def from_cube(
    cube: np.ndarray, variable: str, centres: np.ndarray | None, notes: tuple[str, ...], filled: str
) -> Raster:
    wavelengths, _, unit_notes = to_nanometres([] if centres is None else centres.ravel().tolist(), None)
    data = cube.astype(np.uint8 if cube.dtype.kind == "b" else cube.dtype.newbyteorder("="), "C", copy=False)
    metadata = Metadata(
        colour=usual_colour(cube.shape[2], wavelengths), variable=variable, record=record.from_text(filled)
    )
    return replace(Raster.in_memory(data, metadata), wavelengths=wavelengths, notes=notes + unit_notes)


def write_npy(path: Path, raster: Raster) -> None:
    with path.open("wb") as file:
        _write_array(file, raster)


def write_npz(path: Path, raster: Raster) -> None:
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        if original := original_for("NumPy", raster):
            _copy_members(original, archive, raster)
        else:
            with archive.open(f"{variable_name(raster)}.npy", "w", force_zip64=True) as member:
                _write_array(member, raster)
            if raster.wavelengths is not None:
                with archive.open("wavelengths.npy", "w") as member:
                    npy.write_array(member, np.asarray(raster.wavelengths, float))
        if raster.metadata.record:
            with archive.open(f"{record.NAME}.npy", "w") as member:
                npy.write_array(member, np.array(record.to_text(raster.metadata.record)))


def _copy_members(original: Original, archive: ZipFile, raster: Raster) -> None:
    with original.as_file() as path, ZipFile(path) as source:
        for name in dict.fromkeys(source.namelist()):
            if name == f"{record.NAME}.npy":
                continue
            with archive.open(name, "w", force_zip64=True) as member, source.open(name) as stored:
                if name == f"{original.layout.variable}.npy":
                    npy.write_array(member, original.layout.array_of(raster.read().data))
                else:
                    shutil.copyfileobj(stored, member)


def variable_name(raster: Raster) -> str:
    name = raster.metadata.variable or ""
    is_usable = name.isascii() and name.isidentifier() and name[0] != "_" and name.lower() not in WAVELENGTH_NAMES
    return name if is_usable else "data"


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _write_array(file: IO[bytes], raster: Raster) -> None:
    shape = raster.shape[:2] if raster.shape[2] == 1 else raster.shape
    npy.write_array_header_1_0(file, {"descr": raster.dtype.str, "fortran_order": False, "shape": shape})
    for window in raster.strips():
        file.write(raster.pixels(window)[0].tobytes())
