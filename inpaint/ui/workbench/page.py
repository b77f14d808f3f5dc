"""Put the workbench together: settings in the sidebar, and the run beside them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from inpaint.engine import Caveat
from inpaint.errors import InputError
from inpaint.io import AmbiguousError
from inpaint.notes import Note
from inpaint.pipeline.gaps import GapNote
from inpaint.settings import GapSettings
from inpaint.ui.controls import pick, with_labels
from inpaint.ui.link import Link
from inpaint.ui.pace import DEMONSTRATION, FULL_SPEED, PACES
from inpaint.ui.text import plain
from inpaint.ui.transport import Follower, show_transport, title_bar
from inpaint.ui.visit import current_visit
from inpaint.ui.warmup import warm_up_in_background
from inpaint.ui.workbench.damage import Painting, pick_damage, pick_shaping
from inpaint.ui.workbench.exports import show_download, show_exports
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.kinds import pick_kind
from inpaint.ui.workbench.live import LiveView
from inpaint.ui.workbench.method import offer_auto, pick_method
from inpaint.ui.workbench.problem import Method, Problem, Source
from inpaint.ui.workbench.retouch.editor import Editor
from inpaint.ui.workbench.retouch.job import adopt
from inpaint.ui.workbench.retouch.settings import BrushSettings, pick_hurry
from inpaint.ui.workbench.retouch.view import Brush, show_brush
from inpaint.ui.workbench.source import open_uploads, pick_source


@dataclass(frozen=True)
class PageKind:
    """What differs between the two pages. Either will open any file."""

    name: str
    title: str
    sample_kind: str
    sample: str
    #: The share of values that the page opens with hidden.
    amount: float


PHOTOS = PageKind("photos", "Restore a photograph", "photo", "astronaut", 0.7)
HYPERSPECTRAL = PageKind("hyperspectral", "Restore a spectral cube", "cube", "indian-pines", 0.9)
# Each of these has a warning of its own, beside the control that answers it.
_SHOWN_ELSEWHERE = (Caveat.EMPTY_SLICES, GapNote.NEARLY_ALL_MASKED)


@dataclass(frozen=True)
class _Settings:
    problem: Problem
    painting: Painting
    method: Method


def show_workbench(kind: PageKind) -> None:
    link, follower = Link(kind.name), Follower(kind.name)
    # Notices float over the page, so that nothing moves under the pointer when one comes or goes.
    notices, settings, problems = st.container(key="floating-notices"), None, st.container()
    try:
        with st.sidebar:
            settings = _pick_settings(link, kind)
    except AmbiguousError as question:
        problems.info(plain(f"{question.question}: choose in the sidebar."))
    except InputError as error:
        problems.error(plain(with_labels(error.message)))
    if isinstance(settings, _Settings) and settings.problem.source.sample:
        pace = link.choice("pace", PACES, DEMONSTRATION)
    else:
        pace = link.choice("pace", PACES, FULL_SPEED, "upload")
    with notices:
        link.publish()
    job = _job(kind)
    if isinstance(settings, Brush) and (job is None or job.state == "ended"):
        if job:  # The brush goes on from what Run made.
            adopt(settings.editor, job)
            del current_visit().jobs[kind.name]
        show_brush(link, kind.title, settings, follower)
    else:
        _show_bench(link, kind, None if isinstance(settings, Brush) else settings, follower, notices, pace)


def _show_bench(
    link: Link,
    kind: PageKind,
    settings: _Settings | None,
    follower: Follower,
    notices: DeltaGenerator,
    pace: dict[str, Any],
) -> None:
    job = _job(kind)
    with notices:
        show_last = _show_notices(link, settings, job)
    if job and (show_last or settings is None):
        problem, painting, method = job.problem, None, job.method
    elif settings:
        problem, painting, method = settings.problem, settings.painting, settings.method
    else:
        return
    _show_buttons(link, kind, settings, job, pace)
    view = LiveView(link, problem, painting, method, job)
    with view.place:
        follower.follow(view.redraw)
    with st.container(key="exports"):
        show_exports(link, problem, method, job)
    warm_up_in_background(method.solver)


def _job(kind: PageKind) -> FillJob | None:
    job = current_visit().jobs.get(kind.name)
    return job if isinstance(job, FillJob) else None


def _pick_settings(link: Link, kind: PageKind) -> _Settings | Brush:
    st.subheader("1 · Picture")
    source = pick_source(link, kind.sample_kind, kind.sample)
    if not source.sample:
        open_uploads()[kind.name] = source
    damage, solver, fine_print = st.container(), st.container(), st.expander("More settings")
    with fine_print:
        seed = pick(link, "seed")
    with damage:
        st.subheader("2 · What is missing")
        mask = pick_kind(link, source)
        if mask.is_brush:
            shaping = GapSettings(**pick_shaping(link, source, mask))
        else:
            picture = _editor(link, source).history.source() if mask.is_repair else source
            problem, painting = pick_damage(link, picture, mask, kind.amount, seed)
    with solver:
        st.subheader("3 · How to fill it")
        method = pick_method(link, source, seed, fine_print, offers_plain=not mask.is_brush)
        if mask.is_brush:
            settings = BrushSettings(method, shaping, pick_hurry(link, source, method))
            return Brush(kind.name, _editor(link, source), settings)
    return _Settings(problem, painting, method)


def _editor(link: Link, upload: Source) -> Editor:
    return current_visit().keep(link.key("editor"), lambda: Editor(upload), upload.serial)


def _show_notices(link: Link, settings: _Settings | None, job: FillJob | None) -> bool:
    """Say what needs saying. Returns whether to show the job's picture in place of the one in the sidebar."""
    if job and job.error:
        st.error(plain(job.error))
    if settings is None:
        return False
    problem = settings.problem
    outcome = job.outcome if job and job.problem is problem else None
    notes = outcome.caveats if outcome else (*problem.source.scene.notes, *problem.damaged.notes)
    if notes := tuple(note for note in notes if not (isinstance(note, Note) and note.kind in _SHOWN_ELSEWHERE)):
        st.info("\n\n".join(plain(with_labels(note)) for note in notes))
    offer_auto(link, problem, settings.method)
    if job is None:
        return False
    if job.state != "ended":
        if _changed(job, settings):
            st.info("This run keeps the settings it began with. Press Run to start again with the new ones.")
        return True
    if job.problem is problem or job.latest is None:
        return False
    label = plain(f"Show the last run's pictures ({job.problem.source.title}). The charts and download are still its.")
    return st.toggle(label, key=link.key("show-last", f"{job.ticket}.{problem.serial}"))


def _changed(job: FillJob | None, settings: _Settings | None) -> bool:
    return bool(job and settings and (job.problem is not settings.problem or job.method != settings.method))


def _show_buttons(
    link: Link, kind: PageKind, settings: _Settings | None, job: FillJob | None, pace: dict[str, Any]
) -> None:
    ready = settings if settings and settings.problem.missing_share else None
    make_job = partial(FillJob, ready.problem, ready.method) if ready else None
    is_series = settings and settings.problem.source.scene.times is not None
    with title_bar("Restore a series of dates" if is_series else kind.title):
        show_transport(kind.name, make_job, changed=_changed(job, settings), pace=pace)
        show_download(link, job)
