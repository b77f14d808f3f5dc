"""Choose what is missing: made-up damage, the file's own gaps, a mask file or a rule, with any painting on top."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import streamlit as st

from inpaint.damage.synthetic import MASKS
from inpaint.errors import InputError
from inpaint.io import Scene, mask_from_upload
from inpaint.pipeline.gaps import rule_of
from inpaint.settings import GapSettings
from inpaint.ui.controls import pick, pick_panel
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.problem import Problem, Source
from inpaint.ui.workbench.source import show_uploader
from inpaint.ui.workbench.strokes import Stroke, paint

SCATTERED = "values"
_EVERYWHERE = (SCATTERED, "pixels")
_FILE, _PAINTED, _IMPORTED, _RULE = "file", "painted", "imported", "rule"
_OWN_KINDS = {_PAINTED: "Paint it myself", _IMPORTED: "Import a mask", _RULE: "By value, row or column"}


@dataclass(eq=False)
class Painting:
    """The strokes painted over one kind of damage on one picture."""

    name: str
    #: Whether the viewer should open the painter when it first shows this.
    opens_painter: bool
    #: Where damage covers the whole picture and leaves nothing to paint on, this changes to a blank mask.
    start_blank: Callable[[], None] | None = None
    strokes: tuple[Stroke, ...] = ()

    def note_opening(self, when: float | None) -> None:
        if when and self.start_blank:
            self.start_blank()

    def receive(self, sent: dict[str, Any] | None) -> None:
        if sent and sent["painting"] == self.name:
            self.strokes = tuple(map(Stroke.from_json, sent["strokes"]))


@dataclass(frozen=True, repr=False)
class _Marks:
    """The settings that mark the gaps before any painting. `identity` stands for an array among them."""

    settings: dict[str, Any] = field(default_factory=dict)
    identity: object = None

    def __repr__(self) -> str:
        return repr(self.identity or self.settings)


def pick_damage(link: Link, source: Source, amount: float, seed: int) -> tuple[Problem, Painting]:
    """Draw the mask's controls. A mask or rule that cannot be used is reported, and marks nothing."""
    visit = current_visit()
    has_gaps = visit.keep(link.key("has-gaps"), lambda: _has_gaps(source.scene), source.serial)
    kind = _pick_kind(link, source, has_gaps=has_gaps)
    marks = _pick_marks(link, source, kind, amount)
    options = _pick_options(link, source, kind, has_gaps=has_gaps)
    paintings: dict[str, Painting] = visit.keep(link.key("paintings"), dict, source.serial)
    start_blank = partial(_choose_painting, link.key("damage", _variant(source))) if kind in _EVERYWHERE else None
    painting = paintings.setdefault(kind, Painting(f"{source.serial}.{kind}", kind == _PAINTED, start_blank))
    inputs = repr((source.serial, kind, marks, painting.strokes, options, seed if kind in MASKS else None))
    # A run holds on to its problem, so returning to its settings finds that problem again, and with it the result.
    earlier: WeakValueDictionary[str, Problem] = visit.keep(link.key("problems"), WeakValueDictionary)
    problem = visit.keep(
        link.key("problem"),
        lambda: earlier.get(inputs) or _problem(source, marks.settings, painting.strokes, options, seed),
        inputs,
    )
    return earlier.setdefault(inputs, problem), painting


def made_up_problem(source: Source, kind: str, amount: float, seed: int) -> Problem:
    return Problem.of(source, GapSettings(hide=kind, amount=amount), seed)


def pick_amount(link: Link, kind: str, scattered: float, variant: str = "") -> float:
    """`scattered` is the default for random values; the other kinds have their own."""
    percent = round(100 * (scattered if kind == SCATTERED else MASKS[kind].default_amount))
    binding = link.number("amount", 1, 99, percent, kind + variant)
    return float(st.slider(MASKS[kind].amount_label, format="%d%%", **binding)) / 100


def made_up_kinds(source: Source) -> dict[str, str]:
    bands = source.scene.data.shape[2]
    return {name: kind.title for name, kind in MASKS.items() if bands > 1 or not kind.needs_bands}


def _has_gaps(scene: Scene) -> bool:
    """Whether the file marks anything as missing, besides whole bands."""
    return bool((scene.missing.any(axis=(0, 1)) & ~scene.missing.all(axis=(0, 1))).any())


def _choose_painting(key: str) -> None:
    st.session_state[key] = _PAINTED
    st.rerun()


def _pick_kind(link: Link, source: Source, *, has_gaps: bool) -> str:
    own = {} if source.sample else {_FILE: "What the file marks as missing"}
    titles = {**own, **made_up_kinds(source), **_OWN_KINDS}
    default = _FILE if has_gaps else "scratches" if source.preview_stride > 1 else SCATTERED
    binding = link.choice("damage", titles, default, _variant(source))
    return str(st.selectbox("Mask", format_func=titles.__getitem__, label_visibility="collapsed", **binding))


def _pick_marks(link: Link, source: Source, kind: str, amount: float) -> _Marks:
    if kind in MASKS:
        return _Marks({"hide": kind, "amount": pick_amount(link, kind, amount)})
    if kind == _FILE:
        return _Marks()
    try:
        if kind == _IMPORTED:
            return _pick_imported(link, source)
        if kind == _RULE:
            return _pick_rule(link, source)
    except InputError as error:
        st.error(plain(str(error)))
    return _blank(source)


def _blank(source: Source) -> _Marks:
    return _Marks({"mask": np.broadcast_to(False, source.scene.data.shape)}, "blank")


def _pick_imported(link: Link, source: Source) -> _Marks:
    help_text = "An image of the picture's size in which white is missing, or an array with one layer a band."
    upload = show_uploader(link.key("mask-file"), "Mask file", help_text)
    invert = st.toggle("Black is missing", key=link.key("invert"), persist_state="session")
    if not upload.files:
        return _blank(source)
    st.caption(plain(upload.files[0][0]))
    inputs = source.serial, upload.serial, invert
    read = partial(mask_from_upload, upload.files, source.scene.data.shape, invert=invert)
    return _Marks({"mask": current_visit().keep(link.key("marks"), read, inputs)}, inputs)


def _pick_rule(link: Link, source: Source) -> _Marks:
    settings = pick_panel(link, "rule")
    rule = rule_of(GapSettings(**settings))
    rule.check(source.scene.data.shape)  # Now, so that a refusal shows beside its controls.
    return _Marks(settings) if rule else _blank(source)


def _pick_options(link: Link, source: Source, kind: str, *, has_gaps: bool) -> dict[str, Any]:
    """The settings that apply after any painting."""
    options, variant = {}, _variant(source)
    if kind in _OWN_KINDS:
        default = "measure" if source.sample else "remove"
        options["purpose"] = pick(link, "purpose", variant, default=default, choose_with=st.radio)
    if has_gaps and kind != _FILE:
        options["nodata"] = pick(link, "nodata", variant, default="ignore")
    scene = source.scene
    if current_visit().keep(
        link.key("has-bad-bands"),
        lambda: bool(scene.metadata.bad_bands or scene.missing.all(axis=(0, 1)).any()),
        source.serial,
    ):
        options["fill_bad_bands"] = pick(link, "fill_bad_bands", variant)
    return options | pick_panel(link, "gaps", variant)


def _variant(source: Source) -> str:
    return "" if source.sample else str(source.serial)


def _problem(
    source: Source, marks: dict[str, Any], strokes: tuple[Stroke, ...], options: dict[str, Any], seed: int
) -> Problem:
    if strokes:
        marked = Problem.of(source, GapSettings(**marks), seed).damaged.whole.marked
        painted = paint(source.scene.missing if marked is None else marked, strokes)
        marks = {"mask": painted, "purpose": "measure" if "hide" in marks else None}
    return Problem.of(source, GapSettings(**marks | options), seed)
