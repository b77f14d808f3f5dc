"""Masks given as rules: a value or colour, saturation, and listed rows, columns or bands."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np
from PIL import ImageColor

from inpaint.damage.values import equals, opaque
from inpaint.errors import InputError

Ranges = tuple[range, ...]
_AXES = ("row", "column", "band")


@dataclass(frozen=True)
class MaskRule:
    """Marks every value that meets any of its parts. Make one with `parse`.

    Examples
    --------
    >>> import numpy as np
    >>> from inpaint.io import MaskRule
    >>> MaskRule.parse(value="0", columns="2").apply(np.array([[0, 5, 5], [5, 5, 5]]))[..., 0]
    array([[ True, False,  True],
           [False, False,  True]])
    """

    value: tuple[float, ...] = ()  # one number, tested in each band apart, or one a band, tested together
    is_colour: bool = False  # `value` is on a scale of 0 to 255, whatever the depth of the data
    tolerance: float = 0
    saturated: bool = False
    rows: Ranges = ()
    columns: Ranges = ()
    bands: Ranges = ()

    @classmethod
    def parse(
        cls,
        value: str = "",
        saturated: bool = False,
        rows: str = "",
        columns: str = "",
        bands: str = "",
        tolerance: float = 0,
    ) -> Self:
        """Read a rule from text.

        Parameters
        ----------
        value : str
            A number, tested in each band apart, or a colour such as "255,0,255" or "#ff00ff", tested in all at once.
        saturated : bool
            Mark values at the top of their type's range, or of 1 or more if they are floats.
        rows, columns, bands : str
            Lists such as "3,10-12", counted from 0, with both ends included.
        tolerance : float
            How far from `value` still counts.

        Returns
        -------
        MaskRule
        """
        if not tolerance >= 0:
            raise InputError(f"The tolerance must be 0 or more, not {tolerance}.")
        lists = (parse_list(text, axis) for text, axis in zip((rows, columns, bands), _AXES, strict=True))
        return cls(*_parse_value(value.strip()), tolerance, saturated, *lists)

    def __bool__(self) -> bool:
        return bool(self.value or self.saturated or self.rows or self.columns or self.bands)

    def check(self, shape: tuple[int, ...]) -> None:
        """Refuse a rule that does not fit a scene of this shape."""
        for ranges, axis, count in zip((self.rows, self.columns, self.bands), _AXES, shape, strict=True):
            if ranges and (last := max(run[-1] for run in ranges)) >= count:
                raise InputError(f"There is no {axis} {last}: the {axis}s are numbered 0 to {count - 1}.")
        if len(self._value_for(shape[2])) not in (0, 1, shape[2]):
            raise InputError(f"The value to mask has {len(self.value)} parts, but the picture has {shape[2]} band(s).")

    def apply(self, data: np.ndarray, corner: tuple[int, int] | None = None) -> np.ndarray:
        """The H×W×B mask of a scene's data, or of a window whose first row and column are at `corner`."""
        data = np.atleast_3d(data)
        if corner is None:
            self.check(data.shape)
        top, left = corner or (0, 0)
        marked = self._matches(data) if self.value else np.zeros(data.shape, bool)
        if self.saturated:
            marked |= data >= opaque(data.dtype)
        for axis, (ranges, start) in enumerate(((self.rows, top), (self.columns, left), (self.bands, 0))):
            for run in ranges:
                marked.swapaxes(0, axis)[max(run.start - start, 0) : max(run.stop - start, 0)] = True
        return marked

    def _value_for(self, bands: int) -> tuple[float, ...]:
        return self.value[:1] if bands == 1 and len(set(self.value)) == 1 else self.value

    def _matches(self, data: np.ndarray) -> np.ndarray:
        unit = float(opaque(data.dtype)) / 255 if self.is_colour else 1
        parts = [part * unit for part in self._value_for(data.shape[2])]
        if len(parts) == 1:
            return self._is_near(data, parts[0], unit)
        pixels = np.all([self._is_near(data[..., band], part, unit) for band, part in enumerate(parts)], axis=0)
        return np.repeat(pixels[..., None], data.shape[2], axis=2)

    def _is_near(self, data: np.ndarray, value: float, unit: float) -> np.ndarray:
        if np.isnan(value):
            return np.isnan(data)
        if not self.tolerance:
            return equals(data, value)
        return (data >= float(value - self.tolerance * unit)) & (data <= float(value + self.tolerance * unit))


def list_text(numbers: Iterable[int]) -> str:
    """Sorted numbers as "3, 10-12"."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def _parse_value(text: str) -> tuple[tuple[float, ...], bool]:
    try:
        return tuple(float(part) for part in text.replace(",", " ").split()), False
    except ValueError:
        pass
    try:
        return ImageColor.getrgb(text)[:3], True
    except ValueError:
        raise InputError(f"{text!r} is not a value or colour; write it like 0, 255,0,255 or #ff00ff.") from None


def parse_list(text: str, axis: str) -> Ranges:
    ranges = []
    for item in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").split():
        match = re.fullmatch(r"([0-9]{1,12})(?:-([0-9]{1,12}))?", item)
        if not match or not (run := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise InputError(f"{item!r} is not a {axis} or a rising range of them; write a list like 3,10-12.")
        ranges.append(run)
    return tuple(ranges)
