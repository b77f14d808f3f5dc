"""A run's history as CSV, and its settings as a command that repeats it."""

import csv
import os
import shlex
import subprocess
from collections.abc import Iterable
from io import StringIO
from typing import Any

_COLUMNS = (
    *("iteration", "seconds", "phase", "strength", "objective"),
    *("train_rmse", "validation_rmse", "test_rmse", "duality_gap", "ranks"),
)


def history_csv(history: Iterable[Any]) -> str:
    """A row for each record of `Result.history`. What was not measured is left empty."""
    text = StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS)
    table.writerows([_cell(getattr(record, column)) for column in _COLUMNS] for record in history)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def repeat_command(source: str, output: str | None = None, **options: object) -> str:
    """The `inpaint fill` line for these options, quoted for this system's shell.

    Options are named like the command's flags, with _ for -. Those that are None, False or empty are left out.
    """
    words = ["inpaint", "fill", _as_path(source), *(("-o", _as_path(output)) if output else ())]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is not None and value is not False and value != "":
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _as_path(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name
