"""The file that a scene came from, kept so that it can be written back with only its gaps changed."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from inpaint.io.raster import Raster


@dataclass(frozen=True, eq=False)
class Original:
    """A container, such as a NetCDF or MATLAB file, of which the scene is one variable."""

    #: The file, or its bytes if it does not outlast the reading.
    source: Path | bytes = field(repr=False)
    #: Where the scene lies in it, in the terms of its format's module.
    layout: Any = field(repr=False)
    #: Whether it holds variables that no other format would be given.
    has_others: bool
    _outline: str
    _stamp: tuple[int, ...] | None

    @classmethod
    def attach(cls, raster: "Raster", path: Path | None, layout: Any, *, has_others: bool) -> "Raster":
        original = cls(path or b"", layout, has_others, _outline(raster), stamp_of(path) if path else None)
        return replace(raster, metadata=replace(raster.metadata, original=original))

    def in_memory(self) -> Self:
        return replace(self, source=self.source.read_bytes()) if isinstance(self.source, Path) else self

    def fits(self, raster: "Raster") -> bool:
        """Whether the file is as it was read, and the raster differs from it in nothing but values."""
        is_unchanged = not isinstance(self.source, Path) or stamp_of(self.source) == self._stamp
        return is_unchanged and _outline(raster) == self._outline

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        if isinstance(self.source, Path):
            yield self.source
            return
        with TemporaryDirectory(prefix="inpaint-") as folder:
            self.copy_to(Path(folder, "original"))
            yield Path(folder, "original")

    def copy_to(self, path: Path) -> None:
        if isinstance(self.source, Path):
            shutil.copyfile(self.source, path)
        else:
            path.write_bytes(self.source)


def original_for(format_name: str, raster: "Raster") -> Original | None:
    """The container into which a writer of that format can put the raster back, if there is one."""
    original = raster.metadata.original
    return original if original and raster.metadata.format == format_name and original.fits(raster) else None


def _outline(raster: "Raster") -> str:
    metadata = raster.metadata
    axes = [None if axis is None else axis.tolist() for axis in (raster.wavelengths, raster.times)]
    meaning = metadata.nodata, metadata.crs, metadata.transform, metadata.gains, metadata.offsets
    return repr((raster.shape, raster.dtype.name, meaning, axes))


def stamp_of(path: Path) -> tuple[int, ...] | None:
    """What changes when a file is rewritten or replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
