"""The tuning rule: from the errors along a path of strengths, which stage to keep and when to go no further.

These are pure functions of numbers. Errors are in the solvers' units, in which the values are of about unit size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

#: The least relative fall in held-out error that justifies a more complex model. Stages stop short of their optimum by
#: about this much, so a smaller fall says nothing.
_GAIN = 0.003
#: A held-out error this many times the best is a real rise, and not the wobble of an unfinished stage.
_RISE = 1.02
#: If the training error falls to this share while the held-out error rises, the model overfits: that counts double.
_OVERFITTED = 0.9
#: A stage whose training error stays above this share of the last one's has added nothing to the model.
_UNCHANGED = 0.98
#: A held-out error at which float32 has little more to give.
_EXACT = 1e-5
#: A model is good already if its held-out error is below half the values' size, and close to its training error.
_WELL_FITTED, _GENERALISES = 0.5, 1.25
#: Signal comes a few components at a time. Ranks that more than double, by this many besides, have reached the noise.
_RANK_LEAP = 16


@dataclass(frozen=True)
class Score:
    """How one stage of the path ended."""

    #: On held-out values: with the best post-processing, and with none.
    error: float
    plain_error: float
    train_error: float
    ranks: tuple[int, ...] = ()
    is_post_processed: bool = False


@dataclass(frozen=True)
class Choice:
    stage: int
    #: Whether further stages are not worth running.
    is_final: bool


def choose(path: Sequence[Score], patience: int) -> Choice:
    """Choose among the stages so far, simplest first. The path ends after `patience` of them have failed to gain."""
    best, misses, to_beat = 0, 0, path[0].error
    for position, (last, stage) in enumerate(pairwise(path), start=1):
        if stage.error < (1 - _GAIN) * to_beat:
            best, misses = position, 0
        else:
            misses += _misses(stage, last, path[best])
        # At the same ranks any gain will do. Staying a stage behind keeps the refit clear of the noise.
        if last.error < path[best].error and stage.ranks == last.ranks == path[best].ranks:
            best = position - 1
        to_beat = min(to_beat, stage.error)
    return Choice(best, misses >= patience or path[best].error < _EXACT)


def _misses(stage: Score, last: Score, best: Score) -> int:
    """Return how much of the patience a stage that gained nothing uses up."""
    has_risen = stage.error > _RISE * best.error
    if not has_risen and fits_noise(best, stage):
        return 1  # With very little observed, both errors move too slowly to tell, while each stage costs more.
    if last.is_post_processed or stage.is_post_processed:
        # Post-processing runs ahead of the path, and then waits for the next component.
        return int(has_risen or stage.plain_error > (1 - _GAIN) * last.plain_error)
    if has_risen:
        return 2 if stage.train_error < _OVERFITTED * best.train_error else 1
    # A stage that changed nothing is no miss: a weaker component may lie further on.
    return int(stage.train_error < _UNCHANGED * last.train_error)


def is_climbing(errors: Sequence[float], least: float) -> bool:
    """Tell whether a stage's held-out errors climb away from the least so far. Such stages cost the most to finish."""
    return all(later > earlier for earlier, later in pairwise(errors)) and errors[-1] > _RISE * max(least, errors[0])


def fits_noise(before: Score, now: Score) -> bool:
    """Tell whether the rank has leapt from a model that was good already, to next to no gain on the held-out values.

    That is the cut-off sinking into the noise's singular values. From there on the rank, and the cost, only grow.
    """
    if not before.plain_error < min(_GENERALISES * before.train_error, _WELL_FITTED):
        return False
    train_gain = 1 - now.train_error / before.train_error
    held_out_gain = 1 - now.plain_error / max(before.plain_error, 1e-30)
    has_leapt = sum(now.ranks) > 2 * sum(before.ranks) + _RANK_LEAP
    return has_leapt and train_gain > _GAIN and held_out_gain < train_gain / 10
