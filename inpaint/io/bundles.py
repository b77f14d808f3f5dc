"""Files that come together, in an archive, folder or upload: one scene with its sidecars, or one picture a band."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from math import prod
from os.path import commonprefix
from pathlib import Path

from inpaint.errors import InputError
from inpaint.io import archives, catalogue
from inpaint.io.bands import is_quality_band, stack_bands
from inpaint.io.dates import dates_in
from inpaint.io.formats import pairs
from inpaint.io.options import AmbiguousError, ReadOptions, bytes_text
from inpaint.io.raster import Raster
from inpaint.io.scene import Scene

Opener = Callable[[Path, ReadOptions], Raster]


def open_archive(path: Path, options: ReadOptions, open_one: Opener) -> Raster:
    with archives.unpacked(path, options.limit) as paths:
        raster = open_private(path.name, paths, options, open_one)
        scene = raster.load(options.limit, "; unpack it first")  # now, while the unpacked files exist
        return Raster.from_scene(replace(detached(scene, (path,)), name=path.name))


def open_folder(folder: Path, options: ReadOptions, open_one: Opener) -> Raster:
    """The files are read where they lie, in windows. Folders within are searched only if it has no scene itself."""
    paths: list[Path] = []
    for pattern in ("*", "**/*"):
        for path in folder.glob(pattern):
            if path.is_file() and is_input(path, folder):
                paths.append(path)
            if len(paths) > archives.MOST_MEMBERS:
                raise InputError(f"{folder.name} holds more than {archives.MOST_MEMBERS} files.")
        if any(_is_readable(path) for path in paths):
            break
        paths = []
    return _find_scene(folder.name, paths, options, open_one, folder)


def open_private(name: str, paths: list[Path], options: ReadOptions, open_one: Opener) -> Raster:
    """Find the scene among files that were set down in a private folder."""
    headers = [path for path in paths if path.suffix.lower() == ".hdr"]
    scenes = [path for path in paths if path.suffix.lower() not in pairs.SIDECAR_SUFFIXES]
    if len(headers) == len(scenes) == 1 and pairs.could_be_data(scenes[0]) and not pairs.find_header(scenes[0]):
        # Browsers rename downloads, as in "scene (1).hdr", so a lone pair need not share a name.
        headers[0].rename(scenes[0].with_name(f"{scenes[0].name}.hdr"))
    return _find_scene(name, paths, options, open_one)


def open_by_date(name: str, paths: list[Path], options: ReadOptions, open_one: Opener) -> list[Raster]:
    """A scene for each date. Files that have one date in their names are its bands and quality bands."""
    parts: list[Raster] = []
    for group in _by_date(paths):
        scenes = [path for path in group if not is_quality_band(path.stem)] or group
        if len(group) == 1:
            parts.append(open_one(group[0], options))
        elif len(scenes) == 1:
            raster = open_one(scenes[0], options)
            masks = {path.stem: open_one(path, replace(options, variable=None)) for path in group if path != scenes[0]}
            fitting = {key: mask for key, mask in masks.items() if mask.shape[:2] == raster.shape[:2]}
            parts.append(replace(raster, ancillary={**raster.ancillary, **fitting}))
        else:
            shared = commonprefix([path.stem for path in scenes])  # noqa: RUF071  Letters are meant.
            stem = re.sub(r"[_.-]+(b|band)?\d?$", "", shared, flags=re.IGNORECASE)
            raster = _find_scene(f"{name}, for one date,", group, options, open_one)
            parts.append(replace(raster, name=stem + scenes[0].suffix) if dates_in(stem) else raster)
        if sum(prod(part.shape) * part.dtype.itemsize for part in parts if part.is_in_memory) > options.limit:
            raise InputError(f"{name} is too large: its dates take more than {bytes_text(options.limit)}.")
    if not parts:
        raise InputError(f"{name} holds no picture or cube.")
    return parts


def is_dated(paths: list[Path]) -> bool:
    """Whether the files' names show them to be of several dates."""
    groups = _by_date(paths)
    return len(groups) > 1 and all(dates_in(group[0].name) for group in groups)


def is_input(path: Path, folder: Path) -> bool:
    """Neither hidden, nor written by an earlier fill."""
    is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    return not is_hidden and not path.stem.endswith(("_filled", "_filled_mask"))


def detached(scene: Scene, sources: tuple[Path, ...]) -> Scene:
    """The scene with no ties to the unpacked files, which are about to go."""
    original = scene.metadata.original and scene.metadata.original.in_memory()
    codes = scene.codes and replace(scene.codes, sources=sources)
    ancillary = {name: replace(each, sources=sources) for name, each in scene.ancillary.items()}
    metadata = replace(scene.metadata, original=original)
    return replace(scene, metadata=metadata, sources=sources, codes=codes, ancillary=ancillary)


def _find_scene(
    name: str, paths: list[Path], options: ReadOptions, open_one: Opener, folder: Path | None = None
) -> Raster:
    headers = [path for path in paths if path.suffix.lower() == ".hdr"]
    scenes = [path for path in paths if path.suffix.lower() not in pairs.SIDECAR_SUFFIXES]
    found = [path for path in scenes if pairs.find_header(path)] if headers else []
    found = found or [path for path in scenes if _is_readable(path)] or scenes or headers or paths
    candidates = {
        path.relative_to(folder).as_posix() if folder else path.name: path for path in sorted(found, key=_natural_order)
    }
    if not candidates:
        raise InputError(f"{name} holds no picture or cube.")
    if options.variable in candidates:
        return open_one(candidates[options.variable], replace(options, variable=None))
    if len(candidates) == 1:
        return open_one(candidates.popitem()[1], options)
    if stack := stack_bands(name, list(candidates.values()), options, open_one):
        return replace(stack, name=folder.name) if folder else stack
    choices = {key: bytes_text(path.stat().st_size) for key, path in candidates.items()}
    raise AmbiguousError(f"{name} holds several scenes", "variable", choices)


def _by_date(paths: list[Path]) -> list[list[Path]]:
    groups: dict[object, list[Path]] = defaultdict(list)
    for path in sorted(paths, key=_natural_order):
        date = next(iter(dates_in(path.name)), None)
        is_scene = path.suffix.lower() not in pairs.SIDECAR_SUFFIXES and (_is_readable(path) or pairs.find_header(path))
        if path.is_dir():
            groups[path] += [path] if date else []  # Others hold such things as masks and outputs.
        elif is_scene:
            groups[date or path].append(path)
    return [group for group in groups.values() if group]


def _is_readable(path: Path) -> bool:
    return catalogue.BY_SUFFIX.get(path.suffix.lower()) not in (None, catalogue.GZIP)


def _natural_order(path: Path) -> list[int | str]:
    """So that band2 comes before band10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.stem.lower())]
