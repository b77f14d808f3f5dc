"""HDF5 products that follow conventions of their own: NEON's airborne cubes, and PRISMA's."""

import re
from dataclasses import replace

import numpy as np

from inpaint.errors import InputError
from inpaint.io.formats.cf.cube import Part
from inpaint.io.formats.cf.description import Description, check_variable, describe, with_file_attributes
from inpaint.io.formats.cf.position import from_epsg, position_of
from inpaint.io.formats.cf.roles import BANDS, COLUMNS, ROWS
from inpaint.io.formats.cf.store import Store, Variable, as_text
from inpaint.io.formats.cf.validity import Validity
from inpaint.io.metadata import Metadata
from inpaint.io.options import ReadOptions

_NEON_CUBE = re.compile(r"[^/]+/Reflectance/Reflectance_Data")
_PRISMA_CUBE = re.compile(r"HDFEOS/SWATHS/PRS_L\w+_HCO/Data Fields/VNIR_Cube")
_PRISMA_AXES = ROWS + BANDS + COLUMNS
_PRISMA_PIXEL = 30.0  # metres


def describe_mission(store: Store, options: ReadOptions) -> Description | None:
    """The product's main cube, unless the file is no such product or another variable is asked for."""
    for pattern, reader in ((_NEON_CUBE, _neon), (_PRISMA_CUBE, _prisma)):
        cubes = [each for key, each in store.variables.items() if pattern.fullmatch(key) and len(each.shape) == 3]
        wanted = [each for each in cubes if (options.variable or each.key).lstrip("/") in (each.key, each.name)]
        if len(wanted) == 1:
            return reader(store, wanted[0], options)
    return None


def _neon(store: Store, cube: Variable, options: ReadOptions) -> Description:
    from inpaint.io.formats import gdal

    found = describe(store, replace(cube, dimensions=("row", "column", "")), replace(options, band_axis=None))

    def text(name: str) -> str:
        variable = store.find(f"Metadata/Coordinate_System/{name}", cube)
        return as_text(store.fetch(variable)) if variable else ""

    crs, transform = gdal.position_from_envi({"map info": f"{{{text('Map_Info').strip('{} ')}}}"})
    gains = tuple(1 / divisor for divisor in found.metadata.gains if divisor)  # NEON's Scale_Factor divides
    metadata = replace(found.metadata, crs=from_epsg(text("EPSG Code")) or crs, transform=transform, gains=gains)
    return replace(found, metadata=metadata)


def _prisma(store: Store, vnir: Variable, options: ReadOptions) -> Description:
    """The two spectrometers' bands as one cube. Each lists them from long to short, with 0 for those not sent."""
    header = Variable("", (), np.dtype(float), (), store.attributes)
    cubes = {"Vnir": vnir, "Swir": store.find("SWIR_Cube", vnir)}
    if options.variable:
        del cubes["Swir"]
    parts, centres, widths, gains, offsets = [], [], [], [], []
    for name, cube in cubes.items():
        listed = np.array(header.numbers(f"List_Cw_{name}"), float)
        if cube is None or cube.shape != (vnir.shape[0], len(listed), vnir.shape[2]) or cube.dtype != vnir.dtype:
            raise InputError(f"{store.name} is a PRISMA product whose {name.upper()} cube and wavelengths disagree.")
        check_variable(store, cube, options)
        if not (bands := [int(band) for band in np.argsort(listed) if listed[band] > 0]):
            continue
        parts.append(Part(cube, _PRISMA_AXES, Validity.of(cube), bands=tuple(bands)))
        centres += listed[bands].tolist()
        if len(fwhm := header.numbers(f"List_Fwhm_{name}")) == len(listed):
            widths += [float(fwhm[band]) for band in bands]
        gain, offset = _prisma_scale(header, name)
        gains += [gain] * len(bands)
        offsets += [offset] * len(bands)
    metadata = Metadata(
        nodata=parts[0].validity.nodata,
        wavelength_units="Nanometers",
        fwhm=tuple(widths) if len(widths) == len(centres) else (),
        gains=tuple(gains),
        offsets=tuple(offsets) if any(offsets) else (),
        variable=vnir.key,
    )
    corner = header.numbers("Product_ULcorner_easting") + header.numbers("Product_ULcorner_northing")
    if len(corner) == 2 and "L2D" in vnir.key:
        left, top = float(corner[0]) - _PRISMA_PIXEL / 2, float(corner[1]) + _PRISMA_PIXEL / 2  # from a pixel's centre
        transform = (_PRISMA_PIXEL, 0.0, left, 0.0, -_PRISMA_PIXEL, top)
        metadata = replace(metadata, crs=from_epsg(header.text("Epsg_Code")), transform=transform, alpha_kind="mask")
    else:
        named = {"Latitude_VNIR": "latitude", "Longitude_VNIR": "longitude"}  # as level 1 has them
        for key, each in store.variables.items():
            if each.name in named:
                store.variables[key] = replace(each, attributes={**each.attributes, "standard_name": named[each.name]})
        position = position_of(store, vnir, _PRISMA_AXES)
        metadata = replace(metadata, crs=position.crs, control_points=position.control_points)
    return Description(tuple(parts), with_file_attributes(store, metadata), np.array(centres))


def _prisma_scale(header: Variable, name: str) -> tuple[float, float]:
    """Level 2 spreads a range over 16 bits. Level 1 has a divisor, and an offset to subtract."""
    if len(ends := header.numbers(f"L2Scale{name}Min") + header.numbers(f"L2Scale{name}Max")) == 2:
        return float(ends[1] - ends[0]) / 65535, float(ends[0])
    divisor, offset = (*header.numbers(f"ScaleFactor_{name}"), 1)[0], (*header.numbers(f"Offset_{name}"), 0)[0]
    return 1 / float(divisor or 1), -float(offset)
