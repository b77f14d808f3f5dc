"""The part of the workbench that is redrawn while a run is live."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import streamlit as st

from inpaint.ui.browser import Json, send_stills, show_board
from inpaint.ui.link import Link
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench import charts, panes, summary
from inpaint.ui.workbench.damage import Painting
from inpaint.ui.workbench.fill import FillJob, Snapshot
from inpaint.ui.workbench.look import Look, is_cube, pick_look
from inpaint.ui.workbench.problem import Method, Problem
from inpaint.ui.workbench.verdict import verdict

T = TypeVar("T")

_BAND_ERROR_SECONDS = 1.5


@dataclass
class Focus:
    """Where in the picture the visitor is looking."""

    pixel: tuple[int, int]
    window: panes.Window | None = None

    def pick(self, pixel: list[int] | None) -> None:
        if pixel:
            self.pixel = int(pixel[0]), int(pixel[1])

    def zoom(self, window: list[int] | None) -> None:
        self.window = tuple(map(int, window)) if window else None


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
        height, width = problem.data.shape[:2]
        self._focus = self._keep("focus", lambda: Focus((height // 2, width // 2)), problem.source.serial)
        self._made_with = self._page_inputs()
        self.place = st.container()
        with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="view-controls"):
            self._look = pick_look(link, problem.source)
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
        }
        show_board(self._link.key("board"), board, **handlers)
        with self._underneath:
            details = {"layout": "plain", "charts": lesser, "urgent": 0 if self._live else None}
            show_board(self._link.key("details"), details)

    def _page_inputs(self) -> object:
        """What the viewer can change that calls for new stills."""
        return self._painting and self._painting.strokes, self._focus.window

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
        height, width, bands = problem.data.shape
        cube = is_cube(problem.source)
        paint = painting and {
            "painting": painting.name,
            "opensPainter": painting.opens_painter and self._shown is None,
            "strokes": [asdict(stroke) for stroke in painting.strokes],
            "bands": bands if cube else None,
        }
        layers = self._fill_layers(look, snapshot) if snapshot else []
        return {
            "width": width,
            "height": height,
            "panes": panes.describe_panes(problem, look, snapshot.caption if snapshot else "", layers),
            "modes": True,
            "before": "masked" if problem.source.sample and problem.hides_values else "original",
            "paint": paint,
            "pixel": self._focus.pixel if cube else None,
            "run": self._job and self._job.ticket,
            "coarse": max(height, width) > panes.LONGEST_SIDE,
        }

    def _charts(self, snapshot: Snapshot | None, marker: int | None) -> tuple[list[Json], list[Json]]:
        """Those beside the pictures, and those underneath."""
        job = self._job
        history, info = list(job.history) if job else [], self._method.info
        experts = (job.result.experts if job.result else job.experts) if job else {}
        running = history[-1].activity.details.get("expert") if history and job and job.state != "ended" else None
        run, baseline, is_plain = job.ticket if job else -1, job.baseline if job else None, self._method.plain
        drawn = charts.history_charts(history, info, run, marker, experts, running, baseline=baseline, plain=is_plain)
        main, lesser = drawn[:3], drawn[3:]
        if is_cube(self._problem.source):
            problem, estimate = (snapshot.problem, snapshot.estimate()) if snapshot else (self._problem, None)
            spectrum = charts.spectrum_chart(problem, self._focus.pixel, estimate)
            main, lesser = (main, [spectrum, *lesser]) if is_plain else ([main[0], spectrum], main[1:])
            if snapshot and problem.measured:
                lesser.append(self._band_errors(snapshot))
        if job and history:
            lesser += charts.singular_value_chart(snapshot.step if snapshot and snapshot.step else history[-1])
            lesser += charts.tuning_chart(history, job.watched_result, info)
        return main, lesser

    def _band_errors(self, snapshot: Snapshot) -> Json:
        """While the run is live, a rough figure now and then; the full one costs as much as many iterates."""
        inputs = (snapshot.key[0], time.monotonic() // _BAND_ERROR_SECONDS) if self._live else snapshot.key
        return self._keep(
            "bands", lambda: charts.band_error_chart(snapshot.problem, snapshot.estimate(), rough=self._live), inputs
        )
