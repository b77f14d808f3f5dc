"""Fill a class map with any solver: complete one layer of membership a class, and give each gap the likeliest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inpaint.engine import Axes, Patch, Plan, Source, Window
from inpaint.engine.driver import Control
from inpaint.engine.iterates import Iterate
from inpaint.engine.results import Answer, DenseAnswer
from inpaint.pipeline.class_maps import ClassMap
from inpaint.pipeline.gaps import DamagedRaster

_MEMBER = 255


def _layers(classes: ClassMap) -> int:
    return 1 if classes.is_a_scale else len(classes.codes)


class Memberships(Source):
    """Layer t·K + k says whether a pixel is of class k on date t. Codes that are a scale stand for themselves."""

    def __init__(self, damaged: DamagedRaster, classes: ClassMap, axes: Axes) -> None:
        self._damaged, self._classes, self.axes = damaged, classes, axes

    @property
    def shape(self) -> tuple[int, ...]:
        return *self._damaged.raster.shape[:2], self.axes.dates * _layers(self._classes)

    def read(self, window: Window) -> Patch:
        codes, *flags = self._classes.read(window, self._damaged.select(window))
        if self._classes.is_a_scale:
            return Patch(codes, flags[0], flags[1], self.axes)
        members = (codes[..., None] == self._classes.codes).reshape(*codes.shape[:2], -1) * np.uint8(_MEMBER)
        missing, observed = (np.repeat(part, len(self._classes.codes), axis=2) for part in flags)
        return Patch(members, missing, observed, self.axes)


class Likeliest(Plan):
    """A plan over `Memberships`, whose fills are codes. Errors on held-out values are those of the memberships."""

    def __init__(
        self, inner: Plan, damaged: DamagedRaster, classes: ClassMap, *, is_windowed: bool, test_error: bool
    ) -> None:
        self._inner, self._damaged, self._classes = inner, damaged, classes
        self._is_windowed, self._test_error = is_windowed, test_error
        self.options, self.modes, self.shares_limits = inner.options, inner.modes, inner.shares_limits
        self.missing_count = inner.missing_count // _layers(classes)
        self.units = inner.units if classes.is_a_scale else replace(inner.units, value=inner.units.value / _MEMBER)
        self.diagnostics = inner.diagnostics

    def iterates(self, control: Control) -> Iterator[Iterate]:
        for iterate in self._inner.iterates(control):
            if not self._classes.is_a_scale:
                self.diagnostics = replace(self._inner.diagnostics, estimated_rmse=None)  # Codes have no distances.
            yield iterate

    def fill_of(self, model: Any, window: Window) -> tuple[NDArray, NDArray]:
        places, members = self._inner.fill_of(model, window)
        if self._classes.is_a_scale:
            return places, members
        count = len(self._classes.codes)
        return places[::count] // count, self._classes.codes[members.reshape(-1, count).argmax(axis=1)]

    def restore(self, model: Any) -> NDArray:
        filled = self._damaged.whole.scene.data.copy()
        height, width, bands = filled.shape
        filled.put(*self._classes.shown(*self.fill_of(model, np.s_[0:height, 0:width]), bands))
        return filled

    def answer(self, model: Any) -> Answer:
        return self._inner.answer(model) if self._is_windowed else DenseAnswer(self.restore(model))

    def test_rmse(self, model: Any) -> float | None:
        if not (self._test_error and self._damaged.has_truth):
            return None
        whole = self._damaged.whole
        errors = np.subtract(self.restore(model), whole.scene.data, dtype=np.float64)[whole.hidden]
        return float(np.sqrt(np.mean(errors**2))) if errors.size else None
