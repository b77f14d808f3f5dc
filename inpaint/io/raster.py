"""A scene that is read one window at a time, so that it need not fit in memory."""

import errno
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from inpaint.errors import InputError
from inpaint.io.options import check_size
from inpaint.io.scene import Metadata, Scene, find_missing

Window = tuple[slice, slice]
Pixels = tuple[np.ndarray, np.ndarray | None]  # values and alpha
WHOLE: Window = (slice(None), slice(None))
_STRIP_BYTES = 16 * 2**20
_SHORTAGES = {
    errno.ENOMEM: "needs more memory than is free",
    errno.EMFILE: "cannot be read: too many files are open",
    errno.EIO: "cannot be read: its disk or network share reports an error",
    **dict.fromkeys((errno.ENOSPC, errno.EFBIG, errno.EDQUOT), "needs more temporary space than is free (see TMPDIR)"),
}


@dataclass(frozen=True, eq=False)
class Raster:
    """What every reader returns and every writer takes. It holds no open file, and can be sent to a worker.

    A series is folded, as by `Scene.folded`: its windows, its wavelengths and its metadata all go by layer.
    `times`, `codes` and `ancillary` mean what they do in a `Scene`.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    pixels: Callable[[Window], Pixels] = field(repr=False)
    metadata: Metadata
    wavelengths: np.ndarray | None = None
    has_alpha: bool = False
    name: str = "array"
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    times: np.ndarray | None = field(default=None, repr=False)
    codes: "Raster | None" = field(default=None, repr=False)
    ancillary: Mapping[str, "Raster"] = field(default_factory=dict, repr=False)

    @staticmethod
    def from_scene(scene: Scene) -> "Raster":
        scene = scene.folded()
        return replace(
            Raster.in_memory(scene.data, scene.metadata, scene.alpha),
            **{name: getattr(scene, name) for name in ("wavelengths", "name", "notes", "sources", "times")},
            codes=Raster.from_scene(scene.codes) if scene.codes else None,
            ancillary={name: Raster.from_scene(other) for name, other in scene.ancillary.items()},
        )

    @classmethod
    def in_memory(cls, data: np.ndarray, metadata: Metadata, alpha: np.ndarray | None = None) -> Self:
        data = np.atleast_3d(data)
        return cls(data.shape, data.dtype, partial(_cut, data, alpha), metadata, has_alpha=alpha is not None)

    def read(self, window: Window = WHOLE) -> Scene:
        rows, columns = (slice(*part.indices(side)[:2]) for part, side in zip(window, self.shape, strict=False))
        data, alpha = self.pixels((rows, columns))
        data = np.require(data, self.dtype, ["C", "W"])
        missing = find_missing(data, self.metadata, alpha)
        labels = self.name, self.notes, self.sources, self.times
        return Scene(data, missing, self.wavelengths, self.metadata, alpha, *labels)

    @property
    def dates(self) -> int:
        return 1 if self.times is None else len(self.times)

    @property
    def can_mark_values(self) -> bool:
        """False where the header alone shows that nothing is missing, which saves reading the file."""
        metadata = self.metadata
        return bool(self.dtype.kind == "f" or metadata.nodata is not None or metadata.valid_range or self.has_alpha)

    @property
    def is_in_memory(self) -> bool:
        return isinstance(self.pixels, partial) and self.pixels.func is _cut

    def load(self, limit: int, advice: str = "") -> Scene:
        """Like `to_scene`, but refuse first if that would take more than `limit` bytes."""
        check_size(self.name, self.shape, self.dtype, limit, advice)
        depth = sum(each.shape[2] * each.dtype.itemsize for each in (self, *self.ancillary.values()))
        check_size(f"{self.name}, with its masks,", (*self.shape[:2], depth), np.uint8, limit, advice)
        return self.to_scene()

    def to_scene(self) -> Scene:
        """Read it all, with its codes and ancillary layers, and with a series unfolded."""
        ancillary = {name: other.to_scene() for name, other in self.ancillary.items()}
        return replace(self.read().unfolded(), codes=self.codes.to_scene() if self.codes else None, ancillary=ancillary)

    def strips(self) -> Iterator[Window]:
        """Runs of whole rows, from the top, each of a size that is easy on memory."""
        height, width, bands = self.shape
        step = max(1, _STRIP_BYTES // (width * bands * self.dtype.itemsize))
        step = 2 ** (step.bit_length() - 1)  # so that strips line up with the blocks of tiled files
        for top in range(0, height, step):
            yield slice(top, min(top + step, height)), slice(0, width)


@dataclass(frozen=True)
class RawPixels:
    """Uncompressed values in a file, at the given byte strides for rows, columns and bands."""

    path: Path
    dtype: np.dtype
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: int

    def __call__(self, window: Window) -> Pixels:
        # A fresh map for each window keeps the pages that were read from piling up in this process.
        with decoding(self.path.name, "data"):
            return self.view(np.memmap(self.path, mode="r"))[window].astype(self.dtype.newbyteorder("="), "C"), None

    def view(self, buffer: np.ndarray | bytes) -> np.ndarray:
        return np.ndarray(self.shape, self.dtype, buffer, self.offset, self.strides)

    @property
    def end(self) -> int:
        """How many bytes the file must have."""
        last = sum((side - 1) * stride for side, stride in zip(self.shape, self.strides, strict=True))
        return self.offset + last + self.dtype.itemsize


def check_length(name: str, found: int, needed: int) -> None:
    if found < needed:
        raise InputError(f"{name} is cut short: it has {found} bytes, but its header calls for {needed} bytes.")


@contextmanager
def decoding(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a decoder raises on a damaged file into one sentence."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{name} cannot be read: permission denied.") from error
    except FileNotFoundError as error:
        raise InputError(f"{name} has gone, or is not at the same path on every worker.") from error
    except MemoryError as error:
        raise InputError(f"{name} needs more memory than is free.") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _SHORTAGES:
            raise InputError(f"{name} {_SHORTAGES[error.errno]}.") from error
        raise InputError(f"{name} cannot be read: the {kind} file is damaged or cut short.") from error


def _cut(data: np.ndarray, alpha: np.ndarray | None, window: Window) -> Pixels:
    return data[window], None if alpha is None else alpha[window]
