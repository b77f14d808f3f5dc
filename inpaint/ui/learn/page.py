"""Show one lesson at a time."""

import streamlit as st

from inpaint.engine import is_warm, warm_up
from inpaint.linalg.parallel import serial_blas
from inpaint.ui.browser import show_board
from inpaint.ui.learn import cost, failure, frank_wolfe, models, momentum, penalties, rank, step_size, tuning
from inpaint.ui.link import Link

LESSONS = {
    module.LESSON.name: module.LESSON
    for module in (rank, penalties, step_size, momentum, frank_wolfe, cost, models, tuning, failure)
}


def show_learn() -> None:
    link = Link("learn")
    titles = {name: f"{number} · {lesson.title}" for number, (name, lesson) in enumerate(LESSONS.items(), start=1)}
    st.sidebar.subheader("Lessons")
    binding = link.choice("lesson", titles, next(iter(titles)))
    name = st.sidebar.radio("Lesson", format_func=titles.__getitem__, label_visibility="collapsed", **binding)
    st.sidebar.caption("Every figure is computed as you watch, by the same engine that fills the pictures.")
    lesson = LESSONS[name]

    notices = st.container(key="notices")
    st.title(lesson.question)
    idea, formula = st.columns(2, gap="medium", vertical_alignment="center")
    idea.markdown(lesson.idea)
    formula.latex(lesson.formula)
    with st.container(key="waiting"):
        for solver in (solver for solver in lesson.solvers if not is_warm(solver)):
            with st.spinner("Compiling the solver. The first time after installing, this can take a minute."):
                warm_up(solver)
    controls = st.container(
        horizontal=True, gap="large", vertical_alignment="center", border=True, key="lesson-controls"
    )
    with controls, serial_blas():
        board = lesson.explore(link)
    show_board(f"learn.{name}", board)
    st.markdown(f"**Try this.** {lesson.challenge}")
    st.expander("Show the answer", key=f"learn.answer.{name}").markdown(lesson.answer)
    _show_neighbours(binding["key"], titles, name)
    with notices:
        link.publish()


def _show_neighbours(key: str, titles: dict[str, str], current: str) -> None:
    names = list(titles)
    place = names.index(current)
    with st.container(horizontal=True):
        for word, index in (("Back", place - 1), ("Next", place + 1)):
            if 0 <= index < len(names):
                label, change = f"{word}: {LESSONS[names[index]].title}", {key: names[index]}
                st.button(label, on_click=st.session_state.update, args=(change,))
