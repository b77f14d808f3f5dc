"""Choose a sample, or upload a file and answer what it leaves open."""

import itertools
import threading
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from pathlib import PurePath
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from inpaint.errors import InputError
from inpaint.io import UPLOAD_SUFFIXES, AmbiguousError, Scene, load_upload
from inpaint.io.formats.pairs import SIDECAR_SUFFIXES
from inpaint.io.samples import SAMPLES
from inpaint.ui.link import Link
from inpaint.ui.reload import UPLOAD
from inpaint.ui.text import plain, size
from inpaint.ui.visit import current_visit, keep_minutes
from inpaint.ui.workbench.problem import Source

Files = list[tuple[str, bytes]]
T = TypeVar("T")

_BAND_AXES = {None: "As the file suggests", 0: "First axis", 1: "Second axis", 2: "Last axis"}
_serials = itertools.count()


@dataclass(eq=False)
class Upload:
    """The files last dropped on an uploader. They outlive the widget, which a change of page would empty."""

    files: Files = field(default_factory=list)
    serial: int = -1
    #: Files that came just before and could not be read alone, such as a header without its data.
    waiting: Files = field(default_factory=list)
    unreadable: bool = False
    _outcomes: dict[tuple[tuple[str, Any], ...], Source | InputError] = field(default_factory=dict)
    # An interrupted run of the page may still be reading when the next one starts.
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def receive(self, files: Files) -> None:
        with self._lock:
            self.waiting = self.files if self.unreadable else []
            self.files, self.serial, self._outcomes = files, next(_serials), {}

    def read(self, answers: dict[str, Any]) -> Source | InputError:
        with self._lock:
            return self._read_once(answers)

    def _read_once(self, answers: dict[str, Any]) -> Source | InputError:
        key = tuple(answers.items())
        if key not in self._outcomes:
            outcome = _read(self.files, answers)
            if _is_refusal(outcome) and self.waiting:
                joined = _read(self.waiting + self.files, answers)
                if not _is_refusal(joined):
                    outcome, self.files = joined, self.waiting + self.files
            questions = {asked: kept for asked, kept in self._outcomes.items() if not isinstance(kept, Source)}
            self._outcomes, self.waiting = {**questions, key: outcome}, []
        self.unreadable = _is_refusal(self._outcomes[key])
        return self._outcomes[key]


def show_uploader(name: str, label: str, help_text: str, on_upload: Callable[[], None] | None = None) -> Upload:
    """An uploader that empties itself into the visit, so that each drop replaces the last."""
    upload = current_visit().keep(name, Upload)
    key = f"{name}.{upload.serial}"

    def take() -> None:
        if dropped := st.session_state.get(key):
            upload.receive([(file.name, file.getvalue()) for file in dropped])
            current_visit().has_upload = True
            _release(dropped)
            if on_upload:
                on_upload()

    # No type filter: an ENVI data file may have any extension, or none.
    st.file_uploader(label, accept_multiple_files=True, key=key, on_change=take, help=help_text)
    return upload


def pick_source(link: Link, kind: str, default: str) -> Source:
    """Draw the picture's controls. Raises `InputError` for an upload that cannot be used yet."""

    def select_upload() -> None:
        st.session_state[link.key("picture")] = UPLOAD

    chooser, about = st.container(), st.container()
    upload = show_uploader(link.key("upload"), "Or use your own", _upload_help(), select_upload)
    titles = {name: sample.title for name, sample in SAMPLES.items() if (sample.kind == "photo") == (kind == "photo")}
    if upload.files:
        titles[UPLOAD] = "Your file"
    binding = link.choice("picture", titles, default)
    name = chooser.selectbox("Picture", format_func=titles.__getitem__, label_visibility="collapsed", **binding)
    source = _read_upload(link, upload) if name == UPLOAD else sample_source(name)
    data = source.scene.data
    credit = f"{SAMPLES[name].summary} {SAMPLES[name].credit}" if source.sample else None
    file_name = "" if source.sample else f"{plain(source.title)}: "
    about.caption(f"{file_name}{_size_of(source.scene)}, {data.dtype}", help=credit and plain(credit))
    if not source.sample:
        with about, st.container(horizontal=True, vertical_alignment="center", key="kept"):
            st.caption(f"Kept in this tab until {keep_minutes()} minutes after you leave.")
            st.button(
                "Forget", type="tertiary", on_click=current_visit().forget, help="Drop your files and repairs now."
            )
    return source


def open_uploads() -> dict[str, Source]:
    """The visitor's last file on each workbench, by the page's name."""
    return current_visit().keep("uploads", dict)


@cache
def sample_source(name: str) -> Source:
    """One read-only copy of each sample serves every visitor."""
    scene = SAMPLES[name].load().folded()
    scene.data.setflags(write=False)
    return Source(SAMPLES[name].title, scene, sample=name)


def _size_of(scene: Scene) -> str:
    if scene.times is None:
        return size(scene.data.shape)
    return f"{len(scene.times)} dates of {size(scene.unfolded().data.shape[1:])}"


def answered(link: Link, read: Callable[[dict[str, Any]], T], variant: str, **given: Any) -> tuple[T, dict[str, Any]]:
    """Call `read` with more answers until it stops asking. A question that is left open is raised."""
    answers = dict(given)
    while True:
        try:
            return read(answers), answers
        except AmbiguousError as question:
            if question.option in answers:
                raise InputError(question.message) from None
            answers[question.option] = _ask(question, link.private(question.option, variant))


def _read_upload(link: Link, upload: Upload) -> Source:
    def read(answers: dict[str, Any]) -> Source:
        if isinstance(outcome := upload.read(answers), InputError):
            raise copy(outcome)  # The one that is kept must not gather tracebacks.
        return outcome

    binding = link.private("axis", str(upload.serial))
    axis, is_bare_array = st.session_state.get(binding["key"]), False
    given = ({} if axis is None else {"band_axis": axis}) | _pick_dates(link, upload)
    try:
        source, answers = answered(link, read, str(upload.serial), **given)
        is_bare_array = source.scene.metadata.format in ("NumPy", "MATLAB") and not answers.keys() & {
            "band_axis",
            "rows",
        }
    finally:
        if axis is not None or is_bare_array:
            st.selectbox("Bands lie along", _BAND_AXES, format_func=_BAND_AXES.__getitem__,
                         placeholder=_BAND_AXES[None], **binding)  # fmt: skip
    return source


def _pick_dates(link: Link, upload: Upload) -> dict[str, Any]:
    """Files with dates in their names are a series without being asked."""
    if sum(PurePath(name).suffix.lower() not in SIDECAR_SUFFIXES for name, _ in upload.files) < 2:
        return {}
    help_text = "One for each file, in the order of their names. Needed only if the names hold no dates."
    binding = link.private("dates", str(upload.serial))
    dates = st.text_input("Dates, if this is a series", placeholder="2024-01-31, 2024-02-10", help=help_text, **binding)
    return {"series": True, "dates": dates} if dates.strip() else {}


def _ask(question: AmbiguousError, binding: dict[str, Any]) -> Any:
    answer = st.selectbox(
        plain(question.question),
        question.choices,
        index=None,
        format_func=lambda value: f"{value}: {question.choices[value]}",
        **binding,
    )
    if answer is None:
        raise question.with_traceback(None)
    st.caption(plain(question.choices[answer]))  # The field is too narrow for it.
    return answer


def _read(files: Files, answers: dict[str, Any]) -> Source | InputError:
    try:
        reading: dict[str, Any] = {"series": None, **answers}
        scene = load_upload(files, **reading)
    except InputError as error:
        return error.with_traceback(None)
    if len(files) > 1 and scene.times is not None and scene.name not in dict(files):
        answers = {**answers, "series": True}
    return Source(scene.name, scene.folded(), answers=dict(answers), files=len(files))


def _is_refusal(outcome: Source | InputError) -> bool:
    return not isinstance(outcome, Source | AmbiguousError)


def _release(dropped: list[Any]) -> None:
    """Streamlit would otherwise hold every file ever uploaded until the session is dropped."""
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        for file in dropped:
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)


def _upload_help() -> str:
    return (
        f"Reads {', '.join(UPLOAD_SUFFIXES)}. For ENVI, drop the header with its data file. "
        f"Files with different dates in their names become a series, and other images one band each.\n\n"
        "Past the size limit, use the command line, which "
        "works in tiles: `inpaint fill scene.hdr -o filled.hdr`."
    )
