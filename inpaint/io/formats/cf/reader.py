"""Reading a NetCDF or HDF5 file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from inpaint.io.formats.cf import roles
from inpaint.io.formats.cf.cube import FilePixels, Part
from inpaint.io.formats.cf.description import Description, describe
from inpaint.io.formats.cf.missions import describe_mission
from inpaint.io.formats.cf.store import opened
from inpaint.io.options import ReadOptions
from inpaint.io.original import Original
from inpaint.io.raster import Pixels, Raster, Window

Reader = Callable[[Window], Pixels]


def read(path: Path, options: ReadOptions) -> Raster:
    with opened(path) as store:
        found = describe_mission(store, options) or describe(store, roles.choose(store, options.variable), options)
        arrays = sum(len(variable.shape) > 1 for variable in store.variables.values())
    has_outline = found.metadata.alpha_kind == "mask"
    raster = as_raster(found, lambda parts: FilePixels(path, parts, has_outline))
    return Original.attach(raster, path, found.parts, has_others=arrays > len(found.parts))


def as_raster(found: Description, reader_of: Callable[[tuple[Part, ...]], Reader]) -> Raster:
    first = found.parts[0]
    dates, bands = first.count(roles.TIME), sum(part.count(roles.BANDS) for part in found.parts)
    return Raster(
        (first.count(roles.ROWS), first.count(roles.COLUMNS), dates * bands),
        first.validity.dtype,
        reader_of(found.parts),
        found.metadata.repeated(dates, bands),
        None if found.wavelengths is None else np.tile(found.wavelengths, dates),
        has_alpha=found.metadata.alpha_kind == "mask",
        notes=found.notes,
        times=found.times,
        ancillary={name: replace(as_raster(each, reader_of), name=name) for name, each in found.ancillary.items()},
    )
