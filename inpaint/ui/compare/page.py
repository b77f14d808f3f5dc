"""Put the Compare page together."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import streamlit as st

from inpaint.io.samples import SAMPLES
from inpaint.ui.browser import STATIC, show_board
from inpaint.ui.compare import report
from inpaint.ui.compare.lanes import Lanes
from inpaint.ui.compare.presets import MADE_UP, PRESETS, entrants, made_up_source, share_an_objective
from inpaint.ui.compare.race import RaceJob, Racer, Rules
from inpaint.ui.compare.verdict import verdict
from inpaint.ui.controls import pick
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.transport import Follower, show_transport, title_bar
from inpaint.ui.visit import current_visit
from inpaint.ui.warmup import warm_up_in_background
from inpaint.ui.workbench.damage import SCATTERED, made_up_kinds, made_up_problem, pick_amount
from inpaint.ui.workbench.exports import offer
from inpaint.ui.workbench.problem import Method, Problem, Source
from inpaint.ui.workbench.source import open_uploads, sample_source

_PAGE = "compare"
_FEWEST, _MOST = 2, 6
_GOALS = {"error": "Error", "objective": "Objective"}
_MOMENTS = {"end": "At the end", "first": "At the first finish"}


@dataclass(frozen=True)
class _Settings:
    problem: Problem
    methods: tuple[Method, ...]
    rules: Rules


def show_compare() -> None:
    link, follower = Link(_PAGE), Follower(_PAGE)
    with st.sidebar:
        settings, moment = _pick_settings(link)
    job = _job()
    changed = job is not None and _Settings(job.problem, job.methods, job.rules) != settings
    with st.container(key="notices"):
        st.html(STATIC / "learn" / "race.css")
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
    make_job = partial(RaceJob, settings.problem, settings.methods, settings.rules) if ready else None
    with title_bar("Race the solvers"):
        show_transport(_PAGE, make_job, changed=changed)
    follower.follow(_RaceView(job, settings, at_first_finish=moment == "first").redraw)
    for method in settings.methods:
        warm_up_in_background(method.solver)


def _job() -> RaceJob | None:
    return cast(RaceJob | None, current_visit().jobs.get(_PAGE))


def _pick_settings(link: Link) -> tuple[_Settings, str]:
    """The race, and the moment of it that the pictures show."""
    st.subheader("1 · Race")
    binding = link.choice("preset", PRESETS, next(iter(PRESETS)))
    name = st.selectbox("Preset", format_func=lambda key: PRESETS[key].title, label_visibility="collapsed", **binding)
    preset, known = PRESETS[name], entrants()
    st.caption(preset.look_for)
    binding = link.several("solvers", known, list(preset.entrants), _MOST, name)
    chosen = st.multiselect("Solvers, two to six", format_func=lambda key: known[key].title, **binding)
    comparable = share_an_objective([known[key] for key in chosen])
    goal = st.segmented_control(
        "Race on", format_func=_GOALS.__getitem__, required=True, **link.choice("goal", _GOALS, preset.goal, name),
        help="On error, each solver tunes its own strength. On objective, all run plain algorithms at one strength.",
    )  # fmt: skip
    if goal == "objective" and not comparable:
        st.warning("These solvers do not minimise the same objective, so they will race on error.")
    on_objective = goal == "objective" and comparable
    binding = link.choice("moment", _MOMENTS, preset.moment, name)
    moment = st.segmented_control("Pictures", format_func=_MOMENTS.__getitem__, required=True, **binding)

    st.subheader("2 · Problem")
    source = _pick_source(link, preset.picture, name)
    kinds = made_up_kinds(source)
    kind = st.selectbox("Mask", format_func=kinds.__getitem__, **link.choice("damage", kinds, SCATTERED, name))
    amount = pick_amount(link, kind, preset.amount, name)
    default = preset.strength if source.sample == preset.picture else None
    strength = pick(link, "strength", f"{name}.{source.sample}", default=default) if on_objective else None
    with st.expander("More settings", key=link.key("more")):  # With no key, it shuts when a widget above comes or goes.
        limit = st.slider("Time for each solver", format="%d s", **link.number("seconds", 1, 120, 20))
        seeds = st.slider("Seeds, for the verdict's spread", **link.number("seeds", 1, 9, 3))
        seed = pick(link, "seed")
    problem = current_visit().keep(
        link.key("problem"), lambda: made_up_problem(source, kind, amount, seed), (source.serial, kind, amount, seed)
    )
    methods = tuple(replace(known[key], seed=seed) for key in chosen)
    return _Settings(problem, methods, Rules(limit, seeds, on_objective, strength)), moment


def _pick_source(link: Link, default: str, variant: str) -> Source:
    """A sample, a made-up tensor, or a file that is open on a workbench."""
    uploads = {f"{page}-upload": source for page, source in open_uploads().items()}
    titles = {**MADE_UP, **{name: sample.title for name, sample in SAMPLES.items() if sample.is_sound}}
    titles |= {key: f"Your file from {key.partition('-')[0].capitalize()}" for key in uploads}
    name = st.selectbox("Picture", format_func=titles.__getitem__, **link.choice("picture", titles, default, variant))
    return uploads.get(name) or (made_up_source(name) if name in MADE_UP else sample_source(name))


class _RaceView:
    """`redraw` shows how the race stands."""

    def __init__(self, job: RaceJob | None, settings: _Settings, *, at_first_finish: bool) -> None:
        self._job, self._at_first_finish = job, at_first_finish
        self._on_objective = (job or settings).rules.on_objective
        self._live = job is not None and job.state not in ("paused", "ended")
        racers = job.racers if job else [Racer(method) for method in settings.methods]
        self._lanes, self._count = Lanes((job or settings).problem, job, racers), len(racers)

    def redraw(self) -> None:
        job = self._job
        with st.container(key="verdict"):
            if sentences := verdict(list(job.heats) if job else [], on_objective=self._on_objective):
                st.markdown("\n\n".join(f"**{name}.** {plain(text)}" for name, text in sentences.items()))
        viewer = self._lanes.viewer(at_first_finish=self._at_first_finish, live=self._live)
        board = {
            "layout": "lanes" if len(viewer["panes"]) > self._count + 1 else "race",
            "status": report.status(job),
            "viewer": viewer,
            "charts": report.race_charts(job, on_objective=self._on_objective),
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
