"""Say so when a fill is no better than each band's mean, and what to try instead."""

import numpy as np

from inpaint.engine.messages import Caveat, Stop
from inpaint.engine.options import Options
from inpaint.notes import Note
from inpaint.solvers.base import Grid, Strategy

#: Tuning picks the luckiest of many fits, so a fill that is no better can seem so by about this much.
_CLEARLY_BETTER = 0.95
_CUT_SHORT = (Stop.ASKED, Stop.ITERATION_LIMIT, Stop.TIME_LIMIT)


def spread_about_means(grid: Grid) -> float:
    """Return the root mean square distance of the observed values from their own band's mean."""
    counts = np.count_nonzero(grid.observed, axis=(0, 1))
    sums = grid.values.sum(axis=(0, 1), dtype=np.float64)
    squares = np.einsum("ij...,ij...->...", grid.values, grid.values, dtype=np.float64)
    return float(np.sqrt(max(np.sum(squares - sums**2 / np.maximum(counts, 1)), 0) / counts.sum()))


def note_if_useless(error: float | None, error_of_means: float | None, options: Options, stop: Note) -> Note | None:
    if not error or not error_of_means or error < _CLEARLY_BETTER * error_of_means:
        return None
    return Note(Caveat.NO_BETTER_THAN_MEANS, ratio=error / error_of_means, advice=_advice(options, stop))


def _advice(options: Options, stop: Note) -> str:
    if stop.kind in _CUT_SHORT:
        return "letting the run finish"
    if options.strength is not None:
        return "leaving the strength to be tuned"
    if options.info.strategy is Strategy.BLEND:
        return "checking that no-data values are marked as missing or ignored; if they are, the rest may be mere noise"
    if options.info.is_spatial:
        return "the solver 'auto', or 'tcnr' if this is no picture"
    others = " or ".join(repr(name) for name in ("tcnr", "gcg") if name != options.solver)
    return f"the solver 'auto' for a picture or a cube; for other data, {others}, or more observed values"
