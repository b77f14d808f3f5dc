"""A variable's values as rows × columns × layers, and back, in bounded memory."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from math import prod
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from weakref import finalize

import numpy as np

from inpaint.io.formats.cf.roles import BANDS, COLUMNS, ROWS, SINGLE, TIME
from inpaint.io.formats.cf.store import Index, Variable, opened
from inpaint.io.formats.cf.validity import Validity
from inpaint.io.raster import Pixels, Window, decoding

_ORDER = ROWS + COLUMNS + TIME + BANDS
_BLOCK_BYTES = 16 * 2**20
_MOST_WASTE = 4  # bytes decoded for each byte of a window
_UNPACKING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Part:
    """A variable that holds a scene, or some of its bands."""

    variable: Variable
    #: What each axis means, in the letters of `roles`.
    axes: str
    validity: Validity
    is_south_up: bool = False
    #: The bands to take, in order, if not all of them.
    bands: tuple[int, ...] = ()

    def count(self, role: str) -> int:
        if role == BANDS and self.bands:
            return len(self.bands)
        return self.variable.shape[self.axes.index(role)] if role in self.axes else 1

    def index(self, window: Window) -> Index:
        """The stored values that a window shows."""
        rows, columns = window
        if self.is_south_up:
            rows = slice(self.count(ROWS) - rows.stop, self.count(ROWS) - rows.start)
        return tuple({ROWS: rows, COLUMNS: columns}.get(role, slice(None)) for role in self.axes)

    def read(self, array: Any, window: Window) -> np.ndarray:
        values = self._view(np.asarray(array[self.index(window)]))
        values = self.validity.decode(values[..., list(self.bands)] if self.bands else values)
        return values.reshape(*values.shape[:2], -1)

    def write(self, array: Any, window: Window, layers: np.ndarray) -> None:
        """Put a window's layers in their places in an array of the stored shape and the scene's type."""
        stored = np.array(array[self.index(window)])
        values = layers.reshape(*layers.shape[:2], self.count(TIME), -1)
        self._view(stored)[..., list(self.bands) or slice(None)] = values
        array[self.index(window)] = stored

    def _view(self, stored: np.ndarray) -> np.ndarray:
        """Stored values as rows × columns × dates × bands."""
        roles = self.axes.replace(SINGLE, "")
        absent = [role for role in _ORDER if role not in roles]
        values = stored[(*(0 if role == SINGLE else slice(None) for role in self.axes), *[None] * len(absent))]
        values = values.transpose([[*roles, *absent].index(role) for role in _ORDER])
        return values[::-1] if self.is_south_up else values


@dataclass(frozen=True, eq=False)
class FilePixels:
    path: Path
    parts: tuple[Part, ...]
    #: Whether a pixel that is 0 in every band lies outside the scene.
    has_outline: bool = False

    def __call__(self, window: Window) -> Pixels:
        window = tuple(  # type: ignore[assignment]
            slice(*span.indices(self.parts[0].count(role))[:2]) for span, role in zip(window, _ORDER, strict=False)
        )
        with decoding(self.path.name, "NetCDF or HDF5"):
            layers = [self._read(part, window) for part in self.parts]
        data = layers[0] if len(layers) == 1 else np.dstack(layers)
        return data, np.where(data.any(axis=2), 255, 0).astype(np.uint8) if self.has_outline else None

    def _read(self, part: Part, window: Window) -> np.ndarray:
        variable = part.variable
        if _is_wasteful(variable, part.index(window)):
            status = self.path.stat()
            with _UNPACKING:
                copy = _unpacked(self.path, (status.st_ino, status.st_size, status.st_mtime_ns), variable.key)
            if copy is not None:
                return part.read(copy, window)
        with opened(self.path) as store:
            return part.read(store.array(variable.key), window)


class Spool:
    """An array in a nameless temporary file. Each access maps it afresh, so that its pages do not pile up."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, folder: Path | None = None) -> None:
        self._shape, self._dtype = shape, dtype
        self._file = TemporaryFile(dir=folder)  # noqa: SIM115
        self._lock = threading.Lock()
        finalize(self, self._file.close)
        # Writing through a map to a full disk kills the process, so the space is claimed now.
        size = prod(shape) * dtype.itemsize
        for start in range(0, size, _BLOCK_BYTES):
            self._file.write(bytes(min(_BLOCK_BYTES, size - start)))
        self._file.flush()

    def __getitem__(self, index: Index) -> np.ndarray:
        return np.array(self._map()[index])

    def __setitem__(self, index: Index, values: np.ndarray) -> None:
        self._map()[index] = values

    def _map(self) -> np.ndarray:
        with self._lock:
            return np.memmap(self._file, self._dtype, "r+", shape=self._shape)


def blocks(variable: Variable) -> Iterator[Index]:
    """Cover a variable with blocks of whole chunks, each of a size that is easy on memory."""
    sides = list(variable.chunks or [1] * len(variable.shape))
    for axis in reversed(range(len(sides))):
        times = max(1, _BLOCK_BYTES // (prod(sides) * variable.dtype.itemsize))
        sides[axis] = min(sides[axis] * times, variable.shape[axis])
    spans = (
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for side, length in zip(sides, variable.shape, strict=True)
    )
    return product(*spans)


def _is_wasteful(variable: Variable, index: Index) -> bool:
    """A series is often compressed a date at a time, so that each window would decode all of it."""
    if variable.chunks is None:
        return False
    spans = [range(*span.indices(side)) for span, side in zip(index, variable.shape, strict=True)]
    touched = prod(
        min(side, (-(-span.stop // chunk) - span.start // chunk) * chunk)
        for span, chunk, side in zip(spans, variable.chunks, variable.shape, strict=True)
    )
    return touched * variable.dtype.itemsize > _BLOCK_BYTES and touched >= _MOST_WASTE * prod(map(len, spans))


@lru_cache(maxsize=3)
def _unpacked(path: Path, version: object, key: str) -> Spool | None:
    """A variable decoded once into temporary space, if there is enough. `version` tells the cache of a new file."""
    with opened(path) as store:
        variable = store.variables[key]
        copy = None
        with suppress(OSError):
            copy = Spool(variable.shape, variable.dtype)
        if copy is not None:
            array = store.array(key)
            for index in blocks(variable):
                copy[index] = array[index]
    return copy
