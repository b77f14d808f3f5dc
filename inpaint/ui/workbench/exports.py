"""Everything that can be taken away: the result, its mask, its history, and the code that repeats it."""

from collections.abc import Callable, Sequence

import streamlit as st

from inpaint.errors import InputError
from inpaint.io import Download, encode_mask, history_csv, output_formats
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench import repeat
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.problem import Method, Problem, Recipe, Source

_ICON = ":material/download:"


def show_download(link: Link, job: FillJob | None) -> None:
    """The main button: the result, in the format chosen below or else the source's own."""
    file = _result_file(link, job)
    if isinstance(file, Download):
        offer("Download", file.name, lambda: file.data)
    else:
        show_no_download()


def show_no_download() -> None:
    st.button("Download", icon=_ICON, disabled=True)


def show_exports(link: Link, problem: Problem, method: Method, job: FillJob | None) -> None:
    """The code is that of the pictures: the job's if they show its fill, and otherwise what Run would do."""
    source = problem.source
    recipes = (*source.recipes, job.recipe if job and job.problem is problem else problem.recipe(method))
    file = _result_file(link, job)
    st.subheader("Take it with you")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if job and job.result:
            pick_format(link, job.problem.source)
        if isinstance(file, Download):
            offer("Result", file.name, lambda: file.data)
        if source.recipes:
            offer_masks(source, recipes)
        else:
            offer("Mask", problem.mask_file, lambda: encode_mask(problem.missing).data)
            if problem.settings.defects is not None:
                offer_masks(source, recipes)
        if job and job.state == "ended" and (history := job.history):
            offer("History (CSV)", "history.csv", lambda: history_csv(history))
    if isinstance(file, InputError):
        st.error(plain(str(file)))
    elif file and file.notes:
        st.warning(plain(" ".join(file.notes)))
    show_code(link, source.original, recipes)


def format_key(link: Link, source: Source) -> str:
    return link.key("format", str(source.original.serial))


def pick_format(link: Link, source: Source) -> None:
    original = source.original
    formats = current_visit().keep(link.key("formats"), lambda: output_formats(original.scene.unfolded()), original)
    st.selectbox("Format of the result", formats, format_func=formats.__getitem__, key=format_key(link, source),
                 persist_state="session", width=230)  # fmt: skip


def offer_masks(source: Source, recipes: Sequence[Recipe]) -> None:
    """The masks that the code for these fills reads."""
    names = repeat.mask_names(recipes)
    if len(names) > 1 and any(names):
        offer("Masks", repeat.MASKS_FILE, lambda: repeat.masks_zip(source, recipes))
    elif names[0]:
        offer(
            "Mask" if recipes[0].gaps.defects is None else "Defects",
            names[0],
            lambda: repeat.mask_file(source, recipes[0]),
        )


def show_code(link: Link, source: Source, recipes: Sequence[Recipe]) -> None:
    # Drawn only when open: the browser's syntax highlighter would add half a second to the page's start.
    code = st.expander("Show the code", key="show-code", on_change="rerun")
    if not code.open:
        return
    suffix = st.session_state.get(format_key(link, source))
    with code:
        if not recipes:
            st.caption("Nothing has been filled yet.")
            return
        if recipes[-1].method.awaits_strength:
            st.caption("The plain algorithm needs a strength: press Run to have one chosen, or give one.")
            return
        if advice := _advice(source, recipes):
            st.caption(plain(" ".join(advice)))
        st.code(repeat.python_code(source, recipes, suffix), "python", wrap_lines=True)
        if repeat.is_one_fill(recipes):
            st.code(repeat.command(source, recipes[0], suffix), "bash", wrap_lines=True)


def _advice(source: Source, recipes: Sequence[Recipe]) -> list[str]:
    advice = []
    if repeat.needs_bundle(source):
        advice.append(f"Pack the files that you uploaded into {repeat.BUNDLE_FILE}.")
    if repeat.is_series_of_files(source):
        advice.append(f"Put the files that you uploaded, and no others, in a folder called {repeat.DATES_FOLDER}.")
    if any(repeat.mask_names(recipes)):
        one, several = "The Mask button saves the mask.", f"The Masks button saves {repeat.MASKS_FILE}: unpack it."
        if recipes[0].gaps.defects is not None:
            one = "The Defects button saves the list."
        advice.append(one if len(recipes) == 1 else several)
    if not all(recipe.is_exact for recipe in recipes):
        advice.append("You stopped a fill part of the way through. The code runs it to its end, so it will differ.")
    return advice


def _result_file(link: Link, job: FillJob | None) -> Download | InputError | None:
    if job is None or job.result is None or job.state != "ended":
        return None
    try:
        return job.download(st.session_state.get(format_key(link, job.problem.source)))
    except InputError as error:
        return error


def offer(label: str, name: str, contents: Callable[[], bytes | str]) -> None:
    # Given as a callable, the bytes are not hashed and copied at every redraw.
    st.download_button(label, contents, name, key=f"download.{label}", on_click="ignore", icon=_ICON)
