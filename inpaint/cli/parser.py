"""The commands and their options. Nothing heavy is imported here."""

import re
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any

from inpaint import __version__
from inpaint.settings import GROUPS, SETTINGS, SWITCH, ReadSettings, Setting, Settings, flag_for

_EXAMPLES = """examples:
  inpaint fill photo.jpg --mask scratches.png -o mended.png
  inpaint fill field.hdr --mask-columns 41,97-99 -o field_filled.tif
  inpaint fill field.hdr --find-damage --keep-mask
  inpaint fill B4.TIF --mask QA_PIXEL.TIF --grow 2
  inpaint fill tiles/*.tif -o filled/
  inpaint fill --series 2024-*.tif --mask clouds/ -o filled/
  inpaint fill sample:astronaut --hide text -o out.png

With no mask, what the file marks as missing is filled: NaN, no-data, full transparency.
A scene's collar, and the land in a series, are left as they are.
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
    info = commands.add_parser("info", help="describe files, their gaps and their defects")
    _add_inputs(info, ReadSettings)
    section = info.add_argument_group("defects")
    section.add_argument("--find-damage", action="store_true", help="search even a very large scene")
    for name in ("sensitivity", "save_defects"):
        section.add_argument(flag_for(name), **_argument(SETTINGS[name]))
    _add_json(commands.add_parser("solvers", help="list the solvers and their regularizers"))
    commands.add_parser(
        "app",
        help="start the app in a browser",
        description="Start the app. Streamlit's flags, such as --server.port 8600, and STREAMLIT_* variables apply.",
    )
    arguments, unknown = parser.parse_known_args(_with_numbers_attached(argv))
    if unknown and arguments.command != "app":
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.streamlit_flags = unknown
    return arguments


def _with_numbers_attached(argv: Sequence[str]) -> list[str]:
    """argparse takes -9999 for a value, but -3.4e38, -inf and -1,-1 for flags."""
    takes_a_value = {flag_for(name) for name, setting in SETTINGS.items() if setting.domain is not SWITCH}
    words: list[str] = []
    for word in argv:
        if words and words[-1] in takes_a_value and re.match(r"-(\.?\d|inf|nan)", word, re.IGNORECASE):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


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
        "action": "append" if setting.domain.adds_up else "store",
        "type": setting.domain.parse,
        "metavar": setting.metavar or "{" + ",".join(map(str, setting.domain.choices)) + "}",
        "help": text if setting.default in (None, "", 0) else f"{text} (default: {setting.default})",
    }
