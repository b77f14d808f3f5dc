"""Check a series' times, and tell what an array's axes stand for."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.errors import InputError
from inpaint.solvers.axes import Axes

_DAY = np.timedelta64(1, "D")
_KINDS = "times must be dates or numbers"


def axes_of(shape: tuple[int, ...], times: ArrayLike | None) -> Axes:
    """Return the axes of an array as `complete` takes it. With `times`, or from four axes, the first is the dates."""
    if times is None and len(shape) <= 3:
        return Axes()
    if len(shape) < 3:
        raise InputError(f"With times, data must be dates × height × width (× bands), but its shape is {shape}.")
    leading = shape[: max(len(shape) - 3, 1)]
    series = series_axes(np.arange(shape[0]) if times is None else times)
    if series.dates != shape[0]:
        raise InputError(f"There are {series.dates} times, but the first axis of the data, {shape}, has {shape[0]}.")
    return Axes(leading, series.times, series.is_calendar)


def series_axes(times: ArrayLike) -> Axes:
    """Return the axes of a series with these dates or numbers."""
    try:
        given = np.asarray(times)
        if given.ndim == 1:
            values, is_calendar = _as_numbers(given)
    except (ValueError, TypeError) as error:
        raise InputError(f"{_KINDS}: {error}") from error
    if given.ndim != 1:
        raise InputError(f"{_KINDS}, one for each of the first axis, but their shape is {given.shape}.")
    if (unknown := ~np.isfinite(values) | np.ma.getmaskarray(np.asanyarray(times))).any():
        raise InputError(f"Every date needs a time, but times[{unknown.argmax()}] is not known.")
    order = np.argsort(values, kind="stable")
    if len(ties := np.flatnonzero(np.diff(values[order]) == 0)):
        first, second = order[ties[0] : ties[0] + 2]
        raise InputError(f"times must all differ, but times[{first}] and times[{second}] are both {given[first]}.")
    return Axes((len(values),), tuple(values.tolist()), is_calendar)


def _as_numbers(times: NDArray) -> tuple[NDArray[np.float64], bool]:
    if times.dtype.kind == "O":
        times = np.array([_plain(time) for time in times])
    if times.dtype.kind in "US":
        times = times.astype("datetime64")
    if times.dtype.kind == "M":
        return (times.astype("datetime64[us]") - np.datetime64(0, "us")) / _DAY, True
    if times.dtype.kind == "m":
        return times.astype("timedelta64[us]") / _DAY, False
    if times.dtype.kind not in "iuf":
        raise TypeError(f"their dtype is {times.dtype}.")
    return times.astype(np.float64), False


def _plain(time: Any) -> Any:
    if isinstance(time, datetime) and time.tzinfo:
        time = time.astimezone(UTC).replace(tzinfo=None)
    if isinstance(time, date):
        return np.datetime64(time)
    if isinstance(time, timedelta):
        return np.timedelta64(time)
    # The dates of a climate model's calendar, from cftime, may not exist in ours.
    return time.toordinal(fractional=True) if hasattr(time, "calendar") else time
