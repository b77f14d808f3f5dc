"""The list of pages, and what every page needs before it is drawn."""

import warnings
from contextvars import ContextVar
from pathlib import Path

import streamlit as st

from inpaint.errors import InpaintWarning
from inpaint.ui.browser import STATIC, prepare_browser
from inpaint.ui.reload import recognise_tab

# File name, which is also the URL path -> title and icon. The first is the home page.
_PAGES = {
    "photos": ("Photos", ":material/image:"),
    "hyperspectral": ("Hyperspectral", ":material/stacks:"),
    "compare": ("Compare", ":material/sports_score:"),
    "learn": ("Learn", ":material/school:"),
}
# The pages show these caveats themselves.
warnings.filterwarnings("ignore", category=InpaintWarning, module=r"inpaint\.ui\.")
_navigating = ContextVar("navigating", default=False)


def navigate(folder: Path) -> None:
    """Draw the navigation bar and run the page in `folder` that the URL names."""
    pages = [
        st.Page(folder / f"{name}.py", title=title, icon=icon, default=index == 0)
        for index, (name, (title, icon)) in enumerate(_PAGES.items())
    ]
    # Before the navigation, which would otherwise fetch the page's icon from Google's fonts.
    st.set_page_config(page_icon=str(STATIC / "logo.svg"), layout="wide")
    page = st.navigation(pages, position="top")
    st.set_page_config(f"{page.title} · tensor-inpaint")
    prepare_browser()
    token = _navigating.set(True)
    try:
        if recognise_tab():
            page.run()
    finally:
        _navigating.reset(token)


def ensure_navigation(page_file: str) -> None:
    """Route through `navigate` when Streamlit ran a page directly, as it does for a fresh server's first deep link."""
    if not _navigating.get():
        navigate(Path(page_file).parent)
        st.stop()
