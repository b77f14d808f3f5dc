"""When a single scene was taken."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from inpaint.io.raster import Raster

# The most telling first. TIFFTAG_DATETIME and the like say only when a file was written.
_KEYS = ("acquisition", "acquired", "sensing_time", "time_coverage_start", "start_time", "rangebeginningdate")
_DATE = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<mark>[-_:.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
    r"(?:[Tt ]?(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d))?(?!\d)"
)
_DAY_OF_YEAR = re.compile(r"(?:\.A|doy|^L[COTEM]\d{7}|\.)((?:19|20)\d{5})(?!\d)")  # MODIS, HLS and early Landsat


def date_of(raster: Raster) -> np.datetime64 | None:
    """The date that its metadata gives, or else the first in its name."""
    if raster.times is not None:
        return raster.times[0] if len(raster.times) == 1 and raster.times.dtype.kind == "M" else None
    metadata = raster.metadata
    groups = metadata.tags, metadata.fields, *metadata.domains.values(), *metadata.band_tags[:1]
    texts = [text for key in _KEYS for group in groups for name, text in group.items() if key in name.lower()]
    for text in (*texts, raster.name):
        for match in _DATE.finditer(text):
            with suppress(ValueError):
                day = "{year}-{month}-{day}".format(**match.groupdict())
                return np.datetime64(day + "T{hour}:{minute}:{second}".format(**match.groupdict("00")), "ms")
    if ordinal := _DAY_OF_YEAR.search(raster.name):
        with suppress(ValueError):
            return np.datetime64(datetime.strptime(ordinal[1], "%Y%j"), "ms")
    return None
