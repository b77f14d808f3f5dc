"""Charts along a cube's bands and a series' dates."""

import numpy as np

from inpaint.metrics import rmse_by_band
from inpaint.ui.browser import Json
from inpaint.ui.figures import BLUE, GREEN, GREY, ORANGE, RED, axis, dots, figure, line, upright
from inpaint.ui.workbench.look import Look
from inpaint.ui.workbench.problem import Problem, Source

_ROUGH_STRIDE = 8
_MOST_CELLS = 200
#: In the search's units, in which 1 makes a line a suspect.
_WIDEST_SCORE = 3


def spectrum_chart(problem: Problem, look: Look, pixel: tuple[int, int], estimate: np.ndarray | None) -> Json:
    """One pixel's true, observed and recovered values, band by band."""
    source = problem.source
    x, across = _band_axis(source)
    layers = slice(look.date * source.bands, (look.date + 1) * source.bands)
    values, fill, gaps, seen = _at_pixel(problem, pixel, layers, estimate)
    traces = [line("true", x, values, GREY)] if problem.measured else []
    if fill is not None:
        traces.append(line("recovered", x, fill, ORANGE))
    traces.append(dots("observed", x[seen], values[seen], BLUE, 4))
    if not problem.hides_values and np.isfinite(values[gaps]).any():
        traces.append(dots("damaged", x[gaps], values[gaps], RED, 5))
    return figure("spectrum", "Spectrum", traces, across, axis(), note=_name(pixel), showlegend=True,
                  uirevision="kept", empty="Nothing of this pixel is observed")  # fmt: skip


def course_chart(problem: Problem, look: Look, pixel: tuple[int, int], estimate: np.ndarray | None) -> Json:
    """One pixel's course through time in one band, with the filled values marked."""
    source = problem.source
    x, across = _date_axis(source)
    values, fill, gaps, seen = _at_pixel(problem, pixel, slice(look.band, None, source.bands), estimate)
    index = np.arange(len(x))
    traces = [line("true", index, values, GREY, "dot", mode="lines")] if problem.measured else []
    if fill is not None:
        traces.append(line("course", index, fill, GREY, mode="lines", showlegend=False, hoverinfo="skip"))
    traces.append(dots("observed", index[seen], values[seen], BLUE, 7))
    if fill is not None:
        traces.append(dots("filled", index[gaps], fill[gaps], ORANGE, 10))
        traces[-1]["marker"]["symbol"] = "diamond"
    for trace in traces:
        trace["x"] = [x[int(date)] for date in trace["x"]]
    note = _name(pixel) + f", band {look.band}" * (source.bands > 1)
    shown = upright(0) | {"x0": x[look.date], "x1": x[look.date]}
    return figure("course", "Through time", traces, across, axis(), note=note, showlegend=True, shapes=[shown],
                  uirevision="kept", empty="Nothing of this pixel is observed")  # fmt: skip


def layer_error_chart(problem: Problem, estimate: np.ndarray, *, rough: bool) -> Json:
    """The RMSE of each band of a cube, or of each date of a series."""
    source = problem.source
    arrays = [array[:: _ROUGH_STRIDE if rough else 1] for array in (problem.data, estimate, problem.missing)]
    is_series = source.scene.times is not None
    if is_series:
        by_date = (array.reshape(-1, source.dates, source.bands) for array in arrays)
        arrays = [array.swapaxes(1, 2) for array in by_date]
    errors = rmse_by_band(*arrays)
    x, across = _date_axis(source) if is_series else _band_axis(source)
    trace = line("RMSE", [], errors, GREEN, mode="lines+markers", marker={"size": 3}) | {"x": np.asarray(x).tolist()}
    note = "on missing values only" + f", in every {_ROUGH_STRIDE}th row for now" * rough
    return figure("bands", f"RMSE by {'date' if is_series else 'band'}", [trace], across, axis(rangemode="tozero"),
                  note=note)  # fmt: skip


def column_map(scores: np.ndarray) -> Json:
    """How far each column stands from its neighbours in each band."""
    cells, columns = _worst_in_runs(np.nan_to_num(scores))
    cells, bands = _worst_in_runs(cells.T)
    trace = {
        "type": "heatmap",
        "name": "bias",
        "x": columns.tolist(),
        "y": bands.tolist(),
        "z": cells.astype(float).round(1).tolist(),
        "zmin": -_WIDEST_SCORE,
        "zmax": _WIDEST_SCORE,
        "colorscale": [[0, BLUE], [0.5, "rgba(138, 145, 158, 0.08)"], [1, RED]],
        "showscale": False,
        "hovertemplate": "column %{x}, band %{y}: %{z}<extra></extra>",
    }
    across, up = axis("column", showgrid=False), axis("band", showgrid=False)
    note = "blue is too dark and red too bright; click to go there"
    chart = figure("columns", "Columns by band", [trace], across, up, note=note, hovermode="closest", uirevision="kept")
    return chart | {"reports": "cell"}


def cell_at(scores: np.ndarray, column: int, band: int) -> tuple[int, int]:
    """The column and band that the map shows in the cell that starts at these."""
    wide, tall = (_run_length(count) for count in scores.shape)
    cell = np.abs(np.nan_to_num(scores[column : column + wide, band : band + tall]))
    right, up = np.unravel_index(cell.argmax(), cell.shape)
    return column + int(right), band + int(up)


def _run_length(count: int) -> int:
    return -(-count // _MOST_CELLS)


def _worst_in_runs(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pool the first axis so that one bad line still shows. Also returns where each run starts."""
    starts = np.arange(0, len(scores), _run_length(len(scores)))
    high, low = np.maximum.reduceat(scores, starts), np.minimum.reduceat(scores, starts)
    return np.where(high > -low, high, low), starts


def _at_pixel(
    problem: Problem, pixel: tuple[int, int], layers: slice, estimate: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray, np.ndarray]:
    """The file's values and the fill, with NaN where there are none; which are gaps; and which are observed."""
    at = pixel[0] // problem.stride, pixel[1] // problem.stride, layers
    gaps = problem.missing[at]
    ignored = np.zeros_like(gaps) if problem.ignore is None else problem.ignore[at]
    seen = ~(gaps | ignored)
    values = np.where(ignored | (gaps & problem.source.scene.missing[at]), np.nan, problem.data[at])
    return values, None if estimate is None else np.where(ignored, np.nan, estimate[at]), gaps, seen


def _name(pixel: tuple[int, int]) -> str:
    return f"row {pixel[0]}, column {pixel[1]}"


def _band_axis(source: Source) -> tuple[np.ndarray, Json]:
    if (wavelengths := source.scene.wavelengths) is not None:
        return wavelengths[: source.bands], axis("wavelength (nm)")
    return np.arange(source.bands), axis("band")


def _date_axis(source: Source) -> tuple[list[str | float], Json]:
    times = source.scene.times
    assert times is not None
    if times.dtype.kind == "M":
        return np.datetime_as_string(times, "s").tolist(), axis(type="date")
    return times.tolist(), axis("time")
