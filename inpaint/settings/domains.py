"""The kinds of value that settings take."""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

SMALLEST_TILE = 32


@dataclass(frozen=True)
class Domain:
    """The values that a setting takes."""

    #: Completes "It must be …".
    description: str
    accepts: Callable[[Any], bool]
    #: Reads a value from a command line or a URL.
    parse: Callable[[str], Any] = str
    #: Brings an accepted value to the form that the code works with.
    convert: Callable[[Any], Any] = lambda value: value
    choices: tuple[Any, ...] = ()
    #: The least and the most that a widget offers, for numbers.
    bounds: tuple[float, float] | None = None
    #: Whether its flag may be given several times, which add up.
    adds_up: bool = False


def one_of(*choices: str | int) -> Domain:
    by_text = {str(choice): choice for choice in choices}
    *others, last = by_text
    return Domain(
        f"{', '.join(others)} or {last}",
        lambda value: isinstance(value, str | Integral) and value in choices,
        lambda text: by_text.get(text, text),
        lambda value: by_text[str(value)],
        choices,
    )


def whole_number(least: int, most: int | None = None) -> Domain:
    def accepts(value: Any) -> bool:
        return isinstance(value, Integral) and int(value) >= least and (most is None or int(value) <= most)

    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    return Domain(f"a whole number {span}", accepts, int, int, bounds=(least, most or 2**31))


def number(description: str, holds: Callable[[Any], bool], bounds: tuple[float, float]) -> Domain:
    return Domain(description, lambda value: isinstance(value, Real) and holds(value), float, float, bounds=bounds)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _as_list(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else str(value)


def _is_tile(value: Any) -> bool:
    return isinstance(value, bool) or (isinstance(value, Integral) and (value == 0 or int(value) >= SMALLEST_TILE))


SWITCH = Domain("True or False", lambda value: not isinstance(value, Iterable) and value in (0, 1), convert=bool)
TEXT = Domain("text", lambda value: isinstance(value, str))
LIST = Domain("text, a number or a list", lambda value: isinstance(value, Real | Iterable), convert=_as_list)
PHRASES = Domain(
    "text or a list of texts",
    lambda value: isinstance(value, str | list | tuple) and all(isinstance(part, str) for part in value),
    convert=lambda value: value if isinstance(value, str) else "; ".join(value),
    adds_up=True,
)
FILE = Domain("a file's path", _is_path, convert=Path)
# As text, since a `Path` drops the slash that marks a folder which is yet to be made.
FILE_OR_FOLDER = Domain("a file's or a folder's path", _is_path, convert=os.fspath)
FILE_OR_ARRAY = Domain(
    "a file's path or an array",
    lambda value: _is_path(value) or hasattr(value, "shape") or hasattr(value, "missing"),
    convert=lambda value: Path(value) if _is_path(value) else value,
)
FILE_OR_REPORT = Domain(
    "a file's path, or what find_damage returned",
    lambda value: _is_path(value) or hasattr(value, "defects"),
    convert=FILE_OR_ARRAY.convert,
)
AUTO_OR_SWITCH = Domain(
    "auto, yes or no",
    lambda value: isinstance(value, bool | str) and value in ("auto", "yes", "no", True, False),
    convert=lambda value: {True: "yes", False: "no"}.get(value, value),
    choices=("auto", "yes", "no"),
)
POSITIVE = number("a positive number", lambda value: 0 < value < math.inf, (1e-15, 1e15))
SECONDS = number("a positive number of seconds", lambda value: value > 0, (1e-3, 1e15))
NOT_NEGATIVE = number("0 or more", lambda value: value >= 0, (0.0, 1e15))
SHARE = number("a share between 0 and 1", lambda value: 0 <= value <= 1, (0.0, 1.0))
TILE = Domain(f"0 or a whole number of at least {SMALLEST_TILE} pixels", _is_tile, int)
