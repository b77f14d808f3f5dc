"""Files that come together, in a zip or an upload: one scene with its sidecars, or one picture a band."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import ZipFile

import numpy as np

from inpaint.errors import InputError
from inpaint.io import catalogue
from inpaint.io.formats import pairs
from inpaint.io.options import AmbiguousError, ReadOptions, bytes_text, check_size
from inpaint.io.raster import Raster
from inpaint.io.scene import Scene, size_text
from inpaint.io.staging import staged

Opener = Callable[[Path, ReadOptions], Raster]
_MOST_MEMBERS = 10_000


def open_zip(path: Path, options: ReadOptions, open_one: Opener) -> Raster:
    with ZipFile(path) as archive, staged(_members(path.name, archive, options)) as paths:
        raster = open_bundle(path.name, paths, options, open_one)
        check_size(path.name, raster.shape, raster.dtype, options.limit)
        return Raster.from_scene(replace(detached(raster.to_scene(), (path,)), name=path.name))


def detached(scene: Scene, sources: tuple[Path, ...]) -> Scene:
    """The scene with no ties to the unpacked files, which are about to go."""
    original = scene.metadata.original and scene.metadata.original.in_memory()
    codes = scene.codes and replace(scene.codes, sources=sources)
    ancillary = {name: replace(each, sources=sources) for name, each in scene.ancillary.items()}
    metadata = replace(scene.metadata, original=original)
    return replace(scene, metadata=metadata, sources=sources, codes=codes, ancillary=ancillary)


def open_bundle(name: str, paths: list[Path], options: ReadOptions, open_one: Opener) -> Raster:
    """Find the scene among files in a private folder."""
    headers = [path for path in paths if path.suffix.lower() == ".hdr"]
    scenes = [path for path in paths if path.suffix.lower() not in pairs.SIDECAR_SUFFIXES]
    if len(headers) == len(scenes) == 1 and pairs.could_be_data(scenes[0]) and not pairs.find_header(scenes[0]):
        # Browsers rename downloads, as in "scene (1).hdr", so a lone pair need not share a name.
        headers[0].rename(scenes[0].with_name(f"{scenes[0].name}.hdr"))
    found = [path for path in scenes if pairs.find_header(path)] if headers else []
    candidates = {path.name: path for path in sorted(found or scenes or headers or paths, key=_natural_order)}
    if not candidates:
        raise InputError(f"{name} holds no picture or cube.")
    if options.variable in candidates:
        return open_one(candidates[options.variable], replace(options, variable=None))
    if len(candidates) == 1:
        return open_one(candidates.popitem()[1], options)
    if stack := _stack_bands(name, list(candidates.values()), options, open_one):
        return stack
    choices = {key: bytes_text(path.stat().st_size) for key, path in candidates.items()}
    raise AmbiguousError(f"{name} holds several scenes", "variable", choices)


def _members(name: str, archive: ZipFile, options: ReadOptions) -> Iterator[tuple[str, IO[bytes]]]:
    members = [member for member in archive.infolist() if not member.is_dir() and _is_wanted(member.filename)]
    if len(members) > _MOST_MEMBERS:
        raise InputError(f"{name} holds {len(members)} files, and the limit is {_MOST_MEMBERS}.")
    if (size := sum(member.file_size for member in members)) > options.limit:
        raise InputError(
            f"{name} is too large: it unpacks to {bytes_text(size)}, and the limit is {bytes_text(options.limit)}."
        )
    for member in members:
        if member.flag_bits & 1:
            raise InputError(f"{name} is protected by a password; unpack it first.")
        with archive.open(member) as stream:
            yield member.filename, stream


def _is_wanted(member: str) -> bool:
    path = PurePosixPath(member)
    return not path.name.startswith(".") and "__MACOSX" not in path.parts


def _natural_order(path: Path) -> list[int | str]:
    """So that band2 comes before band10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.stem.lower())]


def _stack_bands(name: str, paths: list[Path], options: ReadOptions, open_one: Opener) -> Raster | None:
    """The grey pictures of the commonest format as one cube, if there are several. A colour preview is passed over."""
    ((suffix, _),) = Counter(path.suffix.lower() for path in paths).most_common(1)
    if (kind := catalogue.BY_SUFFIX.get(suffix)) is None or not kind.is_picture:
        return None
    layers: list[Raster] = []
    for path in (path for path in paths if path.suffix.lower() == suffix):
        if layer := _as_grey(open_one(path, options), options):
            layers.append(layer)
            _check_alike(name, layers[0], layer)
            check_size(name, (*layer.shape[:2], len(layers)), layer.dtype, options.limit)
    if len(layers) < 2:
        return None
    scenes = [layer.read() for layer in layers]
    names = tuple(Path(layer.name).stem for layer in layers)
    alphas = [scene.alpha for scene in scenes if scene.alpha is not None]
    metadata = replace(layers[0].metadata, colour="bands", band_names=names, icc_profile=None, exif=None)
    metadata = replace(metadata, fwhm=(), bad_bands=(), gains=(), offsets=(), wavelength_units=None)
    cube = Raster.in_memory(
        np.dstack([scene.data for scene in scenes]), metadata, np.min(alphas, 0) if alphas else None
    )
    note = f"{len(layers)} pictures were read as bands, in the order of their names, from {names[0]} to {names[-1]}."
    return replace(cube, wavelengths=_wavelengths_in(names), name=layers[0].name, notes=(note,))


def _as_grey(raster: Raster, options: ReadOptions) -> Raster | None:
    check_size(raster.name, raster.shape, raster.dtype, options.limit)
    scene = raster.read()
    if raster.shape[2] > 1 and (scene.data != scene.data[..., :1]).any():
        return None
    return replace(Raster.in_memory(scene.data[..., 0].copy(), scene.metadata, scene.alpha), name=raster.name)


def _check_alike(name: str, first: Raster, other: Raster) -> None:
    if (first.shape, first.dtype) != (other.shape, other.dtype):
        one, two = (f"{layer.name} is {size_text(layer.shape[:2])} {layer.dtype}" for layer in (first, other))
        raise InputError(f"{name} holds pictures that cannot be bands of one cube: {one} but {two}.")


def _wavelengths_in(names: tuple[str, ...]) -> np.ndarray | None:
    found = [re.search(r"(\d+(?:\.\d+)?)[ _]?nm(?![a-z])", name.lower()) for name in names]
    return np.array([float(match[1]) for match in found if match]) if all(found) else None
