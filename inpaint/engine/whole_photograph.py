"""A photograph in one piece: Auto's blend, and then texture for the wide holes, where that blend is a blur."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from inpaint.engine.driver import Control, Progress
from inpaint.engine.iterates import Iterate
from inpaint.engine.messages import Caveat, Phase
from inpaint.engine.observations import DenseObservations
from inpaint.engine.options import Options
from inpaint.engine.tiles.holes import WideHole, marks_of
from inpaint.engine.tiles.worker import CancelledError
from inpaint.engine.whole import Whole
from inpaint.linalg.layout import Floats
from inpaint.notes import Note
from inpaint.solvers.base import DenseModel, Mask, Problem, State

_BLEND_SHARE = 0.85  # Of the progress bar.
_DETAILED, _RIM = 0.6, 14


class WholePhotograph(Whole):
    def __init__(
        self, observations: DenseObservations, options: Options, holes: Sequence[WideHole], white: float
    ) -> None:
        super().__init__(observations, options)
        self._holes, self._white = holes, white

    def iterates(self, control: Control) -> Iterator[Iterate]:
        def report(progress: Progress) -> None:
            control.on_progress(replace(progress, share=_BLEND_SHARE * progress.share))

        for iterate in super().iterates(replace(control, on_progress=report)):
            last = replace(iterate, progress=_BLEND_SHARE * iterate.progress)
            yield last
        with suppress(CancelledError):
            last = self._textured(last, control)
        yield last if control.stop.is_set() else replace(last, progress=1.0)

    def _textured(self, last: Iterate, control: Control) -> Iterate:
        grid, scaling = Problem(self._observations.source).grid, self._observations.scaling
        blend = np.where(grid.observed, grid.values, last.state.model.dense())
        fill, gain, lift = blend.copy(), scaling.scale / self._white, scaling.offset / self._white
        for number, hole in enumerate(self._holes):
            window = hole.window(fill.shape)
            colours = np.ascontiguousarray(blend[window] * gain + lift, np.float32)
            seen = (grid.observed | grid.missing)[window].all(axis=2) & ~marks_of(self._holes, window, colours.shape)
            if _has_detail(colours, inside := hole.within(window), seen):
                continue
            textured = hole.fill(colours, seen, window, self.options.seed, partial(self._watch, control, number))
            if textured is not None:
                fill[window][inside] = (textured[inside] - lift) / gain
        added = float(np.sqrt(np.sum((fill - blend) ** 2) / self.missing_count))
        if not added:
            return last
        if self.diagnostics.estimated_rmse is not None:
            self.diagnostics.estimated_rmse = float(np.hypot(self.diagnostics.estimated_rmse, added))
        self.diagnostics.notes.append(Note(Caveat.BORROWED_TEXTURE))
        return Iterate(State(DenseModel(fill), added), Note(Phase.TEXTURE), 1.0, last.validation_rmse)

    def _watch(self, control: Control, number: int, share: float) -> bool:
        if control.stop.is_set():
            raise CancelledError
        done = _BLEND_SHARE + (1 - _BLEND_SHARE) * (number + share) / len(self._holes)
        control.on_progress(Progress(done, Note(Phase.TEXTURE)))
        return True


def _has_detail(colours: Floats, hole: Mask, seen: Mask) -> bool:
    """Tell whether the hole's middle is as busy as its surroundings: low rank has then continued a pattern."""
    middle, around = ndimage.minimum_filter(hole, _RIM + 1), ndimage.maximum_filter(hole, 2 * _RIM + 1) & seen
    if min(hole.shape) < 2 or not (middle.any() and around.any()):
        return True
    gradient = np.hypot(*np.gradient(colours.mean(axis=2)))
    return bool(gradient[middle].mean() >= _DETAILED * gradient[around].mean())
