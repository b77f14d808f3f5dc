"""`inpaint app`: start the Streamlit app."""

import threading
import time
from argparse import Namespace
from importlib import import_module

from inpaint.cli import console
from inpaint.head_start import compile_on_first_start, importing_quickly
from inpaint.locations import app_folder

# In the order in which app.py and its home page import them, so that a visitor's thread only ever follows this one.
_FIRST_PAGE = "inpaint.ui.navigation", "inpaint.ui.workbench"


def run(arguments: Namespace) -> int:
    compile_on_first_start()
    with importing_quickly():
        # Streamlit's own command reads its flags, the STREAMLIT_* variables, and the settings beside app.py.
        from streamlit.web.cli import main as streamlit

    threading.Thread(target=_import_while_the_browser_loads, name="imports", daemon=True).start()
    streamlit(["run", str(app_folder() / "app.py"), *arguments.streamlit_flags], prog_name="streamlit")
    return console.OK


def _import_while_the_browser_loads() -> None:
    """The server has nothing to do from when it listens until the browser has run Streamlit's own scripts."""
    from streamlit import runtime

    while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
        time.sleep(0.02)
    time.sleep(0.1)  # For the server to bind its port, and to open the browser.
    with importing_quickly():
        for name in _FIRST_PAGE:
            import_module(name)
