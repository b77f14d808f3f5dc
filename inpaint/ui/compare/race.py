"""Several solvers on one problem, taking turns on one thread; and then again on other seeds."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from inpaint.engine import Step
from inpaint.errors import InputError
from inpaint.linalg.parallel import one_core
from inpaint.ui.job import Job
from inpaint.ui.workbench.problem import Method, Problem

FINISHED, OUT_OF_TIME = "finished", "out of time"


@dataclass(frozen=True)
class Timing:
    """An iterate's figures, and the processor time that its solver had used by then."""

    iteration: int
    seconds: float
    test_rmse: float | None
    validation_rmse: float | None
    objective: float
    #: What the method's theory bounds: its residual, or else its duality gap.
    residual: float | None


@dataclass(eq=False)
class Racer:
    """One solver's part in a race."""

    method: Method
    timings: list[Timing] = field(default_factory=list)
    latest: Step | None = None
    #: Where it stood when the first solver finished.
    at_first_finish: Step | None = None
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
            self.outcome = FINISHED
            return
        # The engine's clock leaves out scoring, but runs on while drawing or other programs have the processor.
        share_running = min(1.0, (time.thread_time() - processor) / (time.perf_counter() - wall))
        seconds = self.seconds + (step.seconds - self._wall_seconds) * share_running
        self._wall_seconds, self.latest = step.seconds, step
        residual = step.duality_gap if step.residual is None else step.residual
        self.timings.append(
            Timing(step.iteration, seconds, step.test_rmse, step.validation_rmse, step.objective, residual)
        )


@dataclass(frozen=True)
class Rules:
    """How a race is run."""

    #: Seconds for each solver, on each seed.
    time_limit: float
    #: How many seeds. The first is watched, and the others give the verdict its spread.
    seeds: int = 1
    #: Whether all run their papers' plain algorithms at one strength, and so minimise one objective.
    on_objective: bool = False
    #: That strength. If it is left out, the first solver tunes it before the race.
    strength: float | None = None


class RaceJob(Job):
    """The solver that has used least time goes next, so the curves grow as if all were running at once."""

    def __init__(self, problem: Problem, methods: tuple[Method, ...], rules: Rules) -> None:
        super().__init__()
        self.problem, self.methods, self.rules = problem, methods, rules
        self.watched, self.strength = problem.preview(), rules.strength
        self.racers = [Racer(method) for method in methods]
        #: The racers of each seed that has ended, and those of the seed that is running.
        self.heats: list[list[Racer]] = []
        self.racing = self.racers

    def _work(self) -> None:
        for method in self.methods:
            self._compile(method.solver)
        with one_core():
            if self.rules.on_objective and self.strength is None:
                self.strength = self._tuned_strength()
            self._heat(self.watched, is_watched=True)
            for later in range(1, self.rules.seeds):
                methods = [replace(method, seed=method.seed + later) for method in self.methods]
                self.racing = [Racer(method) for method in methods]
                problem = Problem.of(self.problem.source, self.problem.settings, methods[0].seed)
                self._heat(problem.preview(), is_watched=False)

    def _tuned_strength(self) -> float | None:
        run = self.watched.fill(replace(self.methods[0], time_limit=self.rules.time_limit), is_watched=False).run
        for _ in run:
            self._checkpoint(paced=False)
        return run.result().strength

    def _heat(self, problem: Problem, *, is_watched: bool) -> None:
        runs: dict[Racer, Iterator[Step]] = {}
        while racing := [racer for racer in self.racing if racer.outcome is None]:
            self._checkpoint(paced=is_watched)
            racer = min(racing, key=self._distance)
            try:
                runs[racer] = runs.get(racer) or problem.fill(self._as_raced(racer.method)).run
                racer.advance(runs[racer])
            except InputError as error:
                racer.outcome = str(error)
            if racer.outcome is None and racer.seconds >= self.rules.time_limit:
                racer.outcome = OUT_OF_TIME
            if racer.outcome:
                runs.pop(racer, None)
            if not is_watched:
                racer.latest = None  # It holds a whole model.
            elif racer.outcome == FINISHED and racer.at_first_finish is None:
                for each in self.racers:
                    each.at_first_finish = each.latest
        self.heats.append(self.racing)

    def _distance(self, racer: Racer) -> tuple[float, int]:
        """Plain algorithms are written for reading, not speed, so they keep pace by iterations."""
        return 0.0 if self.rules.on_objective else racer.seconds, len(racer.timings)

    def _as_raced(self, method: Method) -> Method:
        return replace(method, plain=True, strength=self.strength) if self.rules.on_objective else method
