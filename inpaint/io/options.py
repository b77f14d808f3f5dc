"""The choices and limits under which a file is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from math import prod
from typing import Any

import numpy as np

from inpaint.errors import InputError
from inpaint.io.scene import size_text
from inpaint.notes import Note, OptionName
from inpaint.settings import ReadSettings

GIB = 2**30
UPLOAD_LIMIT = 1 * GIB  # the files of one upload, together
UPLOAD_DECODED_LIMIT = 2 * GIB
MEMORY_LIMIT = 4 * GIB  # the values of a scene that is decoded whole
WINDOWED_LIMIT = 1024 * GIB  # the values of a scene that is read in windows
MOST_BANDS = 65_535


class Refusal(Enum):
    AMBIGUOUS = "{question}: set {option} to one of {choices}."


class AmbiguousError(InputError):
    """The file can be read in several ways. Read it again with `option` set to a key of `choices`.

    Attributes
    ----------
    question : str
        What the file leaves open.
    option : str
        The argument of `load` or `fill_file` that answers it.
    choices : dict
        A description of each answer, by its value.
    """

    def __init__(self, question: str, option: str, choices: Mapping[Any, str]) -> None:
        super().__init__(question, option, choices)
        self.question, self.option, self.choices = question, option, dict(choices)

    def __str__(self) -> str:
        return str(self.message)

    @property
    def message(self) -> Note:
        option = OptionName(self.option, self.option)
        choices = ", ".join(f"{value} ({label})" for value, label in self.choices.items())
        return Note(Refusal.AMBIGUOUS, question=self.question, option=option, choices=choices)

    def ask_for(self, spelling: str) -> str:
        """Return the message, with the option spelled as the user would type it."""
        return self.message.spelled(lambda option: spelling)


@dataclass(frozen=True)
class ReadOptions(ReadSettings):
    """The user's answers about a file, and the most bytes that may be decoded into memory."""

    limit: int = MEMORY_LIMIT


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


def check_bands(name: str, bands: int) -> None:
    if bands > MOST_BANDS:
        raise InputError(f"{name} has {bands} bands, and the limit is {MOST_BANDS}.")


def bytes_text(size: float) -> str:
    for unit, scale in (("GiB", GIB), ("MiB", 2**20), ("KiB", 2**10)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}".replace(".0 ", " ")
    return f"{size:.0f} bytes"
