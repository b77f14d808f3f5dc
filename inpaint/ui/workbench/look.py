"""How a cube is shown: which bands, how stretched, and which map of the error."""

from dataclasses import dataclass

import streamlit as st

from inpaint.ui.link import Link
from inpaint.ui.pictures import Palette, default_bands, make_palette
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.problem import Source

_VIEWS = {"colour": "False colour", "band": "One band"}
_PRESETS = {"infrared": "Near infrared, red, green", "natural": "Red, green, blue", "custom": "My own three bands"}
_MAPS = {"error": "Error in the bands shown", "angle": "Spectral angle, over all bands"}
_MOST_PHOTO_BANDS = 4


@dataclass(frozen=True)
class Look:
    palette: Palette
    caption: str = ""
    angle_map: bool = False


def is_cube(source: Source) -> bool:
    scene = source.scene
    has_layers = scene.metadata.colour == "bands" or scene.times is not None
    return scene.data.shape[2] > (1 if has_layers else _MOST_PHOTO_BANDS)


def default_look(source: Source) -> Look:
    cube = is_cube(source)
    return Look(make_palette(source.scene, default_bands(source.scene, infrared=cube), 1.0 if cube else None))


def pick_look(link: Link, source: Source) -> Look:
    """Draw a cube's display controls in a row. A photograph needs none."""
    visit, name = current_visit(), link.key("look")
    if not is_cube(source):
        return visit.keep(name, lambda: default_look(source), source.serial)

    def kept(setting: str) -> str:
        return link.key(setting, str(source.serial))

    def show_one_band() -> None:
        st.session_state[kept("view")] = "band"

    last = source.scene.data.shape[2] - 1
    st.session_state.setdefault(kept("view"), "colour")
    view = st.segmented_control("View", _VIEWS, format_func=_VIEWS.__getitem__, required=True, key=kept("view"),
                                label_visibility="collapsed", persist_state="session")  # fmt: skip
    band = st.slider("Band", 0, last, last // 4, format="Band %d", key=kept("band"), on_change=show_one_band,
                     label_visibility="collapsed", persist_state="session")  # fmt: skip
    with st.popover("Display"):
        colours = _pick_colours(source, kept("colours"))
        clip = st.slider("Stretch: share clipped at each end", 0.0, 10.0, 1.0, 0.5, "%g%%", kept("clip"),
                         persist_state="session")  # fmt: skip
        shown = st.radio("Error map", _MAPS, format_func=_MAPS.__getitem__, key=kept("map"), persist_state="session")
    bands = (band,) if view == "band" else colours
    palette = visit.keep(name, lambda: make_palette(source.scene, bands, clip), (source.serial, bands, clip))
    return Look(palette, _name_bands(source, bands), shown == "angle")


def _pick_colours(source: Source, key: str) -> tuple[int, ...]:
    scene = source.scene
    titles = _PRESETS if scene.wavelengths is not None else {"infrared": "Spread evenly", "custom": _PRESETS["custom"]}
    preset = st.radio("False-colour bands", titles, format_func=titles.__getitem__, key=key, persist_state="session")
    bands = current_visit().keep(
        key.rpartition(".")[0], lambda: default_bands(scene, infrared=preset != "natural"), (source.serial, preset)
    )
    if preset != "custom":
        return bands
    return tuple(
        column.number_input(colour, 0, scene.data.shape[2] - 1, band, key=f"{key}.{colour}", persist_state="session")
        for column, colour, band in zip(st.columns(3), ("Red", "Green", "Blue"), bands * 3, strict=False)
    )


def _name_bands(source: Source, bands: tuple[int, ...]) -> str:
    if (wavelengths := source.scene.wavelengths) is not None:
        return f"{', '.join(f'{wavelengths[band]:.0f}' for band in bands)} nm"
    return f"band{'s' * (len(bands) > 1)} {', '.join(map(str, bands))}"
