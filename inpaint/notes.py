"""Messages that code can tell apart without reading them. The public API hands them out as plain text."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from inpaint.errors import InpaintWarning


@dataclass(frozen=True)
class OptionName:
    """A setting that a message names. Each front end may spell it in its own way, as a flag for example."""

    name: str
    #: How the message reads where no front end spells it.
    plain: str

    def __str__(self) -> str:
        return self.plain


class Note:
    """A caveat, a phase or a reason to stop. `kind`'s value is its wording, with braces for the `details`."""

    def __init__(self, kind: Enum, **details: Any) -> None:
        self.kind, self.details = kind, details

    def __str__(self) -> str:
        return self.spelled(str)

    def __repr__(self) -> str:
        return f"Note({self.kind}, {self.details})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Note) and (self.kind, self.details) == (other.kind, other.details)

    def __hash__(self) -> int:
        return hash(self.kind)

    def spelled(self, spell: Callable[[OptionName], str]) -> str:
        """Return the text, with each setting named as `spell` names it."""
        details = {key: spell(value) if isinstance(value, OptionName) else value for key, value in self.details.items()}
        return str(self.kind.value.format(**details))


def warn(note: Note | str) -> None:
    """Issue an `InpaintWarning` that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("inpaint."):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(note), InpaintWarning, stacklevel=level)
