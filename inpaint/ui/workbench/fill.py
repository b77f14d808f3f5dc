"""The workbench's background run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from inpaint.engine import Progress, Record, Result, Step
from inpaint.errors import InputError
from inpaint.io import Download, Scene, output_formats
from inpaint.metrics import Metric
from inpaint.pipeline.fill import Fill
from inpaint.pipeline.writing import Outcome
from inpaint.solvers.base import Strategy
from inpaint.ui.job import Job, StoppedError
from inpaint.ui.pace import steps_left
from inpaint.ui.workbench.interpolation import Baseline
from inpaint.ui.workbench.problem import Method, Problem
from inpaint.ui.workbench.replay import KeptSteps

#: Added to the name of an upload in which good values were hidden, so that the result is not taken for a repair.
TEST_LABEL = "_test_with_hidden_values"
# About how many iterates a sample takes.
_USUAL_TUNED_STEPS, _USUAL_BLEND_STEPS = 150, 30


class PipelineJob(Job):
    """Takes fills through their steps. Progress and Stop reach into a step, which in a large picture is long."""

    def __init__(self) -> None:
        super().__init__()
        self.progress: Progress | None = None
        #: Auto's weights so far.
        self.experts: dict[str, float] = {}
        self._fill: Fill | None = None

    def stop(self) -> None:
        super().stop()
        if fill := self._fill:
            fill.run.interrupt()

    def _follow(self, fill: Fill, on_step: Callable[[Step], None] | None = None, *, paced: bool) -> Fill:
        """Take steps until the run ends or is stopped."""
        self._fill, self.progress = fill, None
        fill.run.report_to(self._note_progress)
        if self.stopped:
            fill.run.interrupt()
        try:
            for step in fill.run:
                self.experts = dict(fill.run.plan.diagnostics.experts)
                if on_step:
                    on_step(step)
                self._checkpoint(paced=paced)
        except StoppedError:
            fill.run.close()
        finally:
            self._fill = None
        return fill

    def _note_progress(self, progress: Progress) -> None:
        self.progress = progress


class FillJob(PipelineJob):
    """Runs one solver where it can be watched. A large picture is watched as a preview, then filled at full size."""

    def __init__(self, problem: Problem, method: Method) -> None:
        super().__init__()
        self.problem, self.method = problem, method
        self.recipe = problem.recipe(method)
        self.watched = problem.preview()
        self.kept = KeptSteps(self.watched.data.size)
        self.history: list[Record] = []
        self.watched_result: Result | None = None
        self.outcome: Outcome | None = None
        self.baseline: Baseline | None = None
        self._downloads: dict[str, Download] = {}

    @property
    def latest(self) -> Step | None:
        return next(reversed(self.kept.steps), None)

    @property
    def result(self) -> Result | None:
        return self.outcome.result if self.outcome else None

    @property
    def metrics(self) -> tuple[Metric, ...]:
        return self.outcome.scores if self.outcome and self.problem.measured else ()

    @property
    def full_size_progress(self) -> float | None:
        """None until the preview of a large picture is done."""
        if self.watched is self.problem or self.watched_result is None:
            return None
        return self.progress.share if self.progress else 0.0

    def download(self, suffix: str | None = None) -> Download:
        """The result as a file, by default in the source's own lossless format."""
        assert self.outcome is not None
        suffix = suffix or next(iter(output_formats(self.problem.source.scene.unfolded())))
        if suffix not in self._downloads:
            outcome = self.outcome
            if outcome.scene and self.problem.hides_values and not self.problem.source.sample:
                outcome = replace(outcome, scene=_labelled_as_a_test(outcome.scene))
            self._downloads = {suffix: outcome.download(suffix)}
        return self._downloads[suffix]

    def _work(self) -> None:
        is_preview = self.watched is not self.problem
        method = replace(self.method, quality="fast") if is_preview and self.method.info.takes_quality else self.method
        self._checkpoint()
        if method.awaits_strength:
            method = replace(method, strength=self._tuned_strength())
            self.recipe = self.problem.recipe(method)
        fill = self._follow(self.watched.fill(method), self._keep, paced=True)
        if is_preview and not self.discarded:
            # Even after a Stop: the full-size run then ends at its first step, and there is a result to keep.
            self.progress, self.watched_result = None, fill.run.result()
            fill = self._follow(self.problem.fill(self.method, is_watched=False), paced=False)
        if self.discarded:
            return
        outcome = fill.write()
        self.outcome, self.recipe = outcome, self.recipe.as_run(fill.run, outcome.result)
        self.watched_result = self.watched_result or self.result
        with suppress(InputError):  # The page asks again, and reports it.
            self.download()

    def _keep(self, step: Step) -> None:
        self.history.append(step.record())
        self.kept.add(step)
        self.baseline = self.watched.baseline

    def _tuned_strength(self) -> float:
        self._fill = fill = self.problem.fill(replace(self.method, plain=False, max_iterations=None), is_watched=False)
        if not self.stopped:
            fill.run.finish(self._note_progress)
        self._fill = self.progress = None
        if self.stopped:
            raise StoppedError
        if not (strength := fill.run.result().strength):
            raise InputError("A tuned run chose no strength for the plain algorithm. Give one under More settings.")
        return float(f"{strength:.3g}")

    def _steps_left(self) -> float:
        usual = _USUAL_BLEND_STEPS if self.method.info.strategy is Strategy.BLEND else _USUAL_TUNED_STEPS
        progress = self.history[-1].progress if self.history else 0.0
        return steps_left(len(self.history), progress, usual, self.method.max_iterations)


def _labelled_as_a_test(scene: Scene) -> Scene:
    name, codes = PurePath(scene.name), scene.codes and _labelled_as_a_test(scene.codes)
    return replace(scene, name=f"{name.stem[:80]}{TEST_LABEL}{name.suffix}", codes=codes)


class Snapshot:
    """What the pictures show: a step of the watched run, or the result. The array is built only if it is asked for."""

    def __init__(self, job: FillJob, scrubbed_to: int | None = None) -> None:
        kept = {step.iteration: step for step in job.kept.steps}
        self.step = kept.get(scrubbed_to or 0) or job.latest
        self.result = job.result if self.step is job.latest else None
        self.problem = job.problem if self.result else job.watched
        self.key = job.ticket, self.step and self.step.iteration, self.result is not None
        self._estimate: np.ndarray | None = None

    @property
    def caption(self) -> str:
        if self.result or self.step is None:
            return "the result"
        return f"{'preview, ' * (self.problem.stride > 1)}iteration {self.step.iteration}"

    def estimate(self) -> np.ndarray:
        if self._estimate is None:
            assert self.step is not None
            self._estimate = self.result.filled if self.result else self.step.estimate()
        return self._estimate
