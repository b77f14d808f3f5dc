"""Choose what is missing: made-up damage, the file's own gaps, a mask file or a rule, with any painting on top."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import streamlit as st

from inpaint.damage.synthetic import MASKS, make_mask
from inpaint.errors import InputError
from inpaint.io import MaskRule, Scene, mask_from_upload, select_gaps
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
_PURPOSES = {"measure": "Hide it, and measure the recovery", "remove": "It is damage: remove it"}
_NODATA = {"ignore": "Leave it alone", "fill": "Fill it too", "keep": "Treat it as real values"}


@dataclass(eq=False)
class Sheet:
    """The strokes painted over one kind of damage on one picture."""

    name: str
    #: Whether the viewer should open the painter on meeting this sheet.
    wanted: bool
    #: Where damage covers the whole picture and leaves nothing to paint on, this changes to a blank sheet.
    start_blank: Callable[[], None] | None = None
    strokes: tuple[Stroke, ...] = ()

    def note_opening(self, when: float | None) -> None:
        if when and self.start_blank:
            self.start_blank()

    def receive(self, sent: dict[str, Any] | None) -> None:
        if sent and sent["sheet"] == self.name:
            self.strokes = tuple(map(Stroke.from_json, sent["strokes"]))


@dataclass(frozen=True)
class _Marks:
    """The mask before any painting. `inputs` are all that `make` depends on."""

    inputs: object
    make: Callable[[], np.ndarray] | None = None
    recipe: dict[str, Any] | None = None


def pick_damage(link: Link, source: Source, amount: float, seed: int) -> tuple[Problem, Sheet]:
    """Draw the mask's controls. A mask or rule that cannot be used is reported, and marks nothing."""
    visit = current_visit()
    has_gaps = visit.keep(link.key("has-gaps"), lambda: _has_gaps(source.scene), source.serial)
    kind = _pick_kind(link, source, has_gaps=has_gaps)
    marks = _pick_marks(link, source, kind, amount, seed)
    measure = kind in MASKS or (kind != _FILE and _pick_purpose(link, source) == "measure")
    options = _pick_file_options(link, source, ask_nodata=has_gaps and kind != _FILE)
    sheets: dict[str, Sheet] = visit.keep(link.key("sheets"), dict, source.serial)
    start_blank = partial(_choose_painting, link.key("damage", _variant(source))) if kind in _EVERYWHERE else None
    sheet = sheets.setdefault(kind, Sheet(f"{source.serial}.{kind}", kind == _PAINTED, start_blank))
    inputs = repr((source.serial, kind, marks.inputs, sheet.strokes, options, measure))
    # A run holds on to its problem, so returning to its settings finds that problem again, and with it the result.
    posed: WeakValueDictionary[str, Problem] = visit.keep(link.key("posed"), WeakValueDictionary)
    problem = visit.keep(
        link.key("problem"),
        lambda: posed.get(inputs) or _pose(source, marks, sheet.strokes, options, measure=measure),
        inputs,
    )
    return posed.setdefault(inputs, problem), sheet


def made_up_problem(source: Source, kind: str, amount: float, seed: int) -> Problem:
    return _pose(source, _made_up(source, kind, amount, seed), (), {}, measure=True)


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


def _pick_marks(link: Link, source: Source, kind: str, amount: float, seed: int) -> _Marks:
    if kind in MASKS:
        return _made_up(source, kind, pick_amount(link, kind, amount), seed)
    if kind == _FILE:
        return _Marks(kind, recipe={})
    try:
        if kind == _IMPORTED:
            return _pick_imported(link, source)
        if kind == _RULE:
            return _pick_rule(link, source)
    except InputError as error:
        st.error(plain(str(error)))
    return _blank(source)


def _made_up(source: Source, kind: str, amount: float, seed: int) -> _Marks:
    def make() -> np.ndarray:
        return make_mask(kind, source.scene.data.shape, amount, seed) & ~source.scene.missing

    return _Marks((kind, amount, seed), make, {"hide": kind, "amount": amount})


def _blank(source: Source) -> _Marks:
    return _Marks("blank", lambda: np.zeros(source.scene.data.shape, bool))


def _checked(link: Link, inputs: object, make: Callable[[], np.ndarray]) -> _Marks:
    """Make the mask now, so that a refusal shows beside its controls."""
    mask = current_visit().keep(link.key("marks"), make, inputs)
    return _Marks(inputs, lambda: mask)


def _pick_imported(link: Link, source: Source) -> _Marks:
    help_text = "An image of the picture's size in which white is missing, or an array with one layer a band."
    upload = show_uploader(link.key("mask-file"), "Mask file", help_text)
    invert = st.toggle("Black is missing", key=link.key("invert"), persist_state="session")
    if not upload.files:
        return _blank(source)
    st.caption(plain(upload.files[0][0]))
    inputs = source.serial, upload.serial, invert
    return _checked(link, inputs, lambda: mask_from_upload(upload.files, source.scene.data.shape, invert=invert))


def _pick_rule(link: Link, source: Source) -> _Marks:
    def kept(name: str) -> dict[str, Any]:
        return {"key": link.key("rule", name), "persist_state": "session"}

    left, right = st.columns(2, wrap=False)
    lists = "Counted from 0, ends included."
    fields: dict[str, Any] = {
        "value": left.text_input("Value or colour", placeholder="0 or #ff00ff", **kept("value")),
        "tolerance": right.number_input("Within", min_value=0.0, format="%g", step=1.0, **kept("tolerance")),
        "rows": left.text_input("Rows", placeholder="3,10-12", help=lists, **kept("rows")),
        "columns": right.text_input("Columns", placeholder="3,10-12", help=lists, **kept("columns")),
        "bands": st.text_input("Bands", placeholder="3,10-12", help=lists, **kept("bands")),
        "saturated": st.toggle("Saturated values", **kept("saturated")),
    }
    rule = MaskRule.parse(**fields)
    return _checked(link, (source.serial, fields), lambda: rule.apply(source.scene.data)) if rule else _blank(source)


def _pick_purpose(link: Link, source: Source) -> str:
    binding = link.choice("purpose", _PURPOSES, "measure" if source.sample else "remove", _variant(source))
    help_text = "Only hidden values have a truth to compare with, so only they have a test RMSE."
    return str(st.radio("What the mask means", format_func=_PURPOSES.__getitem__, help=help_text, **binding))


def _pick_file_options(link: Link, source: Source, *, ask_nodata: bool) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if ask_nodata:
        binding = link.choice("nodata", _NODATA, "ignore", _variant(source))
        options["nodata"] = st.selectbox("The file's own no-data", format_func=_NODATA.__getitem__, **binding)
    scene = source.scene
    if current_visit().keep(
        link.key("has-bad-bands"),
        lambda: bool(scene.metadata.bad_bands or scene.missing.all(axis=(0, 1)).any()),
        source.serial,
    ):
        binding = link.switch("fill-bad-bands", False, _variant(source))
        options["fill_bad_bands"] = st.toggle("Fill empty and flagged bands too", **binding)
    return options


def _variant(source: Source) -> str:
    return "" if source.sample else str(source.serial)


def _pose(
    source: Source, marks: _Marks, strokes: tuple[Stroke, ...], options: dict[str, Any], *, measure: bool
) -> Problem:
    scene = source.scene
    marked = marks.make() if marks.make else None
    if strokes:
        marked = paint(scene.missing if marked is None else marked, strokes)
    gaps = select_gaps(scene, marked, **options)
    # Where the file itself has no value there is no truth, and a test RMSE would be made up.
    unknown = options.get("fill_bad_bands") or (
        options.get("nodata") != "keep" and (gaps.missing & scene.missing).any()
    )
    recipe = None if strokes else marks.recipe
    return Problem(source, gaps.missing, gaps.ignore, measure and not unknown, recipe, options, tuple(gaps.notes))
