"""A run in words and a few figures."""

from enum import Enum

from inpaint.engine import Phase, Record, Result
from inpaint.notes import Note
from inpaint.ui.browser import Json
from inpaint.ui.text import number
from inpaint.ui.transport import waiting_status
from inpaint.ui.workbench.charts import expert_title, expert_weights
from inpaint.ui.workbench.fill import FillJob, Snapshot
from inpaint.ui.workbench.problem import Problem

_PHASES: dict[Enum, str] = {
    Phase.TUNING: "choosing the strength on held-out values",
    Phase.REFIT: "fitting again with every observed value",
    Phase.EXPERT_TRIAL: "{expert}, on trial against held-out gaps",
    Phase.EXPERT_REFIT: "{expert}, with every observed value",
    Phase.PLAIN: "the paper's algorithm, at one strength",
    Phase.TEXTURE: "borrowing texture from around the hole",
}


def status(job: FillJob | None, problem: Problem) -> Json:
    if job is None:
        if problem.settings.defects is not None:
            ticked = "Ready. Show goes to a defect, and Run fills those that are ticked."
            return {"text": ticked if problem.missing_share else "No defect is ticked, so there is nothing to fill."}
        if not problem.missing_share:
            return {"text": "Nothing is marked as missing yet. Paint on the picture, or choose another mask."}
        if problem.source.preview_stride > 1:
            return {"text": "Ready. This is a large picture: Run shows a quick preview, then fills it at full size."}
        if not problem.source.sample and problem.hides_values:
            return {"text": "Ready. This is a test: the result replaces good values, and is no repair of your file."}
        return {"text": "Ready. Press Run to fill in the missing values, seeing only the masked picture."}
    if waiting := waiting_status(job):
        return waiting
    step, state = job.latest, job.state
    if state == "ended":
        return {"text": _ending(job), "progress": step.progress if step and job.stopped else float(not job.error)}
    if (progress := job.full_size_progress) is not None:
        doing = "Paused while filling" if state == "paused" else "The preview is done. Filling"
        return {"text": f"{doing} at full size: {progress:.0%}.", "progress": progress}
    if step is None and job.progress and state != "paused":
        return {"text": f"Running: {phase_text(job.progress.phase)}.", "progress": job.progress.share}
    if step is None:
        return {"text": "Paused." if state == "paused" else "Starting.", "busy": state != "paused"}
    doing = "Paused" if state == "paused" else "Running" if job.watched is job.problem else "Running a preview"
    text = f"{doing} at iteration {step.iteration}: {phase_text(step.activity)}."
    if job.is_paced and job.was_slowed and state != "paused":
        text += " Slowed so that you can watch; Skip goes to the end."
    return {"text": text, "progress": step.progress}


def stats(job: FillJob, snapshot: Snapshot) -> list[Json]:
    """While it runs, where it is; when it ends, how well it did."""
    if snapshot.step is None:
        return []
    if snapshot.result is None:
        return _step_stats(snapshot.step)
    figures = [_stat(metric.name, metric.text, metric.measured_on) for metric in job.metrics]
    if snapshot.result.experts or not figures:
        figures.append(_stat("Estimated RMSE", number(snapshot.result.estimated_rmse), "from held-out values"))
    return figures if job.metrics else [*figures, _time(snapshot.result.history[-1])]


def phase_text(phase: Note) -> str:
    """What a run is doing, in plain words."""
    if phase.kind not in _PHASES:
        return str(phase)
    return _PHASES[phase.kind].format(expert=expert_title(phase.details.get("expert", "")))


def _ending(job: FillJob) -> str:
    if job.error:
        return "The run failed."
    if job.result is None:
        return "Stopped before it began."
    assert job.latest is not None
    count = job.latest.iteration
    effort = f"{count} iteration{'s' * (count != 1)} and {job.latest.seconds:.1f} s of {job.method.title}"
    if job.method.awaits_strength:
        effort += f", at the tuned strength of {number(job.recipe.method.strength)}"
    slowed = " It was paced; that time is computing only." * job.was_slowed
    slowed = " Compiling, which happens once, may have slowed it." if job.met_compiling else slowed
    if job.watched is not job.problem:
        ended = "Stopped at full size, with the best fill so far" if job.stopped else "Finished at full size"
        return f"{ended}. The charts are of the preview: {effort}."
    if job.stopped:
        return f"Stopped after {effort}. The best fill so far is shown.{slowed}"
    return f"Finished after {effort}: {job.result.stop_reason}.{_experts(job.result)}{slowed}"


def _experts(result: Result) -> str:
    if not result.experts:
        return ""
    *others, last = expert_weights(result.experts)
    return f" It used {' and '.join(filter(None, (', '.join(others), last)))}."


def _step_stats(step: Record) -> list[Json]:
    if step.test_rmse is None:
        error = _stat("Validation RMSE", number(step.validation_rmse), "on held-out values")
    else:
        error = _stat("Test RMSE", number(step.test_rmse), "missing values only")
    if expert := step.activity.details.get("expert"):
        return [error, _stat("Expert", expert_title(expert), "running now"), _time(step)]
    return [error, _stat("Ranks", ", ".join(map(str, step.ranks)) or number(None), "by unfolding"), _time(step)]


def _time(step: Record) -> Json:
    return _stat("Time", f"{step.seconds:.1f} s", "computing only")


def _stat(key: str, value: str, note: str) -> Json:
    return {"key": key, "value": value, "note": note}
