"""Find the mask that the settings name for a scene, and open it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from statistics import fmean

import numpy as np

from inpaint.damage.quality import Flags, named_like
from inpaint.errors import InputError
from inpaint.io import catalogue
from inpaint.io.bands import is_quality_band
from inpaint.io.dates import dates_in
from inpaint.io.grids import shift_between
from inpaint.io.mask_files import MaskFile, open_mask
from inpaint.io.raster import Raster, Window
from inpaint.io.scene import Metadata, Scene, fold, spread_over_bands
from inpaint.io.series import FileSeries
from inpaint.notes import Note, OptionName
from inpaint.pipeline.messages import GapNote
from inpaint.settings import GapSettings

_NEARLY_ALL = 0.75
_MASK, _VARIABLE = OptionName("mask", "mask"), OptionName("mask_variable", "mask_variable")


class Refusal(Enum):
    NO_MASK = "{name} has no quality band of its own, so give one with {option}."
    WHICH_BAND = "Say which of the quality bands of {name} is the mask: set {option} to one of {choices}."


@dataclass(frozen=True)
class MasksByDate:
    """A mask for each file of a series."""

    masks: tuple[MaskFile, ...]

    @property
    def sources(self) -> tuple[Path, ...]:
        return tuple(source for mask in self.masks for source in mask.sources)

    @property
    def holds_flags(self) -> bool:
        return all(mask.holds_flags for mask in self.masks)

    def read(self, window: Window) -> np.ndarray:
        marks = ((mask.read(window), mask.shape[2]) for mask in self.masks)
        return np.concatenate([np.broadcast_to(own, (*own.shape[:2], layers)) for own, layers in marks], axis=2)


Mask = MaskFile | MasksByDate


def open_mask_for(raster: Raster, settings: GapSettings) -> Mask | None:
    if not settings.names_a_mask:
        return None
    is_by_date = settings.mask is None or (isinstance(settings.mask, Path) and settings.mask.expanduser().is_dir())
    if not (isinstance(raster, FileSeries) and is_by_date):
        return _open_one(raster, settings)
    masks = tuple(_open_one(member.raster, settings, member.times[0]) for member in raster.members)
    if settings.mask is not None:
        (shared, count), *_ = Counter(mask.sources[0] for mask in masks).most_common(1)
        if count > 1:
            raise InputError(f"{shared} would be the mask of {count} dates; put each mask's date in its name.")
    return MasksByDate(masks)


def _open_one(raster: Raster, settings: GapSettings, time: np.generic | None = None) -> MaskFile:
    given, flags = settings.mask, Flags.parse(settings.mask_bits, settings.mask_classes)
    if given is None:
        layers = _own_band(raster, settings.mask_variable)
    elif isinstance(given, Scene):
        layers = replace(Raster.from_scene(given), sources=())
    elif isinstance(given, Path):
        path = given.expanduser()
        layers = open_mask(_partner(raster, path, time) if path.is_dir() else path, settings.mask_variable)
    elif isinstance(given, np.ndarray) or hasattr(given, "__array__"):
        layers = _array(np.asarray(given), raster)
    else:
        layers = open_mask(given, settings.mask_variable)
    try:
        return MaskFile.fitted(layers, raster.shape, settings.invert_mask, flags, raster.dates)
    except InputError as error:
        if time is None or isinstance(error.message, Note):
            raise
        raise InputError(f"{layers.name}: {error}") from None


def notes_on(mask: Mask | None, raster: Raster) -> list[Note]:
    if mask is None:
        names = [name for name in raster.ancillary if named_like(name)]
        return [Note(GapNote.UNUSED_QUALITY_BAND, option=_VARIABLE, name=name) for name in names[:1]]
    masks = mask.masks if isinstance(mask, MasksByDate) else (mask,)
    first_of_each: dict[Enum, Note] = {}
    for note in (note for each in masks for note in each.notes):
        first_of_each.setdefault(note.kind, note)
    notes = list(first_of_each.values())
    if not mask.holds_flags and (share := fmean(each.share() for each in masks)) > _NEARLY_ALL:
        advice = "do not invert it with" if masks[0].invert else "invert it with"
        option = OptionName("invert_mask", "invert_mask")
        notes.append(Note(GapNote.NEARLY_ALL_MASKED, share=share, advice=advice, option=option))
    if (shift := max(shift_between(raster, each.layers) for each in masks)) > 1:
        notes.append(Note(GapNote.MASK_ELSEWHERE, shift=shift))
    return notes


def _array(values: np.ndarray, raster: Raster) -> Raster:
    (height, width, layers), dates = raster.shape, raster.dates
    if raster.times is not None and values.shape[:3] == (dates, height, width):
        values = fold(values.reshape(dates, height, width, -1))
    elif values.ndim not in (2, 3) or values.dtype == bool:
        spread_over_bands(values, (height, width, layers if values.shape[2:] == (layers,) else layers // dates))
    return Raster.in_memory(values.view(np.uint8) if values.dtype == bool else values, Metadata())


def _own_band(raster: Raster, wanted: str | None) -> Raster:
    """The product's own mask or quality band. The end of its name is enough."""
    if not raster.ancillary:
        raise InputError(Note(Refusal.NO_MASK, name=raster.name, option=_MASK))
    names = [name for name in raster.ancillary if name == wanted]
    names = names or [name for name in raster.ancillary if (wanted or "").lower() in name.lower()]
    if len(names) != 1:
        choices = ", ".join(names or raster.ancillary)
        raise InputError(Note(Refusal.WHICH_BAND, name=raster.name, option=_VARIABLE, choices=choices))
    return replace(raster.ancillary[names[0]], name=names[0])


def _partner(raster: Raster, folder: Path, time: np.generic | None) -> Path:
    """The file in `folder` that has the input's name, in any format, and perhaps with the word "mask".

    For a date of a series, it may also be the mask or quality band that has that `time` in its name.
    """
    name = Path(raster.name)
    stems = "|".join(re.escape(part) for part in (name.stem, name.name))
    worded = re.compile(rf"({stems})[-_. ]mask\d*|mask[-_. ]({stems})", re.IGNORECASE)
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in catalogue.BY_SUFFIX]
    files = [path for path in files if not any(own.exists() and path.samefile(own) for own in raster.sources)]
    same_stem = [path for path in files if re.fullmatch(stems, path.stem, re.IGNORECASE)]
    with_word = [path for path in files if worded.fullmatch(path.stem)]
    # Beside the inputs, a file of the same stem is more likely a copy in another format.
    is_beside = any(own.parent.resolve() == folder.resolve() for own in raster.sources)
    found = with_word if is_beside else [path for path in files if path.name == name.name] or same_stem or with_word
    if not found:
        dated = _of_that_day(files, time)
        found = [path for path in dated if named_like(path.stem)] or [p for p in dated if is_quality_band(p.stem)]
        found = found or ([] if is_beside else dated)
    found = [path for path in found if path.suffix.lower() != ".hdr"] or found
    if len(found) > 1:
        raise InputError(f"{folder} has several masks for {name}: {', '.join(path.name for path in found)}.")
    if not found:
        raise InputError(f"{folder} has no mask for {name}, such as {name.stem}{'_mask' * is_beside}.png.")
    return found[0]


def _of_that_day(files: list[Path], time: np.generic | None) -> list[Path]:
    if not isinstance(time, np.datetime64):
        return []
    dated = [(path, dates[0]) for path in files if (dates := dates_in(path.name))]
    found = [path for path, date in dated if date == time]
    return found or [path for path, date in dated if date.astype("datetime64[D]") == time.astype("datetime64[D]")]
