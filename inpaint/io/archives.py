"""Zip, tar and gzip files, unpacked into a private folder within the limits on size."""

import gzip
import tarfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any
from zipfile import ZipFile

from inpaint.errors import InputError
from inpaint.io.formats import sidecars
from inpaint.io.options import bytes_text
from inpaint.io.staging import plain_name, staged

Member = tuple[str, IO[bytes]]
MOST_MEMBERS = 10_000


@contextmanager
def unpacked(path: Path, limit: int) -> Iterator[list[Path]]:
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    reader = _zip_members if is_zip else _tar_members if tarfile.is_tarfile(path) else _gzip_member
    with set_down(reader(path, limit)) as paths:
        yield paths


@contextmanager
def set_down(members: Iterable[Member]) -> Iterator[list[Path]]:
    """Stage files. GDAL's `.aux.xml` can point at other files, so only what it says of its own raster is kept."""
    cleaned: dict[str, bytes] = {}

    def others() -> Iterator[Member]:
        for name, stream in members:
            if not name.lower().endswith(sidecars.AUX_XML):
                yield name, stream
            elif content := sidecars.cleaned_aux_xml(stream):
                cleaned[plain_name(name[: -len(sidecars.AUX_XML)])] = content

    with staged(others()) as paths:
        for path in paths:
            if path.name in cleaned:
                path.with_name(path.name + sidecars.AUX_XML).write_bytes(cleaned[path.name])
        yield paths


def is_wanted(member: str) -> bool:
    path = PurePosixPath(member)
    return not path.name.startswith(".") and "__MACOSX" not in path.parts


def _zip_members(path: Path, limit: int) -> Iterator[Member]:
    with ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir() and is_wanted(member.filename)]
        _check(path.name, len(members), sum(member.file_size for member in members), limit)
        for member in members:
            if member.flag_bits & 1:
                raise InputError(f"{path.name} is protected by a password; unpack it first.")
            with archive.open(member) as stream:
                yield member.filename, stream


def _tar_members(path: Path, limit: int) -> Iterator[Member]:
    """Only ordinary files: a link could lead anywhere. A tar lists its members one by one, so it is checked so."""
    with tarfile.open(path) as archive:
        size = 0
        for count, member in enumerate(archive, 1):
            size += member.size
            _check(path.name, count, size, limit, "at least ")
            if member.isfile() and is_wanted(member.name) and (stream := archive.extractfile(member)):
                yield member.name, stream


def _gzip_member(path: Path, limit: int) -> Iterator[Member]:
    stream: Any
    with gzip.open(path) as stream:
        _check(path.name, 1, stream.seek(limit + 1), limit, "at least ")  # its own count of bytes cannot be trusted
        stream.seek(0)
        yield path.stem, stream


def _check(name: str, count: int, size: int, limit: int, bound: str = "") -> None:
    if count > MOST_MEMBERS:
        raise InputError(f"{name} holds {bound}{count} files, and the limit is {MOST_MEMBERS}.")
    if size > limit:
        raise InputError(
            f"{name} is too large: it unpacks to {bound}{bytes_text(size)}, and the limit is {bytes_text(limit)}."
        )
