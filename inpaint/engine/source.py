"""A scene as the engine sees it: something that windows can be read from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.engine import checks
from inpaint.errors import InputError

Window = tuple[slice, slice]
_STRIP_VALUES = 1 << 22


@dataclass(frozen=True, eq=False)
class Patch:
    """Part of a scene. All three are rows × columns × bands; what is neither missing nor observed is ignored."""

    data: NDArray
    missing: NDArray[np.bool_]
    observed: NDArray[np.bool_]


class Source(ABC):
    #: The whole data, in the caller's own shape, if it is in memory. A tiled fill can then be returned as an array.
    array: NDArray | None = None
    #: The clean values, rows × columns × bands, to report errors against. NaN where they are not known.
    truth: NDArray | None = None

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """Rows, columns and bands."""

    @abstractmethod
    def read(self, window: Window) -> Patch:
        """Return one window. It may be called from several threads at once."""


class ArraySource(Source):
    """The arguments of `complete`. Nothing is copied, so a memory-mapped array stays on disk."""

    def __init__(
        self, data: ArrayLike, missing: ArrayLike | None, ignore: ArrayLike | None, truth: ArrayLike | None
    ) -> None:
        data = checks.unwrapped(data)
        self.array = given = checks.numbers("data", data)
        self._data = np.atleast_3d(given)
        self._masked = np.atleast_3d(np.ma.getmaskarray(data)) if np.ma.isMaskedArray(data) else None
        self._missing = None if missing is None else checks.marks("missing", missing, given.shape)
        self._ignore = None if ignore is None else checks.marks("ignore", ignore, given.shape)
        self.truth = None if truth is None else np.atleast_3d(checks.numbers("truth", truth))
        if self.truth is not None and self.truth.shape != self.shape:
            raise InputError(f"truth has shape {self.truth.shape}, but the data's shape is {given.shape}.")

    @property
    def shape(self) -> tuple[int, ...]:
        return self._data.shape

    def read(self, window: Window) -> Patch:
        data = self._data[window]
        masked, missing, ignore = (
            None if m is None else layers(m[window]) for m in (self._masked, self._missing, self._ignore)
        )
        if missing is None:
            missing = np.isnan(data) if masked is None else np.isnan(data) | masked
        observed = ~missing if masked is None else ~(missing | masked)
        if ignore is not None:
            missing, observed = missing & ~ignore, observed & ~ignore
        return Patch(data, np.broadcast_to(missing, data.shape), np.broadcast_to(observed, data.shape))


def layers(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the one layer of a mask that is merely repeated over the bands, since that is much faster to work on."""
    return flags[..., :1] if flags.strides[2] == 0 else flags


def strips(shape: tuple[int, ...], multiple: int = 1) -> Iterator[Window]:
    """Yield runs of whole rows that are easy on memory, each but the last a multiple of `multiple` high."""
    height, width, bands = shape
    step = max(1, _STRIP_VALUES // (width * bands * multiple)) * multiple
    for top in range(0, height, step):
        yield slice(top, min(top + step, height)), slice(0, width)
