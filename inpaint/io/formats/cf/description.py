"""Finding the scene in a container, and all that the container says of it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from inpaint.io import record
from inpaint.io.formats.cf import roles, validity
from inpaint.io.formats.cf.cube import Part
from inpaint.io.formats.cf.position import position_of
from inpaint.io.formats.cf.roles import BANDS, COLUMNS, ROWS, SINGLE, TIME
from inpaint.io.formats.cf.store import Store, Variable, as_text
from inpaint.io.formats.cf.times import read_times
from inpaint.io.formats.layout import check_type
from inpaint.io.formats.numpy_files import WAVELENGTH_NAMES
from inpaint.io.metadata import Metadata
from inpaint.io.options import MOST_BANDS, WINDOWED_LIMIT, ReadOptions, check_bands, check_size
from inpaint.io.scene import usual_colour
from inpaint.io.wavelengths import to_nanometres

#: What marks a tag as an attribute of the whole file, as in GDAL.
GLOBAL = "NC_GLOBAL#"
_STRUCTURAL = (*validity.ATTRIBUTES, "units", "grid_mapping", "coordinates", "ancillary_variables", "cell_measures")
_BAND_NAMES = ("band_name", "band_names", "observation_bands", "mask_bands")


@dataclass(frozen=True, eq=False)
class Description:
    """A scene without its values. The metadata and wavelengths are those of one date."""

    parts: tuple[Part, ...]
    metadata: Metadata
    wavelengths: np.ndarray | None = None
    times: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    ancillary: dict[str, "Description"] = field(default_factory=dict)


def describe(store: Store, variable: Variable, options: ReadOptions) -> Description:
    check_variable(store, variable, options)
    spectra = [each for each in store.variables.values() if len(each.shape) == 1 and _is_wavelengths(each)]
    axes, notes = roles.axes_of(store, variable, options, spectra[0].shape[0] if spectra else 0)
    position = position_of(store, variable, axes)
    part = Part(variable, axes, validity.Validity.of(variable), position.is_south_up)
    check_bands(store.name, part.count(TIME) * part.count(BANDS))
    times, time_notes = read_times(store, variable, axes.index(TIME)) if TIME in axes else (None, ())
    lists = _lists_by_band(store, part)
    wavelengths, units, spectral_notes = to_nanometres([], None)
    if listed := next((each for each in lists.values() if _is_wavelengths(each)), None):
        wavelengths, units, spectral_notes = to_nanometres(
            store.physical(listed).tolist(), listed.text("units") or None
        )
    widths, good = (lists.get(name) for name in ("fwhm", "good_wavelengths"))
    names = next((each for name, each in lists.items() if _holds_band_names(name, each)), None)
    metadata = replace(
        _plain_metadata(part),
        colour=usual_colour(part.count(BANDS), wavelengths),
        crs=position.crs,
        transform=position.transform,
        control_points=position.control_points,
        wavelength_units=units,
        fwhm=tuple(store.physical(widths).tolist()) if widths else (),
        bad_bands=tuple(np.flatnonzero(store.physical(good) == 0).tolist()) if good else (),
        band_names=tuple(map(as_text, store.fetch(names))) if names else (),
    )
    notes += (*position.notes, *time_notes, *spectral_notes)
    if store.elsewhere:
        notes += (f"What the file keeps in other files was not read: {', '.join(store.elsewhere[:5])}.",)
    ancillary = _ancillary(store, part, times, options)
    return Description((part,), with_file_attributes(store, metadata), wavelengths, times, notes, ancillary)


def check_variable(store: Store, variable: Variable, options: ReadOptions) -> None:
    check_type(store.name, variable.dtype)
    check_size(store.name, variable.shape, variable.dtype, WINDOWED_LIMIT)
    check_size(f"One block of {store.name}", variable.chunks or (1,), variable.dtype, options.limit)


def record_name(variable: str | None) -> str:
    """Each variable has its own record, so that filling a second keeps that of the first."""
    return f"{record.NAME}_{''.join(letter if letter.isalnum() else '_' for letter in variable or '')}"[:250]


def with_file_attributes(store: Store, metadata: Metadata) -> Metadata:
    attributes = dict(store.attributes)
    own = record.from_text(attributes.pop(record_name(metadata.variable), ""))
    tags = {GLOBAL + name: as_text(value) for name, value in attributes.items() if name != "Conventions"}
    return replace(metadata, tags={**metadata.tags, **tags}, record=own)


def _plain_metadata(part: Part) -> Metadata:
    variable, bands = part.variable, part.count(BANDS)
    gain, offset = validity.packing(variable)
    return Metadata(
        colour=usual_colour(bands),
        nodata=part.validity.nodata,
        valid_range=part.validity.valid_range,
        gains=(gain,) * bands * (gain != 1),
        offsets=(offset,) * bands * (offset != 0),
        band_units=(variable.text("units"),) * bands * bool(variable.text("units")),
        variable=variable.key,
        tags={name: as_text(value) for name, value in variable.attributes.items() if name.lower() not in _STRUCTURAL},
    )


def _is_wavelengths(variable: Variable) -> bool:
    is_named = variable.name.lower() in WAVELENGTH_NAMES or "wavelength" in variable.text("standard_name")
    in_lengths = "band" in variable.name.lower() and variable.text("units").lower() in ("nm", "um", "nanometers")
    return (is_named or in_lengths) and variable.dtype.kind in "iuf" and variable.shape[0] <= MOST_BANDS


def _holds_band_names(name: str, variable: Variable) -> bool:
    return variable.dtype.kind in "OSU" and (name in _BAND_NAMES or variable.dimensions == (variable.key,))


def _lists_by_band(store: Store, part: Part) -> dict[str, Variable]:
    """The variables with an item for each band, by lower-case name. Those nearest in the file's groups win."""
    if BANDS not in part.axes:
        return {}
    dimension, groups = part.variable.dimensions[part.axes.index(BANDS)], set(part.variable.key.split("/")[:-1])
    lists = [each for each in store.variables.values() if each.shape == (part.count(BANDS),)]
    lists = [each for each in lists if not dimension or each.dimensions[0] in ("", dimension)]
    return {each.name.lower(): each for each in sorted(lists, key=lambda each: len(groups & set(each.key.split("/"))))}


def _ancillary(store: Store, main: Part, times: np.ndarray | None, options: ReadOptions) -> dict[str, Description]:
    """The masks and flags that lie on the variable's grid."""
    found = {}
    for variable in store.variables.values():
        is_flags = roles.is_flags(variable) and variable.dtype.kind in "biuf"
        if is_flags and variable is not main.variable and (axes := _shared_axes(variable, main)):
            check_variable(store, variable, options)
            part = Part(variable, axes, validity.Validity.of(variable), main.is_south_up)
            found[variable.name] = Description((part,), _plain_metadata(part), times=times if TIME in axes else None)
    return found


def _shared_axes(variable: Variable, main: Part) -> str | None:
    if not all(main.variable.dimensions) or not all(variable.dimensions):
        return ROWS + COLUMNS if variable.shape == (main.count(ROWS), main.count(COLUMNS)) else None
    known: dict[Any, str] = dict(
        zip(zip(main.variable.dimensions, main.variable.shape, strict=True), main.axes, strict=True)
    )
    sides = zip(variable.dimensions, variable.shape, strict=True)
    axes = "".join(known.get((name, side), SINGLE if side == 1 else "?") for name, side in sides)
    is_on_the_grid = axes.count(ROWS) == axes.count(COLUMNS) == 1 and "?" not in axes
    return axes if is_on_the_grid and (BANDS not in axes or main.count(BANDS) == 1) else None
