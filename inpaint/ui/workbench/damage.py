"""Make the problem: a kind of mask, any painting on top of it, and the settings that apply after both."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import streamlit as st

from inpaint.damage.synthetic import MASKS
from inpaint.errors import InputError
from inpaint.io import AmbiguousError
from inpaint.pipeline.gaps import GapNote
from inpaint.settings import GapSettings
from inpaint.ui.controls import pick, settings_of, with_labels
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.kinds import EVERYWHERE, FILE, OWN_KINDS, PAINTED, SCATTERED, Kind, made_up_kinds, variant_of
from inpaint.ui.workbench.marks import Marks, blank, pick_amount, pick_marks
from inpaint.ui.workbench.problem import Problem, Source
from inpaint.ui.workbench.strokes import Stroke, paint

__all__ = ["SCATTERED", "Painting", "made_up_kinds", "made_up_problem", "pick_amount", "pick_damage", "pick_shaping"]


@dataclass(eq=False)
class Painting:
    """The strokes painted over one kind of damage on one picture."""

    name: str
    #: Whether the viewer should open the painter when it first shows this.
    opens_painter: bool
    #: Changes to a blank mask, where the damage covers the whole picture, or a repair is ready to be touched up.
    start_blank: Callable[[], None] | None = None
    strokes: tuple[Stroke, ...] = ()

    def note_opening(self, when: float | None) -> None:
        if when and self.start_blank:
            self.start_blank()

    def receive(self, sent: dict[str, Any] | None) -> None:
        if sent and sent["painting"] == self.name:
            self.strokes = tuple(map(Stroke.from_json, sent["strokes"]))


def pick_damage(link: Link, source: Source, kind: Kind, amount: float, seed: int) -> tuple[Problem, Painting]:
    """Draw the mask's controls. A mask or rule that cannot be used is reported beside them, and marks nothing."""
    visit, controls, remarks = current_visit(), st.container(), st.container()
    options = _pick_options(link, source, kind)
    # Looking at a sample must not cost an upload its strokes.
    paintings: dict[str, Painting] = visit.keep(link.key("paintings", kind.purpose or ""), dict, source.serial)
    painting = paintings.setdefault(
        kind.name, Painting(f"{source.serial}.{kind.key}.{kind.name}", kind.name == PAINTED)
    )

    def problem_of(marks: Marks, options: dict[str, Any]) -> Problem:
        inputs = repr((source.serial, kind, marks, painting.strokes, options, seed if kind.name in MASKS else None))
        # A run holds on to its problem, so returning to its settings finds that problem again, and with it the result.
        earlier: WeakValueDictionary[str, Problem] = visit.keep(link.key("problems"), WeakValueDictionary)
        make = partial(_problem, source, marks.settings, painting.strokes, options, seed)
        return earlier.setdefault(
            inputs, visit.keep(link.key("problem"), lambda: earlier.get(inputs) or make(), inputs)
        )

    try:
        with controls:
            problem = problem_of(pick_marks(link, source, kind.name, amount), options)
    except InputError as error:
        if not isinstance(error, AmbiguousError):  # Its question is on the page already.
            remarks.error(plain(with_labels(error.message)))
        problem = problem_of(blank(source), {})
    for note in problem.damaged.notes:
        if note.kind is GapNote.NEARLY_ALL_MASKED and not painting.strokes:
            remarks.warning(plain(with_labels(note)))
    job = visit.jobs.get(link.page)
    is_repaired = kind.is_repair and isinstance(job, FillJob) and job.problem is problem and job.outcome is not None
    painting.start_blank = partial(_choose_painting, kind.key) if is_repaired or kind.name in EVERYWHERE else None
    return problem, painting


def pick_shaping(link: Link, source: Source, kind: Kind) -> dict[str, Any]:
    """The settings that are declared for the gaps' panel, less those that mean nothing here."""
    applies = {
        "grow": kind.name not in EVERYWHERE,
        "class_map": not source.sample and (source.bands == 1 or source.original.scene.codes is not None),
    }
    return {name: pick(link, name, variant_of(source)) for name in settings_of("gaps") if applies.get(name, True)}


def made_up_problem(source: Source, kind: str, amount: float, seed: int) -> Problem:
    return Problem.of(source, GapSettings(hide=kind, amount=amount), seed)


def _choose_painting(key: str) -> None:
    st.session_state[key] = PAINTED
    st.rerun()


def _pick_options(link: Link, source: Source, kind: Kind) -> dict[str, Any]:
    """The settings that apply after any painting."""
    options, variant = {}, variant_of(source)
    if kind.name in OWN_KINDS:
        options["purpose"] = kind.purpose or pick(link, "purpose", default="measure", choose_with=st.radio)
    if kind.has_gaps and kind.name != FILE:
        options["nodata"] = pick(link, "nodata", variant, default="ignore")
    scene = source.scene
    if current_visit().keep(
        link.key("has-bad-bands"),
        lambda: bool(scene.metadata.bad_bands or scene.missing.all(axis=(0, 1)).any()),
        source.serial,
    ):
        options["fill_bad_bands"] = pick(link, "fill_bad_bands", variant)
    return options | pick_shaping(link, source, kind)


def _problem(
    source: Source, marks: dict[str, Any], strokes: tuple[Stroke, ...], options: dict[str, Any], seed: int
) -> Problem:
    if strokes:
        own_gaps: dict[str, Any] = {"nodata": "ignore"} if "defects" in marks else {}
        beneath = Problem.of(source, GapSettings(**marks | own_gaps), seed).damaged.whole
        painted = paint(beneath.missing if beneath.marked is None else beneath.marked, strokes)
        marks = {"mask": painted, "purpose": "measure" if "hide" in marks else None}
    return Problem.of(source, GapSettings(**marks | options), seed)
