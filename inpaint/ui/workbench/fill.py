"""The workbench's background run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from inpaint.engine import Record, Result, Step
from inpaint.errors import InputError
from inpaint.io import Download, output_formats
from inpaint.metrics import Metric
from inpaint.pipeline.fill import Fill
from inpaint.pipeline.writing import Outcome
from inpaint.ui.job import Job, StoppedError
from inpaint.ui.workbench.problem import Method, Problem
from inpaint.ui.workbench.replay import KeptSteps


class FillJob(Job):
    """Runs one solver where it can be watched. A large picture is watched as a preview, then filled at full size."""

    def __init__(self, problem: Problem, method: Method) -> None:
        super().__init__()
        self.problem, self.method = problem, method
        self.watched = problem.preview()
        self.kept = KeptSteps(self.watched.data.size)
        self.history: list[Record] = []
        self.watched_result: Result | None = None
        #: None until the full-size fill of a large picture starts.
        self.full_size_progress: float | None = None
        self.outcome: Outcome | None = None
        self._fill: Fill | None = None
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

    def stop(self) -> None:
        super().stop()
        if fill := self._fill:
            fill.run.interrupt()

    def download(self, suffix: str | None = None) -> Download:
        """The result as a file, by default in the source's own lossless format."""
        assert self.outcome is not None
        suffix = suffix or next(iter(output_formats(self.problem.source.scene)))
        if suffix not in self._downloads:
            self._downloads = {suffix: self.outcome.download(suffix)}
        return self._downloads[suffix]

    def _work(self) -> None:
        self._compile(self.method.solver)
        is_preview = self.watched is not self.problem
        method = replace(self.method, quality="fast") if is_preview and self.method.info.takes_quality else self.method
        self._checkpoint()
        fill = self._follow(self.watched.fill(method), self._keep, paced=True)
        if is_preview:
            self.watched_result, self.full_size_progress = fill.run.result(), 0.0
            self._checkpoint(paced=False)
            fill = self._follow(self.problem.fill(self.method, is_watched=False), self._note_progress, paced=False)
        self.outcome = fill.write()
        self.watched_result = self.watched_result or self.result
        with suppress(InputError):  # The page asks again, and reports it.
            self.download()

    def _follow(self, fill: Fill, on_step: Callable[[Step], None], *, paced: bool) -> Fill:
        """Take steps until the run ends or is stopped."""
        self._fill = fill
        try:
            for step in fill.run:
                on_step(step)
                self._checkpoint(paced=paced)
        except StoppedError:
            fill.run.close()
        finally:
            self._fill = None
        return fill

    def _keep(self, step: Step) -> None:
        self.history.append(step.record())
        self.kept.add(step)

    def _note_progress(self, step: Step) -> None:
        self.full_size_progress = step.progress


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
