"""A product that comes as one file a band, as one cube."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from inpaint.errors import InputError
from inpaint.io import catalogue
from inpaint.io.metadata import Metadata
from inpaint.io.nodata import is_nodata
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Pixels, Raster, Window
from inpaint.io.scene import size_text

_QUALITY = re.compile(r"(^|[_.-])(b?qa|qc|scl|f?mask|msk|udm2?|quality|cld|snw|cldprb|snwprb)($|[_.-])", re.IGNORECASE)
_BAND = re.compile(r"(?:^|[_.-])((?:b|band_?)\d+a?)(?:$|[_.-])", re.IGNORECASE)
_ZERO_IS_FILL = {
    "Landsat": re.compile(
        r"L[COTEM]0\d_L[12]\w\w_\d{6}_\d{8}_\w+_B\d+(_VCID_\d)?|L[COTEM]\d{14}\w{5}_B\d+", re.IGNORECASE
    ),
    "Sentinel-2": re.compile(r"T\d\d[A-Z]{3}_\d{8}T\d{6}_B(\d\d|8A)(_\d\dm)?", re.IGNORECASE),
}


def with_mission_nodata(raster: Raster) -> Raster:
    """Two missions mark gaps with 0 in their band files, but often say so only in their handbooks."""
    stem = Path(raster.name).stem
    mission = next((name for name, pattern in _ZERO_IS_FILL.items() if pattern.fullmatch(stem)), None)
    if not mission or raster.metadata.nodata is not None or raster.dtype.kind != "u":
        return raster
    note = f"No no-data value is declared, so {mission}'s own, 0, was taken."
    return replace(raster, metadata=replace(raster.metadata, nodata=0), notes=(*raster.notes, note))


def band_labels(names: tuple[str, ...]) -> tuple[str, ...]:
    """The B2, B3 and so on within a product's band names, which also hold its date. Empty unless each has its own."""
    labels = tuple(match[1].upper() for name in names if (match := _BAND.search(name)))
    return labels if len(set(labels)) == len(names) else ()


def is_quality_band(name: str) -> bool:
    return bool(_QUALITY.search(name))


def quality_label(name: str) -> str:
    """A quality band's name, without that of its product."""
    match = _QUALITY.search(name)
    return name[match.start(2) :] if match and re.search(r"\d", name[: match.start()]) else name


def stack_bands(
    name: str, paths: list[Path], options: ReadOptions, open_one: Callable[[Path, ReadOptions], Raster]
) -> Raster | None:
    """The grey pictures of the commonest format and grid as one cube, if there are several."""
    kinds = {path: catalogue.BY_SUFFIX.get(path.suffix.lower()) for path in paths}
    ((kind, _),) = Counter(kinds.values()).most_common(1)
    if kind is None or not kind.is_picture:
        return None
    greys, decoded = [], 0
    for path in (path for path in paths if kinds[path] is kind):
        if grey := _as_grey(open_one(path, options), options):
            greys.append(grey)
            decoded += grey.is_in_memory * grey.shape[0] * grey.shape[1] * grey.dtype.itemsize
            check_size(name, (max(decoded, 1),), np.uint8, options.limit)
    quality = [each for each in greys if _QUALITY.search(_stem(each))]
    measured = [each for each in greys if each not in quality]
    named = [each for each in measured if _BAND.search(_stem(each))]
    candidates = named if len(named) > 1 else measured
    if len(greys) < 2 or not candidates:
        return None
    counts = Counter(map(_grid, candidates))
    grid = max(counts, key=lambda each: (counts[each], each[0]))
    layers = [each for each in candidates if _grid(each) == grid]
    if len(layers) == 1 < len(candidates):
        _refuse_unlike(name, candidates)
        return None
    names = tuple(map(_stem, layers))
    notes = [f"{len(names)} pictures were read as bands, in the order of their names, from {names[0]} to {names[-1]}."]
    left_out = {
        "of another size, place or type": [each for each in candidates if each not in layers],
        "quality bands": quality,
        "not named as bands": [each for each in measured if each not in candidates],
    }
    notes = notes * (len(layers) > 1) + [
        f"Left out of the cube, as {reason}: {', '.join(each.name for each in files)}."
        for reason, files in left_out.items()
        if files
    ]
    metadata = _joined(layers, names)
    return Raster(
        (*layers[0].shape[:2], len(layers)),
        layers[0].dtype,
        partial(_stacked, tuple(layers), metadata.nodata),
        metadata,
        _wavelengths(layers, names),
        has_alpha=any(layer.has_alpha for layer in layers),
        name=layers[0].name,
        notes=(*notes, *dict.fromkeys(note for layer in layers for note in layer.notes)),
        sources=tuple(source for each in greys for source in each.sources),
        ancillary={_stem(each): each for each in quality if _grid(each)[:2] == grid[:2]},
    )


def _stem(raster: Raster) -> str:
    return Path(raster.name).stem


def _grid(raster: Raster) -> tuple[Any, ...]:
    return raster.shape[:2], tuple(f"{number:.9g}" for number in raster.metadata.transform or ()), raster.dtype


def _refuse_unlike(name: str, rasters: list[Raster]) -> None:
    """Pictures that differ only in place are tiles of a mosaic, among which the user is asked to choose."""
    first = rasters[0]
    if other := next((each for each in rasters if (each.shape, each.dtype) != (first.shape, first.dtype)), None):
        one, two = (f"{layer.name} is {size_text(layer.shape[:2])} {layer.dtype}" for layer in (first, other))
        raise InputError(f"{name} holds pictures that cannot be bands of one cube: {one} but {two}.")


def _as_grey(raster: Raster, options: ReadOptions) -> Raster | None:
    """One band, also from a picture that is grey in three. A colour preview gives None."""
    if raster.shape[2] == 1:
        return raster
    if raster.codes and _QUALITY.search(_stem(raster)):
        return raster.codes
    check_size(raster.name, raster.shape, raster.dtype, options.limit)
    scene = raster.read()
    if (scene.data != scene.data[..., :1]).any():
        return None
    grey = Raster.in_memory(scene.data[..., 0].copy(), scene.metadata.of_first(1), scene.alpha)
    return replace(grey, name=raster.name, sources=raster.sources)


def _joined(layers: list[Raster], names: tuple[str, ...]) -> Metadata:
    """What the files agree on describes the cube, and the rest each band."""
    each = [layer.metadata for layer in layers]
    shared = {key: text for key, text in each[0].tags.items() if all(one.tags.get(key) == text for one in each)}
    own = [{key: text for key, text in one.tags.items() if key not in shared} | dict(*one.band_tags) for one in each]

    def listed(field: str, default: Any) -> tuple[Any, ...]:
        values = tuple((*getattr(one, field), default)[0] for one in each)
        return values if any(value != default for value in values) else ()

    return replace(
        each[0],
        colour="bands" if len(layers) > 1 else "grey",
        nodata=next((one.nodata for one in each if one.nodata is not None), None),
        band_names=names,
        gains=listed("gains", 1.0),
        offsets=listed("offsets", 0.0),
        band_units=listed("band_units", ""),
        fwhm=listed("fwhm", 0.0),
        bad_bands=tuple(band for band, one in enumerate(each) if one.bad_bands),
        band_tags=tuple(own) if any(own) else (),
        band_colours=(),
        tags=shared,
        icc_profile=None,
        exif=None,
        blocks=(),
    )


def _stacked(layers: tuple[Raster, ...], nodata: float | None, window: Window) -> Pixels:
    planes, alphas = [], []
    for layer in layers:
        plane, alpha = layer.pixels(window)
        if (own := layer.metadata.nodata) is not None and own != nodata:
            plane = np.where(is_nodata(plane, own), plane.dtype.type(nodata), plane)
        planes.append(plane)
        alphas += [] if alpha is None else [alpha]
    return np.dstack(planes), np.min(alphas, 0) if alphas else None


def _wavelengths(layers: list[Raster], names: tuple[str, ...]) -> np.ndarray | None:
    tagged = [layer.wavelengths for layer in layers if layer.wavelengths is not None]
    if len(tagged) == len(layers):
        return np.concatenate(tagged)
    found = [re.search(r"(\d+(?:\.\d+)?)[ _]?nm(?![a-z])", name.lower()) for name in names]
    return np.array([float(match[1]) for match in found if match]) if all(found) else None
