"""The second stage: choose what to fill and what to leave alone, from a file's own marks and the user's.

What needs the whole scene is worked out once, in `choose_gaps`. The rest is done window by window, in `_select`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, partial, reduce
from pathlib import Path
from typing import Any, Self

import numpy as np

from inpaint.damage.growing import grown
from inpaint.damage.rules import MaskRule, list_text
from inpaint.damage.synthetic import make_mask
from inpaint.io.formats import spy
from inpaint.io.mask_files import MaskFile
from inpaint.io.options import MEMORY_LIMIT, check_size
from inpaint.io.raster import WHOLE, Raster, Window
from inpaint.io.scene import Metadata, Scene, find_missing, spread_over_bands
from inpaint.notes import Note, OptionName
from inpaint.pipeline.opening import SceneRaster
from inpaint.settings import GapSettings


class GapNote(Enum):
    BAD_BANDS = "{bands} wholly no-data or flagged as bad, and left alone unless you use {option}."
    NO_DATA_IGNORED = "Outside the mask, the file's own no-data values were neither filled nor learned from."
    NEARLY_ALL_MASKED = "The mask covers {share:.0%} of the picture. If it marks what to keep, {advice} {option}."


_NEARLY_ALL = 0.75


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
class Selection:
    """A window of a scene, and what to do with each of its values. Every mask has the shape of the values."""

    scene: Scene
    missing: np.ndarray
    ignore: np.ndarray | None
    #: What the user marked, if anything.
    marked: np.ndarray | None
    #: The marked values that are good, against which the fill can be measured.
    hidden: np.ndarray | None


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
        return replace(self, raster=SceneRaster.of(scene), select=lambda window: selection)


def select_gaps(
    scene: Scene, marked: np.ndarray | None = None, *, nodata: str = "auto", fill_bad_bands: bool = False
) -> Gaps:
    """Decide what to fill in a scene, as `inpaint fill` does.

    Parameters
    ----------
    scene : Scene
    marked : (H, W) or (H, W, B) bool array, optional
        The user's mask, True where a value is to be filled.
    nodata : "auto", "fill", "ignore" or "keep"
        What to do with the values that the file marks as missing: "fill" them, "ignore" them, or "keep" them as
        observed. "auto" fills them if there is no mask, and ignores them if there is one.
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
    mask = None if marked is None else np.asarray(marked)
    damaged = choose_gaps(SceneRaster.of(scene), GapSettings(mask=mask, nodata=nodata, fill_bad_bands=fill_bad_bands))
    return Gaps(damaged.whole.missing, damaged.whole.ignore, tuple(map(str, damaged.notes)))


def choose_gaps(raster: Raster, settings: GapSettings, seed: int = 0) -> DamagedRaster:
    marks = _Marks.open(raster, settings, seed)
    empty = [] if settings.fill_bad_bands or settings.nodata == "keep" else _empty_bands(raster)
    bad = [] if settings.fill_bad_bands else bad_bands(raster.shape[2], empty, raster.metadata.bad_bands)
    bad = [band for band in bad if not any(band in listed for listed in marks.rule.bands)]
    select = partial(_select_grown if settings.grow else _select, raster, marks, settings, bad)
    notes = []
    if marks.mask and (share := marks.mask.share()) > _NEARLY_ALL:
        advice = "do not invert it with" if settings.invert_mask else "invert it with"
        option = OptionName("invert_mask", "invert_mask")
        notes.append(Note(GapNote.NEARLY_ALL_MASKED, share=share, advice=advice, option=option))
    if bad:
        bands = f"Band {bad[0]} is" if len(bad) == 1 else f"Bands {list_text(bad)} are"
        option = OptionName("fill_bad_bands", "the option to fill bad bands")
        notes.append(Note(GapNote.BAD_BANDS, bands=bands, option=option))
    if marks and settings.nodata == "auto" and _can_mark_values(raster):
        ignored = (select(window).ignore for window in raster.strips())
        if any(strip is not None and np.delete(strip, bad, 2).any() for strip in ignored):
            notes.append(Note(GapNote.NO_DATA_IGNORED))
    inputs = (*raster.sources, *(marks.mask.layers.sources if marks.mask else ()))
    return DamagedRaster(raster, select, tuple(notes), inputs, bool(marks) and _is_measured(settings))


def bad_bands(bands: int, empty: Iterable[int], flagged: Iterable[int]) -> list[int]:
    """The bands to leave alone. If that were all of them, the flags would mean nothing."""
    bad = sorted({*empty, *flagged})
    return bad if len(bad) < bands else []


def rule_of(settings: GapSettings) -> MaskRule:
    lists = settings.mask_rows, settings.mask_columns, settings.mask_bands
    return MaskRule.parse(settings.mask_value, settings.mask_saturated, *lists, settings.tolerance)


@dataclass(frozen=True, eq=False)
class _Marks:
    """The user's marks, which add up."""

    mask: MaskFile | None
    rule: MaskRule
    made_up: np.ndarray | None

    @classmethod
    def open(cls, raster: Raster, settings: GapSettings, seed: int) -> Self:
        rule, mask, made_up = rule_of(settings), None, None
        rule.check(raster.shape)
        if isinstance(settings.mask, Path) or spy.is_image(settings.mask):
            mask = MaskFile.open(settings.mask, raster.shape, settings.invert_mask, settings.mask_variable)
        elif settings.mask is not None:
            layers = Raster.in_memory(spread_over_bands(settings.mask, raster.shape), Metadata())
            mask = MaskFile(layers, settings.invert_mask)
        if _is_measured(settings):
            check_size(raster.name, raster.shape, raster.dtype, MEMORY_LIMIT, " when values are hidden")
        if settings.hide:
            made_up = make_mask(settings.hide, raster.shape, settings.amount, seed) & ~raster.read().missing
        return cls(mask, rule, made_up)

    def __bool__(self) -> bool:
        return bool(self.mask or self.rule or self.made_up is not None)

    def within(self, scene: Scene, window: Window) -> np.ndarray | None:
        marks = []
        if self.mask:
            marks.append(self.mask.read(window))
        if self.rule:
            marks.append(self.rule.apply(scene.data, (window[0].start or 0, window[1].start or 0)))
        if self.made_up is not None:
            marks.append(self.made_up[window])
        return spread_over_bands(reduce(np.logical_or, marks), scene.data.shape) if marks else None


def _select(raster: Raster, marks: _Marks, settings: GapSettings, bad: list[int], window: Window) -> Selection:
    scene, nodata = raster.read(window), settings.nodata
    marked = marks.within(scene, window)
    unknown = find_missing(scene.data) if nodata == "keep" else scene.missing
    if nodata != "keep" and scene.alpha is not None:
        unknown = unknown | (scene.alpha == 0)[..., None]  # adds what lies outside a mask band
    missing = np.zeros(scene.data.shape, bool) if marked is None else marked.copy()
    if nodata == "fill":
        missing |= unknown
    elif nodata == "auto" and marked is None:
        missing |= scene.missing
    ignore = unknown & ~missing
    missing[..., bad], ignore[..., bad] = False, True
    hidden = None if marks.made_up is None else marks.made_up[window]
    if marked is not None and settings.purpose == "measure":
        hidden = marked & ~unknown
    return Selection(scene, missing, ignore if ignore.any() else None, marked, hidden)


def _select_grown(raster: Raster, marks: _Marks, settings: GapSettings, bad: list[int], window: Window) -> Selection:
    spans = [part.indices(side)[:2] for part, side in zip(window, raster.shape, strict=False)]
    rows, columns = (slice(max(start - settings.grow, 0), stop + settings.grow) for start, stop in spans)
    inner = tuple(slice(a - part.start, b - part.start) for (a, b), part in zip(spans, (rows, columns), strict=True))
    around = _select(raster, marks, settings, bad, (rows, columns))
    part = _select(raster, marks, settings, bad, window)
    added = grown(around.missing, settings.grow)[inner] & ~part.missing
    if part.ignore is not None:
        added &= ~part.ignore
    hidden = None if part.hidden is None else part.hidden | added
    return replace(part, missing=part.missing | added, hidden=hidden)


def _is_measured(settings: GapSettings) -> bool:
    return settings.hide is not None or settings.purpose == "measure"


def _can_mark_values(raster: Raster) -> bool:
    """False where the header alone shows that nothing is missing, which saves reading the file."""
    has_means = raster.dtype.kind == "f" or raster.metadata.nodata is not None or raster.has_alpha
    return has_means or isinstance(raster, SceneRaster)


def _empty_bands(raster: Raster) -> list[int]:
    """The bands that the file marks as wholly missing."""
    empty = np.full(raster.shape[2], _can_mark_values(raster))
    for window in raster.strips():
        if not empty.any():
            break
        empty &= raster.read(window).missing.all(axis=0).all(axis=0)
    return np.flatnonzero(empty).tolist()
