"""`inpaint fill`."""

import signal
import threading
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial

from inpaint.cli import console, inputs
from inpaint.cli.inputs import Report
from inpaint.cli.outputs import Destinations
from inpaint.cli.parser import parse
from inpaint.cli.progress import ProgressBar
from inpaint.engine.options import Options
from inpaint.errors import InpaintWarning
from inpaint.io import MaskRule, repeat_command, resume
from inpaint.io.damage import Damage, DamagedRaster
from inpaint.io.filling import DEFAULT_SOLVER, SETTINGS, Outcome, Tiling, fill

_NOT_REPEATED = ("inputs", "output", "format", "json", "quiet", "overwrite", "restart", "save_mask", "history")


def run(arguments: Namespace) -> int:
    arguments.inputs = inputs.expand(arguments.inputs)
    settings = {name: value for name in SETTINGS if (value := getattr(arguments, name)) is not None}
    options = Options(**{"solver": DEFAULT_SOLVER} | settings)
    work = partial(_fill_one, arguments, options, _damage(arguments), Destinations(arguments))
    # The report gives every warning again, as a note.
    with _termination_as_interrupt(), warnings.catch_warnings(action="ignore", category=InpaintWarning):
        return inputs.for_each(arguments, work, partial(_show, quiet=arguments.quiet))


def _damage(arguments: Namespace) -> Damage:
    lists = (arguments.mask_rows, arguments.mask_columns, arguments.mask_bands)
    rule = MaskRule.parse(arguments.mask_value, arguments.mask_saturated, *lists, arguments.tolerance)
    names = ("mask", "invert_mask", "mask_variable", "hide", "amount", "nodata", "fill_bad_bands")
    return Damage(rule=rule, **{name: getattr(arguments, name) for name in names})


def _fill_one(arguments: Namespace, options: Options, damage: Damage, destinations: Destinations, name: str) -> Report:
    started = time.perf_counter()
    damaged = DamagedRaster(inputs.open_input(name, arguments), damage, options.seed)
    outputs = destinations.plan(name, damaged)
    modes = arguments.modes if arguments.modes == "auto" else int(arguments.modes)
    tiling = Tiling(arguments.tile, arguments.workers, arguments.scheduler, arguments.restart)
    outputs.write_mask()  # first, since the output may replace the input that it is drawn from
    try:
        with ProgressBar(damaged.raster.name, arguments.quiet) as progress:
            outcome = fill(damaged, outputs.main, options, modes, tiling, progress)
    except KeyboardInterrupt:
        if resume.folder_for(outputs.main.path).exists():
            console.say("The finished tiles are kept: the same command resumes from them.")
        raise
    outputs.write_history(outcome)
    command = _command(name, outcome, arguments)
    return _report(outcome) | {
        "shape": list(damaged.shape),
        "seconds": time.perf_counter() - started,
        "command": command,
    }


def _command(name: str, outcome: Outcome, arguments: Namespace) -> str:
    defaults = vars(parse(["fill", "IN"]))
    chosen = {
        key: value for key, value in vars(arguments).items() if key not in _NOT_REPEATED and value != defaults[key]
    }
    return repeat_command(name, str(outcome.path), **chosen | {"solver": outcome.result.solver})


def _report(outcome: Outcome) -> Report:
    result = outcome.result
    figures = ("solver", "regularizer", "modes", "ranks", "strength", "experts", "stop_reason", "estimated_rmse")
    nothing = "Nothing was marked as missing, so the output is a copy; --mask or a --mask-… rule says what to fill."
    return {
        "output": str(outcome.path),
        "filled": outcome.filled_values,
        **{name: getattr(result, name) for name in figures},
        "iterations": len(result.history),
        "validation_rmse": result.history[-1].validation_rmse,
        "test_rmse": outcome.scores[0].value if outcome.scores else None,
        "scores": [asdict(metric) | {"text": metric.text} for metric in outcome.scores],
        "tiles": outcome.tiles,
        "resumed_tiles": outcome.resumed_tiles,
        "notes": [*outcome.notes, *[nothing] * (outcome.filled_values == 0)],
    }


def _show(report: Report, quiet: bool) -> None:
    for note in report["notes"]:
        console.say(f"{report['input']}: note: " + note.replace("ask to fill bad bands", "pass --fill-bad-bands"))
    if quiet:
        return
    tiles = f", in {report['tiles']} tiles" if report["tiles"] else ""
    resumed = f" ({report['resumed_tiles']} resumed)" if report["resumed_tiles"] else ""
    console.show(
        f"{report['output']}: filled {report['filled']:,} values with {report['solver']} "
        f"in {report['seconds']:.1f} s{tiles}{resumed}"
    )
    if report["filled"] and report["estimated_rmse"] is not None:
        console.show(f"  {'validation RMSE':<16} {report['estimated_rmse']:.4g}, on held-out values")
    for metric in report["scores"]:
        console.show(f"  {metric['name']:<16} {metric['text']}, on {metric['measured_on']}")
    console.show(f"  {'to repeat':<16} {report['command']}")


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let `kill` clean up as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
