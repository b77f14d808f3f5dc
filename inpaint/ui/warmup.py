"""Compile or load the kernels while the visitor is still reading the page."""

import threading
from functools import cache

from inpaint.engine import warm_up


@cache
def warm_up_in_background(solver: str) -> None:
    """Start this solver's warm-up, once in the life of the server. Call it after the page is drawn."""
    threading.Thread(target=warm_up, args=(solver,), name="warm-up", daemon=True).start()
