"""Choose the kind of mask, and for an upload, whether to repair it or to test a solver on it."""

from dataclasses import dataclass

import streamlit as st

from inpaint.damage.synthetic import MASKS
from inpaint.io import Scene
from inpaint.settings import GapSettings
from inpaint.ui.controls import pick
from inpaint.ui.link import Link
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.problem import Problem, Source

SCATTERED = "values"
EVERYWHERE = (SCATTERED, "pixels")
FILE, QUALITY, PAINTED, IMPORTED, RULE = "file", "quality", "painted", "imported", "rule"
FOUND, LISTED = "found", "listed"
DEFECT_KINDS = {FOUND: "Found damage", LISTED: "A saved list of defects"}
OWN_KINDS = {PAINTED: "Paint it myself", IMPORTED: "Import a mask", RULE: "By value, row or column"}
_PURPOSES = {"remove": "Repair my file", "measure": "Test a solver: hide good values"}


@dataclass(frozen=True)
class Kind:
    name: str
    #: An upload's. None for a sample, which leaves that to each mask.
    purpose: str | None
    #: Whether the file marks anything as missing.
    has_gaps: bool
    #: Of the widget that chose it.
    key: str

    @property
    def is_repair(self) -> bool:
        return self.purpose == "remove"

    @property
    def is_brush(self) -> bool:
        return self.is_repair and self.name == PAINTED


def pick_kind(link: Link, source: Source) -> Kind:
    """An upload opens with its own gaps marked, or else with the brush. Hiding its good values is a separate choice."""
    has_gaps, has_gaps_to_fill = current_visit().keep(link.key("has-gaps"), lambda: _survey(source), source.serial)
    purpose = None
    if not source.sample:
        purpose = pick(link, "purpose", variant_of(source), default="remove", titles=_PURPOSES, choose_with=st.radio,
                       label="What to do", label_visibility="collapsed")  # fmt: skip
    own_gaps = {FILE: "What the file marks as missing"}
    if purpose == "remove":
        quality = {QUALITY: "The file's own quality band"} if source.scene.ancillary else {}
        titles = {**own_gaps, **quality, **OWN_KINDS, **DEFECT_KINDS}
        default = FILE if has_gaps_to_fill else PAINTED
    else:
        titles = {**made_up_kinds(source), **OWN_KINDS}
        default = "scratches" if source.preview_stride > 1 else SCATTERED
    if source.sample:
        titles = {**(own_gaps if has_gaps_to_fill else {}), **titles, **DEFECT_KINDS}
        default = default if source.is_sound_sample else FILE if has_gaps_to_fill else FOUND
    binding = link.choice("damage", titles, default, _kind_variant(source, purpose))
    name = st.selectbox("Mask", format_func=titles.__getitem__, label_visibility="collapsed", **binding)
    if name != FOUND and not (source.is_sound_sample and source.bands <= 3):
        help_text = (
            "Search for dead lines, hot and cold values, and bands of noise. Nothing changes until you press Run."
        )
        st.button("Find damage", help=help_text, on_click=_choose_found, args=(link, source), width="stretch")
    return Kind(str(name), purpose, has_gaps, binding["key"])


def made_up_kinds(source: Source) -> dict[str, str]:
    return {name: kind.title for name, kind in MASKS.items() if source.bands > 1 or not kind.needs_bands}


def variant_of(source: Source) -> str:
    """Gives each upload's widgets a memory of their own."""
    return "" if source.sample else str(source.original.serial)


def _kind_variant(source: Source, purpose: str | None) -> str:
    """The sound samples share one choice of mask."""
    return "" if source.is_sound_sample else source.sample or f"{variant_of(source)}{purpose}"


def _choose_found(link: Link, source: Source) -> None:
    if not source.sample:
        st.session_state[link.key("purpose", variant_of(source))] = "remove"
    st.session_state[link.key("damage", _kind_variant(source, "remove"))] = FOUND


def _survey(source: Source) -> tuple[bool, bool]:
    """Whether it has gaps, and whether any are to be filled unasked. A collar is not."""
    has_gaps = _has_gaps(source.scene)
    return has_gaps, has_gaps and bool(Problem.of(source, GapSettings(), 0).missing_share)


def _has_gaps(scene: Scene) -> bool:
    """Whether the file marks anything as missing, besides whole bands."""
    missing = scene.unfolded().missing
    within_a_band = tuple(range(missing.ndim - 1))
    return bool(missing.any() and (missing.any(axis=within_a_band) & ~missing.all(axis=within_a_band)).any())
