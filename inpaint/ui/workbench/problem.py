"""What is to be filled, and how."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from inpaint.engine import empty_slice_note
from inpaint.io import Scene
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import SOLVERS

# Past either of the first pair, an iterate is too slow to watch; the second pair bounds the preview that is shown.
_LARGE_PIXELS, _LARGE_VALUES = 1_200_000, 24_000_000
_PREVIEW_PIXELS, _PREVIEW_VALUES = 350_000, 6_000_000

_serials = itertools.count()


@dataclass(frozen=True, eq=False)
class Source:
    """A scene and where it came from: a sample's name, or else an upload and the answers that it was read with."""

    title: str
    scene: Scene
    sample: str | None = None
    answers: Mapping[str, Any] = field(default_factory=dict)
    serial: int = field(default_factory=lambda: next(_serials))

    @property
    def preview_stride(self) -> int:
        pixels, values = math.prod(self.scene.data.shape[:2]), self.scene.data.size
        if pixels <= _LARGE_PIXELS and values <= _LARGE_VALUES:
            return 1
        return math.ceil(math.sqrt(max(pixels / _PREVIEW_PIXELS, values / _PREVIEW_VALUES)))


@dataclass(frozen=True, eq=False)
class Problem:
    """A source with its gaps. `measured` says that the source's values under the gaps are the truth."""

    source: Source
    missing: np.ndarray
    ignore: np.ndarray | None
    measured: bool
    #: The options of `inpaint fill` that remake the mask, or None if only a mask file can.
    recipe: Mapping[str, Any] | None = None
    #: What `select_gaps` was told about the file's own no-data and bad bands.
    gap_options: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    #: How many pixels of the full picture lie along the side of one of these.
    stride: int = 1
    serial: int = field(default_factory=lambda: next(_serials))

    @property
    def data(self) -> np.ndarray:
        return self.source.scene.data

    @property
    def truth(self) -> np.ndarray | None:
        return self.data if self.measured else None

    @cached_property
    def missing_share(self) -> float:
        return np.count_nonzero(self.missing) / self.missing.size

    @cached_property
    def mask_file(self) -> str:
        """The name under which `encode_mask` saves the gaps."""
        return "mask.png" if (self.missing == self.missing[..., :1]).all() else "mask.npz"

    @cached_property
    def empty_slice_note(self) -> str | None:
        return empty_slice_note(self.missing, self.ignore)

    def preview(self) -> "Problem":
        """This problem, thinned if it is too large to watch. Nothing is averaged, so no hidden value leaks."""
        if (stride := self.source.preview_stride) == 1:
            return self

        def thin(array: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(array[::stride, ::stride])

        scene = replace(self.source.scene, data=thin(self.data), missing=thin(self.source.scene.missing), alpha=None)
        ignore = None if self.ignore is None else thin(self.ignore)
        return Problem(Source(self.source.title, scene), thin(self.missing), ignore, self.measured, stride=stride)


@dataclass(frozen=True)
class Method:
    """A solver and its settings, named as `inpaint.complete` names them. None leaves the choice to the engine."""

    solver: str
    regularizer: str | None = None
    modes: int | None = None
    quality: str | None = None
    strength: float | None = None
    max_iterations: int | None = None
    seed: int = 0

    @property
    def options(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def title(self) -> str:
        info = SOLVERS[self.solver]
        penalty = REGULARIZERS[self.regularizer].title if self.regularizer and len(info.regularizers) > 1 else None
        return ", ".join(filter(None, (info.title, penalty, f"D = {self.modes}" if self.modes else None)))
