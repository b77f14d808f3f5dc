"""What one visitor holds on the server, and letting go of it when they leave."""

import ctypes
import gc
import os
import secrets
import sys
import threading
import time
from asyncio import Future
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar, cast

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from inpaint.ui.job import Job

# Long enough to ride out a network drop, short enough that a closed tab soon frees its place in the pool.
ABANDONED_AFTER_SECONDS = 10
_SWEEP_SECONDS = 1
_USUAL_KEEP_MINUTES = 30

T = TypeVar("T")


@dataclass(eq=False)
class Visit:
    """One browser tab's jobs and arrays. They live here, not loose in session state, so that they can be released."""

    #: The Streamlit sessions that show it. A reload starts a new one.
    sessions: set[str] = field(default_factory=set)
    #: The secret with which its tab claims it after a reload.
    key: str = field(default_factory=lambda: secrets.token_urlsafe(24), repr=False)
    #: Whether it holds an upload. Only then does it outlive its session.
    has_upload: bool = False
    #: The values of its widgets, by their keys.
    settings: dict[str, Any] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    last_seen: float = field(default_factory=time.monotonic)
    _kept: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def keep(self, name: str, make: Callable[[], T], inputs: object = None) -> T:
        """The value kept under `name`, made afresh whenever `inputs` differ from last time."""
        entry = self._kept.get(name)
        if entry is None or entry[0] != inputs:
            entry = self._kept[name] = inputs, make()
        return cast(T, entry[1])

    def launch(self, page: str, job: Job) -> None:
        """Start `job` in place of the page's last one."""
        if previous := self.jobs.get(page):
            previous.discard()
        self.jobs[page] = job
        job.start()

    def note_absence(self, seconds: float, keep_for: float) -> bool:
        """Stop the runs of a visitor who has left, and later forget their data. True once it is forgotten."""
        if seconds >= min(ABANDONED_AFTER_SECONDS, keep_for):
            for job in list(self.jobs.values()):
                job.stop()
        if seconds < keep_for:
            return False
        self.forget()
        return True

    def forget(self) -> None:
        for job in list(self.jobs.values()):
            job.discard()
        self.jobs, self.settings, self._kept, self.has_upload = {}, {}, {}, False


_visits: dict[str, Visit] = {}
_visits_lock = threading.Lock()


def keep_minutes() -> int:
    """How long an upload and its repairs are kept after their tab was last connected."""
    setting = os.environ.get("INPAINT_KEEP_MINUTES", "")
    return int(setting) if setting.isdecimal() else _USUAL_KEEP_MINUTES


def current_visit() -> Visit:
    if "visit" not in st.session_state or st.session_state.visit.key not in _visits:
        _enter(Visit())
        _start_sweeper()
    return cast(Visit, st.session_state.visit)


def resume_visit(key: str) -> bool:
    """Go on with the visit that this tab had before it was reloaded, if that holds an upload."""
    visit, fresh = _visits.get(key), current_visit()
    if visit is None or not visit.has_upload or fresh.has_upload:
        return False
    fresh.forget()
    fresh.sessions.clear()
    _enter(visit)
    return True


def _enter(visit: Visit) -> None:
    context = get_script_run_ctx()
    visit.sessions.add(context.session_id if context else "")
    visit.last_seen = time.monotonic()
    with _visits_lock:
        _visits[visit.key] = st.session_state.visit = visit


def moving_jobs() -> int:
    """How many runs on this server are producing pictures now."""
    jobs = [job for visit in _all_visits() for job in list(visit.jobs.values())]
    return sum(job.begun and job.state in ("running", "queued") for job in jobs)


def _all_visits() -> list[Visit]:
    with _visits_lock:
        return list(_visits.values())


@cache
def _start_sweeper() -> None:
    threading.Thread(target=_sweep_forever, name="sweeper", daemon=True).start()


def _sweep_forever() -> None:
    sweeps_to_tidy = 0
    while True:
        time.sleep(_SWEEP_SECONDS)
        if sweeps_to_tidy:
            sweeps_to_tidy -= 1
            _return_memory()
        if sum(map(_check_on, _all_visits())):
            sweeps_to_tidy = 3  # A stopped run may take a moment to let go.


def _check_on(visit: Visit) -> bool:
    try:
        server = runtime.get_instance()
    except RuntimeError:  # Streamlit's test harness has a runtime only while a script runs.
        return False
    if any(map(server.is_active_session, list(visit.sessions))):
        visit.last_seen = time.monotonic()
        return False
    # Streamlit frees an expired session only when a later visitor happens by, and can close one only until it expires.
    session_lasts = max(0, st.get_option("server.disconnectedSessionTTL") - 3 * _SWEEP_SECONDS)
    absence = time.monotonic() - visit.last_seen
    if absence >= session_lasts and isinstance(server.stopped, Future):
        while visit.sessions:
            server.stopped.get_loop().call_soon_threadsafe(server.close_session, visit.sessions.pop())
    if released := visit.note_absence(absence, 60 * keep_minutes() if visit.has_upload else session_lasts):
        with _visits_lock:
            del _visits[visit.key]
    return released


def _return_memory() -> None:
    gc.collect()
    # glibc keeps freed pages in its per-thread arenas until it is asked for them.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
