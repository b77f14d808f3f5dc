"""Find the mask that the settings name for a scene, and open it."""

import re
from dataclasses import replace
from enum import Enum
from pathlib import Path

import numpy as np

from inpaint.damage.quality import Flags, named_like
from inpaint.errors import InputError
from inpaint.io import catalogue
from inpaint.io.mask_files import MaskFile, open_mask
from inpaint.io.raster import Raster
from inpaint.io.scene import Metadata, Scene, fold, spread_over_bands
from inpaint.notes import Note, OptionName
from inpaint.pipeline.messages import GapNote
from inpaint.pipeline.opening import count_dates
from inpaint.settings import GapSettings

_NEARLY_ALL = 0.75
_MASK, _VARIABLE = OptionName("mask", "mask"), OptionName("mask_variable", "mask_variable")


class Refusal(Enum):
    NO_MASK = "{name} has no quality band of its own, so give one with {option}."
    WHICH_BAND = "Say which of the quality bands of {name} is the mask: set {option} to one of {choices}."


def open_mask_for(raster: Raster, settings: GapSettings) -> MaskFile | None:
    if not settings.names_a_mask:
        return None
    given, flags = settings.mask, Flags.parse(settings.mask_bits, settings.mask_classes)
    if given is None:
        layers = _own_band(raster, settings.mask_variable)
    elif isinstance(given, Scene):
        layers = replace(Raster.from_scene(given), sources=())
    elif isinstance(given, Path):
        path = given.expanduser()
        layers = open_mask(_partner(raster, path) if path.is_dir() else path, settings.mask_variable)
    elif isinstance(given, np.ndarray) or hasattr(given, "__array__"):
        layers = _array(np.asarray(given), raster)
    else:
        layers = open_mask(given, settings.mask_variable)
    return MaskFile.fitted(layers, raster.shape, settings.invert_mask, flags, count_dates(raster))


def notes_on(mask: MaskFile | None, raster: Raster) -> list[Note]:
    if mask is None:
        names = [name for name in raster.ancillary if named_like(name)]
        return [Note(GapNote.UNUSED_QUALITY_BAND, option=_VARIABLE, name=name) for name in names[:1]]
    notes = list(mask.notes)
    if not mask.holds_flags and (share := mask.share()) > _NEARLY_ALL:
        advice = "do not invert it with" if mask.invert else "invert it with"
        option = OptionName("invert_mask", "invert_mask")
        notes.append(Note(GapNote.NEARLY_ALL_MASKED, share=share, advice=advice, option=option))
    if (shift := _shift(mask.layers, raster)) > 1:
        notes.append(Note(GapNote.MASK_ELSEWHERE, shift=shift))
    return notes


def _array(values: np.ndarray, raster: Raster) -> Raster:
    (height, width, layers), dates = raster.shape, count_dates(raster)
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


def _partner(raster: Raster, folder: Path) -> Path:
    """The file in `folder` that has the input's name, in any format, and perhaps with the word "mask"."""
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
    found = [path for path in found if path.suffix.lower() != ".hdr"] or found
    if len(found) > 1:
        raise InputError(f"{folder} has several masks for {name}: {', '.join(path.name for path in found)}.")
    if not found:
        raise InputError(f"{folder} has no mask for {name}, such as {name.stem}{'_mask' * is_beside}.png.")
    return found[0]


def _shift(mask: Raster, raster: Raster) -> float:
    """How many of the scene's pixels lie between its corners and the mask's, if both are on one map."""
    own, other = raster.metadata, mask.metadata
    if not (own.transform and other.transform) or own.crs != other.crs:
        return 0.0
    corners = [
        np.reshape(grid, (2, 3)) @ [[0, layers.shape[1]], [0, layers.shape[0]], [1, 1]]
        for grid, layers in ((own.transform, raster), (other.transform, mask))
    ]
    return float(np.hypot(*(corners[0] - corners[1])).max() / np.hypot(own.transform[0], own.transform[3]))
