"""HDF5 and NetCDF-4 files, through h5py, which unlike the NetCDF library need not follow links out of a file."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from inpaint.errors import InputError
from inpaint.io.formats.cf.store import Store, Variable, as_text

_BOOKKEEPING = ("DIMENSION_L", "REFERENCE_LIST", "_Netcdf4", "_NCProperties", "_nc3_strict")
_BARE_DIMENSION = "This is a netCDF dimension but not"


class Hdf5Store(Store):
    def __init__(self, path: Path, mode: str, cleanup: ExitStack) -> None:
        self.name, self._path, self._mode, self._cleanup = path.name, path, mode, cleanup
        self._file = cleanup.enter_context(h5py.File(path, mode, locking=False) if mode != "r" else _reader(path))
        self._netcdf: Store | None = None

    @property
    def attributes(self) -> dict[str, Any]:
        return _attributes(self._file)

    def _describe(self) -> Iterator[Variable]:
        links = self._links()
        datasets = {key: self._file[key] for key, link in links.items() if isinstance(link, h5py.HardLink)}
        datasets = {key: item for key, item in datasets.items() if isinstance(item, h5py.Dataset)}
        linked = [key for key, link in links.items() if isinstance(link, h5py.ExternalLink)]
        self.elsewhere = (*linked, *(key for key, dataset in datasets.items() if lies_elsewhere(dataset)))
        for key, dataset in datasets.items():
            if key in self.elsewhere or dataset.shape is None:
                continue
            attributes = _attributes(dataset)
            if is_scale := attributes.get("CLASS") == "DIMENSION_SCALE":
                del attributes["CLASS"]
                if as_text(attributes.pop("NAME", "")).startswith(_BARE_DIMENSION):
                    continue
            dimensions = (key,) if is_scale and dataset.ndim == 1 else self._dimensions(dataset)
            chunks = dataset.chunks if _filters(dataset) else None
            unwritten = (dataset.fillvalue or None) if dataset.dtype.kind in "iuf" else None
            yield Variable(key, dataset.shape, dataset.dtype, dimensions, attributes, chunks, unwritten)

    def array(self, key: str) -> Any:
        if self._netcdf:
            return self._netcdf.array(key)
        dataset = self._file[key]
        if lies_elsewhere(dataset):
            raise InputError(f"{self.name} keeps its values in other files, which are not read.")
        if lacking := [code for code in _filters(dataset) if not h5py.h5z.filter_avail(code)]:
            return self._through_netcdf(key, lacking[0])
        return dataset

    def set_text(self, name: str, text: str) -> None:
        if self._netcdf:
            self._netcdf.set_text(name, text)
        else:
            self._file.attrs[name] = np.bytes_(text.encode())  # of fixed length, which is NetCDF's plain text

    def _through_netcdf(self, key: str, code: int) -> Any:
        """The NetCDF library brings more compressors, such as Zstandard. It is shown only files without links."""
        from inpaint.io.formats.cf import classic

        refusal = InputError(f"{self.name} is compressed with HDF5 filter {code}, which cannot be read here.")
        has_links = not all(isinstance(link, h5py.HardLink) for link in self._links().values())
        if key not in self.variables or self.elsewhere or has_links or "_NCProperties" not in self._file.attrs:
            raise refusal
        if self._mode != "r":
            self._file.close()
        netcdf = self._cleanup.enter_context(classic.open_store(self._path, self._mode))
        if self._mode != "r":
            self._netcdf = netcdf
        return netcdf.array(key)

    def _links(self) -> dict[str, Any]:
        keys: list[str] = []
        self._file.visit_links(keys.append)  # follows no link, so never leaves the file
        return {key: self._file.get(key, getlink=True) for key in keys}

    def _dimensions(self, dataset: h5py.Dataset) -> tuple[str, ...]:
        names = [""] * dataset.ndim
        for attribute in ("DimensionNames", "DIMENSION_LABELS"):
            listed = as_text(dataset.attrs.get(attribute, "")).replace(",", " ").split()
            names = listed if len(listed) == dataset.ndim else names
        with suppress(KeyError, ValueError, TypeError, IndexError, OSError):  # copying a dataset leaves these dangling
            for axis, scales in enumerate(dataset.attrs["DIMENSION_LIST"]):
                if len(scales):
                    scale = h5py.h5r.get_name(scales[0], self._file.id)
                    names[axis] = as_text(scale or "").lstrip("/") or names[axis]
        return tuple(names)


@contextmanager
def open_store(path: Path, mode: str) -> Iterator[Store]:
    with ExitStack() as cleanup:
        yield Hdf5Store(path, mode, cleanup)


def lies_elsewhere(dataset: h5py.Dataset) -> bool:
    """Ask this first: even the shape of a virtual dataset may be looked up in other files."""
    return bool(dataset.is_virtual or dataset.external)


def _reader(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # The caller has it open too, and HDF5 wants both to lock alike.


def _filters(dataset: h5py.Dataset) -> list[int]:
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(number)[0] for number in range(properties.get_nfilters())]


def _attributes(item: h5py.HLObject) -> dict[str, Any]:
    attributes = {}
    for name in item.attrs:
        if not as_text(name).startswith(_BOOKKEEPING):
            with suppress(OSError, TypeError):  # of a type that NumPy lacks
                value = np.asarray("" if isinstance(stored := item.attrs[name], h5py.Empty) else stored)
                is_numeric = value.dtype.kind in "biuf"
                attributes[as_text(name)] = value.squeeze()[()] if is_numeric else as_text(value)
    return attributes
