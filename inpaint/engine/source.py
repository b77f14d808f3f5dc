"""A scene as the engine sees it: something that windows can be read from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.engine import checks
from inpaint.engine.times import axes_of
from inpaint.errors import InputError
from inpaint.solvers.axes import Axes

Window = tuple[slice, slice]
_STRIP_VALUES = 1 << 22


@dataclass(frozen=True, eq=False)
class Patch:
    """Part of a scene. All three are rows × columns × layers; what is neither missing nor observed is ignored."""

    data: NDArray
    missing: NDArray[np.bool_]
    observed: NDArray[np.bool_]
    axes: Axes = field(default_factory=Axes)


class Source(ABC):
    #: The whole data, rows and columns first, if it is in memory. A tiled fill can then be returned as an array.
    array: NDArray | None = None
    #: The clean values, rows and columns first, to report errors against. NaN where they are not known.
    truth: NDArray | None = None
    #: What the layers stand for. Every patch that is read carries it.
    axes: Axes = Axes()

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """Rows, columns and layers."""

    @abstractmethod
    def read(self, window: Window) -> Patch:
        """Return one window. It may be called from several threads at once."""


class ArraySource(Source):
    """The arguments of `complete`. Nothing is copied, so a memory-mapped array stays on disk.

    Give `axes` in place of `times` for a series that is folded to height × width × layers already.
    """

    def __init__(
        self,
        data: ArrayLike,
        missing: ArrayLike | None,
        ignore: ArrayLike | None,
        truth: ArrayLike | None,
        times: ArrayLike | None = None,
        *,
        axes: Axes | None = None,
    ) -> None:
        data = checks.unwrapped(data)
        given = checks.numbers("data", data)
        own = axes_of(given.shape, times)
        self.axes = axes or own

        def marks(name: str, flags: ArrayLike | None) -> NDArray[np.bool_] | None:
            return None if flags is None else own.pixels_first(checks.marks(name, flags, given.shape, len(own.leading)))

        self.array = self._data = own.pixels_first(given)
        self._masked = marks("mask", np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else None)
        self._missing, self._ignore = marks("missing", missing), marks("ignore", ignore)
        if truth is not None:
            clean = checks.numbers("truth", truth)
            if np.atleast_3d(clean).shape != np.atleast_3d(given).shape:
                raise InputError(f"truth has shape {clean.shape}, but the data's shape is {given.shape}.")
            self.truth = np.atleast_3d(own.pixels_first(clean))

    @property
    def shape(self) -> tuple[int, ...]:
        return *self._data.shape[:2], prod(self._data.shape[2:])

    def read(self, window: Window) -> Patch:
        data = _folded(self._data[window])
        masked, missing, ignore = (
            None if m is None else layers(_folded(m[window])) for m in (self._masked, self._missing, self._ignore)
        )
        if missing is None:
            missing = np.isnan(data) if masked is None else np.isnan(data) | masked
        observed = ~missing if masked is None else ~(missing | masked)
        if ignore is not None:
            missing, observed = missing & ~ignore, observed & ~ignore
        return Patch(data, np.broadcast_to(missing, data.shape), np.broadcast_to(observed, data.shape), self.axes)


def _folded(array: NDArray) -> NDArray:
    return array.reshape(*array.shape[:2], prod(array.shape[2:]))


def layers(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the one layer of a mask that is merely repeated over the bands, since that is much faster to work on."""
    return flags[..., :1] if flags.strides[2] == 0 else flags


def strips(shape: tuple[int, ...], multiple: int = 1) -> Iterator[Window]:
    """Yield runs of whole rows that are easy on memory, each but the last a multiple of `multiple` high."""
    height, width, bands = shape
    step = max(1, _STRIP_VALUES // (width * bands * multiple)) * multiple
    for top in range(0, height, step):
        yield slice(top, min(top + step, height)), slice(0, width)
