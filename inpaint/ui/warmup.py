"""Compile or load the kernels while the first visitor is still reading the page."""

import threading
from functools import cache

from inpaint.engine import warm_up


@cache
def warm_up_in_background() -> None:
    """Start the warm-up, once in the life of the server."""
    threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
