"""Work out what a mask file's values mean: white on black, anything but zero, transparency, or flags."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

import numpy as np

from inpaint.damage.quality import WIDEST_SCAN_GAP, Flags, bridged, recognise
from inpaint.damage.values import opaque
from inpaint.errors import InputError
from inpaint.io import catalogue
from inpaint.io.raster import Raster, Window
from inpaint.io.scene import Metadata, find_missing
from inpaint.notes import Note, OptionName

PICTURES = {kind.name for kind in catalogue.FORMATS if kind.is_picture}
_LOSSY = {kind.name for kind in catalogue.FORMATS if kind.is_lossy}
BARE_ARRAYS = {"array", *(catalogue.BY_SUFFIX[suffix].name for suffix in (".npy", ".npz", ".mat"))}
_MOST_LEVELS = 4096
_OPTIONS = {"bits": OptionName("mask_bits", "mask_bits"), "classes": OptionName("mask_classes", "mask_classes")}


class MaskNote(Enum):
    QUALITY_BAND = (
        "{name} was read as {band.title}, and marks {band.meaning}. For other flags, use {bits} or {classes}."
    )
    MANY_LEVELS = "The mask has {count} levels, and all but 0 were taken as marks. To choose, use {bits} or {classes}."
    BY_TRANSPARENCY = "{name} is a picture and not black and white, so its {part} part was taken as the mask."


class Refusal(Enum):
    NOT_UNDERSTOOD = (
        "The mask {name} is not black and white: it has {count} levels ({some}). If it holds flags or classes, "
        "say which to fill with {bits} or {classes}."
    )


@dataclass(frozen=True)
class Meaning:
    """`marks` takes a window of `layers`, and is True where that is marked."""

    layers: Raster
    marks: Callable[[np.ndarray], np.ndarray]
    notes: tuple[Note, ...] = ()
    #: The value of the pixels that a quality band says nothing about.
    unrated: int | None = None

    def read(self, window: Window, invert: bool) -> np.ndarray:
        if self.unrated is None:
            values, is_known = _known(self.layers, window)
            return (self.marks(values) ^ invert) & is_known
        rows, columns = window
        top, bottom = max(rows.start - WIDEST_SCAN_GAP, 0), min(rows.stop + WIDEST_SCAN_GAP, self.layers.shape[0])
        values, is_known = _known(self.layers, (slice(top, bottom), columns))
        is_known &= values != self.unrated
        return bridged((self.marks(values) ^ invert) & is_known, ~is_known)[rows.start - top : rows.stop - top]


def interpret(raster: Raster, bands: int, flags: Flags) -> Meaning:
    """Choose how to read a mask for a scene of `bands`, or refuse one whose levels could mean anything."""
    if raster.codes and (flags or raster.metadata.transform):
        raster = raster.codes
    is_picture = raster.metadata.format in PICTURES and raster.metadata.colour != "bands"
    if flags:
        flags.check(raster.dtype)
        return Meaning(raster, flags)
    if is_picture and raster.has_alpha and raster.metadata.alpha_kind != "mask" and (clear := _transparent(raster)):
        return clear
    levels = _levels(raster)
    label = " ".join([raster.name, raster.metadata.variable or "", *raster.metadata.band_names[:1]])
    if (raster.shape[2] == 1 or not is_picture) and (band := recognise(label, levels)):
        note = Note(MaskNote.QUALITY_BAND, name=raster.name, band=band, **_OPTIONS)
        return Meaning(raster, band.flags, (note,), band.unrated)
    if raster.metadata.nodata == 0 and len(levels) < 2:  # Marks on a background that is declared as no-data.
        raster = replace(raster, metadata=replace(raster.metadata, nodata=None))
    is_a_layer_a_band = raster.shape[2] == bands and raster.dtype.kind != "f" and levels.max(initial=0) == 1
    meaning = _white_on_black(raster) if is_picture and not is_a_layer_a_band else _not_zero(raster, levels)
    if meaning is None:
        count = f"{len(levels):,}" if len(levels) < _MOST_LEVELS // 2 else "thousands of"
        some = ", ".join(f"{level:g}" for level in levels[:8]) + ", …" * (len(levels) > 8)
        raise InputError(Note(Refusal.NOT_UNDERSTOOD, name=raster.name, count=count, some=some, **_OPTIONS))
    return meaning


def _not_zero(raster: Raster, levels: np.ndarray) -> Meaning | None:
    meaning = Meaning(raster, partial(np.not_equal, 0))
    if np.count_nonzero(levels) < 2:
        return meaning
    # Numbered objects on a background of zeros. In a sensor's own format, such levels are classes.
    zeros = sum(np.count_nonzero(values == 0) for values, _ in _strips(raster))
    if raster.metadata.format not in BARE_ARRAYS or 2 * zeros < np.prod(raster.shape):
        return None
    return replace(meaning, notes=(Note(MaskNote.MANY_LEVELS, count=len(levels), **_OPTIONS),))


def _white_on_black(picture: Raster) -> Meaning | None:
    """Brighter than half the brightest value, which serves for 0/1, 0/255, soft brushes and JPEG alike."""
    light = partial(_light, picture.metadata.colour)
    levels = _levels(picture, light)
    white = float(levels.max(initial=0))
    if len(levels) == 2 and levels[0] > white / 2:
        return None
    if len(levels) > 2 and not _has_only_soft_edges(picture, levels):
        return None
    return Meaning(picture, partial(_is_brighter, light, white / 2))


def _has_only_soft_edges(picture: Raster, levels: np.ndarray) -> bool:
    """Whether the levels between black and white are blur or noise, and not regions with a meaning of their own."""
    white = float(levels[-1])
    if picture.dtype.kind != "f" and white < 0.45 * opaque(picture.dtype) and white != 255:
        return False
    extreme = known = flat = 0
    for values, is_known in _strips(picture):
        light = _light(picture.metadata.colour, values)
        known += int(is_known.sum())
        extreme += int((is_known & (abs(light / white - 0.5) > 0.35)).sum())
        middle = light[1:-1, 1:-1]
        is_flat = is_known[1:-1, 1:-1] & (middle > levels[0]) & (middle < 0.85 * white)
        for beside in (light[2:, 1:-1], light[:-2, 1:-1], light[1:-1, 2:], light[1:-1, :-2]):
            is_flat &= middle == beside
        flat += int(is_flat.sum())
    return extreme >= 0.6 * known and (flat < 8 or len(levels) > 24 or picture.metadata.format in _LOSSY)


def _transparent(raster: Raster) -> Meaning | None:
    """The mask in a picture that is partly transparent, or None if none of it is."""
    picture = raster.read()
    if picture.alpha is None or picture.alpha.min() > 0:
        return None
    solid = (picture.alpha > picture.alpha.max() / 2)[..., None]
    light = _light(picture.metadata.colour, np.nan_to_num(picture.data))
    shades, notes = light[solid].astype(np.float32), []
    if not solid.any() or np.ptp(shades) <= 0.1 * shades.max():
        marked = solid  # Strokes of one colour on a clear layer, whatever that colour.
    elif np.mean(abs(shades / shades.max() - 0.5) > 0.45) > 0.9:
        marked = solid & (light > shades.max() / 2)
    else:
        # The photograph with a hole erased in it, or else a cut-out or strokes of several colours.
        marked, part = (~solid, "transparent") if solid.mean() >= 0.5 else (solid, "opaque")
        notes.append(Note(MaskNote.BY_TRANSPARENCY, name=raster.name, part=part))
    layers = replace(Raster.in_memory(marked.view(np.uint8), Metadata()), sources=raster.sources, name=raster.name)
    return Meaning(layers, partial(np.not_equal, 0), tuple(notes))


def _light(colour: str, values: np.ndarray) -> np.ndarray:
    if colour == "cmyk":
        return opaque(values.dtype) - values.max(axis=2, keepdims=True)
    return values if values.shape[2] == 1 else values.sum(axis=2, dtype=np.float32, keepdims=True)


def _is_brighter(light: Callable[[np.ndarray], np.ndarray], threshold: float, values: np.ndarray) -> np.ndarray:
    return light(values) > threshold


def _known(raster: Raster, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """A window's values, and where they are not the mask's own no-data."""
    values, alpha = raster.pixels(window)
    is_known = ~find_missing(values, raster.metadata)
    if raster.metadata.colour != "bands" and raster.metadata.format in PICTURES:
        is_known = np.atleast_3d(is_known.any(axis=2))
    if alpha is not None and raster.metadata.alpha_kind == "mask":
        is_known &= (alpha > 0)[..., None]
    return values, is_known


def _strips(raster: Raster) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    return (_known(raster, window) for window in raster.strips())


def _levels(raster: Raster, view: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
    """The distinct known values, in order. Very many are thinned, but for the least and the greatest."""
    levels = np.empty(0)
    for values, is_known in _strips(raster):
        seen = view(values)
        is_change = np.ones(seen.shape, bool)  # A mask is mostly runs, and one value of each is enough.
        is_change[:, 1:] = (seen[:, 1:] != seen[:, :-1]) | ~is_known[:, :-1]
        levels = np.union1d(levels, seen[is_change & is_known])
        if len(levels) > _MOST_LEVELS:
            levels = levels[np.linspace(0, len(levels) - 1, _MOST_LEVELS).astype(int)]
    return levels
