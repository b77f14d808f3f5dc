"""A race as pictures, charts and a table."""

import csv
import io
from collections.abc import Callable
from operator import attrgetter

from inpaint.ui.browser import Json
from inpaint.ui.compare.race import RaceJob, Racer, Timing
from inpaint.ui.compare.verdict import common_error, common_objective, passing
from inpaint.ui.figures import axis, figure, series
from inpaint.ui.text import number, plain
from inpaint.ui.transport import waiting_status


def status(job: RaceJob | None) -> Json:
    if job is None:
        return {"text": "Ready. Press Run to start the race."}
    if waiting := waiting_status(job):
        return waiting
    racing, seeds = job.racing, job.rules.seeds
    shares = [1.0 if racer.outcome else racer.latest.progress if racer.latest else 0.0 for racer in racing]
    seed = len(job.heats) + (racing not in job.heats)
    doing = f"{sum(racer.outcome is not None for racer in racing)} of {len(racing)} solvers are done"
    if seed > 1:
        doing = f"the same race on seed {seed} of {seeds}, to measure the spread"
    elif job.rules.on_objective and job.strength is None:
        doing = "the first solver is choosing the strength for all"
    text = f"{'Paused' if job.state == 'paused' else 'Running'}: {doing}."
    if job.state == "ended":
        text = "The race failed." if job.error else "Stopped." if job.stopped else "Finished."
    if job.rules.on_objective and job.strength:
        text += f" The strength is {number(job.strength)}."
    if job.watched is not job.problem:
        text += f" The picture is large, so the race is on one pixel in {job.watched.stride**2}."
    return {"text": text, "progress": (seed - 1 + sum(shares) / len(shares)) / seeds}


def race_charts(job: RaceJob | None, *, on_objective: bool) -> list[Json]:
    timings = {racer.method.title: list(racer.timings) for racer in job.racers} if job else {}

    def chart(key: str, title: str, note: str, y: Callable[[Timing], float | None], up: str = "") -> Json:
        x = "seconds" if key == "seconds" else "iteration"
        traces = [
            series(index, name, map(attrgetter(x), own), map(y, own))
            for index, (name, own) in enumerate(timings.items())
        ]
        across = axis(x, log=x == "seconds")
        return figure(key, title, traces, across, axis(up, log=True), note=note, empty="Press Run",
                      uirevision=f"race {job and job.ticket}", hovermode="closest")  # fmt: skip

    if not on_objective:
        error = attrgetter("test_rmse")
        return [
            chart("iteration", "By iteration", "how much each step achieves", error, "test RMSE"),
            chart("seconds", "By time", "each solver's own computing, on one core", error, "test RMSE"),
        ]
    least = min((timing.objective for own in timings.values() for timing in own), default=0.0)
    return [
        chart(
            "objective", "Objective", "above the least that any has reached", lambda at: at.objective - least or None
        ),
        chart("residual", "Residual", "or duality gap: zero at a solution", attrgetter("residual")),
    ]


def standings(job: RaceJob) -> list[dict[str, str | float | None]]:
    """A row for each solver, on the first seed. A common mark compares solvers that stop at different ones."""
    return [_standing(racer, job) for racer in job.racers]


def markdown_table(rows: list[dict[str, str | float | None]]) -> str:
    def cell(value: str | float | None) -> str:
        return plain(str(value)) if isinstance(value, str | int) else number(value)

    lines = [list(rows[0]), ["---"] * len(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def table_csv(rows: list[dict[str, str | float | None]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def curves_csv(job: RaceJob) -> str:
    return table_csv([{"solver": racer.method.title, **vars(at)} for racer in job.racers for at in racer.timings])


def _standing(racer: Racer, job: RaceJob) -> dict[str, str | float | None]:
    step = racer.latest
    pace: dict[str, float | None]
    if job.rules.on_objective:
        passed = passing(racer, "objective", mark := common_objective(job.racers))
        pace = {
            "Objective": step.objective if step else None,
            f"Iterations to {number(mark)}": passed.iteration if passed else None,
        }
    else:
        passed = passing(racer, "test_rmse", mark := common_error(job.racers))
        pace = {"Seconds": racer.seconds, f"Seconds to RMSE {number(mark)}": passed.seconds if passed else None}
    return {
        "Solver": racer.method.title,
        "Test RMSE": step.test_rmse if step else None,
        "Ranks": " ".join(map(str, step.ranks)) if step and step.ranks else None,
        "Iterations": len(racer.timings),
        **pace,
        "Outcome": racer.outcome or "not finished",
    }
