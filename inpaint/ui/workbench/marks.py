"""The controls of each kind of mask. To add a kind, name it in `kinds`, and list its function in `_PICKERS`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from inpaint.damage.synthetic import MASKS
from inpaint.io.mask_files import open_mask_upload
from inpaint.pipeline.marks import has_rule
from inpaint.settings import GapSettings
from inpaint.ui.controls import pick, pick_panel
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.defects import pick_found, pick_listed
from inpaint.ui.workbench.kinds import FILE, FOUND, IMPORTED, LISTED, PAINTED, QUALITY, RULE, SCATTERED, variant_of
from inpaint.ui.workbench.problem import Source
from inpaint.ui.workbench.source import answered, show_uploader

_FILE_GAPS = {"auto": "Fill the gaps only", "fill": "Fill the outside too"}


@dataclass(frozen=True, repr=False)
class Marks:
    """The settings that mark the gaps before any painting. `identity` stands for an array among them."""

    settings: dict[str, Any] = field(default_factory=dict)
    identity: object = None

    def __repr__(self) -> str:
        return repr(self.identity or self.settings)


def pick_marks(link: Link, source: Source, kind: str, amount: float) -> Marks:
    """Raises `InputError` for a mask or rule that cannot be used."""
    if kind in MASKS:
        return Marks({"hide": kind, "amount": pick_amount(link, kind, amount)})
    return _PICKERS[kind](link, source)


def pick_amount(link: Link, kind: str, scattered: float, variant: str = "") -> float:
    """`scattered` is the default for random values; the other kinds have their own."""
    percent = round(100 * (scattered if kind == SCATTERED else MASKS[kind].default_amount))
    binding = link.number("amount", 1, 99, percent, kind + variant)
    return float(st.slider(MASKS[kind].amount_label, format="%d%%", **binding)) / 100


def blank(source: Source) -> Marks:
    return Marks({"mask": np.broadcast_to(False, source.scene.data.shape)}, "blank")


def _pick_file(link: Link, source: Source) -> Marks:
    return Marks({"nodata": pick(link, "nodata", f"own.{variant_of(source)}", titles=_FILE_GAPS)})


def _pick_quality(link: Link, source: Source) -> Marks:
    name = st.selectbox("Quality band", source.scene.ancillary, **link.private("quality-band", variant_of(source)))
    return Marks({"mask_variable": name, **_pick_reading(link, source)})


def _pick_imported(link: Link, source: Source) -> Marks:
    help_text = (
        "An image of the picture's size in which white is missing, an array with one layer a band, or a quality band."
    )
    upload = show_uploader(link.key("mask-file"), "Mask file", help_text)
    if not upload.files:
        return blank(source)
    st.caption(plain(upload.files[0][0]))

    def read(answers: dict[str, Any]) -> Any:
        make = partial(open_mask_upload, upload.files, **answers)
        return current_visit().keep(link.key("mask", str(len(answers))), make, (upload.serial, dict(answers)))

    mask, answers = answered(link, read, f"mask.{upload.serial}")
    reading = _pick_reading(link, source)
    return Marks({"mask": mask, **reading}, (upload.serial, answers, reading))


def _pick_reading(link: Link, source: Source) -> dict[str, Any]:
    """Which of a mask's values mark a pixel."""
    invert = pick(link, "invert_mask", variant_of(source))
    with st.expander("Bits or classes of a quality band"):
        return {"invert_mask": invert, **pick_panel(link, "mask", variant_of(source))}


def _pick_rule(link: Link, source: Source) -> Marks:
    settings = pick_panel(link, "rule")
    return Marks(settings) if has_rule(GapSettings(**settings), source.scene.unfolded().data.shape) else blank(source)


_PICKERS: dict[str, Callable[[Link, Source], Marks]] = {
    FILE: _pick_file,
    QUALITY: _pick_quality,
    PAINTED: lambda link, source: blank(source),
    IMPORTED: _pick_imported,
    RULE: _pick_rule,
    FOUND: lambda link, source: Marks(*pick_found(link, source)),
    LISTED: lambda link, source: Marks(*pick_listed(link, source)),
}
