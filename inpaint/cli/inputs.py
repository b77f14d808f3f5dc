"""Going through the inputs of a command, so that one bad file does not stop the rest."""

from argparse import Namespace
from collections.abc import Callable
from glob import glob
from pathlib import Path
from typing import Any

from inpaint.cli import console
from inpaint.errors import InputError

Report = dict[str, Any]
#: A file, or the files of a series.
Input = str | list[str]


def expand(names: list[str]) -> list[str]:
    """Windows shells leave wildcards to the program."""
    return [match for name in names for match in (sorted(glob(name)) if "*" in name else None) or [name]]  # noqa: PTH207


def title_of(report: Report) -> str:
    others = len(report.get("inputs", [None])) - 1
    return f"{report['input']} and {others} more" if others else str(report["input"])


def for_each(arguments: Namespace, work: Callable[[Input], Report], show: Callable[[Report], None]) -> int:
    """Report on each input in turn, and return the exit code."""
    code = console.OK
    for given in [arguments.inputs] if arguments.series else arguments.inputs:
        name = given if isinstance(given, str) else given[0]
        named: Report = {"input": name, "inputs": given} if arguments.series else {"input": name}
        try:
            report = named | {"ok": True} | work(given)
        except (InputError, OSError, MemoryError, UnicodeError) as problem:
            code, message = console.FAILED, console.explain(problem)
            is_named = arguments.series or len(arguments.inputs) == 1 or Path(name).name in message
            console.error(message if is_named else f"{name}: {message}")
            report = named | {"ok": False, "error": message}
        if arguments.json:
            console.show_json(report)
        elif report["ok"]:
            show(report)
    return code
