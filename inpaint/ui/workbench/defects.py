"""Search for unmarked damage, or read a list of it, and let the visitor tick what is to be filled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from inpaint.damage.finding import DamageReport, Defect
from inpaint.damage.finding.defects import SINGLE_VALUES, WHOLE_BANDS
from inpaint.errors import InputError
from inpaint.pipeline.defects import search
from inpaint.pipeline.marks import unfolded_shape
from inpaint.pipeline.opening import SceneRaster
from inpaint.settings import GapSettings
from inpaint.ui.controls import pick
from inpaint.ui.link import Link
from inpaint.ui.text import plain, sentence
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.focus import go_to
from inpaint.ui.workbench.kinds import variant_of
from inpaint.ui.workbench.problem import Problem, Source
from inpaint.ui.workbench.source import show_uploader

SENSOR_FILE = "sensor.txt"
_MOST_LINES, _MOST_BANDS, _MOST_VALUES = 25, 5, 3
_ROWS_WITHOUT_SCROLLING, _LIST_PIXELS = 5, 290

#: Settings for the gaps, and what stands for them.
Ticked = tuple[dict[str, Any], object]


@dataclass(frozen=True)
class Entry:
    """A row of the list: one defect, or many of a sort."""

    label: str
    defects: Sequence[Defect]

    @property
    def is_noise(self) -> bool:
        return self.defects[0].kind in WHOLE_BANDS


def pick_found(link: Link, source: Source) -> Ticked:
    sensitivity = pick(link, "sensitivity", variant_of(source))

    def find() -> DamageReport:
        with st.spinner("Searching for damage"):
            damaged = Problem.of(source, GapSettings(nodata="ignore"), 0).damaged
            return search(damaged.raster, damaged.select, sensitivity)

    report = current_visit().keep(link.key("found"), find, (source.serial, sensitivity))
    if not report:
        st.caption("No damaged lines or values were found. A higher sensitivity finds fainter ones.")
    return _pick_from(link, source, report, f"{source.serial}.{sensitivity}")


def pick_listed(link: Link, source: Source) -> Ticked:
    upload = show_uploader(link.key("defects-file"), "List of defects", "Text, such as: column 41 in bands 3-8")
    shape = unfolded_shape(SceneRaster.of(source.scene))

    def read() -> DamageReport:
        if not upload.files:
            return DamageReport((), shape)
        name, content = upload.files[0]
        try:
            text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8")
        except UnicodeError:
            raise InputError(f"{name} is not text, so it is no list of defects; is it a mask?") from None
        return DamageReport.from_text(text, shape, name=name)

    report = current_visit().keep(link.key("listed"), read, (source.serial, upload.serial))
    if upload.files:
        st.caption(plain(upload.files[0][0] + " lists no defects." * (not report)))
    return _pick_from(link, source, report, f"{source.serial}.list-{upload.serial}")


def entries(report: DamageReport) -> Iterator[Entry]:
    """The first few of each sort singly and the rest together, since a real cube may have thousands."""
    lines = [defect for defect in report.defects if defect.kind not in (*SINGLE_VALUES, *WHOLE_BANDS)]
    bands = [defect for defect in report.defects if defect.kind in WHOLE_BANDS]
    sorts = [(lines, _MOST_LINES, "places"), (bands, _MOST_BANDS, "runs of noise or blank bands")]
    sorts += [
        ([one for one in report.defects if one.kind is kind], _MOST_VALUES, f"{kind} values") for kind in SINGLE_VALUES
    ]
    for defects, most, plural in sorts:
        singly = defects if len(defects) <= most + 1 else defects[:most]
        yield from (Entry(sentence(str(replace(one, evidence="")))[:-1], [one]) for one in singly)
        if rest := defects[len(singly) :]:
            yield Entry(f"{sum(_count(one, report) for one in rest):,} more {plural}", rest)


def _count(defect: Defect, report: DamageReport) -> int:
    place = defect.place
    if place.points is not None:
        return len(place.points)
    return (len(place.bands) or report.shape[-1]) if defect.kind in SINGLE_VALUES else 1


def _pick_from(link: Link, source: Source, report: DamageReport, variant: str) -> Ticked:
    rows, ticks = list(entries(report)), []
    if rows:
        height = _LIST_PIXELS if len(rows) > _ROWS_WITHOUT_SCROLLING else "content"
        with st.container(height=height, border=True, key="defects"):  # type: ignore[arg-type]
            ticks = [_show_row(link, source, report, row, f"{variant}.{index}") for index, row in enumerate(rows)]
    chosen = [row for row, is_ticked in zip(rows, ticks, strict=True) if is_ticked]
    ticked = report.only(defect for row in chosen for defect in row.defects)
    if ticked:
        help_text = "The ticked defects, for the next scene from this sensor. What will not recur is commented out."
        st.download_button("Save the list", ticked.to_text, SENSOR_FILE, help=help_text, on_click="ignore",
                           icon=":material/download:")  # fmt: skip
    settings = {"defects": ticked, "fill_noise_bands": any(row.is_noise for row in chosen)}
    return settings, (variant, ticks)


def _show_row(link: Link, source: Source, report: DamageReport, entry: Entry, variant: str) -> bool:
    binding, turn = link.private("defect", variant), link.key("defect-turn", variant)
    st.session_state.setdefault(binding["key"], not entry.is_noise)

    def show() -> None:
        st.session_state[turn] = st.session_state.get(turn, -1) + 1
        place = entry.defects[st.session_state[turn] % len(entry.defects)].place
        go_to(link, source, *place.centre(report.shape), *place.dates[:1])

    evidence = entry.defects[0].evidence if len(entry.defects) == 1 else "each press of Show goes to another of them"
    with st.container(horizontal=True, vertical_alignment="top", gap="xsmall"):
        help_text = plain(sentence(evidence)) if evidence else None
        is_ticked = st.checkbox(plain(entry.label), help=help_text, width="stretch", wrap=True, **binding)
        st.button("Show", link.key("show-defect", variant), on_click=show, type="tertiary")
    return is_ticked
