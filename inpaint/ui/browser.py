"""Mount the browser code in static/, which updates pictures and charts in place instead of remounting them."""

import hashlib
import inspect
import json
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

STATIC = Path(__file__).parent / "static"

Json = dict[str, Any]


def prepare_browser() -> None:
    """Serve the scripts and apply the style sheet. Call once in each run of a page."""
    _serve(STATIC)
    _serve(_plotly_folder())
    st.html(STATIC / "page.css")
    st.html(STATIC / "board.css")


def show_board(key: str, board: Json, **handlers: Callable[[Any], None]) -> None:
    """Draw a board: any of `status`, `viewer`, `stats` and `charts`, as static/board.js describes.

    Each handler is called with the value that the browser reports under its name.
    """

    def relay(name: str) -> Callable[[], None]:
        return lambda: handlers[name](st.session_state[key][name])

    callbacks = {f"on_{name}_change": relay(name) for name in handlers}
    component("drawBoard")(key=key, data=_pack(board), **callbacks)


def send_stills(key: str, *parts: Json) -> None:
    """Hand the viewer its pictures. As an element of its own, each part is sent again only when it changes."""
    with st.container(key="stills"):
        for index, part in enumerate(parts):
            component("receiveStills")(key=f"{key}.{index}", data=_pack(part))


def exchange_key(offer: Json) -> Json | None:
    """Offer the tab the key to its visit, and return any answer, as static/tab.js describes."""
    callbacks = {"on_answer_change": lambda: None, "on_reconnected_change": lambda: None}
    with st.container(key="tab"):
        answer = component("greetTab")(key="tab-key", data=_pack(offer), **callbacks).get("answer")
    return answer if isinstance(answer, dict) else None


def _pack(data: Json) -> bytes:
    """Given a dictionary, Streamlit would import pandas to look for tables in it: half a second of every start."""
    return json.dumps(data, separators=(",", ":")).encode()


def _plotly_folder() -> Path:
    return Path(str(files("plotly") / "package_data"))


@cache
def _fingerprint(folder: Path) -> str:
    stamps = sorted((path.name, path.stat().st_mtime_ns) for path in folder.rglob("*.js"))
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:12]


def _serve(folder: Path) -> str:
    """Have Streamlit serve `folder`, at a URL that changes with its scripts so that no browser keeps old ones."""
    # Streamlit asks `inspect` which module calls, and that would first resolve the path of every module loaded.
    inspect.modulesbyfile[__file__] = __name__
    name = declare_component(_fingerprint(folder), path=folder).name
    base = st.get_option("server.baseUrlPath").strip("/")
    return f"{'/' if base else ''}{base}/component/{name}"


@cache
def component(function: str, script: str = "board.js") -> Callable[..., Any]:
    """The Streamlit component that calls `function`, which a script under static/ exports."""
    board, plotly = json.dumps(f"{_serve(STATIC)}/{script}"), json.dumps(f"{_serve(_plotly_folder())}/plotly.min.js")
    loader = f"""
        const board = await import(new URL({board}, location.origin));
        export default (component) => board.{function}(component, {plotly});
    """
    return st.components.v2.component(f"inpaint_{function}", js=loader, isolate_styles=False)
