"""Classic NetCDF files, through the NetCDF library."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import IO, Any

import netCDF4
import numpy as np

from inpaint.io.formats.cf.store import Store, Variable
from inpaint.io.paths import in_utf8
from inpaint.io.raster import check_length

#: The library is not safe for threads.
LOCK = threading.RLock()
_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}  # by the format's type codes
_LONGEST_NAME = 256


class NetcdfStore(Store):
    def __init__(self, name: str, file: netCDF4.Dataset) -> None:
        self.name, self._file = name, file
        file.set_auto_maskandscale(False)

    @property
    def attributes(self) -> dict[str, Any]:
        return _attributes(self._file)

    def _describe(self) -> Iterator[Variable]:
        for key, stored in self._file.variables.items():
            dtype = np.dtype(stored.dtype)
            unwritten = netCDF4.default_fillvals.get(dtype.str[1:])
            yield Variable(key, stored.shape, dtype, stored.dimensions, _attributes(stored), unwritten=unwritten)

    def array(self, key: str) -> Any:
        return self._file[key]

    def set_text(self, name: str, text: str) -> None:
        self._file.setncattr(name, text)


@contextmanager
def open_store(path: Path, mode: str) -> Iterator[Store]:
    with path.open("rb") as file:
        if file.read(3) == b"CDF":
            size = path.stat().st_size
            check_length(path.name, size, _Header(file, size).bytes_needed())
    with dataset(path, mode) as opened:
        yield NetcdfStore(path.name, opened)


@contextmanager
def dataset(path: Path, mode: str, **settings: Any) -> Iterator[netCDF4.Dataset]:
    with LOCK, in_utf8(path) as name, netCDF4.Dataset(name, mode, **settings) as opened:  # type: ignore[arg-type]
        yield opened


def _attributes(item: Any) -> dict[str, Any]:
    return {name: item.getncattr(name) for name in item.ncattrs()}


class _Header:
    """The library trusts a header's counts, and reads zeros past the end of a file. So the header is walked first."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size
        version = self._number(1)
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def bytes_needed(self) -> int:
        records = self._number(self._count_bytes)
        lengths = [self._number(self._count_bytes) for _ in self._named_items()]
        self._skip_attributes()
        fixed: list[tuple[int, int]] = []
        by_record: list[tuple[int, int]] = []
        for _ in self._named_items():
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            size = _ITEM_BYTES[self._number(4)] * prod(filter(None, shape))
            self._number(self._count_bytes)
            (by_record if 0 in shape else fixed).append((self._number(self._offset_bytes), size))
        stride = sum(size + -size % 4 * (len(by_record) > 1) for _, size in by_record)
        ends = [start + (records - 1) * stride + size for start, size in by_record if records]
        return max([0, *ends, *(start + size for start, size in fixed)])

    def _number(self, length: int) -> int:
        if len(content := self._file.read(length)) < length:
            raise EOFError
        return int.from_bytes(content)

    def _count(self, most: int | None = None) -> int:
        if (count := self._number(self._count_bytes)) > (most or self._size):
            raise ValueError(count)
        return count

    def _skip(self, length: int) -> None:
        self._file.seek(length + -length % 4, 1)

    def _named_items(self) -> Iterator[None]:
        self._number(4)
        for _ in range(self._count()):
            self._skip(self._count(_LONGEST_NAME))
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            self._skip(_ITEM_BYTES[self._number(4)] * self._count())
