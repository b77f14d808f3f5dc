"""Writing MATLAB files: the file that was read with only its scene changed, or else a new one of version 5."""

import struct
import warnings
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
import scipy.io

from inpaint.errors import InputError
from inpaint.io import record
from inpaint.io.formats import numpy_files
from inpaint.io.original import original_for
from inpaint.io.raster import Raster

_HEADER_BYTES = 128
_SUBSYSTEM_OFFSET = slice(116, 124)  # in the header: where the contents of objects, such as tables, lie
_COMPRESSED = 15


def write(path: Path, raster: Raster) -> None:
    data = raster.read().data
    text = record.to_text(raster.metadata.record) if raster.metadata.record else ""
    if (original := original_for("MATLAB", raster)) is None:
        variables: dict[str, Any] = {numpy_files.variable_name(raster): data[..., 0] if data.shape[2] == 1 else data}
        if raster.wavelengths is not None:
            variables["wavelengths"] = raster.wavelengths
        _save(path, variables, text)
        return
    keys, array = original.layout.variable.split("."), original.layout.array_of(data)
    with original.as_file() as source:
        if h5py.is_hdf5(source):
            original.copy_to(path)
            _edit_version_73(path, "/".join(keys), array, text)
        else:
            _rewrite(source, path, keys, array, text)


def _save(target: Path | IO[bytes], variables: dict[str, Any], text: str = "", *, compress: bool = False) -> None:
    variables = variables | ({record.NAME: text} if text else {})
    try:
        scipy.io.savemat(target, variables, appendmat=False, long_field_names=True, do_compression=compress)
    except (TypeError, ValueError, scipy.io.matlab.MatWriteError) as error:
        raise InputError(f"The MATLAB file cannot be written ({error}); choose another format.") from error


def _edit_version_73(path: Path, key: str, array: np.ndarray, text: str) -> None:
    with h5py.File(path, "r+", locking=False) as file:
        file[key][...] = array.T
        if text:
            if file.id.links.exists(record.NAME.encode()):
                del file[record.NAME]
            letters = file.create_dataset(record.NAME, data=np.array([*text.encode()], np.uint16)[:, None])
            letters.attrs.update(MATLAB_class=np.bytes_("char"), MATLAB_int_decode=np.int32(2))


def _rewrite(source: Path, path: Path, keys: list[str], array: np.ndarray, text: str) -> None:
    """The other variables are copied byte for byte, since SciPy cannot write all that MATLAB can."""
    content = source.read_bytes()
    header = bytearray(content[:_HEADER_BYTES])
    if not header.endswith(b"IM"):  # Version 4 or big-endian, with which new elements would not mix.
        variables = _load(source, [name for name, _, _ in scipy.io.whosmat(source)])
        variables[keys[0]] = _with_array(source, keys, array)
        _save(
            path, {name: value for name, value in variables.items() if name[:2] != "__" and name != record.NAME}, text
        )
        return
    subsystem = int.from_bytes(header[_SUBSYSTEM_OFFSET], "little")
    names = [name for name, _, _ in scipy.io.whosmat(source)]
    with path.open("wb") as file:
        file.write(header)
        for name, (start, kind, element) in zip(names, _elements(content), strict=True):
            if start == subsystem:  # which MATLAB expects last
                file.write(_encoded({}, text))
                text, header[_SUBSYSTEM_OFFSET] = "", struct.pack("<Q", file.tell())
            if name == keys[0]:
                file.write(_encoded({name: _with_array(source, keys, array)}, compress=kind == _COMPRESSED))
            elif name != record.NAME:
                file.write(element)
        file.write(_encoded({}, text))
        file.seek(0)
        file.write(header)


def _with_array(source: Path, keys: list[str], array: np.ndarray) -> np.ndarray:
    """The variable's new value: the array in its old class, or the struct that holds it."""
    whole = inner = _load(source, keys[:1])[keys[0]]
    for key in keys[1:]:
        inner = inner[key].item()
    inner[...] = array
    return np.asarray(whole)


def _load(source: Path, names: list[str]) -> dict[str, Any]:
    """In their MATLAB classes: a double array of whole numbers is stored in the smallest type that holds them."""
    with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
        try:
            return dict(scipy.io.loadmat(source, variable_names=names, mat_dtype=True))
        except np.exceptions.ComplexWarning:  # SciPy would drop the imaginary parts
            if len(names) == 1:
                return dict(scipy.io.loadmat(source, variable_names=names))
    return {name: _load(source, [name])[name] for name in names}


def _encoded(variables: dict[str, Any], text: str = "", *, compress: bool = False) -> bytes:
    stream = BytesIO()
    _save(stream, variables, text, compress=compress)
    return stream.getvalue()[_HEADER_BYTES:]


def _elements(content: bytes) -> Iterator[tuple[int, int, memoryview]]:
    """Each variable's place, type and bytes."""
    start = _HEADER_BYTES
    while start + 8 <= len(content):
        kind, length = struct.unpack_from("<II", content, start)
        yield start, kind, memoryview(content)[start : start + 8 + length]
        start += 8 + length
