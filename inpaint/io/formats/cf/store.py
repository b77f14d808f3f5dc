"""What NetCDF files, HDF5 files and xarray objects have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.io.options import check_size

Index = tuple[slice, ...]
_LARGEST_COORDINATE = 256 * 2**20  # bytes
_COORDINATE_NAMES = ("lat", "latitude", "lon", "longitude", "x", "y", "time")


@dataclass(frozen=True, eq=False)
class Variable:
    #: Its path from the root, with no leading slash.
    key: str
    shape: tuple[int, ...]
    dtype: np.dtype
    #: The key that each axis's coordinate variable would have. It is empty for an axis without a name.
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]
    #: The blocks that are decoded as one, if it is compressed.
    chunks: tuple[int, ...] | None = None
    #: What the library reads where nothing was written.
    unwritten: Any = None

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    def get(self, *names: str) -> Any:
        """The first of these attributes that it has, in any letter case."""
        lower = {key.lower(): value for key, value in self.attributes.items()}
        return next((self.attributes.get(name, lower[name.lower()]) for name in names if name.lower() in lower), None)

    def text(self, *names: str) -> str:
        return "" if (value := self.get(*names)) is None else as_text(value).strip()

    def numbers(self, *names: str) -> list[Any]:
        """An attribute's numbers, also if it spells them out. There are none if it is absent or holds words."""
        value = self.get(*names)
        try:
            if isinstance(value, str):
                return [float(word.rstrip("f")) for word in re.split(r"[,\s]+", value.strip("[] "))]
            return [] if value is None or np.asarray(value).dtype.kind not in "iuf" else list(np.ravel(value))
        except ValueError:
            return []


class Store(ABC):
    """An open container. Values are read and written as stored, with no masking or scaling."""

    name: str
    #: The variables whose values lie in other files. They are never read.
    elsewhere: tuple[str, ...] = ()

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {variable.key: variable for variable in self._describe()}

    @property
    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """Those of the container as a whole."""

    @abstractmethod
    def _describe(self) -> Iterator[Variable]: ...

    @abstractmethod
    def array(self, key: str) -> Any:
        """Something that takes slices as an array does, without reading it all."""

    def set_text(self, name: str, text: str) -> None:
        """Set an attribute of the container as a whole."""
        raise NotImplementedError

    def fetch(self, variable: Variable, index: Index | None = None) -> np.ndarray:
        """A small variable, such as a coordinate, or a small part of one."""
        for shape in (variable.chunks, None if index else variable.shape):
            check_size(f"{variable.key} in {self.name}", shape or (1,), variable.dtype, _LARGEST_COORDINATE)
        return np.asarray(self.array(variable.key)[index or ...])

    def physical(self, variable: Variable, index: Index | None = None) -> np.ndarray:
        """A coordinate's values, unpacked, with NaN for its fill value."""
        stored = self.fetch(variable, index)
        (scale, *_), (offset, *_) = variable.numbers("scale_factor") or [1], variable.numbers("add_offset") or [0]
        is_fill = np.isin(stored, variable.numbers("_FillValue") + variable.numbers("missing_value"))
        return np.where(is_fill, np.nan, stored.astype(float) * float(scale) + float(offset))

    def find(self, name: str, near: Variable) -> Variable | None:
        """The variable that an attribute of `near` names: in its group, or else in the nearest one above."""
        groups = [] if name.startswith("/") else near.key.split("/")[:-1]
        keys = ("/".join([*groups[:depth], name.lstrip("/")]) for depth in range(len(groups), -1, -1))
        return next((self.variables[key] for key in keys if key in self.variables), None)

    def coordinate(self, variable: Variable, axis: int) -> Variable | None:
        """The variable of the axis's own name, or else the one list of places or times that runs along it."""
        dimension, side = variable.dimensions[axis], variable.shape[axis]
        if dimension and (found := self.find(dimension, variable)) and found.shape == (side,):
            return found
        if not dimension and variable.shape.count(side) > 1:
            return None
        along = [each for each in self.variables.values() if (each.dimensions, each.shape) == ((dimension,), (side,))]
        named = [each for each in along if each.name.lower() in _COORDINATE_NAMES]
        return named[0] if len(named) == 1 else None


@contextmanager
def opened(path: Path, mode: str = "r") -> Iterator[Store]:
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    if is_classic:
        from inpaint.io.formats.cf.classic import open_store
    else:
        from inpaint.io.formats.cf.hdf5 import open_store
    with open_store(path, mode) as store:
        yield store


def as_text(value: Any) -> str:
    """An attribute or label as text. The items of a list are set apart by spaces."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    if isinstance(value, np.ndarray | list | tuple):
        return " ".join(map(as_text, np.ravel(value)))
    return str(value)
