"""The second stage: choose what to fill and what to leave alone, from a file's own marks and the user's.

What needs the whole scene is worked out once, in `choose_gaps`. The rest is done window by window, by a `Selector`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod
from pathlib import Path
from typing import Any, Self

import numpy as np

from inpaint.damage.cells import Cells
from inpaint.damage.finding import DamageReport
from inpaint.damage.rules import list_text
from inpaint.damage.voids import widest_void
from inpaint.io.raster import WHOLE, Raster, Window
from inpaint.io.scene import Scene, unfold
from inpaint.notes import Note, OptionName
from inpaint.pipeline.class_maps import ClassMap, ClassSurvey, palette_codes
from inpaint.pipeline.defects import choose_defects
from inpaint.pipeline.marks import Marks, is_measured, rule_of
from inpaint.pipeline.masks import notes_on
from inpaint.pipeline.messages import GapNote
from inpaint.pipeline.opening import SceneRaster, is_photograph
from inpaint.pipeline.outside import map_outside
from inpaint.pipeline.selection import Selection, Selector
from inpaint.settings import GapSettings

__all__ = ["DamagedRaster", "GapNote", "Gaps", "Selection", "bad_bands", "choose_gaps", "rule_of", "select_gaps"]

_NODATA = OptionName("nodata", "nodata")
_VOID_CELLS = 130_000
#: In pixels. A void under the first is never remarked on. One over the second always is.
_NARROW_VOID, _WIDE_VOID = 24, 128


@dataclass(frozen=True, eq=False)
class Gaps:
    """What `select_gaps` chose.

    Attributes
    ----------
    missing : (H, W, B) bool array
        True where a value is to be filled: the `missing` argument of `inpaint.complete`.
    ignore : (H, W, B) bool array or None
        True where a value is neither filled nor learned from: its `ignore` argument.
    notes : tuple of str
        What was left alone, in plain words.
    """

    missing: np.ndarray
    ignore: np.ndarray | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class DamagedRaster:
    """A raster whose gaps have been chosen. It can be sent to a worker."""

    raster: Raster
    select: Callable[[Window], Selection]
    notes: tuple[Note, ...] = ()
    #: The files that it is read from.
    inputs: tuple[Path, ...] = ()
    #: Whether it has hidden values. It then fits in memory.
    has_truth: bool = False
    #: Set if the values are class codes.
    classes: ClassMap | None = None
    #: What was found or listed, if that was asked for.
    defects: DamageReport | None = None

    @property
    def to_write(self) -> Raster:
        """The raster that the fill goes into: for a map with a palette, its codes."""
        return (self.classes and self.classes.paletted) or self.raster

    @cached_property
    def whole(self) -> Selection:
        return self.select(WHOLE)

    def thinned(self, stride: int) -> Self:
        """Every `stride`th row and column. Nothing is averaged, so no hidden value leaks."""

        def thin(holder: Any) -> Any:
            arrays = {name: part for name, part in vars(holder).items() if np.ndim(part) > 1}
            return replace(holder, **{name: part[::stride, ::stride].copy() for name, part in arrays.items()})

        scene = thin(self.whole.scene)
        selection = replace(thin(self.whole), scene=scene)
        classes = self.classes and self.classes.thinned(stride)
        return replace(self, raster=SceneRaster.of(scene), select=lambda window: selection, classes=classes)


def select_gaps(
    scene: Scene, marked: np.ndarray | None = None, *, nodata: str = "auto", fill_bad_bands: bool = False
) -> Gaps:
    """Decide what to fill in a scene, as `inpaint fill` does.

    Parameters
    ----------
    scene : Scene
    marked : (H, W) or (H, W, B) bool array, optional
        The user's mask, True where a value is to be filled.
    nodata : "auto", "inside", "fill", "ignore" or "keep"
        What to do with the values that the file marks as missing: "fill" them all, fill those "inside" the scene
        but not its collar or land, "ignore" them, or "keep" them as observed. "auto" is "inside" if there is no
        mask, and "ignore" if there is one.
    fill_bad_bands : bool
        Also fill bands that are wholly no-data or flagged as bad, which are otherwise ignored.

    Returns
    -------
    Gaps

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> from inpaint.io import select_gaps
    >>> scene = inpaint.Scene.from_array(np.array([[np.nan, 2.0, 3.0]]))
    >>> gaps = select_gaps(scene, np.array([[False, True, False]]))
    >>> gaps.missing.ravel().tolist(), gaps.ignore.ravel().tolist()
    ([False, True, False], [True, False, False])
    """
    mask = None if marked is None else np.asarray(marked, bool)
    settings = GapSettings(mask=mask, nodata=nodata, fill_bad_bands=fill_bad_bands, class_map="no")
    damaged = choose_gaps(SceneRaster.of(scene), settings)
    missing, ignore = damaged.whole.missing, damaged.whole.ignore
    if scene.data.ndim == 4:
        missing, ignore = unfold(missing, len(scene.data)), None if ignore is None else unfold(ignore, len(scene.data))
    return Gaps(missing, ignore, tuple(map(str, damaged.notes)))


def choose_gaps(raster: Raster, settings: GapSettings, seed: int = 0) -> DamagedRaster:
    codes = palette_codes(raster, settings.class_map)
    marks = Marks.open(raster, settings, seed, codes)
    dates = raster.dates
    bands = raster.shape[2] // dates
    bad = [band for band in _bands_to_leave(raster, settings) if not any(band in run for run in marks.bands.bands)]
    select = Selector(raster, marks, settings, [date * bands + band for date in range(dates) for band in bad])
    if _spares_the_outside(select):
        select = replace(select, outside=map_outside(raster, select.read_unknown))
    inputs: tuple[Path, ...] = (*raster.sources, *(marks.mask.sources if marks.mask else ()))
    inputs += (settings.defects.expanduser(),) if isinstance(settings.defects, Path) else ()
    defects, notes = choose_defects(raster, select, settings)
    select = replace(select, defects=defects)
    notes += notes_on(marks.mask, raster)
    if bad:
        listed = f"Band {bad[0]} is" if len(bad) == 1 else f"Bands {list_text(bad)} are"
        option = OptionName("fill_bad_bands", "the option to fill bad bands")
        notes.append(Note(GapNote.BAD_BANDS, bands=listed, option=option))
    tally, survey = _Tally(select), ClassSurvey(raster, codes, settings.class_map)
    for window in raster.strips():
        if not (tally.is_needed or survey.is_open):
            break
        part = select(window)
        tally.add(window, part)
        survey.add(window, part)
    classes = survey.class_map()
    notes += [*tally.notes(), *([classes.note] if classes else [])]
    return DamagedRaster(raster, select, tuple(notes), inputs, bool(marks) and is_measured(settings), classes, defects)


def bad_bands(bands: int, empty: Iterable[int], flagged: Iterable[int]) -> list[int]:
    """The bands to leave alone. If that were all of them, the flags would mean nothing."""
    bad = sorted({*empty, *(band for band in flagged if band < bands)})
    return bad if len(bad) < bands else []


class _Tally:
    """What the user should be told of the gaps that were chosen, gathered strip by strip."""

    def __init__(self, select: Selector) -> None:
        self._select, self._outside, self._has_ignored_gaps = select, 0, False
        self._to_fill, self._observed = (Cells(select.raster.shape, _VOID_CELLS) for _ in range(2))
        # A photograph's wide holes get borrowed texture, of which the engine tells.
        self._looks_for_voids = not (select.settings.hide or is_photograph(select.raster))
        self.is_needed = self._looks_for_voids or select.outside is not None or select.raster.can_mark_values

    def add(self, window: Window, part: Selection) -> None:
        if self._looks_for_voids:
            self._to_fill.add(window[0].start, _any_layer(part.missing))
            self._observed.add(window[0].start, _any_layer(part.observed))
        if part.outside is not None:
            self._outside += int(_any_layer(part.outside).sum())
        if part.ignore is not None and not self._has_ignored_gaps:
            gaps = part.ignore if part.outside is None else part.ignore & ~part.outside
            self._has_ignored_gaps = bool(np.delete(gaps.any(axis=(0, 1)), self._select.bad).any())

    def notes(self) -> Iterator[Note]:
        select, settings = self._select, self._select.settings
        if select.outside and self._outside:
            count, share = self._outside, self._outside / prod(select.raster.shape[:2])
            yield Note(GapNote.OUTSIDE, count=count, share=share, reason=select.outside.reason, option=_NODATA)
        if select.marks and settings.nodata == "auto" and self._has_ignored_gaps:
            yield Note(GapNote.NO_DATA_IGNORED, option=_NODATA)
        void = widest_void(self._to_fill.means > 0, self._observed.means > 0, self._observed.side)
        if void is None or void.width < _NARROW_VOID:
            return
        if void.width > 1.5 * void.width_around:
            yield Note(GapNote.WIDE_VOID, void=void, comparison="far wider than anything observed around it")
        elif void.width > _WIDE_VOID:
            yield Note(GapNote.WIDE_VOID, void=void, comparison="too wide to be bridged from its edges")


def _any_layer(flags: np.ndarray) -> np.ndarray:
    """`any` along the last axis, which NumPy is slow at when that is short."""
    return np.asarray(flags.any(axis=2) if flags.shape[2] > 16 else reduce(np.logical_or, np.moveaxis(flags, 2, 0)))


def _spares_the_outside(select: Selector) -> bool:
    raster, nodata, marks = select.raster, select.settings.nodata, select.marks
    if nodata == "inside" and marks.values:
        return True
    if nodata in ("fill", "keep") or not raster.can_mark_values or is_photograph(raster):
        return False
    return marks.stop_at_the_outside or nodata == "inside" or (nodata == "auto" and not marks)


def _bands_to_leave(raster: Raster, settings: GapSettings) -> list[int]:
    """The bands that are flagged, or wholly missing on every date. A date that is all cloud is a gap."""
    if settings.fill_bad_bands:
        return []
    dates = raster.dates
    empty = np.full(raster.shape[2] // dates, raster.can_mark_values and settings.nodata != "keep")
    for window in raster.strips():
        if not empty.any():
            break
        empty &= raster.read(window).missing.all(axis=0).all(axis=0).reshape(dates, -1).all(axis=0)
    return bad_bands(len(empty), np.flatnonzero(empty).tolist(), raster.metadata.bad_bands)
