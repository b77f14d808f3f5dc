"""Check and scale the input, hold values out, tune, drive a solver, stop and score."""

from inpaint.engine.api import complete, iterate
from inpaint.engine.driver import Run
from inpaint.engine.empty_slices import empty_slice_note
from inpaint.engine.options import choose_modes
from inpaint.engine.results import PathPoint, Record, Result, Step
from inpaint.engine.warm import is_warm, warm_up

__all__ = [
    "PathPoint",
    "Record",
    "Result",
    "Run",
    "Step",
    "choose_modes",
    "complete",
    "empty_slice_note",
    "is_warm",
    "iterate",
    "warm_up",
]
