"""The commands and their options. Nothing heavy is imported here."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from inpaint import __version__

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
    for add in (_add_inputs, _add_outputs, _add_gaps, _add_method, _add_tiling):
        add(fill)
    _add_inputs(commands.add_parser("info", help="describe files, and what they mark as missing"))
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


def _add_inputs(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="a picture or cube, or sample:NAME")
    _add_json(parser)
    add = parser.add_argument_group("where a file is ambiguous").add_argument
    add("--variable", metavar="NAME", help="which array, page or zip member to read")
    add("--band-axis", type=int, metavar="AXIS", help="which axis of a bare array is bands: 0, 1 or 2")
    add("--rows", type=int, metavar="N", help="the height of a bands-by-pixels matrix; 0 reads it as one band")


def _add_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="OUT", help="a file, whose suffix sets the format, or a folder (default: IN_filled)")
    add("--format", metavar="SUFFIX", help="the format of outputs that are named for you, such as tif")
    add("--overwrite", action="store_true", help="allow replacing an input, or a file that -o does not name")
    add("--save-mask", type=Path, metavar="FILE", help="also write the mask of what was filled")
    add("--history", type=Path, metavar="FILE", help="also write the run's history as CSV")
    add("-q", "--quiet", action="store_true", help="print only notes and errors")


def _add_gaps(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what to fill (lists are like 3,10-12, counted from 0)").add_argument
    add(
        "--mask", type=Path, metavar="FILE", help="a picture in which white is missing, or an array with a layer a band"
    )
    add("--invert-mask", action="store_true", help="black is missing instead")
    add("--mask-variable", metavar="NAME", help="which array of the mask file to read")
    add("--mask-value", default="", metavar="V", help="a value or colour: 0, 255,0,255 or '#ff00ff'")
    add("--tolerance", type=float, default=0, metavar="T", help="how far from --mask-value still counts")
    add("--mask-saturated", action="store_true", help="values at the top of their type's range (floats: 1 or more)")
    for axis in ("rows", "columns", "bands"):
        add(f"--mask-{axis}", default="", metavar="LIST", help=f"whole {axis}")
    add(
        "--nodata",
        choices=("auto", "fill", "ignore", "keep"),
        default="auto",
        help="what to do with the file's own missing values (auto: fill them, or ignore them if there is a mask)",
    )
    add("--fill-bad-bands", action="store_true", help="also fill bands that are wholly no-data or flagged in bbl")
    add(
        "--hide",
        metavar="KIND",
        help="hide good values and score their recovery: "
        "values, pixels, text, scratches, blocks, stripes, dead-columns, band-gap or clouds",
    )
    add("--amount", type=float, metavar="SHARE", help="how much to hide, from 0 to 1")


def _add_method(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--solver", metavar="NAME", help="a name from `inpaint solvers` (default: auto)")
    add("--quality", choices=("fast", "default", "best"), help="trades time for accuracy in auto")
    add("--regularizer", metavar="NAME", help="for the solvers that take one")
    add("--modes", choices=("auto", "2", "3"), default="auto", help="how many unfoldings to regularize")
    add("--strength", type=float, metavar="X", help="the solver's lambda, tau or rank (default: chosen on a hold-out)")
    add("--loss", metavar="NAME", help="square, or logistic for values of -1 and +1")
    add("--seed", type=int, metavar="N", help="the same seed gives the same result (default: 0)")
    add("--max-iterations", type=int, metavar="N", help="stop after this many iterates, in each tile if tiled")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the best fill so far")


def _add_tiling(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("large scenes").add_argument
    add("--tile", type=int, metavar="N", help="the side of the tiles; 0 for none (default: large scenes are tiled)")
    add("--workers", type=int, metavar="N", help="how many tiles to fill at once here (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="fill the tiles on a Dask cluster, such as tcp://HOST:8786")
    add("--restart", action="store_true", help="discard the tiles of an unfinished run instead of resuming it")
