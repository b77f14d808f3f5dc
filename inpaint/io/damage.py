"""A file and the user's masks, as a source of windows for the engine."""

from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import numpy as np

from inpaint.damage.rules import MaskRule
from inpaint.damage.synthetic import make_mask
from inpaint.engine import Patch, Source
from inpaint.errors import InputError
from inpaint.io import gaps
from inpaint.io.gaps import Gaps
from inpaint.io.mask_files import MaskFile
from inpaint.io.options import MEMORY_LIMIT, check_size
from inpaint.io.raster import Raster, Window


@dataclass(frozen=True)
class Damage:
    """What to fill in a file. The mask, the rule and the hidden values add up; `select_gaps` explains the rest."""

    mask: Path | None = None
    invert_mask: bool = False
    mask_variable: str | None = None
    rule: MaskRule = field(default_factory=MaskRule)
    #: A kind from `inpaint.masks`, to hide good values and measure how well they come back.
    hide: str | None = None
    amount: float | None = None
    nodata: str = "auto"
    fill_bad_bands: bool = False

    def __post_init__(self) -> None:
        if self.invert_mask and self.mask is None:
            raise InputError("There is no mask file to invert.")
        if self.amount is not None and self.hide is None:
            raise InputError("An amount needs a kind of damage to hide.")


class DamagedRaster(Source):
    def __init__(self, raster: Raster, damage: Damage, seed: int) -> None:
        self.raster = raster
        self._rule, self._nodata = damage.rule, damage.nodata
        self._rule.check(self.shape)
        self._mask = damage.mask and MaskFile.open(
            Path(damage.mask), self.shape, damage.invert_mask, damage.mask_variable
        )
        self.inputs = (*raster.sources, *(self._mask.layers.sources if self._mask else ()))
        self.hidden = None
        if damage.hide:
            check_size(raster.name, self.shape, raster.dtype, MEMORY_LIMIT, " when values are hidden")
            self.hidden = make_mask(damage.hide, self.shape, damage.amount, seed)
        empty, has_marks = self._own_marks()
        idle = [] if damage.fill_bad_bands else gaps.idle_bands(self.shape[2], empty, raster.metadata.bad_bands)
        self._idle = [band for band in idle if not any(band in run for run in self._rule.bands)]
        has_mask = bool(self._mask or self._rule or damage.hide)
        self.notes = gaps.idle_notes(self._idle) + (gaps.IGNORED_NOTE,) * (
            has_marks and has_mask and self._nodata == "auto"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raster.shape

    def gaps_in(self, window: Window) -> tuple[np.ndarray, Gaps]:
        """A window's values, and what to do with each."""
        scene = self.raster.read(window)
        marks = []
        if self._mask:
            marks.append(self._mask.read(window))
        if self._rule:
            marks.append(self._rule.apply(scene.data, (window[0].start or 0, window[1].start or 0)))
        if self.hidden is not None:
            marks.append(self.hidden[window] & ~scene.missing)
        marked = reduce(np.logical_or, marks) if marks else None
        return scene.data, gaps.split_gaps(scene, marked, self._nodata, self._idle)

    def read(self, window: Window) -> Patch:
        data, found = self.gaps_in(window)
        return Patch(data, found.missing, ~(found.missing if found.ignore is None else found.missing | found.ignore))

    def _own_marks(self) -> tuple[list[int], bool]:
        """The bands that the file marks as wholly missing, and whether it marks anything in the others."""
        raster = self.raster
        if self._nodata == "keep" or (
            raster.dtype.kind != "f" and raster.metadata.nodata is None and not raster.has_alpha
        ):
            return [], False
        empty, marked = np.ones(self.shape[2], bool), np.zeros(self.shape[2], bool)
        for window in raster.strips():
            missing = raster.read(window).missing
            empty &= missing.all(axis=0).all(axis=0)
            marked |= missing.any(axis=0).any(axis=0)
            if marked.any() and not empty.any():
                break
        return np.flatnonzero(empty).tolist(), bool((marked & ~empty).any())
