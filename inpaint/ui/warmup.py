"""Compile or load the kernels while the visitor is still reading the page."""

import threading
from functools import cache

from inpaint.engine.warm import take_first_step


@cache
def warm_up_in_background(solver: str) -> None:
    """Make this solver ready for its first picture, once in the life of the server. Call it after the page is drawn."""
    threading.Thread(target=take_first_step, args=(solver,), name="warm-up", daemon=True).start()
