"""The part of the workbench that is redrawn while a run is live."""

import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import streamlit as st

from inpaint.ui.browser import Json, send_stills, show_board
from inpaint.ui.link import Link
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench import charts, layer_charts, panes, summary
from inpaint.ui.workbench.damage import Painting
from inpaint.ui.workbench.fill import FillJob, Snapshot
from inpaint.ui.workbench.focus import focus_on, go_to
from inpaint.ui.workbench.look import Look, is_cube, pick_look
from inpaint.ui.workbench.problem import Method, Problem
from inpaint.ui.workbench.verdict import verdict

T = TypeVar("T")

_BAND_ERROR_SECONDS = 1.5


class LiveView:
    """Pictures of `problem`, and the charts of `job`. The job's fill is among the pictures if it is of that problem.

    Making one draws the controls and stills. `redraw` runs several times a second, so it sends nothing but the boards.
    """

    def __init__(
        self, link: Link, problem: Problem, painting: Painting | None, method: Method, job: FillJob | None
    ) -> None:
        self._method = job.method if job else method
        self._link, self._problem, self._painting, self._job = link, problem, painting, job
        self._visit = current_visit()
        self._live = job is not None and job.state not in ("paused", "ended")
        self._shown = job if job and job.problem is problem else None
        self._focus = focus_on(link, problem.source)
        self._column_scores = problem.settings.defects.column_scores if problem.settings.defects is not None else None
        self._made_with = self._page_inputs()
        self.place = st.container()
        with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="view-controls"):
            self._look = pick_look(link, problem.source, problem)
            self._scrubbed_to = self._pick_iteration()
        send_stills(link.key("stills"), self._stills(self._look))
        self._underneath = st.container(key="live-details")

    def redraw(self) -> None:
        if self._page_inputs() != self._made_with:
            st.rerun()
        snapshot = self._snapshot(self._scrubbed_to)
        main, lesser = self._charts(snapshot, self._scrubbed_to)
        board = {
            "layout": "bench",
            "status": summary.status(self._shown, self._problem),
            "viewer": self._viewer(self._look, snapshot),
            "verdict": verdict(self._shown, self._problem),
            "stats": summary.stats(self._shown, snapshot) if self._shown and snapshot else [],
            "charts": main,
            "urgent": 1 if self._live else None,
        }
        # The board must keep the same handlers to keep its state.
        painting = self._painting or Painting("", opens_painter=False)
        handlers: dict[str, Callable[[Any], None]] = {
            "pixel": self._focus.pick,
            "window": self._focus.zoom,
            "painting": painting.receive,
            "opening": painting.note_opening,
            "cell": self._go_to_cell,
        }
        show_board(self._link.key("board"), board, **handlers)
        with self._underneath:
            details = {"layout": "plain", "charts": lesser, "urgent": 0 if self._live else None}
            show_board(self._link.key("details"), details, cell=self._go_to_cell)

    def _page_inputs(self) -> object:
        """What the viewer can change that calls for new stills."""
        return self._painting and self._painting.strokes, self._focus.window, self._focus.jumps

    def _keep(self, name: str, make: Callable[[], T], inputs: object) -> T:
        return self._visit.keep(self._link.key(name), make, inputs)

    def _pick_iteration(self) -> int | None:
        """The scrubber. None stands for the latest iterate."""
        if self._live or self._shown is None or len(steps := self._shown.kept.steps) < 2:
            return None
        kept = [step.iteration for step in steps]
        chosen = st.select_slider(
            "Replay",
            kept,
            kept[-1],
            format_func="Replay: iteration {}".format,
            key=self._link.key("replay", f"{self._shown.ticket}.{kept[-1]}"),
            label_visibility="collapsed",
        )
        return None if chosen == kept[-1] else chosen

    def _snapshot(self, scrubbed_to: int | None) -> Snapshot | None:
        if self._shown is None or self._shown.latest is None:
            return self._keep("snapshot", lambda: None, None)
        snapshot = Snapshot(self._shown, scrubbed_to)
        return self._keep("snapshot", lambda: snapshot, snapshot.key)

    def _stills(self, look: Look) -> Json:
        problem = self._problem

        def render(index: int, crop: panes.Crop) -> dict[str, Json]:
            inputs = problem.serial, look.palette, crop
            return self._keep(f"stills-{index}", lambda: panes.stills(problem, look, crop), inputs)

        crops = panes.crops(problem, self._focus.window)
        layers = [render(index, crop) for index, crop in enumerate(crops)]
        identity = repr((problem.serial, look.palette, crops))
        return {"id": identity, "repaired": [], **{name: [each[name] for each in layers] for name in layers[0]}}

    def _fill_layers(self, look: Look, snapshot: Snapshot) -> list[tuple[Json, Json]]:
        exact = not self._live

        def render(index: int, crop: panes.Crop) -> tuple[Json, Json]:
            return self._keep(
                f"fill-{index}",
                lambda: panes.fill_layers(snapshot.problem, look, snapshot.estimate(), crop, exact=exact),
                (snapshot.key, look, crop, exact),
            )

        return [render(index, crop) for index, crop in enumerate(panes.crops(snapshot.problem, self._focus.window))]

    def _viewer(self, look: Look, snapshot: Snapshot | None) -> Json:
        problem, painting = self._problem, self._painting
        height, width, bands = *problem.data.shape[:2], problem.source.bands
        cube = is_cube(problem.source)
        paint = painting and {
            "painting": painting.name,
            "opensPainter": painting.opens_painter and self._shown is None,
            "strokes": [asdict(stroke) for stroke in painting.strokes],
            "bands": bands if cube else None,
            "firstLayer": look.date * bands,
        }
        layers = self._fill_layers(look, snapshot) if snapshot else []
        described = panes.describe_panes(problem, look, snapshot.caption if snapshot else "", layers)
        if self._shown and self._live:
            described[2]["empty"] = "The first picture is on its way"
        return {
            "width": width,
            "height": height,
            "panes": described,
            "modes": True,
            "before": "masked" if problem.source.sample and problem.hides_values else "original",
            "paint": paint,
            "pixel": self._focus.pixel if cube else None,
            "pixelShows": "spectrum" if problem.source.scene.times is None else "history",
            "sought": {"id": [problem.source.serial, jumps], "pixel": self._focus.pixel}
            if (jumps := self._focus.jumps)
            else None,
            "run": self._job and self._job.ticket,
            "coarse": max(height, width) > panes.LONGEST_SIDE,
        }

    def _charts(self, snapshot: Snapshot | None, marker: int | None) -> tuple[list[Json], list[Json]]:
        """Those beside the pictures, and those underneath."""
        job, info = self._job, self._method.info
        history = list(job.history) if job else []
        experts = (job.result.experts if job.result else job.experts) if job else {}
        running = history[-1].activity.details.get("expert") if history and job and job.state != "ended" else None
        run, baseline, is_plain = job.ticket if job else -1, job.baseline if job else None, self._method.plain
        drawn = charts.history_charts(history, info, run, marker, experts, running, baseline=baseline, plain=is_plain)
        if is_cube(self._problem.source):
            first, *others = self._layer_charts(snapshot)
            # The map is too large to send with every redraw, and until a run there is no error to chart.
            maps = [] if self._live or self._column_scores is None else [self._column_map(self._column_scores)]
            if maps and self._shown is None:
                main, lesser = [*maps, first], others + (drawn if history else [])
            elif is_plain:
                main, lesser = drawn[:3], [first, *drawn[3:], *others, *maps]
            else:
                main, lesser = [drawn[0], first], [*drawn[1:], *others, *maps]
        else:
            main, lesser = drawn[:3], drawn[3:]
        if job and history:
            lesser += charts.singular_value_chart(snapshot.step if snapshot and snapshot.step else history[-1])
            lesser += charts.tuning_chart(history, job.watched_result, info)
        return main, lesser

    def _layer_charts(self, snapshot: Snapshot | None) -> list[Json]:
        problem, estimate = (snapshot.problem, snapshot.estimate()) if snapshot else (self._problem, None)
        source, at_pixel = problem.source, (problem, self._look, self._focus.pixel, estimate)
        drawn = [] if source.scene.times is None else [layer_charts.course_chart(*at_pixel)]
        if source.bands > 1:
            drawn.append(layer_charts.spectrum_chart(*at_pixel))
        if snapshot and problem.measured:
            drawn.append(self._layer_errors(snapshot))
        return drawn

    def _layer_errors(self, snapshot: Snapshot) -> Json:
        """While the run is live, a rough figure now and then; the full one costs as much as many iterates."""
        inputs = (snapshot.key[0], time.monotonic() // _BAND_ERROR_SECONDS) if self._live else snapshot.key
        draw = layer_charts.layer_error_chart
        return self._keep("bands", lambda: draw(snapshot.problem, snapshot.estimate(), rough=self._live), inputs)

    def _column_map(self, scores: np.ndarray) -> Json:
        return self._keep("column-map", lambda: layer_charts.column_map(scores), self._problem.serial)

    def _go_to_cell(self, cell: list[float] | None) -> None:
        if cell and self._column_scores is not None:
            column, band = layer_charts.cell_at(self._column_scores, int(cell[0]), int(cell[1]))
            go_to(self._link, self._problem.source, self._focus.pixel[0], column, band)
