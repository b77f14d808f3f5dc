"""The workbench's charts."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np

from inpaint.engine import Phase, Record, Result
from inpaint.solvers import SOLVERS, SolverInfo
from inpaint.solvers.base import Strategy
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREEN, GREY, ORANGE, RED, axis, bars, figure, line, series, upright
from inpaint.ui.text import number
from inpaint.ui.workbench.interpolation import Baseline

UNFOLDINGS = ("rows", "columns", "bands")
_ERRORS = (("train", BLUE, "dot"), ("validation", ORANGE, "dash"), ("test", GREEN, "solid"))
_RMSE_NOTE = "on fitted, held-out and hidden values"


def error_traces(x: Sequence[float | None], records: Sequence[Record]) -> list[Json]:
    """Train, validation and test RMSE, less any that was not measured."""
    traces = [line(name, x, map(attrgetter(f"{name}_rmse"), records), *style) for name, *style in _ERRORS]
    measured = [trace for trace in traces if any(value is not None for value in trace["y"])]
    if len(measured) > 1 and not any(measured[0]["y"]) and any(measured[1]["y"]):
        measured[0]["visible"] = "legendonly"  # An exact fit's line at zero would flatten the others.
    return measured


def history_charts(
    history: Sequence[Record],
    info: SolverInfo,
    run: int,
    marker: int | None,
    experts: Mapping[str, float],
    running: str | None = None,
    *,
    baseline: Baseline | None = None,
    plain: bool = False,
) -> list[Json]:
    """RMSE, objective and ranks by iteration. Zoom survives for as long as `run` is the same.

    A blend has no one objective and no ranks. In their place are its `experts`, and the one that is `running`.
    A `plain` algorithm has its residuals before the ranks.
    """
    x = [record.iteration for record in history]
    shared: Json = {"uirevision": f"run {run}", "shapes": [upright(marker)] if marker else []}
    across = axis("iteration", dtick=1 if len(x) < 5 else None)
    errors = error_traces(x, history)
    rmse = figure("rmse", "RMSE", errors, across, _log_axis(errors), note=_RMSE_NOTE, showlegend=True,
                  empty="Press Run, and watch the error fall", **shared)  # fmt: skip
    if baseline and baseline.rmse > 0:
        has_room_below = any(0 < (record.test_rmse or 0) < baseline.rmse / 2 for record in history)
        rmse["layout"]["shapes"] = [*shared["shapes"], _level(baseline.rmse, "interpolation", below=has_room_below)]
    if info.strategy is Strategy.BLEND:
        return [rmse, _experts_chart(experts, running)]
    objective = [line("objective", x, [record.objective for record in history], BLUE)]
    if not plain and any(record.duality_gap is not None for record in history):
        objective.append(line("duality gap", x, [record.duality_gap for record in history], ORANGE, "dash"))
    count = max((len(record.ranks) for record in history), default=0)
    ranks = [
        series(mode, _rank_name(mode, count), x, [r.ranks[mode] if mode < len(r.ranks) else None for r in history])
        for mode in range(count)
    ]
    return [
        rmse,
        figure("objective", "Objective", objective, across, _log_axis(objective), **shared,
               note=info.objective_label if history else "", empty="What the solver minimises"),
        *([_residual_chart(history, across, shared)] if plain else []),
        figure("ranks", "Ranks", ranks, across, axis(rangemode="tozero"), note="patterns in the fill",
               empty="This solver has no ranks" if history else "How complex the fill is", **shared),
    ]  # fmt: skip


def _residual_chart(history: Sequence[Record], across: Json, shared: Json) -> Json:
    x = [record.iteration for record in history]
    every = (
        series(index, name.replace("_", " "), x, [getattr(record, name) or None for record in history])
        for index, name in enumerate(("residual", "dual_residual", "duality_gap"))
    )
    traces = [trace for trace in every if any(trace["y"])]
    note = (
        "the duality gap, zero at a solution" if traces and traces[0]["name"] == "duality gap" else "zero at a solution"
    )
    if [trace["name"] for trace in traces] == ["residual", "dual residual"]:
        traces[0]["name"], traces[1]["name"] = "primal", "dual"
    return figure("residual", "Residual", traces, across, axis(log=True), note=note,
                  empty="How far the iterate is from a solution", **shared)  # fmt: skip


def _level(y: float, name: str, *, below: bool) -> Json:
    anchors = {"xanchor": "left", "yanchor": "top" if below else "bottom"}
    label = {"text": name, "textposition": "start", "font": {"color": GREY}, **anchors}
    style = {"color": GREY, "width": 1.5}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": style, "label": label}


def singular_value_chart(step: Record) -> list[Json]:
    traces = [
        series(mode, _rank_name(mode, len(step.spectra)), np.arange(1, len(values) + 1), values)
        for mode, values in enumerate(step.spectra)
    ]
    if not (longest := max(map(len, step.spectra), default=0)):
        return []
    if step.threshold:
        traces.append(line("threshold", (1, max(2, longest)), [step.threshold] * 2, RED, "longdash", mode="lines"))
    note = "of each unfolding; those under the threshold are dropped" if step.threshold else "of each unfolding"
    return [figure("singular", "Singular values", traces, axis("index"), axis(log=True), note=note, uirevision="kept")]


def tuning_chart(history: Sequence[Record], result: Result | None, info: SolverInfo) -> list[Json]:
    """Each strength that was tried, with the errors that it ended on."""
    tuning = (record for record in history if record.activity and record.activity.kind is Phase.TUNING)
    stages = {record.strength: record for record in tuning if record.strength}
    path = result.path if result else list(stages.values())
    if len(path) < 2:
        return []
    x = [point.strength for point in path]
    traces = [
        line("on fitted values", x, [point.train_rmse for point in path], BLUE, "dot"),
        line("on held-out values", x, [point.validation_rmse for point in path], ORANGE, "dash"),
    ]
    chosen = result and result.strength
    note = (
        f"held-out error led to a strength of {number(chosen)}" if chosen else "ever weaker, until held-out error turns"
    )
    across = axis(info.strength_label or "strength", log=True)
    shapes = [upright(chosen)] if chosen else []
    return [figure("tuning", "Tuning path", traces, across, _log_axis(traces, "RMSE"), note=note, shapes=shapes)]


def expert_title(name: str) -> str:
    return SOLVERS[name].title if name in SOLVERS else name


def expert_weights(experts: Mapping[str, float]) -> dict[str, float]:
    """By title, the heaviest first."""
    return {expert_title(name): weight for name, weight in sorted(experts.items(), key=lambda item: -item[1])}


def _experts_chart(experts: Mapping[str, float], running: str | None) -> Json:
    weights = expert_weights({running: 0.0, **experts} if running else experts)
    note = f"running now: {expert_title(running)}" if running else "weighted by how well each filled held-out gaps"
    chart = bars("experts", "Auto's experts", weights, note=note)
    chart["traces"][0]["constraintext"] = "none"  # Plotly would shrink the labels to fit such thin bars.
    return chart | {"empty": "No experts have been weighed"}


def _rank_name(mode: int, count: int) -> str:
    return UNFOLDINGS[mode] if 1 < count <= len(UNFOLDINGS) else "rank" if count == 1 else str(mode + 1)


def _log_axis(traces: list[Json], title: str = "") -> Json:
    """Logarithmic, unless some trace would vanish on it."""
    traces = [trace for trace in traces if "visible" not in trace]
    positive = all(any(value and value > 0 for value in trace["y"]) for trace in traces)
    negative = any(value and value < 0 for trace in traces for value in trace["y"])
    return axis(title, log=positive and not negative)
