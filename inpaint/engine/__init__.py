"""Check and scale the input, hold values out, tune, drive a solver, stop and score."""

from inpaint.engine.api import complete, iterate
from inpaint.engine.blind import blind_note
from inpaint.engine.driver import Run
from inpaint.engine.options import choose_modes
from inpaint.engine.results import PathPoint, Record, Result, Step
from inpaint.engine.warm import is_warm, warm_up

__all__ = [
    "PathPoint",
    "Record",
    "Result",
    "Run",
    "Step",
    "blind_note",
    "choose_modes",
    "complete",
    "is_warm",
    "iterate",
    "warm_up",
]
