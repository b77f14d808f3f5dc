"""`inpaint fill`."""

import os
import signal
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from inpaint.cli import console, inputs
from inpaint.cli.inputs import Report
from inpaint.cli.progress import ProgressBar
from inpaint.errors import InputError
from inpaint.io.dates import time_text
from inpaint.pipeline.by_date import DateFile
from inpaint.pipeline.fill import Fill
from inpaint.pipeline.marks import unfolded_shape
from inpaint.pipeline.outputs import Batch
from inpaint.pipeline.record import in_physical_units
from inpaint.pipeline.request import Request, names_a_folder
from inpaint.pipeline.writing import Outcome
from inpaint.settings import SETTINGS


def run(arguments: Namespace) -> int:
    names = arguments.inputs = inputs.expand(arguments.inputs)
    output = _shared_folder(arguments) if len(names) > 1 and not arguments.series else arguments.output
    request = Request.of(names[0], output, **{name: getattr(arguments, name) for name in SETTINGS})
    work = partial(_fill_one, request, Batch(names), arguments.quiet)
    with _termination_as_interrupt():
        return inputs.for_each(arguments, work, partial(_show, quiet=arguments.quiet))


def _shared_folder(arguments: Namespace) -> str | None:
    """Where the outputs of several inputs go."""
    if arguments.save_mask and not names_a_folder(arguments.save_mask):
        raise InputError("--save-mask names one file, so it takes one input; name a folder, or use --keep-mask.")
    if arguments.history or arguments.save_defects:
        raise InputError("--history and --save-defects each name one file, so they take one input.")
    output: str | None = arguments.output
    if output is None or names_a_folder(output):
        return output
    if Path(output).suffix or Path(output).exists():
        raise InputError(f"With several inputs, -o names a folder, and {output} is not one.")
    return output + os.sep


def _fill_one(shared: Request, batch: Batch, quiet: bool, given: inputs.Input) -> Report:
    started, request = time.perf_counter(), replace(shared, source=given)
    with Fill(request, batch=batch) as fill:
        try:
            with ProgressBar(fill.damaged.raster.name, quiet) as progress:
                outcome = fill.finish(progress)
        except KeyboardInterrupt:
            if fill.can_resume:
                console.say("The finished tiles are kept: the same command resumes from them.")
            raise
    error = outcome.result.estimated_rmse
    return _report(outcome) | {
        "estimated_rmse_scaled": None if error is None else in_physical_units(error, fill.damaged.raster.metadata),
        "shape": list(unfolded_shape(fill.damaged.raster)),
        "defects": None if (found := fill.damaged.defects) is None else [each.to_json() for each in found.defects],
        "seconds": time.perf_counter() - started,
        "command": request.command(request.output if outcome.files else outcome.path),
    }


def _report(outcome: Outcome) -> Report:
    result = outcome.result
    figures = ("solver", "regularizer", "modes", "ranks", "strength", "experts", "stop_reason", "estimated_rmse")
    return {
        "output": str(outcome.path),
        "mask": outcome.mask_path and str(outcome.mask_path),
        "filled": outcome.filled_values,
        **({"files": [_file_report(file) for file in outcome.files]} if outcome.files else {}),
        **{name: getattr(result, name) for name in figures},
        "iterations": len(result.history),
        "validation_rmse": result.history[-1].validation_rmse,
        "test_rmse": outcome.scores[0].value if outcome.scores else None,
        "scores": [asdict(metric) | {"text": metric.text} for metric in outcome.scores],
        "tiles": outcome.tiles,
        "resumed_tiles": outcome.resumed_tiles,
        "notes": [console.with_flags(note) for note in outcome.caveats],
    }


def _file_report(file: DateFile) -> Report:
    return {
        "input": file.name,
        "times": [time_text(time) for time in file.times],
        "output": str(file.path),
        "mask": file.mask_path and str(file.mask_path),
        "filled": file.filled_values,
    }


def _show(report: Report, quiet: bool) -> None:
    for note in report["notes"]:
        console.say(f"{inputs.title_of(report)}: note: {note}")
    if quiet:
        return
    tiles = f", in {report['tiles']} tiles" if report["tiles"] > 1 else ""
    resumed = f" ({report['resumed_tiles']} resumed)" if report["resumed_tiles"] else ""
    console.show(
        f"{report['output']}: filled {report['filled']:,} values with {report['solver']} "
        f"in {report['seconds']:.1f} s{tiles}{resumed}"
    )
    for file in report.get("files", ()):
        console.show(f"  {file['times'][0]:<16} {file['output']}: {file['filled']:,} values")
    if report["filled"] and report["estimated_rmse"] is not None:
        scaled = f" in stored units ({report['estimated_rmse_scaled']})" if report["estimated_rmse_scaled"] else ""
        console.show(f"  {'estimated RMSE':<16} {report['estimated_rmse']:.4g}{scaled}, from held-out values")
    for metric in report["scores"]:
        console.show(f"  {metric['name']:<16} {metric['text']}, on {metric['measured_on']}")
    if report["mask"]:
        console.show(f"  {'mask':<16} {report['mask']}")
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
