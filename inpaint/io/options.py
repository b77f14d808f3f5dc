"""The choices and limits under which a file is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from inpaint.errors import InputError
from inpaint.io.scene import size_text

GIB = 2**30
UPLOAD_LIMIT = 1 * GIB  # the files of one upload, together
UPLOAD_DECODED_LIMIT = 2 * GIB
MEMORY_LIMIT = 4 * GIB  # the values of a scene that is decoded whole
WINDOWED_LIMIT = 1024 * GIB  # the values of a scene that is read in windows
MOST_BANDS = 65_535


class AmbiguousError(InputError):
    """The file can be read in several ways. Read it again with `option` set to a key of `choices`."""

    def __init__(self, question: str, option: str, choices: Mapping[Any, str]) -> None:
        super().__init__(question, option, choices)
        self.question, self.option, self.choices = question, option, dict(choices)

    def __str__(self) -> str:
        return self.ask_for(self.option)

    def ask_for(self, spelling: str) -> str:
        """The message, with the option spelled as the user would type it."""
        listed = ", ".join(f"{value} ({label})" for value, label in self.choices.items())
        return f"{self.question}: set {spelling} to one of {listed}."


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves open (see `load`), and the most bytes that may be decoded into memory."""

    variable: str | None = None
    band_axis: int | None = None
    rows: int | None = None
    limit: int = MEMORY_LIMIT

    def __post_init__(self) -> None:
        if self.band_axis not in (None, -1, 0, 1, 2):
            raise InputError(f"The band axis is 0, 1 or 2, not {self.band_axis}.")
        if self.rows is not None and self.rows < 0:
            raise InputError(f"The number of rows cannot be {self.rows}.")


def check_size(name: str, shape: tuple[int, ...], dtype: np.dtype | type, limit: int, advice: str = "") -> None:
    """Refuse, before anything is allocated, an array that is empty or larger than `limit` bytes."""
    if min(shape) < 1:
        raise InputError(f"{name} holds no values: its size is {size_text(shape)}.")
    size = prod(shape) * np.dtype(dtype).itemsize
    if size > limit:
        raise InputError(
            f"{name} is too large: its {size_text(shape)} values take {bytes_text(size)}, "
            f"and the limit is {bytes_text(limit)}{advice}."
        )


def bytes_text(size: float) -> str:
    for unit, scale in (("GiB", GIB), ("MiB", 2**20), ("KiB", 2**10)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}".replace(".0 ", " ")
    return f"{size:.0f} bytes"
