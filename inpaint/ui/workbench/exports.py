"""Everything that can be taken away: the result, its mask, its history, and the code that repeats it."""

from collections.abc import Callable

import streamlit as st

from inpaint.errors import InputError
from inpaint.io import Download, encode_mask, history_csv, output_formats
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.workbench import repeat
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.problem import Method, Problem

_ICON = ":material/download:"


def show_download(link: Link, job: FillJob | None) -> None:
    """The main button: the result, in the format chosen below or else the source's own."""
    file = _result_file(link, job)
    if isinstance(file, Download):
        offer("Download", file.name, lambda: file.data)
    else:
        st.button("Download", icon=_ICON, disabled=True)


def show_exports(link: Link, problem: Problem, method: Method, job: FillJob | None) -> None:
    st.subheader("Take it with you")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if job and job.result:
            formats = output_formats(job.problem.source.scene)
            st.selectbox("Format of the result", formats, format_func=formats.__getitem__,
                         key=_format_key(link, job), persist_state="session", width=230)  # fmt: skip
            if isinstance(result := _result_file(link, job), Download):
                offer("Result", result.name, lambda: result.data)
        offer("Mask", problem.mask_file, lambda: encode_mask(problem.missing).data)
        if job and job.state == "ended" and (history := job.history):
            offer("History (CSV)", "history.csv", lambda: history_csv(history))
    file = _result_file(link, job)
    if isinstance(file, InputError):
        st.error(plain(str(file)))
    elif file and file.notes:
        st.warning(plain(" ".join(file.notes)))
    # Drawn only when open: the browser's syntax highlighter would add half a second to the page's start.
    code = st.expander("Show the code", key="show-code", on_change="rerun")
    if not code.open:
        return
    with code:
        if problem.needs_mask_file:
            st.caption("Both read the mask that the Mask button saves.")
        st.code(repeat.python_code(problem, method), "python", wrap_lines=True)
        st.code(repeat.command(problem, method), "bash", wrap_lines=True)


def _format_key(link: Link, job: FillJob) -> str:
    return link.key("format", str(job.problem.source.serial))


def _result_file(link: Link, job: FillJob | None) -> Download | InputError | None:
    if job is None or job.result is None or job.state != "ended":
        return None
    try:
        return job.download(st.session_state.get(_format_key(link, job)))
    except InputError as error:
        return error


def offer(label: str, name: str, contents: Callable[[], bytes | str]) -> None:
    # Given as a callable, the bytes are not hashed and copied at every redraw.
    st.download_button(label, contents, name, key=f"download.{label}", on_click="ignore", icon=_ICON)
