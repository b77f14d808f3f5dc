"""The `inpaint` command. Each subcommand is imported only when it runs, so that `--help` is instant."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from inpaint.cli import console
from inpaint.cli.parser import parse
from inpaint.errors import InputError
from inpaint.head_start import importing_quickly


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with importing_quickly():
            if arguments.command == "fill" and arguments.solver in (None, "auto"):
                # Before the other imports, so that a first run's longest compilation has a head start.
                import_module("inpaint.linalg.kriging").compile_ahead()
            command = import_module(f"inpaint.cli.{arguments.command}")
        code: int = command.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        console.error(console.explain(error))
        return console.USAGE
    except KeyboardInterrupt:
        console.say("Interrupted.")
        return console.INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Without this, Python complains again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return console.FAILED
    return code
