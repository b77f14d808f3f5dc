"""Keep a page's settings in its URL, and in the session while other pages are open."""

from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st

from inpaint.ui.text import plain
from inpaint.ui.visit import current_visit


class Link:
    """The settings of one page. Each method returns keyword arguments that tie a widget to a query parameter.

    A `variant` gives the widget a memory of its own, for settings whose default depends on another setting.
    """

    def __init__(self, page: str) -> None:
        self.page = page
        self._opened = f"{page}.opened"
        self._incoming = {} if self._opened in st.session_state else st.query_params.to_dict()
        self._refused: list[str] = []
        self._bound: dict[str, tuple[str, Any]] = {}
        self._private: list[str] = []

    def key(self, name: str, variant: str = "") -> str:
        return ".".join(filter(None, (self.page, name, variant)))

    def choice(self, name: str, options: Iterable[Any], default: Any, variant: str = "") -> dict[str, Any]:
        by_text = {str(option): option for option in options}
        binding = self._bind(name, variant, default, by_text.__getitem__)
        if str(st.session_state[binding["key"]]) not in by_text:
            st.session_state[binding["key"]] = default
        return {"options": list(by_text.values()), **binding}

    def several(self, name: str, options: Iterable[str], default: list[str], most: int, variant: str) -> dict[str, Any]:
        known = list(options)

        def parse(text: str) -> list[str]:
            chosen = list(dict.fromkeys(text.split(",")))
            if len(chosen) > most or not set(chosen) <= set(known):
                raise ValueError(text)
            return chosen

        return {"options": known, "max_selections": most, **self._bind(name, variant, default, parse)}

    def number(self, name: str, low: float, high: float, default: float | None, variant: str = "") -> dict[str, Any]:
        """Whole numbers if `low` is an int."""

        def parse(text: str) -> float:
            value = type(low)(text)
            if not low <= value <= high:
                raise ValueError(text)
            return value

        binding = self._bind(name, variant, default, parse)
        if (value := st.session_state[binding["key"]]) is not None and value > high:
            st.session_state[binding["key"]] = high
        return {"min_value": low, "max_value": high, **binding}

    def switch(self, name: str, default: bool, variant: str = "") -> dict[str, Any]:
        return self._bind(name, variant, default, {"True": True, "False": False}.__getitem__)

    def text(self, name: str, default: str, variant: str = "") -> dict[str, Any]:
        return self._bind(name, variant, default, str)

    def private(self, name: str, variant: str = "") -> dict[str, Any]:
        """For a widget that stays out of the URL, and is remembered over a reload all the same."""
        self._private.append(self.key(name, variant))
        return {"key": self._private[-1], "persist_state": "session"}

    def publish(self) -> None:
        """Write the settings that differ from their defaults to the URL, and own up to any part of a bad link."""
        keys = (*self._private, *(key for key, _ in self._bound.values()))
        current_visit().settings.update({key: st.session_state[key] for key in keys if key in st.session_state})
        values = {name: (st.session_state.get(key), default) for name, (key, default) in self._bound.items()}
        query = {
            name: ",".join(value) if isinstance(value, list) else str(value)
            for name, (value, default) in values.items()
            if value not in (default, None, [])
        }
        if query != st.query_params.to_dict():
            st.query_params.from_dict(query)
        unused = [*self._refused, *(f"{name}={text}" for name, text in self._incoming.items())]
        opened_with, unused = st.session_state.setdefault(self._opened, (query, unused))
        if "picture=upload" in unused and query == opened_with:
            st.info("This link was made with an uploaded file. Links carry no files, so a sample stands in for it.")
        elif unused and query == opened_with:
            listed = ", ".join(part[:40] for part in unused[:5])
            st.info(plain(f"Part of this link could not be used ({listed}), so the defaults stand in for it."))

    def _bind(self, name: str, variant: str, default: Any, parse: Callable[[str], Any]) -> dict[str, Any]:
        key = self.key(name, variant)
        self._bound[name] = key, default
        st.session_state.setdefault(key, default)
        if (text := self._incoming.pop(name, None)) is not None:
            try:
                st.session_state[key] = parse(text)
            except (KeyError, ValueError):
                self._refused.append(f"{name}={text}")
        return {"key": key, "persist_state": "session"}
