"""Part of the third stage: name the files that a fill will write, and check them before the long work starts."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from pathlib import Path

import numpy as np

from inpaint.errors import InputError
from inpaint.io import atomic, catalogue
from inpaint.io.dates import time_text
from inpaint.io.formats import pairs
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.io.scene import Metadata, Scene
from inpaint.io.series import FileSeries
from inpaint.io.writing import OVERWRITE, Target, check_not_an_input, check_target, default_name
from inpaint.notes import Note
from inpaint.pipeline.gaps import DamagedRaster
from inpaint.pipeline.opening import is_sample
from inpaint.pipeline.request import Request, names_a_folder
from inpaint.settings import OutputSettings


class Refusal(Enum):
    EXISTS = "{path} exists already; name it as the output, or use {option}."
    IN_THE_WAY = "{path} exists already; move it, or use {option}."


@dataclass(frozen=True)
class DateOutput:
    """Where one file of a series goes."""

    target: Target
    mask: tuple[Target, Raster] | None


@dataclass(frozen=True)
class Outputs:
    #: None if the fill stays in memory, or goes back date by date.
    main: Target | None
    mask: tuple[Target, Raster] | None
    history: Path | None
    defects: Path | None
    by_date: tuple[DateOutput, ...] = ()

    @property
    def first(self) -> Target | None:
        """The file beside which a run keeps its lock and its tiles."""
        return self.by_date[0].target if self.by_date else self.main

    @property
    def notes(self) -> tuple[str, ...]:
        targets = [self.main] if self.main else [output.target for output in self.by_date]
        return tuple(dict.fromkeys(note for target in targets for note in target.notes))

    @property
    def to_lock(self) -> list[Path]:
        """The files that two runs could mix up. ENVI data of different suffixes share one header."""
        targets = [target for target in (self.first, self.mask and self.mask[0]) if target]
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
    settings, source = request.writing, damaged.raster
    claims = _Claims(settings, batch, [*batch.inputs, *damaged.inputs])
    main, mask, wants_a_mask = None, None, bool(settings.save_mask or settings.keep_mask)
    by_date: tuple[DateOutput, ...] = ()
    if request.output is not None and not names_a_folder(request.output):
        path = Path(request.output)
        main = claims.named(path, raster_for(damaged, path.suffix))
    elif isinstance(source, FileSeries):
        has_own_masks = wants_a_mask and not claims.names_the_mask
        by_date = tuple(_date_outputs(request, damaged, source, claims, has_own_masks))
        wants_a_mask &= not has_own_masks
    elif folder := _folder_for(request, source):
        raster = raster_for(damaged, request.suffix)
        main = claims.unnamed(folder / default_name(raster, request.suffix), raster)
    if wants_a_mask:
        (is_flat,) = _are_flat(damaged, [slice(None)])
        mask = claims.mask(_mask_raster(source, is_flat, damaged), main)
    for text_file in filter(None, (settings.history, settings.save_defects)):
        atomic.check_writable(text_file)
        check_not_an_input(text_file, claims.inputs)
        batch.claim(text_file)
    return Outputs(main, mask, settings.history, settings.save_defects, by_date)


@dataclass(frozen=True)
class _Claims:
    settings: OutputSettings
    batch: Batch
    inputs: list[Path]

    @property
    def names_the_mask(self) -> bool:
        return bool(self.settings.save_mask and not names_a_folder(self.settings.save_mask))

    def named(self, path: Path, raster: Raster) -> Target:
        target = check_target(path, raster, overwrite=self.settings.overwrite, inputs=self.inputs)
        self.batch.claim(target.path, *target.companions)
        return target

    def unnamed(self, path: Path, raster: Raster, refusal: Refusal = Refusal.EXISTS) -> Target:
        """A file that the user did not name is not replaced unasked."""
        target = self.named(path, raster)
        if target.path.exists() and not self.settings.overwrite:
            raise InputError(Note(refusal, path=target.path, option=OVERWRITE))
        return target

    def mask(self, layers: Raster, main: Target | None) -> tuple[Target, Raster]:
        target = self.named(_mask_path(self.settings.save_mask, main, layers), layers)
        is_replaced_with_its_fill = main is not None and main.path.exists()
        if target.path.exists() and not (self.names_the_mask or is_replaced_with_its_fill or self.settings.overwrite):
            raise InputError(Note(Refusal.IN_THE_WAY, path=target.path, option=OVERWRITE))
        if not target.kind.streams and layers.shape[2] > 1 and target.kind.is_picture:
            raise InputError("The mask differs from band to band, so save it as .npz, .npy, .tif or .img.")
        return target, layers


def _date_outputs(
    request: Request, damaged: DamagedRaster, series: FileSeries, claims: _Claims, with_masks: bool
) -> Iterator[DateOutput]:
    members = series.members
    names = [default_name(member.raster, request.suffix) for member in members]
    if len(set(names)) < len(names):  # They were told apart by their folders.
        names = [f"{time_text(one.times[0]).replace(':', '')}_{name}" for one, name in zip(members, names, strict=True)]
    are_flat = _are_flat(damaged, [member.layers for member in members]) if with_masks else []
    for number, member in enumerate(members):
        folder = _folder_for(request, member.raster)
        assert folder is not None
        target = claims.unnamed(folder / names[number], member.raster, Refusal.IN_THE_WAY)
        mask = claims.mask(_mask_raster(member.raster, are_flat[number], damaged), target) if with_masks else None
        yield DateOutput(target, mask)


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
    if request.reading.series:  # Beside the date's own file, or beside its product's folder.
        holders = [folder for folder in raster.sources[0].parents if folder.name == raster.name]
        return (holders or raster.sources)[0].parent
    path = Path(request.source).expanduser() if isinstance(request.source, str | os.PathLike) else raster.sources[0]
    return (path.resolve() if path.name in ("", "..") else path).parent


def _files_of(path: Path) -> list[Path]:
    if not path.is_file():
        return []
    others = pairs.find_data(path) if path.suffix.lower() == ".hdr" else [pairs.find_header(path)]
    return [path, *(other for other in others if other)]


def _are_flat(damaged: DamagedRaster, runs: list[slice]) -> list[bool]:
    """Whether the same pixels are filled in every layer of each run."""
    flat = [True] * len(runs)
    for window in damaged.raster.strips():
        missing = damaged.select(window).missing
        parts = (missing[..., run] for run in runs)
        flat = [so_far and bool((part == part[..., :1]).all()) for so_far, part in zip(flat, parts, strict=True)]
        if not any(flat):
            break
    return flat


def _mask_raster(raster: Raster, is_flat: bool, damaged: DamagedRaster) -> Raster:
    """White where a value is filled: one layer if the bands agree, and on the scene's map."""
    bands = 1 if is_flat else raster.shape[2]
    metadata = Metadata(colour="grey" if bands == 1 else "bands")
    metadata = replace(metadata, crs=raster.metadata.crs, transform=raster.metadata.transform)
    pixels, times = partial(_mask_pixels, damaged, bands), raster.times if bands > 1 else None
    return Raster((*raster.shape[:2], bands), np.dtype(np.uint8), pixels, metadata, times=times)


def _mask_pixels(damaged: DamagedRaster, bands: int, window: Window) -> Pixels:
    return damaged.select(window).missing[..., :bands] * np.uint8(255), None
