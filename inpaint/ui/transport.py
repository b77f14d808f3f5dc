"""Run, Pause, Step and Stop, and the polling that keeps a page in step with its job."""

import math
from collections.abc import Callable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from inpaint.ui.browser import Json
from inpaint.ui.job import Job
from inpaint.ui.visit import current_visit, moving_jobs

_PACES = {0.0: "Full speed", 0.05: "20 steps a second", 0.5: "2 steps a second"}
_REFRESH_SECONDS = 0.2
_QUEUE_REFRESH_SECONDS = 1.5
_RUNS_AT_FULL_RATE = 4
# Most iterates end within this, and then a click's own redraw shows its effect.
_CLICK_WAIT_SECONDS = 0.3


class Follower:
    """Keeps a page in step with its job. Make it before drawing anything that depends on the job's state."""

    def __init__(self, page: str) -> None:
        self._page = page
        self._rhythm = _rhythm(page)

    def follow(self, draw: Callable[[], None]) -> None:
        """Call `draw` now, and again several times a second for as long as the job is moving."""
        whole_page = True

        @st.fragment(run_every=self._rhythm[1])
        def live() -> None:
            if not whole_page and _rhythm(self._page) != self._rhythm:
                st.rerun()
            draw()

        with st.container(key="live"):
            live()
        whole_page = False


def _rhythm(page: str) -> tuple[int | None, float | None, bool]:
    """The ticket, the seconds between redraws, and whether it has ended: a change in any calls for the whole page."""
    job = current_visit().jobs.get(page)
    if job is None:
        return None, None, False
    if (state := job.state) in ("paused", "ended"):
        return job.ticket, None, state == "ended"
    if state == "queued" and not job.begun and job.place > 1:
        return job.ticket, _QUEUE_REFRESH_SECONDS, False
    return job.ticket, _REFRESH_SECONDS * max(1, math.ceil(moving_jobs() / _RUNS_AT_FULL_RATE)), False


def title_bar(title: str) -> DeltaGenerator:
    """A row with the title on the left, for the buttons to go in."""
    bar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="transport")
    bar.title(title)
    return bar


def show_transport(page: str, make_job: Callable[[], Job] | None, *, changed: bool) -> None:
    """The buttons. `make_job` is None while there is nothing to run; `changed` says the job's settings are stale."""
    visit = current_visit()
    job = visit.jobs.get(page)
    if job is not None and job.state == "ended":
        job = None
    paused = job is not None and job.paused
    pace_key = f"{page}.pace"

    def play(*, one_step: bool) -> None:
        target = job
        if make_job and (job is None or changed):
            target = make_job()
            target.set_pace(st.session_state.get(pace_key, 0.0))
        if target is None:
            return
        (target.step if one_step else target.resume)()
        if target is not job:
            visit.launch(page, target)
        if one_step:
            target.wait_until_still(_CLICK_WAIT_SECONDS)

    def halt(how: Callable[[Job], None]) -> None:
        if job is not None:
            how(job)
            job.wait_until_still(_CLICK_WAIT_SECONDS)

    can_start = make_job is not None and (job is None or changed)
    st.button("Run", f"{page}.run", on_click=lambda: play(one_step=False), type="primary", width=96,
              disabled=not (can_start or paused))  # fmt: skip
    if job is not None and paused:
        st.button("Resume", f"{page}.resume", on_click=job.resume, width=80)
    else:
        st.button("Pause", f"{page}.pause", on_click=lambda: halt(Job.pause), disabled=job is None, width=80)
    st.button("Step", f"{page}.step", on_click=lambda: play(one_step=True), disabled=not (can_start or paused))
    st.button("Stop", f"{page}.stop", on_click=lambda: halt(Job.stop), disabled=job is None)
    pace = st.selectbox("Pace", _PACES, format_func=_PACES.__getitem__, key=pace_key, persist_state="session",
                        label_visibility="collapsed", filter_mode=None, width=165)  # fmt: skip
    if job is not None:
        job.set_pace(pace)


def waiting_status(job: Job) -> Json | None:
    """The status line of a job that is starting, queueing or stopping; None for any other."""
    if job.stopped and job.state != "ended":
        return {"text": "Stopping.", "busy": True}
    if job.state == "compiling":
        return {"text": "Compiling the solver. The first time after installing, this can take a minute.", "busy": True}
    if place := job.place:
        return {"text": f"Waiting for a turn: you are number {place} in the queue.", "busy": True}
    return None
