"""The workbench with the brush in hand: one large picture, and its repairs."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import streamlit as st

from inpaint.solvers import SOLVERS
from inpaint.ui.browser import Json, send_stills, show_board
from inpaint.ui.link import Link
from inpaint.ui.pictures import Palette
from inpaint.ui.transport import Follower, title_bar
from inpaint.ui.visit import current_visit
from inpaint.ui.warmup import warm_up_in_background
from inpaint.ui.workbench import charts
from inpaint.ui.workbench.focus import Focus
from inpaint.ui.workbench.look import is_cube, pick_look
from inpaint.ui.workbench.retouch import exports, summary
from inpaint.ui.workbench.retouch.editor import Edit, Editor
from inpaint.ui.workbench.retouch.job import RetouchJob
from inpaint.ui.workbench.retouch.layers import Layer, areas
from inpaint.ui.workbench.retouch.settings import BrushSettings

# Most touch-ups end within this, and then the stroke's own redraw shows its fill.
_STROKE_WAIT_SECONDS = 0.5


@dataclass(frozen=True)
class Brush:
    """An editor, and the sidebar's settings for its next fill."""

    page: str
    editor: Editor
    settings: BrushSettings

    @property
    def job(self) -> RetouchJob | None:
        job = current_visit().jobs.get(self.page)
        return job if isinstance(job, RetouchJob) and job.editor is self.editor else None

    def receive(self, sent: dict[str, Any] | None) -> None:
        """The browser repeats its edits until it hears that they were taken, so none is lost or applied twice."""
        if not sent or sent["picture"] != self.editor.history.original.serial:
            return
        taken = self.editor.received.get(sent["sender"], 0)
        fresh = [edit for edit in sent["edits"] if edit["number"] > taken]
        self.editor.received[sent["sender"]] = fresh[-1]["number"] if fresh else taken
        self._submit([Edit.from_json(edit, self.settings) for edit in fresh])

    def fill(self) -> None:
        self._submit([Edit("fill", None, self.settings)])

    def stop(self) -> None:
        if job := self.job:
            job.stop()
            job.wait_until_still(_STROKE_WAIT_SECONDS)

    def _submit(self, edits: list[Edit]) -> None:
        if task := self.editor.submit(edits):
            job = RetouchJob(self.editor, task)
            current_visit().launch(self.page, job)
            job.wait_until_still(_STROKE_WAIT_SECONDS)


def show_brush(link: Link, title: str, brush: Brush, follower: Follower) -> None:
    editor, history = brush.editor, brush.editor.history
    source = history.original
    focus = current_visit().keep(link.key("brush-focus"), lambda: Focus((0, 0)), source.serial)
    made_with = editor.revision, focus.window
    with title_bar(title):
        st.button("Run", link.key("run"), "Fill what is painted", brush.fill, type="primary", width=96)
        st.button("Stop", link.key("stop"), on_click=brush.stop, disabled=editor.task is None)
        exports.show_download(link, history)

    def redraw() -> None:
        if (editor.revision, focus.window) != made_with:
            st.rerun()
        height, width, bands = *source.scene.data.shape[:2], source.bands
        frame = {"picture": source.serial, "width": width, "height": height, "bands": is_cube(source) and bands}
        frame["firstLayer"] = look.date * bands
        board = {"layout": "plain", "status": summary.status(editor, brush.job), "retoucher": frame}
        show_board(link.key("brush"), board, edits=brush.receive, window=focus.zoom)

    place = st.container()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="view-controls"):
        look = pick_look(link, source)
    _send_picture(link, brush, focus, look.palette)
    with place:
        follower.follow(redraw)
    exports.show_exports(link, history)
    _show_charts(link, editor)
    warm_up_in_background(brush.settings.method.solver)


def _send_picture(link: Link, brush: Brush, focus: Focus, palette: Palette) -> None:
    """As three elements, so that a stroke sends only the tiles and the ink again."""
    editor, history, visit = brush.editor, brush.editor.history, current_visit()
    source = history.original
    layers = {
        name: area and visit.keep(link.key(name), partial(Layer, history, palette, area), (history, palette, area))
        for name, area in zip(("backdrop", "detail"), areas(source.scene.data.shape, focus.window), strict=True)
    }
    with history.lock:
        version, is_busy = history.version, editor.task is not None
        edits: Json = {
            "picture": source.serial,
            "tiles": {layer.original["id"]: layer.tiles() for layer in layers.values() if layer},
            "strokes": [asdict(stroke) for stroke in (editor.strokes_in_hand if is_busy else version.strokes)],
            "grow": brush.settings.shaping.grow,
            "busy": is_busy,
            "received": dict(editor.received),
            "can": {
                "undo": is_busy or history.can_move(-1),
                "redo": not is_busy and history.can_move(1),
                "again": not is_busy and bool(version.last_strokes),
                "clear": not is_busy and bool(version.strokes),
            },
        }
    parts = [{name: layer and layer.original} for name, layer in layers.items()]
    send_stills(link.key("brush-stills"), *parts, {"edits": edits})


def _show_charts(link: Link, editor: Editor) -> None:
    section = st.expander("How the last fill was made", key="last-fill", on_change="rerun")
    if not section.open:
        return
    with section:
        if not (repairs := editor.history.version.repairs):
            st.caption("Nothing has been filled yet.")
            return
        last = repairs[-1]
        drawn = charts.history_charts(last.history, SOLVERS[last.recipe.method.solver], id(last), None, last.experts)
        show_board(link.key("last-fill"), {"layout": "plain", "charts": drawn})
