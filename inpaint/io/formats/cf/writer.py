"""Writing NetCDF and HDF5: the file that was read with only its gaps changed, or else a new NetCDF-4 file."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.io import record
from inpaint.io.formats.cf.cube import Part, Spool, blocks
from inpaint.io.formats.cf.description import record_name
from inpaint.io.formats.cf.roles import BANDS, COLUMNS, ROWS, TIME
from inpaint.io.formats.cf.store import opened
from inpaint.io.formats.cf.validity import Validity
from inpaint.io.nodata import beside
from inpaint.io.original import Original, original_for
from inpaint.io.raster import Raster

_LARGEST_IN_MEMORY = 64 * 2**20  # bytes
_CHUNK_SIDE = 256


def write(format_name: str, path: Path, raster: Raster) -> None:
    try:
        if original := original_for(format_name, raster):
            _write_back(path, raster, original)
        else:
            _write_new(path, raster)
    except RuntimeError as error:  # how the libraries report a full disk
        if type(error) is not RuntimeError or not any(word in str(error) for word in ("NetCDF", "errno", "space")):
            raise
        raise OSError from error


def _write_back(path: Path, raster: Raster, original: Original) -> None:
    parts: tuple[Part, ...] = original.layout
    original.copy_to(path)
    filled = _in_stored_order(raster, parts, path.parent)
    with opened(path, "r+") as store:
        for part, values in zip(parts, filled, strict=True):
            array = store.array(part.variable.key)
            for index in blocks(part.variable):
                before, after = np.asarray(array[index]), values[index]
                changed = _differs(part.validity.decode(before), after)
                if part.bands:
                    axis = part.axes.index(BANDS)
                    taken = np.isin(range(part.variable.shape[axis]), part.bands)[index[axis]]
                    np.moveaxis(changed, axis, -1)[..., ~taken] = False
                if changed.any():
                    array[index] = np.where(changed, _unmarked(after, part.validity).astype(before.dtype), before)
        if raster.metadata.record:
            store.set_text(record_name(parts[0].variable.key), record.to_text(raster.metadata.record))


def _in_stored_order(raster: Raster, parts: tuple[Part, ...], folder: Path) -> list[Any]:
    """The raster comes in strips of rows, but a compressed chunk should be written only once."""
    is_small = prod(raster.shape) * raster.dtype.itemsize <= _LARGEST_IN_MEMORY
    shapes = [part.variable.shape for part in parts]
    arrays = [np.zeros(shape, raster.dtype) if is_small else Spool(shape, raster.dtype, folder) for shape in shapes]
    ends = np.cumsum([part.count(TIME) * part.count(BANDS) for part in parts])
    for window in raster.strips():
        for part, array, layers in zip(parts, arrays, np.dsplit(raster.pixels(window)[0], ends[:-1]), strict=True):
            part.write(array, window, layers)
    return arrays


def _differs(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return (before != after) & ~(np.isnan(before) & np.isnan(after))


def _unmarked(values: np.ndarray, validity: Validity) -> np.ndarray:
    """Move a fill off the variable's further missing values, of which the scene knows nothing."""
    for fill in sorted(validity.fills[1:]):
        values = np.where(values == fill, values.dtype.type(beside(fill, values.dtype)), values)
    return values


def _write_new(path: Path, raster: Raster) -> None:
    from inpaint.io.formats.cf.classic import dataset
    from inpaint.io.formats.cf.layout import lay_out

    layout = lay_out(raster)
    variable, axes = layout.part.variable, layout.part.axes
    (values,) = _in_stored_order(raster, (layout.part,), path.parent)
    sides = zip(variable.shape, axes, strict=True)
    chunks = [min(side, _CHUNK_SIDE) if role in (ROWS, COLUMNS) else 1 for side, role in sides]
    attributes = dict(variable.attributes)
    with dataset(path, "w") as file:
        file.setncatts(layout.attributes)
        for name, side in zip(variable.dimensions, variable.shape, strict=True):
            file.createDimension(name, side)
        for name, (dimensions, content, described) in layout.coordinates.items():
            coordinate = file.createVariable(name, str if content.dtype.kind == "U" else content.dtype, dimensions)
            coordinate.setncatts(described)
            coordinate[...] = content
        settings: dict[str, Any] = {"compression": "zlib", "complevel": 3, "chunksizes": chunks}
        fill = attributes.pop("_FillValue", False)
        array = file.createVariable(variable.key, raster.dtype, variable.dimensions, fill_value=fill, **settings)
        array.setncatts(attributes)
        array.set_auto_maskandscale(False)
        for index in blocks(replace(variable, chunks=tuple(chunks))):
            array[index] = values[index]
