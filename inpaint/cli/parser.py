"""The commands and their options. Nothing heavy is imported here."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any

from inpaint import __version__
from inpaint.settings import GROUPS, SWITCH, ReadSettings, Setting, Settings, flag_for

_EXAMPLES = """examples:
  inpaint fill photo.jpg --mask scratches.png -o mended.png
  inpaint fill field.hdr --mask-columns 41,97-99 -o field_filled.tif
  inpaint fill tiles/*.tif -o filled/
  inpaint fill sample:astronaut --hide text -o out.png

With no mask, what the file marks as missing is filled: NaN, no-data, full transparency.
Exit codes: 0 done, 1 a file failed, 2 the command itself is wrong, 130 interrupted."""


def parse(argv: Sequence[str]) -> Namespace:
    parser = ArgumentParser(
        prog="inpaint", description="Fill in what is missing from photographs and hyperspectral cubes."
    )
    parser.add_argument("--version", action="version", version=f"tensor-inpaint {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    fill = commands.add_parser(
        "fill",
        help="fill the gaps in one or more files",
        usage="inpaint fill IN [IN ...] [-o OUT] [--mask FILE] [--solver NAME] [options]",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    output_help = "a file, whose suffix sets the format, or a folder (default: IN_filled)"
    fill.add_argument("-o", "--output", metavar="OUT", help=output_help)
    fill.add_argument("-q", "--quiet", action="store_true", help="print only notes and errors")
    _add_inputs(fill, *GROUPS)
    _add_inputs(commands.add_parser("info", help="describe files, and what they mark as missing"), ReadSettings)
    _add_json(commands.add_parser("solvers", help="list the solvers and their regularizers"))
    commands.add_parser(
        "app",
        help="start the app in a browser",
        description="Start the app. Streamlit's flags, such as --server.port 8600, and STREAMLIT_* variables apply.",
    )
    arguments, unknown = parser.parse_known_args(argv)
    if unknown and arguments.command != "app":
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.streamlit_flags = unknown
    return arguments


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON for scripts: one line for each input")


def _add_inputs(parser: ArgumentParser, *groups: type[Settings]) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="a picture or cube, or sample:NAME")
    _add_json(parser)
    for group in groups:
        section = parser.add_argument_group(group.heading)
        for setting in group.declared():
            section.add_argument(flag_for(setting.name), **_argument(setting))


def _argument(setting: Setting) -> dict[str, Any]:
    """Only the text is parsed here. The setting's own check follows, as it does for every other caller."""
    text = setting.help.replace("%", "%%")
    if setting.domain is SWITCH:
        return {"action": "store_true", "help": text}
    return {
        "type": setting.domain.parse,
        "metavar": setting.metavar or "{" + ",".join(map(str, setting.domain.choices)) + "}",
        "help": text if setting.default in (None, "", 0) else f"{text} (default: {setting.default})",
    }
