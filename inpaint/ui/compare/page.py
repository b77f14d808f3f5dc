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
from inpaint.ui.compare.race import Lane, RaceJob
from inpaint.ui.link import Link
from inpaint.ui.text import number, plain
from inpaint.ui.transport import Follower, show_transport
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench import panes
from inpaint.ui.workbench.damage import SCATTERED, made_up_kinds, made_up_problem, pick_amount
from inpaint.ui.workbench.exports import offer
from inpaint.ui.workbench.look import Look, default_look
from inpaint.ui.workbench.problem import Method, Problem, Source
from inpaint.ui.workbench.source import open_uploads, sample_source

_PAGE = "compare"
_FEWEST, _MOST = 2, 6
_PICTURE_SECONDS = 0.8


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
        if note := settings.problem.blind_note:
            st.warning(plain(note))
    follower.follow(partial(_draw_race, settings, changed=changed))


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
        seed = int(st.number_input("Seed", **link.number("seed", 0, 2**31, 0)))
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


def _draw_race(settings: _Settings, *, changed: bool) -> None:
    job = _job()
    ready = len(settings.methods) >= _FEWEST
    make_job = partial(RaceJob, settings.problem, settings.methods, settings.time_limit) if ready else None
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="transport"):
        st.title("Race the solvers")
        show_transport(_PAGE, make_job, changed=changed)
    live = job is not None and job.state not in ("paused", "ended")
    board = {
        "layout": "race",
        "status": report.status(job),
        "viewer": _viewer(job, settings, live=live),
        "charts": report.race_charts(job),
        "urgent": 0 if live else None,
    }
    show_board("compare.board", board)
    if job and any(lane.laps for lane in job.lanes):
        rows = report.standings(job)
        with st.container(key="standings"):
            st.markdown(report.markdown_table(rows))
        if not live:
            with st.container(horizontal=True):
                offer("Table (CSV)", "race.csv", partial(report.table_csv, rows))
                offer("Curves (CSV)", "curves.csv", partial(report.curves_csv, job))


def _viewer(job: RaceJob | None, settings: _Settings, *, live: bool) -> Json:
    visit = current_visit()
    full = job.problem if job else settings.problem
    problem = visit.keep("compare.watched", full.preview, full.serial)
    look = visit.keep("compare.look", lambda: default_look(problem.source), full.source.serial)
    crop = panes.crops(problem, None)[0]
    masked = visit.keep("compare.masked", lambda: panes.stills(problem, look, crop)["masked"], full.serial)
    send_stills("compare.stills", {"id": f"race {full.serial}", "masked": [masked]})

    def pane(index: int, lane: Lane) -> Json:
        step, layers = lane.latest, []
        if job and step:
            moving = live and lane.outcome is None
            when = time.monotonic() // _PICTURE_SECONDS + 0.5 if moving else step.iteration
            draw = partial(_lane_layer, look, step, crop)
            layers = [visit.keep(f"compare.lane-{index}", draw, (job.ticket, when))]
        note = f"RMSE {number(step.test_rmse)}" if step else ""
        return {"key": f"lane-{index}", "title": lane.method.title, "note": note, "layers": layers}

    lanes = job.lanes if job else map(Lane, settings.methods)
    first = {"key": "masked", "title": "Masked", "note": f"{problem.missing_share:.0%} hidden"}
    height, width = full.data.shape[:2]
    return {"width": width, "height": height, "panes": [first, *(pane(*each) for each in enumerate(lanes))]}


def _lane_layer(look: Look, step: Step, crop: panes.Crop) -> Json:
    return crop.layer(look.palette.colour(look.palette.pick(crop(step.estimate()))), exact=False)
