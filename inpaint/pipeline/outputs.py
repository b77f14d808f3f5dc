"""Part of the third stage: name the files that a fill will write, and check them before the long work starts."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from pathlib import Path

import numpy as np

from inpaint.errors import InputError
from inpaint.io import atomic, catalogue
from inpaint.io.formats import pairs
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.io.scene import Metadata, Scene
from inpaint.io.writing import OVERWRITE, Target, check_not_an_input, check_target, default_name
from inpaint.notes import Note
from inpaint.pipeline.gaps import DamagedRaster
from inpaint.pipeline.opening import is_sample
from inpaint.pipeline.request import Request, names_a_folder


class Refusal(Enum):
    EXISTS = "{path} exists already; name it as the output, or use {option}."
    MASK_EXISTS = "{path} exists already; move it, or use {option}."


@dataclass(frozen=True)
class Outputs:
    #: None if the fill stays in memory.
    main: Target | None
    mask: tuple[Target, Raster] | None
    history: Path | None
    defects: Path | None

    @property
    def to_lock(self) -> list[Path]:
        """The files that two runs could mix up. ENVI data of different suffixes share one header."""
        targets = [target for target in (self.main, self.mask and self.mask[0]) if target]
        headers = [target.path.with_suffix(".hdr") for target in targets if target.kind is catalogue.ENVI]
        return [target.path for target in targets] + headers


class Batch:
    """The files of fills that were asked for together. No output may replace an input of any, or another output."""

    def __init__(self, sources: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.inputs = [path for source in sources for path in _files_of(Path(source))]
        self._claimed: set[Path] = set()

    def claim(self, *paths: Path) -> None:
        for path in paths:
            if path.resolve() in self._claimed:
                raise InputError(f"Two outputs would both be {path}.")
            self._claimed.add(path.resolve())


def plan_outputs(request: Request, damaged: DamagedRaster, batch: Batch) -> Outputs:
    settings, inputs = request.writing, [*batch.inputs, *damaged.inputs]

    def claim(path: Path, raster: Raster) -> Target:
        target = check_target(path, raster, overwrite=settings.overwrite, inputs=inputs)
        batch.claim(target.path, *target.companions)
        return target

    main, mask = None, None
    if request.output is not None and not names_a_folder(request.output):
        path = Path(request.output)
        main = claim(path, raster_for(damaged, path.suffix))
    elif folder := _folder_for(request, damaged.raster):
        raster = raster_for(damaged, request.suffix)
        main = claim(folder / default_name(raster, request.suffix), raster)
        if main.path.exists() and not settings.overwrite:
            raise InputError(Note(Refusal.EXISTS, path=main.path, option=OVERWRITE))
    if settings.save_mask or settings.keep_mask:
        layers = _mask_raster(damaged)
        target = claim(_mask_path(settings.save_mask, main, layers), layers)
        is_named = settings.save_mask and not names_a_folder(settings.save_mask)
        is_replaced_with_its_fill = main is not None and main.path.exists()
        if target.path.exists() and not (is_named or is_replaced_with_its_fill or settings.overwrite):
            raise InputError(Note(Refusal.MASK_EXISTS, path=target.path, option=OVERWRITE))
        if not target.kind.streams and layers.shape[2] > 1 and target.kind.is_picture:
            raise InputError("The mask differs from band to band, so save it as .npz, .npy, .tif or .img.")
        mask = target, layers
    for text_file in filter(None, (settings.history, settings.save_defects)):
        atomic.check_writable(text_file)
        check_not_an_input(text_file, inputs)
        batch.claim(text_file)
    return Outputs(main, mask, settings.history, settings.save_defects)


def raster_for(damaged: DamagedRaster, suffix: str | None) -> Raster:
    return damaged.to_write if takes_codes(suffix) else damaged.raster


def takes_codes(suffix: str | None) -> bool:
    """Whether a file gets a palette's codes. A picture that could not show their colours gets the colours."""
    kind = catalogue.BY_SUFFIX.get((suffix or "").lower())
    return not (kind and kind.is_picture) or "colour table" in kind.carries


def _mask_path(asked: str | None, main: Target | None, layers: Raster) -> Path:
    if asked and not names_a_folder(asked):
        return Path(asked)
    if main is None:
        raise InputError("A mask is named after its output, and this fill has none; give the mask a file's name.")
    folder = Path(asked).expanduser() if asked else main.path.parent
    folder.mkdir(parents=True, exist_ok=True)
    is_plain = layers.shape[2] == 1 and not layers.metadata.transform and not main.kind.streams
    return folder / f"{main.path.stem}_mask{'.png' if is_plain else '.tif'}"


def _folder_for(request: Request, raster: Raster) -> Path | None:
    """Where an output that is named for the user goes."""
    if request.output is not None:
        folder = Path(request.output).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    if isinstance(request.source, Scene):
        return None
    if is_sample(request.source):
        return Path()
    path = Path(request.source).expanduser() if isinstance(request.source, str | os.PathLike) else raster.sources[0]
    return (path.resolve() if path.name in ("", "..") else path).parent


def _files_of(path: Path) -> list[Path]:
    if not path.is_file():
        return []
    others = pairs.find_data(path) if path.suffix.lower() == ".hdr" else [pairs.find_header(path)]
    return [path, *(other for other in others if other)]


def _mask_raster(damaged: DamagedRaster) -> Raster:
    """White where a value is filled: one layer if the bands agree, and on the scene's map."""
    raster = damaged.raster
    masks = (damaged.select(window).missing for window in raster.strips())
    bands = 1 if all((mask == mask[..., :1]).all() for mask in masks) else raster.shape[2]
    metadata = Metadata(colour="grey" if bands == 1 else "bands")
    metadata = replace(metadata, crs=raster.metadata.crs, transform=raster.metadata.transform)
    pixels, times = partial(_mask_pixels, damaged, bands), raster.times if bands > 1 else None
    return Raster((*raster.shape[:2], bands), np.dtype(np.uint8), pixels, metadata, times=times)


def _mask_pixels(damaged: DamagedRaster, bands: int, window: Window) -> Pixels:
    return damaged.select(window).missing[..., :bands] * np.uint8(255), None
