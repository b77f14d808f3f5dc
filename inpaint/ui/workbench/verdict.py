"""One sentence on what a run did, and whether that is good."""

import math

from inpaint.solvers.base import Strategy
from inpaint.ui.browser import Json
from inpaint.ui.text import number
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.kinds import EVERYWHERE
from inpaint.ui.workbench.look import is_cube
from inpaint.ui.workbench.problem import Problem

#: Errors within this ratio of each other are called alike.
_ALIKE = 1.03
#: An expected error over the first share of the values' spread is fair, and over the second poor.
_FAIR, _POOR = 0.3, 0.7


def verdict(job: FillJob | None, problem: Problem) -> Json:
    """The text, and a tone of "good", "fair" or "poor" once there is a result to judge."""
    share = f"{100 * problem.missing_share:.3g}%"
    if not problem.missing_share:
        return {"text": "Nothing is marked to be filled."}
    if job is None or job.result is None:
        if problem.damaged.classes:
            return {"text": f"{share} of the values are to be filled with class codes."}
        if not problem.measured:
            return {
                "text": f"{share} of the values are to be filled; held-out ones will give an estimate of the error."
            }
        if job and job.baseline:
            rival = f"plain interpolation {job.baseline.direction}, with an RMSE of {number(job.baseline.rmse)}"
            return {"text": f"{share} of the values are hidden, and the mark to beat is {rival}."}
        return {"text": f"{share} of the values are hidden: can {_name(job)} fill them better than interpolation?"}
    did = f"{_name(job)}{', stopped early,' * job.stopped} filled {share} of the values"
    if problem.damaged.classes:
        return _of_classes(job, did)
    return _beside_interpolation(job, did) if job.baseline else _beside_the_spread(job, did)


def _beside_interpolation(job: FillJob, did: str) -> Json:
    assert job.baseline is not None
    # The baseline of a large picture is its preview's, so it is set beside the preview's error.
    is_preview = job.watched is not job.problem
    error = (job.history[-1].test_rmse or 0.0) if is_preview else job.metrics[0].value
    did += f" with an RMSE of {number(error)}{' in the preview' * is_preview}"
    rival = f"plain interpolation {job.baseline.direction} ({number(job.baseline.rmse)})"
    if error * _ALIKE < job.baseline.rmse:
        gain = math.floor(100 * (1 - error / job.baseline.rmse))
        return {"text": f"{did}, which is good: {gain}% less error than {rival}.", "tone": "good"}
    if error <= _ALIKE * job.baseline.rmse:
        return {"text": f"{did}, much the same as {rival}.", "tone": "fair"}
    return {"text": f"{did}, which is worse than {rival}{_advice(job)}.", "tone": "poor"}


def _advice(job: FillJob) -> str:
    """Blame the model only if it was tuned and ran to its end."""
    method, sample = job.method, job.problem.source.sample
    if method.info.is_spatial or job.stopped or method.max_iterations or method.strength:
        return ""
    is_unlike_the_facade = sample not in (None, "facade") and job.problem.settings.hide in EVERYWHERE
    facade = ", or the Facade" * (is_unlike_the_facade and not is_cube(job.problem.source))
    return f": low rank ignores which pixels are neighbours, so try Auto{facade}"


def _of_classes(job: FillJob, did: str) -> Json:
    if not job.metrics:
        return {"text": f"{did}, each with a class that the map already has."}
    return {"text": f"{did} with classes, and {job.metrics[-1].value:.1%} of them are right."}


def _beside_the_spread(job: FillJob, did: str) -> Json:
    assert job.result is not None
    error, spread = job.result.estimated_rmse, job.problem.spread
    if error is None or not spread:
        hint = "" if job.method.info.strategy is Strategy.BLEND else "; Auto can often estimate one"
        return {"text": f"{did}, with no truth and no fair hold-out to give an error{hint}."}
    ratio = error / spread
    tone = "good" if ratio < _FAIR else "fair" if ratio < _POOR else "poor"
    guess = f"each band's mean would be out by {number(spread)}"
    return {"text": f"{did}; held-out ones suggest an RMSE of {number(error)}, which is {tone}: {guess}.", "tone": tone}


def _name(job: FillJob | None) -> str:
    return job.method.info.title if job else "the solver"
