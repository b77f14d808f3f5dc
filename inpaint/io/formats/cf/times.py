"""A time coordinate as dates."""

import re
import warnings
from typing import Any

import numpy as np

from inpaint.io.formats.cf.store import Store, Variable, as_text

_SECONDS_IN = {
    **dict.fromkeys(("nanosecond", "ns"), 1e-9),
    **dict.fromkeys(("microsecond", "us"), 1e-6),
    **dict.fromkeys(("millisecond", "msec", "ms"), 1e-3),
    **dict.fromkeys(("second", "sec", "s"), 1),
    **dict.fromkeys(("minute", "min"), 60),
    **dict.fromkeys(("hour", "hr", "h"), 3600),
    **dict.fromkeys(("day", "d"), 86400),
    "week": 7 * 86400,
}
_MONTHS_IN = {"month": 1, "mon": 1, "year": 12, "yr": 12, "common_year": 12}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_EPOCH = re.compile(r"(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?(?!\d)(.*)|(\d{4})(\d\d)(\d\d)(.*)")
_DATES = "datetime64[ms]"


def read_times(store: Store, variable: Variable, axis: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the dates along an axis, or numbers if it is not dated, and notes."""
    steps = np.arange(variable.shape[axis])
    along = [each for each in store.variables.values() if each.dimensions == (variable.dimensions[axis],)]
    dated = [each for each in along if "since" in each.text("units").lower() and each.shape == steps.shape]
    own = store.coordinate(variable, axis)
    coordinate = own if own and (own in dated or not dated) else next(iter(dated), None)
    if coordinate is None:
        return steps, ("The time axis has no dates, so its steps were taken as evenly spaced.",)
    try:
        dates, notes = _decode(store, coordinate)
        if not np.isnat(dates).any():
            return dates, notes
    except (ValueError, KeyError, OverflowError, TypeError):
        pass
    unknown = f"The time axis could not be read as dates (its units are {coordinate.text('units')!r})"
    if coordinate.dtype.kind in "iuf" and np.isfinite(numbers := store.physical(coordinate)).all():
        return numbers, (f"{unknown}, so its numbers were used.",)
    return steps, (f"{unknown}, so its steps were taken as evenly spaced.",)


def _decode(store: Store, coordinate: Variable) -> tuple[np.ndarray, tuple[str, ...]]:
    import cftime

    if coordinate.dtype.kind not in "iuf":
        labels = store.fetch(coordinate)
        if isinstance(labels[0], cftime.datetime):
            return _from_calendar(labels)
        if labels.dtype.kind != "M":
            labels = np.array([as_text(label).removesuffix("Z") for label in labels])
        return labels.astype(_DATES), ()
    numbers, units = store.physical(coordinate), coordinate.text("units")
    if not np.isfinite(numbers).all():
        raise ValueError(units)
    if "%Y%m%d" in units or units.lower() == "yyyymmdd":  # as CDO writes absolute times
        days = np.array([f"{n // 10000:04}-{n // 100 % 100:02}-{n % 100:02}" for n in numbers.astype(int)], _DATES)
        return days + (numbers % 1 * 86400).round().astype("timedelta64[s]"), ()
    unit, epoch = re.split(r"\s+(?:since|after|from)\s+", units, maxsplit=1, flags=re.IGNORECASE)
    unit = unit.lower() if unit.lower() in _SECONDS_IN else unit.lower().removesuffix("s")
    if not (match := _EPOCH.fullmatch(epoch)):
        raise ValueError(epoch)
    year, month, day, clock = match.groups()[:4] if match[1] else match.groups()[4:]
    if unit in _MONTHS_IN:  # Whoever writes this means the calendar's months, which differ in length.
        months = numbers * _MONTHS_IN[unit] + (int(year) - 1970) * 12 + int(month or 1) - 1
        start, end = ((np.floor(months) + more).astype("datetime64[M]").astype(_DATES) for more in (0, 1))
        return start + (end - start) * (months % 1) + np.timedelta64(int(day or 1) - 1, "D"), ()
    since = f"seconds since {year}-{month or 1}-{day or 1}{clock}"
    calendar: Any = coordinate.text("calendar").lower() or "standard"
    with warnings.catch_warnings(action="ignore"):
        return _from_calendar(np.asarray(cftime.num2date((numbers * _SECONDS_IN[unit]).round(3), since, calendar)))


def _from_calendar(moments: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """A model's calendar keeps its dates' names if they all exist, and otherwise their places in the year."""
    calendar = moments[0].calendar
    try:
        dates = np.array([moment.isoformat() for moment in moments], _DATES)
    except ValueError:
        years = np.array([moment.year - 1970 for moment in moments], "datetime64[Y]")
        days = np.array([each.dayofyr - 1 + (each.hour + each.minute / 60) / 24 for each in moments])
        start, end = years.astype(_DATES), (years + 1).astype(_DATES)
        dates = start + (end - start) * (days / (360 if calendar == "360_day" else 366))
    if calendar in _REAL_CALENDARS:
        return dates, ()
    return dates, (f"The file's calendar is {calendar}; the nearest ordinary dates stand for its own.",)
