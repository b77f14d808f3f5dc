"""What can be taken away from the brush. No file is made until it is asked for, so that a stroke stays cheap."""

from pathlib import PurePath

import streamlit as st

from inpaint.io import Scene, catalogue, encode, fitting
from inpaint.io.staging import plain_name
from inpaint.io.writing import default_name
from inpaint.pipeline.outputs import takes_codes
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.exports import format_key, offer, offer_masks, pick_format, show_code, show_no_download
from inpaint.ui.workbench.retouch.history import History


def show_download(link: Link, history: History, label: str = "Download") -> None:
    if not history.version.repairs:
        show_no_download()
        return
    suffix = st.session_state.get(format_key(link, history.original))
    offer(label, _described(link, history)[0], lambda: encode(_to_write(history.source().scene, suffix), suffix).data)


def show_exports(link: Link, history: History) -> None:
    st.subheader("Take it with you")
    source, recipes = history.original, tuple(repair.recipe for repair in history.version.repairs)
    if recipes:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            pick_format(link, source)
            show_download(link, history, "Result")
            offer_masks(source, recipes)
        if notes := _described(link, history)[1]:
            st.warning(plain(" ".join(notes)))
    show_code(link, source, recipes)


def describe_download(scene: Scene, suffix: str | None) -> tuple[str, tuple[str, ...]]:
    """The name and the notes that `encode` will give."""
    raster = fitting.as_raster(_to_write(scene, suffix))
    name = PurePath(plain_name(default_name(raster, suffix)))
    kind = catalogue.BY_SUFFIX[name.suffix.lower()]
    return str(name.with_suffix(".zip") if kind is catalogue.ENVI else name), fitting.loss_notes(kind, raster)


def _to_write(scene: Scene, suffix: str | None) -> Scene:
    """A class map with a palette goes back as its codes."""
    return (scene.codes if scene.codes and takes_codes(suffix) else scene).unfolded()


def _described(link: Link, history: History) -> tuple[str, tuple[str, ...]]:
    scene, suffix = history.copy.scene, st.session_state.get(format_key(link, history.original))
    inputs = history, suffix, scene.codes is None
    return current_visit().keep(link.key("download"), lambda: describe_download(scene, suffix), inputs)
