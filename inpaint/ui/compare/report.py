"""A race as pictures, charts and a table."""

import csv
import io

from inpaint.ui.browser import Json
from inpaint.ui.compare.race import RaceJob, Racer
from inpaint.ui.figures import axis, figure, series
from inpaint.ui.text import number, plain
from inpaint.ui.transport import waiting_status

# The common mark is this much above the worst final error, so that every solver passes it.
_MARK_MARGIN = 1.05


def status(job: RaceJob | None) -> Json:
    if job is None:
        return {"text": "Ready. Press Run to start the race."}
    if waiting := waiting_status(job):
        return waiting
    shares = [1.0 if racer.outcome else racer.latest.progress if racer.latest else 0.0 for racer in job.racers]
    done = sum(racer.outcome is not None for racer in job.racers)
    text = f"{'Paused' if job.state == 'paused' else 'Running'}: {done} of {len(shares)} solvers are done."
    if job.state == "ended":
        text = "The race failed." if job.error else "Stopped." if job.stopped else "Finished."
    if job.watched is not job.problem:
        text += f" The picture is large, so the race is on one pixel in {job.watched.stride**2}."
    return {"text": text, "progress": sum(shares) / len(shares)}


def race_charts(job: RaceJob | None) -> list[Json]:
    timings = {racer.method.title: list(racer.timings) for racer in job.racers} if job else {}

    def chart(key: str, title: str, note: str, across: Json) -> Json:
        traces = [
            series(index, name, [getattr(timing, key) for timing in own], [timing.test_rmse for timing in own])
            for index, (name, own) in enumerate(timings.items())
        ]
        revision = f"race {job and job.ticket}"
        return figure(key, title, traces, across, axis("test RMSE", log=True), note=note, empty="Press Run",
                      uirevision=revision, hovermode="closest")  # fmt: skip

    return [
        chart("iteration", "By iteration", "how much each step achieves", axis("iteration")),
        chart("seconds", "By time", "each solver's own computing, on one core", axis("seconds", log=True)),
    ]


def standings(job: RaceJob) -> list[dict[str, str | float | None]]:
    """A row for each solver. A time to a common error compares solvers that stop at different errors."""
    mark = _MARK_MARGIN * max((racer.timings[-1].test_rmse or 0 for racer in job.racers if racer.timings), default=0)
    return [_standing(racer, mark) for racer in job.racers]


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


def _standing(racer: Racer, mark: float) -> dict[str, str | float | None]:
    step = racer.latest
    passed = (each.seconds for each in list(racer.timings) if each.test_rmse is not None and each.test_rmse <= mark)
    return {
        "Solver": racer.method.title,
        "Test RMSE": step.test_rmse if step else None,
        "Ranks": " ".join(map(str, step.ranks)) if step and step.ranks else None,
        "Iterations": len(racer.timings),
        "Seconds": racer.seconds,
        f"Seconds to RMSE {number(mark)}": next(passed, None),
        "Outcome": racer.outcome or "not finished",
    }
