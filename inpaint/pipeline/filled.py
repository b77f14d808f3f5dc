"""A raster with a fill put into it, window by window."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint.io.raster import Pixels, Raster, Window

#: Gives the flat places within a window that are filled, in rising order, and their values.
FillOf = Callable[[Window], tuple[np.ndarray, np.ndarray]]


def with_fill(raster: Raster, fill_of: FillOf, record: dict[str, str]) -> Raster:
    """The raster with its gaps filled, and with the record of that."""
    pixels = partial(_filled_pixels, raster, fill_of)
    return replace(raster, pixels=pixels, metadata=replace(raster.metadata, record=record), codes=None)


def _filled_pixels(raster: Raster, fill_of: FillOf, window: Window) -> Pixels:
    scene = raster.read(window)
    places, values = fill_of(window)
    if len(places):
        data, filled = scene.data.copy(), np.zeros(scene.data.shape, bool)
        data.put(places, values)
        filled.put(places, True)
        scene = scene.with_data(data, filled)
    return scene.data, scene.alpha
