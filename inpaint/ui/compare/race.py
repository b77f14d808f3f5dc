"""Several solvers on one problem, taking turns on one thread."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from inpaint.engine import Step
from inpaint.errors import InputError
from inpaint.linalg.parallel import one_core
from inpaint.ui.job import Job
from inpaint.ui.workbench.problem import Method, Problem


@dataclass(frozen=True)
class Timing:
    """An iterate's errors, and the processor time that its solver had used by then."""

    iteration: int
    seconds: float
    test_rmse: float | None
    validation_rmse: float | None


@dataclass(eq=False)
class Racer:
    """One solver's part in a race."""

    method: Method
    timings: list[Timing] = field(default_factory=list)
    latest: Step | None = None
    outcome: str | None = None
    _wall_seconds: float = 0.0

    @property
    def seconds(self) -> float:
        return self.timings[-1].seconds if self.timings else 0.0

    def advance(self, run: Iterator[Step]) -> None:
        """Take one iterate, and charge for it only the time that the solver spent on a processor."""
        wall, processor = time.perf_counter(), time.thread_time()
        step = next(run, None)
        if step is None:
            self.outcome = "finished"
            return
        # The engine's clock leaves out scoring, but runs on while drawing or other programs have the processor.
        share_running = min(1.0, (time.thread_time() - processor) / (time.perf_counter() - wall))
        seconds = self.seconds + (step.seconds - self._wall_seconds) * share_running
        self._wall_seconds, self.latest = step.seconds, step
        self.timings.append(Timing(step.iteration, seconds, step.test_rmse, step.validation_rmse))


class RaceJob(Job):
    """The solver that has used least time goes next, so the curves grow as if all were running at once."""

    def __init__(self, problem: Problem, methods: tuple[Method, ...], time_limit: float) -> None:
        super().__init__()
        self.problem, self.methods, self.time_limit = problem, methods, time_limit
        self.watched = problem.preview()
        self.racers = [Racer(method) for method in methods]

    def _work(self) -> None:
        for method in self.methods:
            self._compile(method.solver)
        runs: dict[Racer, Iterator[Step]] = {}
        with one_core():
            while racing := [racer for racer in self.racers if racer.outcome is None]:
                self._checkpoint()
                racer = min(racing, key=lambda racer: (racer.seconds, len(racer.timings)))
                try:
                    runs[racer] = runs.get(racer) or self.watched.fill(racer.method).run
                    racer.advance(runs[racer])
                except InputError as error:
                    racer.outcome = str(error)
                if racer.outcome is None and racer.seconds >= self.time_limit:
                    racer.outcome = "out of time"
                if racer.outcome:
                    runs.pop(racer, None)
