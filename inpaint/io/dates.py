"""When a scene was taken: by its metadata, by its name, or as the user says."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

import numpy as np

from inpaint.errors import InputError
from inpaint.io.raster import Raster

# The most telling first. TIFFTAG_DATETIME and the like say only when a file was written.
_KEYS = ("acquisition", "acquired", "sensing_time", "time_coverage_start", "start_time", "rangebeginningdate")
_YEAR = r"(?<!\d)(?P<year>(?:19|20)\d\d)"
_DATE = re.compile(
    _YEAR + r"(?P<mark>[-_:./]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
    r"(?:[Tt ]?(?P<hour>[01]\d|2[0-3]):?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d))?)?(?!\d)"
)
_DAY_OF_YEAR = re.compile(r"(?:\.A|doy|^L[COTEM]\d{7}|\.)((?:19|20)\d{5})(?!\d)")  # MODIS, HLS and early Landsat
# Not after other short numbers, as in 03-04-2020_01, whose order nothing tells.
_MONTH = re.compile(r"(?<!\d[-_.]\d\d[-_.])" + _YEAR + r"[-_.](?P<month>0[1-9]|1[0-2])(?![-_.]?\d)")


def stated_dates(raster: Raster) -> list[np.datetime64]:
    """The dates of its time axis, or the one in its metadata."""
    if raster.times is not None and raster.times.dtype.kind == "M":
        return list(raster.times.astype("datetime64[ms]"))
    metadata = raster.metadata
    groups = metadata.tags, metadata.fields, *metadata.domains.values(), *metadata.band_tags[:1]
    texts = [text for key in _KEYS for group in groups for name, text in group.items() if key in name.lower()]
    return [date for text in texts for date in _calendar_dates(text)][:1]


def dates_in(name: str) -> list[np.datetime64]:
    """The dates in a file's name, from the left. A month stands for its first day."""
    if dates := list(_calendar_dates(name)):
        return dates
    if ordinal := _DAY_OF_YEAR.search(name):
        with suppress(ValueError):
            return [np.datetime64(datetime.strptime(ordinal[1], "%Y%j"), "ms")]
    return [np.datetime64(f"{match['year']}-{match['month']}", "ms") for match in _MONTH.finditer(name)]


def parse_dates(text: str) -> np.ndarray:
    """A list with commas, of dates or of numbers. 20240131 is a date, and 2024 a number."""
    words = [word.strip() for word in text.split(",")]
    dates = [dates_in(word)[:1] if _DATE.match(word) or _MONTH.match(word) else [] for word in words]
    if all(dates):
        return np.concatenate(dates)
    with suppress(ValueError):
        if not any(dates) and np.isfinite(numbers := np.array(words, float)).all():
            return numbers
    odd = [word for word, date in zip(words, dates, strict=True) if not date]
    culprit = next((word for word in odd if not re.fullmatch(r"-?[\d.]+", word)), odd[0])
    raise InputError(f"The dates must all be written like 2024-01-31, or all be numbers, and {culprit!r} is not.")


def time_text(time: np.generic) -> str:
    return str(np.datetime_as_string(time, "auto")) if isinstance(time, np.datetime64) else f"{time:.15g}"


def _calendar_dates(text: str) -> Iterator[np.datetime64]:
    for match in _DATE.finditer(text):
        with suppress(ValueError):
            yield np.datetime64("{year}-{month}-{day}T{hour}:{minute}:{second}".format(**match.groupdict("00")), "ms")
