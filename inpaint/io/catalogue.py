"""Every format: how it is recognised, what it can hold, and the functions that read and write it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from inpaint.io.options import ReadOptions
from inpaint.io.raster import Raster

_INTEGERS = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64")
_NUMBERS = (*_INTEGERS, "float32", "float64")
_PHOTO = ("colour profile", "EXIF", "XMP")
_SPECTRAL = ("wavelengths", "FWHM", "band names", "bad-band list", "gains and offsets", "other header fields")
_GRIDDED = ("wavelengths", "FWHM", "band names", "bad-band list", "gains and offsets", "units", "time axis", "tags")
_HDF5 = rb"(?!MATLAB)(.{512})?\x89HDF"


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes | None
    read: Callable[[Path, ReadOptions], Raster] | None = None
    write: Callable[[Path, Raster], None] | None = None
    mime: str = "application/octet-stream"
    dtypes: tuple[str, ...] = ()
    bands: tuple[int, ...] = ()  # empty if it takes any number
    longest_side: int = 2**31 - 1
    carries: tuple[str, ...] = ()
    is_picture: bool = False
    is_lossy: bool = False
    streams: bool = False  # written one strip at a time
    world_driver: str = ""  # GDAL's name for it, if only a sidecar can put it on the map

    def matches(self, head: bytes) -> bool:
        return self.signature is not None and re.match(self.signature, head, re.DOTALL) is not None


def _later(name: str, *first: str) -> Callable[..., Any]:
    """A function in `formats`, imported when called: a PNG should not wait for GDAL and HDF5."""
    return partial(_call, name, *first)


def _call(name: str, *arguments: Any) -> Any:
    module, function = name.rsplit(".", 1)
    return getattr(import_module(f"inpaint.io.formats.{module}"), function)(*arguments)


PNG = Format(
    "PNG",
    (".png",),
    rb"\x89PNG",
    _later("png.read"),
    _later("png.write"),
    "image/png",
    dtypes=("uint8", "uint16"),
    bands=(1, 3),
    longest_side=1_000_000,
    carries=(*_PHOTO, "transparency", "print size", "text", "colour table"),
    is_picture=True,
    world_driver="PNG",
)
JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    rb"\xff\xd8\xff",
    _later("pictures.read", "JPEG"),
    _later("pictures.write", "JPEG"),
    "image/jpeg",
    dtypes=("uint8",),
    bands=(1, 3, 4),
    longest_side=65_500,
    carries=(*_PHOTO, "print size", "text"),
    world_driver="JPEG",
    is_picture=True,
    is_lossy=True,
)
ENVI = Format(
    "ENVI",
    (".img", ".hdr", ".dat", ".raw", ".bsq", ".bil", ".bip", ".envi"),
    None,
    write=_later("envi.write"),
    mime="application/zip",
    dtypes=tuple(name for name in _NUMBERS if name != "int8"),
    carries=(*_SPECTRAL, "transparency", "map position", "no-data value", "gains that differ by band"),
    streams=True,
)
NPY = Format(
    "NumPy",
    (".npy",),
    rb"\x93NUMPY",
    _later("numpy_files.read_npy"),
    _later("numpy_files.write_npy"),
    dtypes=(*_NUMBERS, "float16"),
    streams=True,
)
TIFF = Format(
    "TIFF",
    (".tif", ".tiff", ".gtiff"),
    rb"II[*+]\0|MM\0[*+]",
    _later("tiff.read"),
    _later("tiff_writer.write"),
    "image/tiff",
    dtypes=_NUMBERS,
    carries=(
        *_PHOTO,
        *_SPECTRAL,
        "transparency",
        "map position",
        "no-data value",
        "control points",
        "grid skew",
        "tags",
        "print size",
        "text",
        "units",
        "band tags",
        "class names",
        "colour meanings",
        "gains that differ by band",
        "units that differ by band",
        "colour table",
    ),
    is_picture=True,
    streams=True,
)
WEBP = Format(
    "WebP",
    (".webp",),
    rb"RIFF....WEBP",
    _later("pictures.read", "WEBP"),
    _later("pictures.write", "WEBP"),
    "image/webp",
    dtypes=("uint8",),
    bands=(3,),
    longest_side=16_383,
    carries=(*_PHOTO, "transparency"),
    is_picture=True,
)
BMP = Format(
    "BMP",
    (".bmp",),
    rb"BM",
    _later("pictures.read", "BMP"),
    _later("pictures.write", "BMP"),
    "image/bmp",
    dtypes=("uint8",),
    bands=(1, 3),
    carries=("print size", "colour table"),
    is_picture=True,
    world_driver="BMP",
)
MATLAB = Format(
    "MATLAB",
    (".mat",),
    rb"MATLAB|.{126}(IM|MI)|\x89HDF",
    _later("matlab.read"),
    _later("matlab_writer.write"),
    dtypes=_NUMBERS,
    carries=("wavelengths",),
)
NPZ = Format(
    "NumPy",
    (".npz",),
    rb"PK\x03\x04",
    _later("numpy_files.read_npz"),
    _later("numpy_files.write_npz"),
    dtypes=NPY.dtypes,
    carries=("wavelengths",),
    streams=True,
)
NETCDF = Format(
    "NetCDF",
    (".nc", ".nc4", ".nc3", ".cdf", ".netcdf"),
    rb"CDF[\x01\x02\x05]|" + _HDF5,
    _later("cf.reader.read"),
    _later("cf.writer.write", "NetCDF"),
    "application/x-netcdf",
    dtypes=_NUMBERS,
    carries=(*_GRIDDED, "map position", "grid skew", "no-data value"),
    streams=True,
)
HDF5 = replace(
    NETCDF,
    name="HDF5",
    suffixes=(".h5", ".hdf5", ".he5", ".hdf"),
    signature=_HDF5,
    write=_later("cf.writer.write", "HDF5"),
    mime="application/x-hdf5",
)
GIF = Format("GIF", (".gif",), rb"GIF8", _later("pictures.read", "GIF"), is_picture=True)
HEIC = Format("HEIC", (".heic", ".heif", ".hif"), rb"....ftyp(he|m[is]f1)", _later("heif.read"), is_picture=True)
AVIF = Format("AVIF", (".avif",), rb"....ftyp(avi[fs]|m[is]f1(....){1,6}avi[fs])", _later("avif.read"), is_picture=True)
JPEG_2000 = Format(
    "JPEG 2000",
    (".jp2", ".j2k", ".jpx", ".jpf", ".j2c"),
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    _later("gdal_rasters.read_jpeg_2000"),
    is_picture=True,
)
SRTM = Format(
    "SRTM",
    (".hgt",),
    None,
    _later("srtm.read"),
    _later("srtm.write"),
    carries=("map position", "no-data value", "units"),
    streams=True,
)
LAN = Format("ERDAS LAN", (".lan", ".gis"), rb"HEAD(74|ER)", _later("gdal_rasters.read_lan"))
ZIP = Format("zip", (".zip",), rb"PK(\x03\x04|\x05\x06)")
TAR = Format("tar", (".tar", ".tgz"), rb".{257}ustar")
GZIP = Format("gzip", (".gz",), rb"\x1f\x8b\x08")
ARCHIVES = (ZIP, TAR, GZIP)

# In order of preference for writing, and of trial for reading.
FORMATS = (
    *(PNG, TIFF, ENVI, NPY, *ARCHIVES, NPZ, WEBP, JPEG, GIF, AVIF, HEIC, JPEG_2000),
    *(LAN, BMP, NETCDF, HDF5, MATLAB, SRTM),
)
BY_SUFFIX = {suffix: kind for kind in FORMATS for suffix in kind.suffixes}
