"""Going through the inputs of a command, so that one bad file does not stop the rest."""

from argparse import Namespace
from collections.abc import Callable
from glob import glob
from pathlib import Path
from typing import Any

from inpaint.cli import console
from inpaint.errors import InputError

Report = dict[str, Any]


def expand(names: list[str]) -> list[str]:
    """Windows shells leave wildcards to the program."""
    return [match for name in names for match in (sorted(glob(name)) if "*" in name else None) or [name]]  # noqa: PTH207


def for_each(arguments: Namespace, work: Callable[[str], Report], show: Callable[[Report], None]) -> int:
    """Report on each input in turn, and return the exit code."""
    code = console.OK
    for name in arguments.inputs:
        try:
            report = {"input": name, "ok": True} | work(name)
        except (InputError, OSError, MemoryError, UnicodeError) as problem:
            code, message = console.FAILED, console.explain(problem)
            is_named = len(arguments.inputs) == 1 or Path(name).name in message
            console.error(message if is_named else f"{name}: {message}")
            report = {"input": name, "ok": False, "error": message}
        if arguments.json:
            console.show_json(report)
        elif report["ok"]:
            show(report)
    return code
