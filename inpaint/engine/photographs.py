"""Tell a photograph, in which borrowed texture is welcome, from a measured field, in which it would be made-up data."""

import numpy as np

from inpaint.engine.source import Source
from inpaint.engine.tiles.survey import Survey

_BRIGHT = 0.6  # Of white. Reflectances and a sensor's counts seldom reach it, and photographs seldom fail to.
_ROUGH = 0.95  # Mean second difference over mean first difference. SRTM terrain has 0.35, photographs 1 to 2.
_ROWS = 16


def may_be_photograph(source: Source) -> bool:
    """Tell by the shape alone."""
    return source.shape[2] in (1, 3, 4) and not source.axes.leading


def white_of(source: Source, survey: Survey, *, is_picture: bool) -> float | None:
    """Return the value of white if the scene is a photograph, and otherwise None.

    Eight bits make a photograph. Other types must span most of a usual range, unless the file `is_picture`. One band of
    them must also be rough from pixel to pixel and, as floats, have whole levels.
    """
    dtype = source.read((slice(0, 1), slice(0, 1))).data.dtype
    if dtype == np.uint8:
        return 255.0
    values = survey.spectra[~np.isnan(survey.spectra)]
    if not len(values) or not (dtype == np.uint16 or dtype.kind == "f"):
        return None
    white = 65535.0 if dtype == np.uint16 else 1.0 if values.max() <= 1 else 255.0
    if is_picture:
        white = float(values.max()) or white
    if values.min() < 0 or not _BRIGHT * white <= values.max() <= white:
        return None
    if source.shape[2] > 1:
        return white
    levels = values * (255 if values.max() <= 1 else 1)
    return white if np.allclose(levels, np.rint(levels), rtol=0, atol=1e-3) and _is_rough(source) else None


def _is_rough(source: Source) -> bool:
    height, width, _ = source.shape
    patches = (source.read((slice(row, row + 1), slice(0, width))) for row in range(0, height, 1 + height // _ROWS))
    rows = np.concatenate([np.where(patch.observed, patch.data.astype(float), np.nan) for patch in patches])
    first, second = (np.nansum(np.abs(np.diff(rows, order, axis=1))) for order in (1, 2))
    return bool(second > _ROUGH * first)
