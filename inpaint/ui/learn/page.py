"""Show one lesson at a time. The URL holds the lesson and its settings, so Back and Forward move between lessons."""

import json

import streamlit as st

from inpaint.engine import is_warm, warm_up
from inpaint.linalg.parallel import serial_blas
from inpaint.ui.browser import STATIC, component
from inpaint.ui.learn import (
    admm,
    average,
    basins,
    cost,
    failure,
    frank_wolfe,
    inexact,
    models,
    momentum,
    penalties,
    rank,
    step_size,
    tuning,
)
from inpaint.ui.learn.frames import pack
from inpaint.ui.learn.lesson import Lesson
from inpaint.ui.text import plain

_IN_ORDER = (
    rank, penalties, step_size, momentum, basins, frank_wolfe, admm, average, inexact, cost, models, tuning, failure
)  # fmt: skip
LESSONS: dict[str, Lesson] = {module.LESSON.name: module.LESSON for module in _IN_ORDER}
_LIST, _STAGE, _LAST = "learn.lesson", "learn.stage", "learn.last"


def show_learn() -> None:
    query = _query()
    lesson = LESSONS.get(query.get("lesson", ""), next(iter(LESSONS.values())))
    controls, settings = lesson.read(query)
    _show_list(lesson)
    with st.container(key="notices"):
        st.html(STATIC / "learn" / "learn.css")
        usable = {control.name for control in controls if control.parse(query.get(control.name, "")) is not None}
        _drop_unusable(query, usable | ({"lesson"} if query.get("lesson") in LESSONS else set()))
    st.title(lesson.question)
    with st.container(key="lesson-idea"):
        idea, formula = st.columns((3, 2), gap="medium", vertical_alignment="center")
    idea.markdown(lesson.idea)
    formula.latex(lesson.formula)
    with st.container(key="waiting"):
        for solver in (solver for solver in lesson.solvers if not is_warm(solver)):
            with st.spinner("Compiling the solver. The first time after installing, this can take a minute."):
                warm_up(solver)
        deck = _deck(lesson.name, {each.name: str(settings[each.name]) for each in controls if each.on_demand})
    values = json.dumps({name: str(value) for name, value in settings.items()})
    component("drawLesson", "learn/lesson.js")(
        key=_STAGE,
        data=f'{{"values":{values},"deck":{deck}}}'.encode(),
        on_query_change=lambda: st.query_params.from_dict(st.session_state[_STAGE]["query"]),
    )
    st.markdown(f"**Try this.** {lesson.challenge}")
    st.expander("Show the answer", key=f"learn.answer.{lesson.name}").markdown(lesson.answer)
    _show_neighbours(lesson)


@st.cache_resource(show_spinner="Running the solver at every setting of the controls.")
def _deck(name: str, chosen: dict[str, str]) -> str:
    """Lessons hold nobody's data, so a whole class shares one computation of each."""
    with serial_blas():
        return pack(LESSONS[name], chosen)


def _query() -> dict[str, str]:
    """The URL's parameters. Someone who comes back from another page finds the lesson that they left."""
    arriving = _LIST not in st.session_state
    if arriving and not st.query_params and (last := st.session_state.get(_LAST)):
        st.query_params.from_dict(last)
    st.session_state[_LAST] = query = st.query_params.to_dict()
    return query


def _drop_unusable(query: dict[str, str], usable: set[str]) -> None:
    if unusable := [f"{name}={text}"[:40] for name, text in query.items() if name not in usable]:
        st.session_state[_LAST] = {name: text for name, text in query.items() if name in usable}
        st.query_params.from_dict(st.session_state[_LAST])
        listed = ", ".join(unusable[:5])
        st.info(plain(f"Part of this link could not be used ({listed}), so the defaults stand in for it."))


def _open(name: str) -> None:
    st.query_params.from_dict({"lesson": name})


def _show_list(current: Lesson) -> None:
    titles = {name: f"{number} · {lesson.title}" for number, (name, lesson) in enumerate(LESSONS.items(), start=1)}
    st.session_state[_LIST] = current.name
    st.sidebar.subheader("Lessons")
    st.sidebar.radio("Lesson", titles, format_func=titles.__getitem__, label_visibility="collapsed", key=_LIST,
                     on_change=lambda: _open(st.session_state[_LIST]))  # fmt: skip
    st.sidebar.caption("Every figure is computed on this machine, and so is the sentence above it.")


def _show_neighbours(current: Lesson) -> None:
    names = list(LESSONS)
    place = names.index(current.name)
    with st.container(horizontal=True):
        for word, index in (("Back", place - 1), ("Next", place + 1)):
            if 0 <= index < len(names):
                st.button(f"{word}: {LESSONS[names[index]].title}", on_click=_open, args=(names[index],))
