"""Where `inpaint fill` writes. Every path is checked before the long work starts."""

import os
from argparse import Namespace
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from inpaint.cli import inputs
from inpaint.errors import InputError
from inpaint.io import atomic, history_csv
from inpaint.io.damage import DamagedRaster
from inpaint.io.filling import Outcome
from inpaint.io.formats import pairs
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.io.scene import Metadata
from inpaint.io.writing import Target, check_not_an_input, check_target, default_name


@dataclass(frozen=True)
class Outputs:
    main: Target
    mask: tuple[Target, Raster] | None
    history: Path | None

    def write_mask(self) -> None:
        if self.mask:
            self.mask[0].write(self.mask[1])

    def write_history(self, outcome: Outcome) -> None:
        if self.history:
            atomic.write_bytes(self.history, history_csv(outcome.result.history).encode())


class Destinations:
    """Names each input's outputs, and keeps them clear of all the inputs and of each other."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments
        self._taken: set[Path] = set()
        self._inputs = [path for name in arguments.inputs for path in _files_of(name)]
        output, several = arguments.output, len(arguments.inputs) > 1
        if several and (arguments.save_mask or arguments.history):
            raise InputError("--save-mask and --history each name one file, so they take one input.")
        is_folder = output is not None and (Path(output).is_dir() or output.endswith(("/", os.sep)))
        if several and output is not None and not is_folder and (Path(output).suffix or Path(output).exists()):
            raise InputError(f"With several inputs, -o names a folder, and {output} is not one.")
        self._folder = Path(output) if is_folder or (several and output is not None) else None
        if arguments.format and output is not None and self._folder is None:
            raise InputError("The suffix of -o sets the format, so leave out --format.")

    def plan(self, name: str, damaged: DamagedRaster) -> Outputs:
        arguments = self._arguments
        protected = [*self._inputs, *damaged.inputs]
        is_named = arguments.output is not None and self._folder is None
        path = Path(arguments.output) if is_named else self._default_path(name, damaged.raster)
        main = self._claim(check_target(path, damaged.raster, overwrite=arguments.overwrite, inputs=protected))
        if not is_named and main.path.exists() and not arguments.overwrite:
            raise InputError(f"{main.path} exists already; name it with -o, or pass --overwrite.")
        mask = None
        if arguments.save_mask:
            layers = _mask_raster(damaged)
            target = check_target(arguments.save_mask, layers, overwrite=arguments.overwrite, inputs=protected)
            if not target.kind.streams and layers.shape[2] > 1 and target.kind.is_picture:
                raise InputError("The mask differs from band to band, so save it as .npz, .npy, .tif or .img.")
            mask = self._claim(target), layers
        if arguments.history:
            atomic.check_writable(arguments.history)
            check_not_an_input(arguments.history, protected)
            self._take(arguments.history)
        return Outputs(main, mask, arguments.history)

    def _default_path(self, name: str, raster: Raster) -> Path:
        suffix = self._arguments.format and "." + self._arguments.format.lstrip(".")
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
        beside = Path() if name.startswith(inputs.SAMPLE_PREFIX) else Path(name).parent
        return (self._folder or beside) / default_name(raster, suffix)

    def _claim(self, target: Target) -> Target:
        for path in (target.path, *target.companions):
            self._take(path)
        return target

    def _take(self, path: Path) -> None:
        if path.resolve() in self._taken:
            raise InputError(f"Two outputs of this command would both be {path}.")
        self._taken.add(path.resolve())


def _files_of(name: str) -> list[Path]:
    path = Path(name)
    if not path.is_file():
        return []
    others = pairs.find_data(path) if path.suffix.lower() == ".hdr" else [pairs.find_header(path)]
    return [path, *(other for other in others if other)]


def _mask_raster(damaged: DamagedRaster) -> Raster:
    """White where a value is filled: one layer if the bands agree, and on the scene's map."""
    raster = damaged.raster
    masks = (damaged.gaps_in(window)[1].missing for window in raster.strips())
    bands = 1 if all((mask == mask[..., :1]).all() for mask in masks) else raster.shape[2]
    metadata = Metadata(colour="grey" if bands == 1 else "bands")
    metadata = replace(metadata, crs=raster.metadata.crs, transform=raster.metadata.transform)
    return Raster((*raster.shape[:2], bands), np.dtype(np.uint8), partial(_mask_pixels, damaged, bands), metadata)


def _mask_pixels(damaged: DamagedRaster, bands: int, window: Window) -> Pixels:
    return damaged.gaps_in(window)[1].missing[..., :bands] * np.uint8(255), None
