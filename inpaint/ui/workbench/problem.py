"""What is to be filled, and how."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from inpaint.engine import empty_slice_note
from inpaint.engine.options import Options
from inpaint.io import Scene
from inpaint.pipeline.fill import Fill, prepare
from inpaint.pipeline.gaps import DamagedRaster
from inpaint.pipeline.request import Request
from inpaint.regularizers import REGULARIZERS
from inpaint.settings import GapSettings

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


class Method(Options):
    """A solver and its settings, as the app names them."""

    @property
    def options(self) -> dict[str, Any]:
        """As keywords of `inpaint.complete`."""
        return self.changed()

    @property
    def title(self) -> str:
        info = self.info
        penalty = REGULARIZERS[self.regularizer].title if self.regularizer and len(info.regularizers) > 1 else None
        return ", ".join(filter(None, (info.title, penalty, None if self.modes == "auto" else f"D = {self.modes}")))


@dataclass(frozen=True, eq=False)
class Problem:
    """A source, with the gaps that the pipeline chose for it from `settings`."""

    source: Source
    settings: GapSettings
    damaged: DamagedRaster
    #: Whether the source's values under all the gaps are the truth.
    measured: bool
    #: How many pixels of the full picture lie along the side of one of these.
    stride: int = 1
    serial: int = field(default_factory=lambda: next(_serials))

    @classmethod
    def of(cls, source: Source, settings: GapSettings, seed: int) -> Self:
        damaged = prepare(Request(source.scene, gaps=settings, method=Options(seed=seed)))
        hidden, missing = damaged.whole.hidden, damaged.whole.missing
        # Where the file itself has no good value there is no truth, and a test RMSE would be made up.
        measured = hidden is not None and not settings.fill_bad_bands and not (missing & ~hidden).any()
        return cls(source, settings, damaged, measured)

    def fill(self, method: Method, *, is_watched: bool = True) -> Fill:
        """Hand this problem to the pipeline. If it is watched, each step is measured against any truth."""
        request = Request(self.source.scene, gaps=self.settings, method=method)
        return Fill(request, self.damaged, test_error=is_watched and self.measured)

    @property
    def data(self) -> np.ndarray:
        return self.source.scene.data

    @property
    def missing(self) -> np.ndarray:
        return self.damaged.whole.missing

    @property
    def ignore(self) -> np.ndarray | None:
        return self.damaged.whole.ignore

    @property
    def needs_mask_file(self) -> bool:
        """Whether the gaps were painted or imported, so that no flags can remake them."""
        return self.settings.mask is not None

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

    def preview(self) -> Self:
        """This problem, thinned if it is too large to watch."""
        if (stride := self.source.preview_stride) == 1:
            return self
        damaged = self.damaged.thinned(stride)
        source = Source(self.source.title, damaged.whole.scene)
        return replace(self, source=source, damaged=damaged, stride=stride, serial=next(_serials))
