"""The commands and their options. Nothing heavy is imported here."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from inpaint import __version__


def parse(argv: Sequence[str]) -> Namespace:
    parser = ArgumentParser(prog="inpaint", description="Fill in what is missing from photographs and cubes.")
    parser.add_argument("--version", action="version", version=f"tensor-inpaint {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser("app", help="start the app in a browser")
    arguments, unknown = parser.parse_known_args(argv)
    arguments.streamlit_flags = unknown
    return arguments
