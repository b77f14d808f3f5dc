"""Put the Compare page together."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import streamlit as st

from inpaint.engine import Step
from inpaint.io.samples import SAMPLES
from inpaint.ui.browser import Json, send_stills, show_board
from inpaint.ui.compare import report
from inpaint.ui.compare.presets import PRESETS, SYNTHETIC, SYNTHETIC_TITLE, entrants, synthetic_source
from inpaint.ui.compare.race import RaceJob, Racer
from inpaint.ui.controls import pick
from inpaint.ui.link import Link
from inpaint.ui.text import number, plain
from inpaint.ui.transport import Follower, show_transport, title_bar
from inpaint.ui.visit import current_visit
from inpaint.ui.warmup import warm_up_in_background
from inpaint.ui.workbench import panes
from inpaint.ui.workbench.damage import SCATTERED, made_up_kinds, made_up_problem, pick_amount
from inpaint.ui.workbench.exports import offer
from inpaint.ui.workbench.look import Look, default_look
from inpaint.ui.workbench.problem import Method, Problem, Source
from inpaint.ui.workbench.source import open_uploads, sample_source

_PAGE = "compare"
_FEWEST, _MOST = 2, 6
_PICTURE_SECONDS = 1.0


@dataclass(frozen=True)
class _Settings:
    problem: Problem
    methods: tuple[Method, ...]
    time_limit: float


def show_compare() -> None:
    link, follower = Link(_PAGE), Follower(_PAGE)
    with st.sidebar:
        settings = _pick_settings(link)
    job = _job()
    changed = job is not None and _Settings(job.problem, job.methods, job.time_limit) != settings
    with st.container(key="notices"):
        link.publish()
        if job and job.error:
            st.error(plain(job.error))
        if len(settings.methods) < _FEWEST:
            st.warning("Choose at least two solvers to race.")
        elif changed:
            st.info("The settings have changed since this race. Press Run to start a new one.")
        if note := settings.problem.empty_slice_note:
            st.warning(plain(note))
    ready = len(settings.methods) >= _FEWEST
    make_job = partial(RaceJob, settings.problem, settings.methods, settings.time_limit) if ready else None
    with title_bar("Race the solvers"):
        show_transport(_PAGE, make_job, changed=changed)
    follower.follow(_RaceView(job, settings).redraw)
    for method in settings.methods:
        warm_up_in_background(method.solver)


def _job() -> RaceJob | None:
    return cast(RaceJob | None, current_visit().jobs.get(_PAGE))


def _pick_settings(link: Link) -> _Settings:
    st.subheader("1 · Race")
    binding = link.choice("preset", PRESETS, next(iter(PRESETS)))
    name = st.selectbox("Preset", format_func=lambda key: PRESETS[key].title, label_visibility="collapsed", **binding)
    preset, known = PRESETS[name], entrants()
    st.caption(preset.look_for)
    binding = link.several("solvers", known, list(preset.entrants), _MOST, name)
    chosen = st.multiselect("Solvers, two to six", format_func=lambda key: known[key].title, **binding)

    st.subheader("2 · Problem")
    source = _pick_source(link, preset.picture, name)
    kinds = made_up_kinds(source)
    kind = st.selectbox("Mask", format_func=kinds.__getitem__, **link.choice("damage", kinds, SCATTERED, name))
    amount = pick_amount(link, kind, preset.amount, name)
    with st.expander("More settings"):
        limit = st.slider("Time for each solver", format="%d s", **link.number("seconds", 1, 120, 20))
        seed = pick(link, "seed")
    problem = current_visit().keep(
        link.key("problem"), lambda: made_up_problem(source, kind, amount, seed), (source.serial, kind, amount, seed)
    )
    return _Settings(problem, tuple(replace(known[key], seed=seed) for key in chosen), limit)


def _pick_source(link: Link, default: str, variant: str) -> Source:
    """A sample, the papers' synthetic tensor, or a file that is open on a workbench."""
    uploads = {f"{page}-upload": source for page, source in open_uploads().items()}
    titles = {SYNTHETIC: SYNTHETIC_TITLE, **{name: sample.title for name, sample in SAMPLES.items()}}
    titles |= {key: f"Your file from {key.partition('-')[0].capitalize()}" for key in uploads}
    name = st.selectbox("Picture", format_func=titles.__getitem__, **link.choice("picture", titles, default, variant))
    return uploads.get(name) or (synthetic_source() if name == SYNTHETIC else sample_source(name))


class _RaceView:
    """Making one sends the masked picture; `redraw` shows how the race stands."""

    def __init__(self, job: RaceJob | None, settings: _Settings) -> None:
        self._job, self._visit = job, current_visit()
        self._live = job is not None and job.state not in ("paused", "ended")
        self._racers = job.racers if job else [Racer(method) for method in settings.methods]
        self._problem = problem = job.problem if job else settings.problem
        self._look, self._crop, masked = self._visit.keep("compare.stills", self._prepare, problem.serial)
        send_stills("compare.stills", {"id": f"race {problem.serial}", "masked": [masked]})

    def redraw(self) -> None:
        job, (height, width, _) = self._job, self._problem.data.shape
        masked = {"key": "masked", "title": "Masked", "note": f"{self._problem.missing_share:.0%} hidden"}
        pictures = [masked, *(self._pane(index, racer) for index, racer in enumerate(self._racers))]
        board = {
            "layout": "race",
            "status": report.status(job),
            "viewer": {"width": width, "height": height, "panes": pictures},
            "charts": report.race_charts(job),
            "urgent": 0 if self._live else None,
        }
        show_board("compare.board", board)
        if job and any(racer.timings for racer in job.racers):
            rows = report.standings(job)
            st.container(key="standings").markdown(report.markdown_table(rows))
            if not self._live:
                with st.container(horizontal=True):
                    offer("Table (CSV)", "race.csv", partial(report.table_csv, rows))
                    offer("Curves (CSV)", "curves.csv", partial(report.curves_csv, job))

    def _prepare(self) -> tuple[Look, panes.Crop, Json]:
        watched = self._problem.preview()
        look, crop = default_look(watched.source), panes.crops(watched, None)[0]
        return look, crop, panes.stills(watched, look, crop)["masked"]

    def _pane(self, index: int, racer: Racer) -> Json:
        pane = {"key": f"racer-{index}", "title": racer.method.title, "note": "", "layers": []}
        if self._job is None or (step := racer.latest) is None:
            return pane
        # The racers' pictures are renewed in turn, so that no redraw pays for them all.
        beat = int(time.monotonic() / _PICTURE_SECONDS + index / len(self._racers))
        inputs = (
            (self._job.ticket, "beat", beat) if self._live and not racer.outcome else (self._job.ticket, step.iteration)
        )
        layer = self._visit.keep(f"compare.racer-{index}", partial(self._layer, step), inputs)
        return pane | {"note": f"RMSE {number(step.test_rmse)}", "layers": [layer]}

    def _layer(self, step: Step) -> Json:
        palette = self._look.palette
        return self._crop.layer(palette.colour(palette.pick(self._crop(step.estimate()))), exact=False)
