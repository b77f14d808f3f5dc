"""The workbench's background run."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from inpaint.engine import Record, Result, Step, iterate
from inpaint.errors import InputError
from inpaint.io import Download, Scene, encode, output_formats
from inpaint.metrics import Metric, score
from inpaint.ui.job import Job, StoppedError
from inpaint.ui.workbench.problem import Method, Problem
from inpaint.ui.workbench.reel import Reel


class FillJob(Job):
    """Runs one solver where it can be watched. A large picture is watched as a preview, then filled at full size."""

    def __init__(self, problem: Problem, method: Method) -> None:
        super().__init__()
        self.problem, self.method = problem, method
        self.watched = problem.preview()
        self.reel = Reel(self.watched.data.size)
        self.history: list[Record] = []
        self.watched_result: Result | None = None
        #: None until the full-size fill of a large picture starts.
        self.full_size_progress: float | None = None
        self.result: Result | None = None
        self.metrics: list[Metric] = []
        self._downloads: dict[str, Download] = {}

    @property
    def latest(self) -> Step | None:
        return next(reversed(self.reel.steps), None)

    def download(self, suffix: str | None = None) -> Download:
        """The result as a file, by default in the source's own lossless format."""
        suffix = suffix or next(iter(output_formats(self.problem.source.scene)))
        if suffix not in self._downloads:
            self._downloads = {suffix: encode(self._filled_scene(), suffix)}
        return self._downloads[suffix]

    def _filled_scene(self) -> Scene:
        assert self.result is not None
        return self.problem.source.scene.with_data(self.result.filled, filled=self.problem.missing)

    def _work(self) -> None:
        self._compile(self.method.solver)
        self._checkpoint()
        result = self.watched_result = self._watch()
        if self.watched is not self.problem:
            result = self._fill_at_full_size()
        if self.problem.measured:
            self.metrics = score(self.problem.data, result.filled, self.problem.missing, self.problem.ignore)
        self.result = result
        with suppress(InputError):  # The page asks again, and reports it.
            self.download()

    def _watch(self) -> Result:
        problem, method = self.watched, self.method
        if problem is not self.problem and method.quality:
            method = replace(method, quality="fast")
        run = iterate(problem.data, problem.missing, ignore=problem.ignore, truth=problem.truth, **method.options)
        try:
            for step in run:
                self.history.append(step.record())
                self.reel.add(step)
                self._checkpoint()
        except StoppedError:
            run.close()
        return run.result()

    def _fill_at_full_size(self) -> Result:
        self.full_size_progress = 0.0
        self._checkpoint(paced=False)
        run = iterate(self.problem.data, self.problem.missing, ignore=self.problem.ignore, **self.method.options)
        for step in run:
            self.full_size_progress = step.progress
            self._checkpoint(paced=False)
        return run.result()


class Moment:
    """What the pictures show: a step of the watched run, or the result. The array is built only if it is asked for."""

    def __init__(self, job: FillJob, scrubbed_to: int | None = None) -> None:
        kept = {step.iteration: step for step in job.reel.steps}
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
