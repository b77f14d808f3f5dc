"""The first stage: open the source, as a raster from which windows can be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from inpaint.errors import InputError
from inpaint.io.mask_meaning import BARE_ARRAYS, PICTURES
from inpaint.io.options import ReadOptions
from inpaint.io.raster import WHOLE, Raster, Window
from inpaint.io.reading import Source, open_raster, open_series
from inpaint.io.samples import SAMPLES, Sample
from inpaint.io.scene import Scene
from inpaint.settings import ReadSettings

#: A file, a `SpyFile`, "sample:NAME", a scene in memory, or the files of a series.
Location: TypeAlias = "Source | Scene | Sequence[Source]"
SAMPLE_PREFIX = "sample:"


@dataclass(frozen=True, eq=False)
class SceneRaster(Raster):
    """A scene in memory. Its windows are views, and what it says is missing stands even if no value shows it."""

    scene: Scene = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, scene: Scene) -> Self:
        return cls(**vars(Raster.from_scene(scene)), scene=scene.folded())

    @property
    def can_mark_values(self) -> bool:
        return super().can_mark_values or bool(self.scene.missing.any())

    def read(self, window: Window = WHOLE) -> Scene:
        data, alpha = self.pixels(window)
        return replace(self.scene, data=data, missing=np.atleast_3d(self.scene.missing)[window], alpha=alpha)


def open_source(source: Location, settings: ReadSettings) -> Raster:
    if isinstance(source, Scene):
        return SceneRaster.of(source)
    paths = [_sample(str(each)).path if is_sample(each) else each for each in listed(source)]
    options = ReadOptions(**settings.changed())
    return open_series(paths, options) if settings.series or len(paths) > 1 else open_raster(paths[0], options)


def listed(source: Location) -> list[Any]:
    """The files of a series, or else the one source."""
    return list(source) if isinstance(source, list | tuple) else [source]


def is_from_an_instrument(raster: Raster) -> bool:
    """Whether the file shows that its values are measurements, and not a picture to look at."""
    metadata = raster.metadata
    is_on_a_map = bool(metadata.crs or metadata.transform or metadata.control_points or metadata.rpcs)
    has_axes = raster.wavelengths is not None or raster.times is not None
    return is_on_a_map or has_axes or metadata.format not in PICTURES | BARE_ARRAYS


def is_photograph(raster: Raster) -> bool:
    is_picture = raster.has_alpha or (raster.dtype.kind == "u" and raster.metadata.nodata is None)
    return is_picture and raster.metadata.colour != "bands" and not is_from_an_instrument(raster)


def is_sample(source: object) -> bool:
    return isinstance(source, str) and source.startswith(SAMPLE_PREFIX)


def _sample(name: str) -> Sample:
    if (sample := SAMPLES.get(name.removeprefix(SAMPLE_PREFIX))) is None:
        raise InputError(f"There is no {name}; the samples are {', '.join(SAMPLES)}.")
    return sample
