"""Check and scale the input, hold values out, tune, drive a solver, stop and score."""

from inpaint.engine.api import complete, iterate
from inpaint.engine.driver import Plan, Progress, Run
from inpaint.engine.empty_slices import empty_slice_note
from inpaint.engine.messages import Caveat, Phase, Stop
from inpaint.engine.options import choose_modes
from inpaint.engine.planning import plan_for
from inpaint.engine.results import PathPoint, Record, Result, Step
from inpaint.engine.source import ArraySource, Patch, Source, Window
from inpaint.engine.times import series_axes
from inpaint.engine.warm import is_warm, warm_up
from inpaint.solvers.axes import Axes

__all__ = [
    "ArraySource",
    "Axes",
    "Caveat",
    "Patch",
    "PathPoint",
    "Phase",
    "Plan",
    "Progress",
    "Record",
    "Result",
    "Run",
    "Source",
    "Step",
    "Stop",
    "Window",
    "choose_modes",
    "complete",
    "empty_slice_note",
    "is_warm",
    "iterate",
    "plan_for",
    "series_axes",
    "warm_up",
]
