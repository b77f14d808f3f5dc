"""Exit codes, and printing. Results go to standard output, and everything else to standard error."""

import json
import math
import re
import sys
from typing import Any, TextIO

from inpaint.errors import InputError
from inpaint.notes import Note
from inpaint.settings import flag_for

OK, FAILED, USAGE, INTERRUPTED = 0, 1, 2, 130
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def show(line: str = "") -> None:
    _print(line, sys.stdout)


def say(line: str) -> None:
    _print(line, sys.stderr)


def error(message: str) -> None:
    say(f"inpaint: {message}")


def show_json(report: Any) -> None:
    print(json.dumps(_without_nan(report), allow_nan=False), flush=True)


def explain(problem: BaseException) -> str:
    """One sentence for the user."""
    if isinstance(problem, InputError):
        return with_flags(problem.message)
    if isinstance(problem, MemoryError):
        return "There is not enough memory; try smaller tiles with --tile, or fewer --workers."
    if isinstance(problem, UnicodeError):
        return "A file's name is not valid UTF-8, which this format's library needs; rename the file or its folder."
    if isinstance(problem, OSError) and problem.strerror:
        return f"{problem.strerror}: {problem.filename}." if problem.filename else f"{problem.strerror}."
    return str(problem)


def with_flags(message: object) -> str:
    """A message as text, with the settings that it names spelled as flags."""
    return message.spelled(lambda option: flag_for(option.name)) if isinstance(message, Note) else str(message)


def printable(text: str) -> str:
    """File names and header fields must not steer the terminal."""
    return _CONTROLS.sub("?", text)


def _print(line: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print(printable(line).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
