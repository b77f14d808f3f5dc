"""What is to be filled, and how."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from inpaint.engine import Result, Run, Stop, empty_slice_note
from inpaint.engine.options import Options
from inpaint.io import Scene
from inpaint.io.samples import SAMPLES
from inpaint.pipeline.fill import Fill, prepare
from inpaint.pipeline.gaps import DamagedRaster
from inpaint.pipeline.request import Request
from inpaint.pipeline.touch_up import Hole
from inpaint.regularizers import REGULARIZERS
from inpaint.settings import GapSettings
from inpaint.solvers.base import Strategy
from inpaint.ui.controls import settings_of
from inpaint.ui.workbench.interpolation import Baseline, best_baseline

# Past either of the first pair, an iterate is too slow to watch; the second pair bounds the preview that is shown.
_LARGE_PIXELS, _LARGE_VALUES = 1_200_000, 24_000_000
_PREVIEW_PIXELS, _PREVIEW_VALUES = 350_000, 6_000_000

_serials = itertools.count()


@dataclass(frozen=True, eq=False)
class Source:
    """A scene and where it came from: a sample's name, or else an upload and the answers that it was read with.

    A series is folded, so that its dates stand in as bands.
    """

    title: str
    scene: Scene
    sample: str | None = None
    answers: Mapping[str, Any] = field(default_factory=dict)
    #: How many files were uploaded to make it.
    files: int = 1
    serial: int = field(default_factory=lambda: next(_serials))
    #: If it is an upload that has been repaired: the upload as it came, and the fills that led from there to `scene`.
    origin: "Source | None" = None
    recipes: "tuple[Recipe, ...]" = ()

    @property
    def original(self) -> "Source":
        return self.origin or self

    @property
    def dates(self) -> int:
        return 1 if self.scene.times is None else len(self.scene.times)

    @property
    def bands(self) -> int:
        """Of one date."""
        return int(self.scene.data.shape[2]) // self.dates

    @property
    def is_sound_sample(self) -> bool:
        """Whether it is a sample with nothing wrong with it, in which the app makes up damage."""
        return self.sample in SAMPLES and SAMPLES[self.sample].is_sound

    def repaired(self, scene: Scene, recipes: "tuple[Recipe, ...]") -> Self:
        return replace(self, scene=scene, serial=next(_serials), origin=self.original, recipes=recipes)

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
    def awaits_strength(self) -> bool:
        """Whether it is a plain algorithm, for which a tuned run has yet to choose a strength."""
        return self.plain and self.strength is None

    def _check_plain(self) -> None:
        if self.awaits_strength:
            replace(self, strength=1.0)  # Which checks all else.
        else:
            super()._check_plain()

    @property
    def title(self) -> str:
        info = self.info
        penalty = REGULARIZERS[self.regularizer].title if self.regularizer and len(info.regularizers) > 1 else None
        name = f"plain {info.title}" if self.plain else info.title
        return ", ".join(filter(None, (name, penalty, None if self.modes == "auto" else f"D = {self.modes}")))


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that it takes to repeat one fill."""

    gaps: GapSettings
    method: Method
    #: What was painted, if the fill is a touch-up.
    hole: Hole | None = None
    #: What was filled, if no setting can mark it again.
    mask: np.ndarray | None = None
    was_stopped: bool = False
    #: False for a fill that was stopped in the midst of a step, which no setting brings about again.
    is_exact: bool = True

    def as_run(self, run: Run, result: Result) -> Self:
        """Allow for a Stop. Between steps it is a limit on their number, but tiles and texture heed it mid-step."""
        if run.stop_reason.kind is not Stop.ASKED:
            return self
        steps = result.history
        was_cut_short = len(steps) > 1 and (steps[-1].progress, steps[-1].phase) == (
            steps[-2].progress,
            steps[-2].phase,
        )
        if run.plan.shares_limits or (was_cut_short and self.method.info.strategy is Strategy.BLEND):
            return replace(self, was_stopped=True, is_exact=False)
        return replace(self, method=replace(self.method, max_iterations=len(steps)), was_stopped=True)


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
    def hides_values(self) -> bool:
        """Whether its fill replaces good values, and so is a test and no repair."""
        return self.damaged.has_truth

    def recipe(self, method: Method) -> Recipe:
        if self.settings.mask is None:
            return Recipe(self.settings, method)
        # The saved mask is what these settings made of the painted or imported one.
        spent = ("mask", "invert_mask", "mask_variable", "grow", *settings_of("mask"))
        kept = {name: value for name, value in self.settings.changed().items() if name not in spent}
        return Recipe(GapSettings(**kept), method, mask=self.missing)

    @cached_property
    def missing_share(self) -> float:
        return np.count_nonzero(self.missing) / self.missing.size

    @cached_property
    def baseline(self) -> Baseline | None:
        """How well plain interpolation does, if there is a truth to tell by."""
        if not self.measured or self.damaged.classes:
            return None
        return best_baseline(self.data, self.missing, self.damaged.whole.observed, self.source.scene.times)

    @cached_property
    def spread(self) -> float:
        """The RMSE of each band's mean on the observed values."""
        every = np.s_[:: self.source.preview_stride, :: self.source.preview_stride]
        seen = self.damaged.whole.observed[every]
        values = np.where(seen, self.data[every], 0).astype(np.float64)
        values -= values.sum(axis=(0, 1)) / np.maximum(seen.sum(axis=(0, 1)), 1)
        return math.sqrt(np.sum(values**2, where=seen) / max(seen.sum(), 1))

    @cached_property
    def mask_file(self) -> str:
        return mask_name(self.missing)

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


def mask_name(marks: np.ndarray, stem: str = "mask") -> str:
    """The name under which `encode_mask` saves an H×W×B mask."""
    return f"{stem}.png" if (marks == marks[..., :1]).all() else f"{stem}.npz"
