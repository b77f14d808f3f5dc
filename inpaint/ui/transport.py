"""Run, Pause, Step and Stop, and the polling that keeps a page in step with its job."""

import math
from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from inpaint.ui.browser import Json
from inpaint.ui.job import Job
from inpaint.ui.pace import DEMONSTRATION, FULL_SPEED, PACES
from inpaint.ui.visit import current_visit, moving_jobs

_REFRESH_SECONDS = 0.2
# A run that is held back has time to spare for drawing.
PACED_REFRESH_SECONDS = 0.1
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
    usual = max(PACED_REFRESH_SECONDS, job.interval / 2) if job.is_paced else _REFRESH_SECONDS
    return job.ticket, usual * max(1, math.ceil(moving_jobs() / _RUNS_AT_FULL_RATE)), False


def title_bar(title: str) -> DeltaGenerator:
    """A row with the title on the left, for the buttons to go in."""
    bar = st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="transport")
    bar.title(title)
    return bar


def show_transport(
    page: str, make_job: Callable[[], Job] | None, *, changed: bool, pace: dict[str, Any] | None = None
) -> None:
    """The buttons. `make_job` is None while there is nothing to run; `changed` says the job's settings are stale.

    `pace` is a link's choice among `PACES`. A page that gives one has a Skip button too.
    """
    visit = current_visit()
    job = visit.jobs.get(page)
    if job is not None and job.state == "ended":
        job = None
    paused = job is not None and job.paused
    steady = [name for name in PACES if name != DEMONSTRATION]
    binding = pace or {"options": steady, "key": f"{page}.pace", "persist_state": "session"}

    def play(*, one_step: bool) -> None:
        target = job
        if make_job and (job is None or changed):
            target = make_job()
            target.set_pace(PACES[st.session_state.get(binding["key"], FULL_SPEED)])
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
    if job is not None:
        job.set_pace(PACES[st.session_state.get(binding["key"], FULL_SPEED)])
    if pace:
        st.button("Skip", f"{page}.skip", on_click=lambda: halt(Job.skip), disabled=not (job and job.is_paced))
    st.selectbox("Pace", format_func=lambda name: PACES[name].title, label_visibility="collapsed", filter_mode=None,
                 width=165, **binding)  # fmt: skip


def waiting_status(job: Job) -> Json | None:
    """The status line of a job that is starting, queueing or stopping; None for any other."""
    if job.stopped and job.state != "ended":
        return {"text": "Stopping.", "busy": True}
    if job.state == "compiling":
        return {"text": "Compiling the solver. This takes a few seconds, once after installing.", "busy": True}
    if place := job.place:
        return {"text": f"Waiting for a turn: you are number {place} in the queue.", "busy": True}
    return None
