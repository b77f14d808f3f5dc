"""What the user marked: a mask, a rule and made-up damage, which add up."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from inpaint.damage.finding import DamageReport
from inpaint.damage.rules import MaskRule
from inpaint.damage.synthetic import make_mask
from inpaint.io.options import MEMORY_LIMIT, check_size
from inpaint.io.raster import Raster, Window
from inpaint.io.scene import Scene
from inpaint.io.series import FileSeries, Member
from inpaint.pipeline.masks import Mask, open_mask_for
from inpaint.settings import GapSettings


def rule_of(settings: GapSettings) -> MaskRule:
    lists = settings.mask_rows, settings.mask_columns, settings.mask_bands
    return MaskRule.parse(settings.mask_value, settings.mask_saturated, *lists, settings.tolerance)


def places_of(settings: GapSettings, shape: tuple[int, ...]) -> DamageReport:
    """The lines in some bands that the rule names, in a scene of this shape."""
    return DamageReport.from_text(settings.mask_places.replace(";", "\n"), shape, True, "the places to mask")


def has_rule(settings: GapSettings, shape: tuple[int, ...]) -> bool:
    """Whether the settings hold any rule. One that does not fit an H×W×B or T×H×W×B scene is refused."""
    rule = rule_of(settings)
    rule.check(shape[-3:])
    return bool(places_of(settings, shape)) or bool(rule)


def unfolded_shape(raster: Raster) -> tuple[int, ...]:
    dates = raster.dates
    return raster.shape if raster.times is None else (dates, *raster.shape[:2], raster.shape[2] // dates)


def mask_of(report: DamageReport, window: Window) -> np.ndarray:
    """A window's mask, with a layer for each band of each date."""
    dates = report.shape[0] if len(report.shape) == 4 else 1
    return np.concatenate([report.mask(window, date) for date in range(dates)], axis=2)


def is_measured(settings: GapSettings) -> bool:
    return settings.hide is not None or settings.purpose == "measure"


@dataclass(frozen=True, eq=False)
class Marks:
    mask: Mask | None
    #: The parts of the rule: values; whole rows and columns; whole bands; and lines in some bands.
    values: MaskRule
    lines: MaskRule
    bands: MaskRule
    places: DamageReport
    made_up: np.ndarray | None
    dates: int
    #: A class map's codes, which a single value to mask refers to.
    codes: Raster | None
    #: The files of a series, to whose own stored values a value to mask refers.
    members: tuple[Member, ...]

    @classmethod
    def open(cls, raster: Raster, settings: GapSettings, seed: int, codes: Raster | None) -> Self:
        rule, dates, made_up = rule_of(settings), raster.dates, None
        rule.check(unfolded_shape(raster)[-3:])
        places = places_of(settings, unfolded_shape(raster))
        if is_measured(settings):
            check_size(raster.name, raster.shape, raster.dtype, MEMORY_LIMIT, " when values are hidden")
        if settings.hide:
            shape = (*raster.shape[:2], 1 if codes else raster.shape[2] // dates)
            by_date = [make_mask(settings.hide, shape, settings.amount, seed + date) for date in range(dates)]
            made_up = np.concatenate(by_date, axis=2) & ~raster.read().missing
        values = replace(rule, rows=(), columns=(), bands=())
        lines, bands = MaskRule(rows=rule.rows, columns=rule.columns), MaskRule(bands=rule.bands)
        is_a_code = len(rule.value) == 1 and not rule.saturated
        mask, members = open_mask_for(raster, settings), raster.members if isinstance(raster, FileSeries) else ()
        return cls(mask, values, lines, bands, places, made_up, dates, codes if is_a_code else None, members)

    def __bool__(self) -> bool:
        return bool(self.mask or self.values or self.lines or self.bands or self.places or self.made_up is not None)

    @property
    def stop_at_the_outside(self) -> bool:
        """Whether some marks say nothing of the outside, though they may run across it."""
        return bool(self.bands or self.places or (self.mask and self.mask.holds_flags))

    def within(self, scene: Scene, window: Window, outside: np.ndarray | None) -> np.ndarray | None:
        exact: list[np.ndarray] = []
        sweeping: list[np.ndarray] = []
        if self.mask:
            (sweeping if self.mask.holds_flags else exact).append(self.mask.read(window))
        if self.values:
            exact.append(self.by_value(scene, window))
        if self.lines:
            exact.append(self._apply(self.lines, scene.data, window))
        if self.bands:
            sweeping.append(self._apply(self.bands, scene.data, window))
        if self.places:
            sweeping.append(mask_of(self.places, window))
        if self.made_up is not None:
            exact.append(self.made_up[window])
        marks = exact + [mark if outside is None else mark & ~outside for mark in sweeping]
        return np.broadcast_to(reduce(np.logical_or, marks), scene.data.shape) if marks else None

    def by_value(self, scene: Scene, window: Window) -> np.ndarray:
        if self.members:
            own = ((member.raster.read(window).data, member.raster.dates) for member in self.members)
            dates = (date for data, count in own for date in np.split(data, count, axis=2))
            return np.concatenate([self.values.apply(date, (0, 0)) for date in dates], axis=2)
        return self._apply(self.values, self.codes.read(window).data if self.codes else scene.data, window)

    def _apply(self, rule: MaskRule, data: np.ndarray, window: Window) -> np.ndarray:
        corner = window[0].start, window[1].start
        return np.concatenate([rule.apply(date, corner) for date in np.split(data, self.dates, axis=2)], axis=2)
