"""How a cube or a series is shown: which date and bands, how stretched, and which map of the error."""

from dataclasses import dataclass, replace

import numpy as np
import streamlit as st

from inpaint.io.dates import time_text
from inpaint.ui.link import Link
from inpaint.ui.pictures import Palette, default_bands, make_palette, one_date_of_all
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.problem import Problem, Source

_VIEWS = {"colour": "False colour", "band": "One band"}
_PRESETS = {"infrared": "Near infrared, red, green", "natural": "Red, green, blue", "custom": "My own three bands"}
_MAPS = {"error": "Error in the bands shown", "angle": "Spectral angle, over all bands"}
_MOST_PHOTO_BANDS = 4


@dataclass(frozen=True)
class Look:
    palette: Palette
    caption: str = ""
    angle_map: bool = False
    #: The date that is shown, and the band that the slider is at.
    date: int = 0
    band: int = 0


def is_cube(source: Source) -> bool:
    scene = source.scene
    has_layers = scene.metadata.colour == "bands" or scene.times is not None
    return scene.data.shape[2] > (1 if has_layers else _MOST_PHOTO_BANDS)


def default_look(source: Source) -> Look:
    cube, scene = is_cube(source), one_date_of_all(source.scene)
    return Look(make_palette(scene, default_bands(scene, infrared=cube), 1.0 if cube else None))


def show_layer(link: Link, source: Source, band: int, date: int | None) -> None:
    """Set the controls that `pick_look` is about to draw."""
    chosen = {"view": "band", "band": band} | ({} if date is None else {"date": date})
    st.session_state.update({_key(link, source, name): value for name, value in chosen.items()})


def pick_look(link: Link, source: Source, problem: Problem | None = None) -> Look:
    """Draw the display controls of a cube or a series in a row. A photograph needs none.

    The stretch leaves out the defects of `problem`, whose zeros would wash the picture out.
    """
    visit, name = current_visit(), link.key("look")
    if not is_cube(source):
        return visit.keep(name, lambda: default_look(source), source.serial)
    date, date_name = _pick_date(link, source)
    view, band = _pick_band(link, source) if source.bands > 1 else ("band", 0)
    with st.popover("Display"):
        colours = _pick_colours(link, source) if source.bands > 1 else (0,)
        clip = st.slider("Stretch: share clipped at each end", 0.0, 10.0, 1.0, 0.5, "%g%%", _key(link, source, "clip"),
                         persist_state="session")  # fmt: skip
        shown = source.scene.times is None and st.radio(
            "Error map", _MAPS, format_func=_MAPS.__getitem__, key=_key(link, source, "map"), persist_state="session"
        )
    bands = (band,) if view == "band" else colours
    faulty = problem if problem and problem.settings.defects else None

    def stretch() -> Palette:
        scene = replace(source.scene, missing=~faulty.damaged.whole.observed) if faulty else source.scene
        # All dates share one stretch, so that a change of brightness is a change in the scene.
        return make_palette(one_date_of_all(scene), bands, clip)

    palette = visit.keep(name, stretch, (source.serial, faulty and faulty.serial, bands, clip))
    palette = replace(palette, bands=tuple(date * source.bands + each for each in bands))
    caption = ", ".join(filter(None, (date_name, _name_bands(source, bands) if source.bands > 1 else "")))
    return Look(palette, caption, shown == "angle", date, band)


def _key(link: Link, source: Source, setting: str) -> str:
    return link.key(setting, str(source.serial))


def _pick_date(link: Link, source: Source) -> tuple[int, str]:
    """Its number and its name. The slider starts at a date that has much to fill, and something to see."""
    if (times := source.scene.times) is None:
        return 0, ""
    names = [
        time_text(time).replace("T", " ") if times.dtype.kind == "M" else f"Time {time_text(time)}" for time in times
    ]
    if len(names) == 1:
        return 0, names[0]
    # The widget tells its options apart by their text.
    labels = names if len(set(names)) == len(names) else [f"{name} ({date})" for date, name in enumerate(names)]
    if (key := _key(link, source, "date")) not in st.session_state:
        gaps = source.scene.missing[::4, ::4, :: source.bands].mean(axis=(0, 1))
        st.session_state[key] = int(np.abs(gaps - (gaps.min() + gaps.max()) / 2).argmin())
    date = st.select_slider("Date", range(len(names)), format_func=labels.__getitem__, key=key,
                            label_visibility="collapsed", persist_state="session")  # fmt: skip
    return date, names[date]


def _pick_band(link: Link, source: Source) -> tuple[str, int]:
    view_key, band_key, last = _key(link, source, "view"), _key(link, source, "band"), source.bands - 1

    def show_one_band() -> None:
        st.session_state[view_key] = "band"

    st.session_state.setdefault(view_key, "colour")
    st.session_state.setdefault(band_key, last // 4 if source.scene.times is None else last)
    view = st.segmented_control("View", _VIEWS, format_func=_VIEWS.__getitem__, required=True, key=view_key,
                                label_visibility="collapsed", persist_state="session")  # fmt: skip
    band = st.slider("Band", 0, last, format="Band %d", key=band_key, on_change=show_one_band,
                     label_visibility="collapsed", persist_state="session")  # fmt: skip
    return str(view), band


def _pick_colours(link: Link, source: Source) -> tuple[int, ...]:
    scene, key = source.scene, _key(link, source, "colours")
    titles = _PRESETS if scene.wavelengths is not None else {"infrared": "Spread evenly", "custom": _PRESETS["custom"]}
    preset = st.radio("False-colour bands", titles, format_func=titles.__getitem__, key=key, persist_state="session")
    bands = current_visit().keep(
        link.key("colours"),
        lambda: default_bands(one_date_of_all(scene), infrared=preset != "natural"),
        (source.serial, preset),
    )
    if preset != "custom":
        return bands
    return tuple(
        column.number_input(colour, 0, source.bands - 1, band, key=f"{key}.{colour}", persist_state="session")
        for column, colour, band in zip(st.columns(3), ("Red", "Green", "Blue"), bands * 3, strict=False)
    )


def _name_bands(source: Source, bands: tuple[int, ...]) -> str:
    if (wavelengths := source.scene.wavelengths) is not None:
        return f"{', '.join(f'{wavelengths[band]:.0f}' for band in bands)} nm"
    return f"band{'s' * (len(bands) > 1)} {', '.join(map(str, bands))}"
