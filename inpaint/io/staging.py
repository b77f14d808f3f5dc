"""Files from an upload or a zip, set down in a private folder under names that cannot lead out of it."""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from inpaint.errors import InputError

_LONGEST_NAME = 120  # bytes
_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f<>:"|?*]')
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
# GDAL opens such files beside a raster with any driver, and so would follow a virtual raster to other files.
_FOLLOWED_BY_GDAL = (".ovr", ".aux", ".xml", ".rrd", ".msk")
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def plain_name(name: str) -> str:
    """The last part of a user's file name, fit to use on any file system."""
    last = _FORBIDDEN.sub("_", re.split(r"[/\\]", name)[-1]).strip(". ")
    encoded = last.encode("utf-8", "replace")
    if len(encoded) > _LONGEST_NAME:
        stem, dot, suffix = encoded.rpartition(b".") if b"." in encoded[-10:] else (encoded, b"", b"")
        encoded = stem[: _LONGEST_NAME - 10] + dot + suffix
    last = encoded.decode("utf-8", "ignore")
    return f"_{last}" if not last or _WINDOWS_DEVICES.match(last) else last


@contextmanager
def staged(files: Iterable[tuple[str, IO[bytes]]]) -> Iterator[list[Path]]:
    """Copy named, seekable streams into a folder that lasts for the block."""
    with TemporaryDirectory(prefix="inpaint-") as folder:
        paths: dict[str, Path] = {}
        for name, stream in files:
            path = Path(folder, plain_name(name))
            is_tiff_mask = path.suffix.lower() == ".msk" and stream.read(4) in TIFF_SIGNATURES
            if path.suffix.lower() in _FOLLOWED_BY_GDAL and not is_tiff_mask:
                continue
            if paths.setdefault(path.name.lower(), path) is not path:
                raise InputError(f"Two of the files are called {path.name}; rename one.")
            stream.seek(0)
            with path.open("xb") as file:
                shutil.copyfileobj(stream, file)
        yield list(paths.values())
