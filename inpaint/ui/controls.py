"""Widgets for the settings that `inpaint.settings` declares, each tied to its URL parameter."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from inpaint.notes import Note, OptionName
from inpaint.settings import SETTINGS, SWITCH
from inpaint.ui.link import Link
from inpaint.ui.text import plain, sentence


def pick(
    link: Link,
    name: str,
    variant: str = "",
    *,
    default: Any = None,
    titles: Mapping[Any, str] | None = None,
    choose_with: Callable[..., Any] = st.selectbox,
    **overrides: Any,
) -> Any:
    """Draw a setting's widget, and return its value.

    `default` and `titles` replace the declared default and choices. `overrides` go to Streamlit.
    """
    setting = SETTINGS[name]
    domain, widget = setting.domain, setting.widget
    assert widget is not None, f"{name} declares no widget"
    parameter, default = setting.parameter, setting.default if default is None else default
    shown: dict[str, Any] = {"label": widget.label, "help": plain(sentence(setting.help)), **overrides}
    if titles := titles or widget.titles or {choice: str(choice).capitalize() for choice in domain.choices}:
        return choose_with(format_func=titles.__getitem__, **link.choice(parameter, titles, default, variant), **shown)
    if domain is SWITCH:
        return st.toggle(**link.switch(parameter, default, variant), **shown)
    if domain.bounds is None:
        return st.text_input(placeholder=widget.placeholder, **link.text(parameter, default, variant), **shown)
    if setting.default is None:
        shown["value"] = None
    if domain.parse is float:
        shown = {"format": "%.6g"} | shown
    binding = link.number(parameter, *domain.bounds, default, variant)
    return st.number_input(placeholder=widget.placeholder, step=widget.step, **binding, **shown)


def settings_of(panel: str) -> list[str]:
    return [name for name, setting in SETTINGS.items() if setting.widget and setting.widget.panel == panel]


def pick_panel(link: Link, panel: str, variant: str = "") -> dict[str, Any]:
    """Draw every setting that is declared for a panel."""
    return {name: pick(link, name, variant) for name in settings_of(panel)}


def with_labels(message: object) -> str:
    """A message as text, with the settings that it names called by their widgets' labels."""

    def label(option: OptionName) -> str:
        widget = SETTINGS[option.name].widget
        return f"“{widget.label}”" if widget else str(option)

    return message.spelled(label) if isinstance(message, Note) else str(message)
