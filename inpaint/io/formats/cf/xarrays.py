"""Scenes from and to xarray."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from inpaint.errors import InputError
from inpaint.io import fitting, record
from inpaint.io.formats.cf import roles
from inpaint.io.formats.cf.cube import Part
from inpaint.io.formats.cf.description import describe
from inpaint.io.formats.cf.layout import lay_out
from inpaint.io.formats.cf.position import grid_mapping
from inpaint.io.formats.cf.reader import as_raster
from inpaint.io.formats.cf.store import Store, Variable, opened
from inpaint.io.formats.cf.validity import Validity, packing
from inpaint.io.options import ReadOptions
from inpaint.io.original import Original, original_for
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.io.scene import Scene

FORMAT = "xarray"
_MOVED_TO_ENCODING = ("grid_mapping", "coordinates", "bounds")
_LIMITS = ("valid_range", "valid_min", "valid_max")


class XarrayStore(Store):
    name = "the xarray object"

    def __init__(self, dataset: xr.Dataset) -> None:
        self._arrays = {str(key): each for key, each in dataset.variables.items()}
        self._dataset = dataset

    @property
    def attributes(self) -> dict[str, Any]:
        return {str(name): value for name, value in self._dataset.attrs.items()}

    def _describe(self) -> Iterator[Variable]:
        for key, array in self._arrays.items():
            attributes = {name: array.encoding[name] for name in _MOVED_TO_ENCODING if array.encoding.get(name)}
            attributes |= {str(name): value for name, value in array.attrs.items()}
            if key in self._dataset.data_vars:
                attributes["coordinates"] = " ".join(map(str, self._dataset.coords))
            variable = Variable(key, array.shape, array.dtype, tuple(map(str, array.dims)), attributes)
            yield _with_unpacked_limits(variable, array.encoding)

    def array(self, key: str) -> Any:
        return self._arrays[key]


def from_xarray(source: xr.DataArray | xr.Dataset, options: ReadOptions) -> Scene:
    if not isinstance(source, xr.DataArray | xr.Dataset):
        raise InputError(f"from_xarray takes a DataArray or a Dataset, not {type(source).__name__}.")
    dataset = source if isinstance(source, xr.Dataset) else source.to_dataset(name=str(source.name or "data"))
    store = XarrayStore(dataset)
    wanted = options.variable if isinstance(source, xr.Dataset) else str(source.name or "data")
    found = describe(store, roles.choose(store, wanted), options)
    key = found.parts[0].variable.key
    tags = dict(found.metadata.tags)
    filled = record.from_text(tags.pop(record.NAME, "")) or found.metadata.record
    found = replace(found, metadata=replace(found.metadata, format=FORMAT, tags=tags, record=filled))
    raster = replace(as_raster(found, lambda parts: partial(_pixels, store, parts[0])), name=key)
    template = source[key] if isinstance(source, xr.Dataset) else source
    return Original.attach(raster, None, (found.parts[0], template), has_others=False).load(options.limit)


def to_xarray(scene: Scene) -> xr.DataArray:
    raster = fitting.as_raster(scene)
    if original := original_for(FORMAT, raster):
        part, template = original.layout
        array = template.copy(data=_stored(raster, part))
    else:
        array = _as_in_its_file(raster)
        array = _as_new(raster) if array is None else array
    return array.assign_attrs({record.NAME: record.to_text(scene.metadata.record)} if scene.metadata.record else {})


def _pixels(store: Store, part: Part, window: Window) -> Pixels:
    return part.read(store.array(part.variable.key), window).copy(), None


def _stored(raster: Raster, part: Part) -> np.ndarray:
    values = np.empty(part.variable.shape, raster.dtype)
    part.write(values, (slice(0, raster.shape[0]), slice(0, raster.shape[1])), raster.read().data)
    return values.astype(part.variable.dtype.newbyteorder("="), copy=False)


def _as_in_its_file(raster: Raster) -> xr.DataArray | None:
    """With the dimensions and coordinates of its NetCDF file, so that it lines up with what xarray reads there."""
    original = original_for("NetCDF", raster)
    if not original or len(original.layout) > 1 or not all(original.layout[0].variable.dimensions):
        return None
    (part,) = original.layout
    variable = part.variable

    def entry(each: Variable, values: np.ndarray) -> tuple[Any, ...]:
        attributes = {name: value for name, value in each.attributes.items() if name not in ("coordinates", "bounds")}
        return [name.rpartition("/")[2] for name in each.dimensions], values, attributes

    with original.as_file() as path, opened(path) as store:
        named = [store.find(name, variable) for name in (*variable.dimensions, *variable.text("coordinates").split())]
        named += [each for each in store.variables.values() if len(each.shape) == 1]
        usable = [each for each in (*named, grid_mapping(store, variable)) if each]
        usable = [each for each in usable if set(each.dimensions) <= set(variable.dimensions)]
        coordinates = {each.name: entry(each, store.fetch(each)) for each in usable}
    return _decoded(variable.name, entry(variable, _stored(raster, part)), coordinates)


def _as_new(raster: Raster) -> xr.DataArray:
    layout = lay_out(raster)
    variable = layout.part.variable
    values = _stored(raster, layout.part)
    array = _decoded(variable.key, (variable.dimensions, values, variable.attributes), layout.coordinates)
    by_band = raster.metadata.of_first(array.sizes.get("band", 1))
    for name, factors in (("gain", by_band.gains), ("offset", by_band.offsets)):
        if len(set(factors)) > 1:  # CF has one packing for a whole variable.
            array = array.assign_coords({name: ("band", list(factors))})
    return array


def _decoded(name: str, variable: tuple[Any, ...], coordinates: dict[str, Any]) -> xr.DataArray:
    dataset = xr.Dataset({name: variable}, coordinates)
    try:
        return xr.decode_cf(dataset, decode_timedelta=False)[name].load()
    except ValueError:  # units of time that xarray does not take, such as months
        return xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)[name].load()


def _with_unpacked_limits(variable: Variable, encoding: dict[Any, Any]) -> Variable:
    """xarray unpacks the values, but leaves their valid range packed."""
    packed = {name: encoding[name] for name in ("scale_factor", "add_offset", "_Unsigned") if name in encoding}
    if not packed or variable.dtype.kind != "f":
        return variable
    dtype = np.dtype(encoding.get("dtype", variable.dtype))
    stored = replace(variable, dtype=dtype, attributes={**variable.attributes, **packed})
    attributes = {name: value for name, value in variable.attributes.items() if name not in _LIMITS}
    if limits := Validity.of(stored).valid_range:
        (gain, offset), slack = packing(stored), 0.25 * (dtype.kind != "f")
        attributes["valid_range"] = np.sort(np.add(limits, (-slack, slack)) * gain + offset)
    return replace(variable, attributes=attributes)
