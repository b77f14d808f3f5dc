"""Reading MATLAB files: version 5 through SciPy, and 7.3, which is HDF5, through h5py."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from math import isqrt, prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np

from inpaint.errors import InputError
from inpaint.io import record
from inpaint.io.formats import matlab_child, numpy_files
from inpaint.io.formats.cf.hdf5 import lies_elsewhere
from inpaint.io.formats.layout import Stored, arrange, check_array, choose_variable
from inpaint.io.options import AmbiguousError, ReadOptions, bytes_text, check_size
from inpaint.io.original import Original
from inpaint.io.raster import Raster
from inpaint.io.scene import size_text

Shapes = dict[str, tuple[int, ...]]
Fetch = Callable[[str], np.ndarray]

# What the published unmixing scenes call their height and width.
_SIZE_NAMES = (
    *(("nrow", "ncol"), ("nrows", "ncols"), ("rows", "cols"), ("lines", "samples"), ("lines", "columns")),
    *(("height", "width"), ("h", "w"), ("nl", "nc"), ("nr", "nc"), ("m", "n")),
)
_FEWEST_PIXELS, _FEWEST_PIXELS_A_BAND, _MOST_ELONGATED = 1000, 10, 4


def read(path: Path, options: ReadOptions) -> Raster:
    if not h5py.is_hdf5(path):
        return _read(path, *_version_5(path, options), options)
    with h5py.File(path, "r", locking=False) as file:
        return _read(path, *_version_73(path.name, file, options), options)


def _version_5(path: Path, options: ReadOptions) -> tuple[Shapes, Fetch, list[str]]:
    with TemporaryDirectory(prefix="inpaint-") as folder:
        copy = Path(folder, "arrays.npz")
        command = [sys.executable, "-P", matlab_child.__file__, str(path), str(copy), str(options.limit)]
        child = subprocess.run(command, capture_output=True, check=False)
        if child.returncode == matlab_child.TOO_LARGE:
            raise InputError(f"{path.name} is too large: its arrays pass the limit of {bytes_text(options.limit)}.")
        if child.returncode in matlab_child.SHORTAGES:
            raise OSError(matlab_child.SHORTAGES[child.returncode], "")
        child.check_returncode()
        with np.load(copy) as stored:
            arrays = {name[1:]: array for name, array in stored.items() if name != "names"}
            names = stored["names"].tolist()
    return {name: array.shape for name, array in arrays.items()}, arrays.__getitem__, names


def _version_73(name: str, file: h5py.File, options: ReadOptions) -> tuple[Shapes, Fetch, list[str]]:
    datasets: dict[str, Any] = {}

    def collect(key: str, item: Any) -> None:
        kind = item.attrs.get("MATLAB_class", b"double")
        is_numeric = (kind.decode() if isinstance(kind, bytes) else kind) in matlab_child.CLASSES
        if isinstance(item, h5py.Dataset) and (is_numeric or key == record.NAME) and not key.startswith("#"):
            datasets[key.replace("/", ".")] = item

    def fetch(key: str) -> np.ndarray:
        dataset = datasets[key]
        if lies_elsewhere(dataset):
            raise InputError(f"{name} keeps its values in other files, which are not read.")
        check_size(name, dataset.shape or (1,), dataset.dtype, options.limit)
        return np.asarray(dataset[()]).T  # MATLAB stores its axes in the reverse order

    file.visititems(collect)  # follows no links, so never leaves the file
    # Even the shape of a virtual dataset may be looked up in other files.
    shapes = {key: (2, 2) if dataset.is_virtual else dataset.shape[::-1] for key, dataset in datasets.items()}
    return shapes, fetch, [key for key in file if not key.startswith("#")]


def _read(path: Path, shapes: Shapes, fetch: Fetch, names: list[str], options: ReadOptions) -> Raster:
    name = path.name
    # MATLAB's text is an array of character codes.
    text = "".join(map(chr, fetch(record.NAME).ravel().astype(np.uint8))) if shapes.pop(record.NAME, None) else ""
    # A struct beside a picture holds its settings, and is no rival to it.
    outer = {key: shape for key, shape in shapes.items() if "." not in key and min(shape[:2], default=0) > 1}
    variable = choose_variable(name, shapes if options.variable or not outer else outer, options.variable)
    array = fetch(variable)
    check_array(name, array.shape, array.dtype)
    if array.ndim == 2 and options.rows is None:
        options = _with_rows(name, array.shape, shapes, fetch, options)
    cube, notes = arrange(name, array, options, order="F")
    listed = numpy_files.wavelength_variable(shapes, cube.shape[2])
    raster = numpy_files.from_cube(cube, variable, fetch(listed) if listed else None, notes, text)
    has_others = bool({*names, *shapes} - {variable, listed, record.NAME})
    return Original.attach(
        raster, path, Stored(variable, array.shape, array.dtype, options, "F"), has_others=has_others
    )


def _with_rows(name: str, matrix: tuple[int, ...], shapes: Shapes, fetch: Fetch, options: ReadOptions) -> ReadOptions:
    """Tell a bands-by-pixels matrix from a grey picture, by the sizes saved beside it or else by asking."""
    scalars = {key.lower().rpartition(".")[2]: key for key, shape in shapes.items() if prod(shape) == 1}
    for pair in (pair for pair in _SIZE_NAMES if scalars.keys() >= set(pair)):
        rows, columns = (fetch(scalars[key]).item() for key in pair)
        if (rows, columns) == matrix:
            return options
        if rows * columns in matrix and rows >= 1:
            return replace(options, rows=int(rows), band_axis=int(matrix[1] != rows * columns))
    bands, pixels = sorted(matrix)
    if bands < 3 or pixels < max(_FEWEST_PIXELS, _FEWEST_PIXELS_A_BAND * bands):
        return options
    side = isqrt(pixels)
    heights = [rows for rows in range(side // _MOST_ELONGATED, side * _MOST_ELONGATED) if pixels % rows == 0]
    if not heights:
        return options
    squarest = sorted(heights, key=lambda rows: max(rows, pixels // rows))[:9]
    choices = {rows: size_text((rows, pixels // rows, bands)) for rows in squarest} | {0: "one band, as it is"}
    raise AmbiguousError(f"{name} is {size_text(matrix)}, which may be bands by pixels", "rows", choices)
