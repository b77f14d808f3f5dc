"""Everything that a run can say: what it is doing, why it stopped, and its caveats. Each is the kind of a `Note`."""

from enum import Enum


class Phase(Enum):
    TUNING = "tuning"
    REFIT = "refit"
    PLAIN = "plain"
    EXPERT_TRIAL = "{expert}"
    EXPERT_REFIT = "{expert}, refit"
    TEXTURE = "texture"
    #: What is worked out once for all the tiles.
    PREPARING = "preparing"
    TILES = "tile {done} of {total}"
    DONE = "done"


class Stop(Enum):
    CONVERGED = "converged"
    STALLED = "the objective has stopped falling"
    DRIFTED = "the last fit drifted away from the tuned one, so an earlier iterate was kept"
    BUDGET = "the last fit used its budget of iterations"
    ITERATION_LIMIT = "reached the iteration limit"
    TIME_LIMIT = "reached the time limit"
    ASKED = "stopped"
    NOTHING_MISSING = "nothing is missing"
    CONSTANT = "every observed value is the same"
    ALL_TILES = "filled {total} tiles"


class Caveat(Enum):
    EMPTY_SLICES = (
        "{slices} wholly missing, and low rank cannot know a row, column or band of which nothing is "
        "observed. Those values are interpolated from their neighbours; the solver 'auto' does better."
    )
    EMPTY_SLICES_OF_TILES = (
        "This solver cannot know a wholly missing row, column or band of a tile, so those were interpolated."
    )
    EMPTY_SPARSE_SLICES = "Some rows, columns or bands hold no entry ({count} in all): they are predicted by the mean."
    NO_HOLD_OUT = (
        "There is no estimate of the error: values could not be hidden in the shape of these gaps for comparison."
    )
    NO_HOLD_OUT_OF_SLICES = "There is no estimate of the error: no hold-out can stand for the wholly missing slices."
    NO_HOLD_OUT_AS_WIDE = (
        "There is no estimate of the error: no gap as wide as the real ones could be hidden for comparison."
    )
    NO_HOLD_OUT_IN_TILES = (
        "There is no estimate of the error: in most tiles, values could not be hidden in the shape of the gaps."
    )
    NO_HOLD_OUT_IF_PLAIN = "There is no estimate of the error: plain mode holds nothing out."
    BLANK_DATES = "Nothing is observed on {count} of the {total} dates. Those are interpolated in time."
    BLANK_DATES_NOT_ESTIMATED = (
        "The estimate of the error leaves out the wholly missing dates, where it will be larger."
    )
    NO_HOLD_OUT_OF_DATES = "There is no estimate of the error: too few dates are observed to leave one out."
    NO_BETTER_THAN_MEANS = (
        "On held-out values this fill is no better than each band's mean: its error is {ratio:.2g} times as large. "
        "Try {advice}."
    )
    BORROWED_TEXTURE = (
        "The texture inside the widest gaps is borrowed from around them: it is plausible, not recovered."
    )
    COARSE_MIDDLE = "The middle of a wide gap was filled from a smaller copy of the scene, and has no fine detail."
    TILES_NOT_REACHED = "{left} of {total} tiles were not reached, and are only interpolated."


#: These say that the solver cannot know part of what is missing, so Python's callers get them as warnings too.
WARNED = frozenset({Caveat.EMPTY_SLICES, Caveat.EMPTY_SLICES_OF_TILES, Caveat.EMPTY_SPARSE_SLICES})
