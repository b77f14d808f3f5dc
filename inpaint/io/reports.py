"""A run's history as CSV, and its settings as a command that repeats it."""

import csv
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from io import StringIO
from typing import Any

from inpaint.settings import flag_for

_COLUMNS = (
    *("iteration", "seconds", "phase", "strength", "objective"),
    *("train_rmse", "validation_rmse", "test_rmse", "duality_gap", "ranks"),
    *("residual", "dual_residual"),
)


def history_csv(history: Iterable[Any]) -> str:
    """Return a run's history as CSV.

    Parameters
    ----------
    history
        The records of `Result.history`.

    Returns
    -------
    str
        A header, and a row for each record. What was not measured is left empty.

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> from inpaint.io import history_csv
    >>> result = inpaint.complete(np.array([[1.0, 1.0], [1.0, np.nan]]))
    >>> history_csv(result.history).split(",")[:3]
    ['iteration', 'seconds', 'phase']
    """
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


def repeat_command(source: str | Sequence[str], output: str | None = None, **options: object) -> str:
    """Return the `inpaint fill` line for these options, quoted for this system's shell.

    Parameters
    ----------
    source, output : str
        The files to read and to write. A series has a list of sources.
    **options
        Named like the command's flags, with _ for -. Those that are None, False or empty are left out.

    Returns
    -------
    str

    Examples
    --------
    >>> from inpaint.io import repeat_command
    >>> repeat_command("in.png", "out.png", mask_rows="3-5", invert_mask=False, seed=2)
    'inpaint fill in.png -o out.png --mask-rows 3-5 --seed 2'
    """
    sources = [source] if isinstance(source, str) else source
    words = ["inpaint", "fill", *map(_as_path, sources), *(("-o", _as_path(output)) if output else ())]
    for name, value in options.items():
        flag = flag_for(name)
        if value is True:
            words.append(flag)
        elif value is not None and value is not False and value != "":
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    return " ".join(map(_quoted_for_windows if os.name == "nt" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """Both cmd.exe and PowerShell give meanings to most punctuation, such as & ( # and the comma, outside quotes."""
    if re.fullmatch(r"[\w./:\\+=-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda match: 2 * match[1] + 2 * match[2], word) + '"'


def _as_path(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name
