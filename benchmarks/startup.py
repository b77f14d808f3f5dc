"""From the command to a page on which Run can be pressed, and from there to the first picture.

    python -m benchmarks.startup

A cold start has an empty cache of compiled kernels. The browser is already open, with an empty cache of its own.
A Streamlit page of one button takes turns with the app, to show how much of the wait is the app's.
"""

import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.measure import row, table
from tests.ui.driver import INPAINT_APP, STREAMLIT_RUN, open_browser, serve

_WARM_REPEATS = 5
_MILESTONES = (
    "document.querySelector('[data-testid=stButton] button')",
    "document.querySelector('[data-pane=masked] img')",
)
_FIRST_PICTURE = "document.querySelector('[data-pane=current] img')"


def start(browser: Browser, command: tuple[str, ...], cache: str) -> list[float]:
    """Seconds until the server listens and until each milestone, and then from an immediate Run to a picture."""
    is_app = command in (INPAINT_APP, STREAMLIT_RUN)
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    started = time.perf_counter()
    with serve(command, NUMBA_CACHE_DIR=cache) as server:
        times = [time.perf_counter() - started]
        page.goto(server.url)
        for milestone in _MILESTONES if is_app else _MILESTONES[:1]:
            page.wait_for_function(milestone, polling=20)
            times.append(time.perf_counter() - started)
        if is_app:
            page.get_by_role("button", name="Run", exact=True).click()
            clicked = time.perf_counter()
            page.wait_for_function(_FIRST_PICTURE, polling=20, timeout=0)
            times.append(time.perf_counter() - clicked)
        page.close()
    return times


def main() -> None:
    columns = ("start", "server listening", "button ready", "pictures drawn", "first picture after Run")
    with tempfile.TemporaryDirectory() as cache, open_browser() as browser:
        bare = Path(cache, "bare.py")
        bare.write_text("import streamlit as st\nst.button('Run')\n")
        quiet = ("--server.address=127.0.0.1", "--browser.gatherUsageStats=false")
        commands = {
            "warm, `inpaint app`": INPAINT_APP,
            "warm, `streamlit run app.py`": STREAMLIT_RUN,
            "a Streamlit page of one button": ("streamlit", "run", str(bare), *quiet),
        }
        times = {"cold, `inpaint app`": [start(browser, INPAINT_APP, cache)]}
        for _ in range(_WARM_REPEATS):
            for name, command in commands.items():
                times.setdefault(name, []).append(start(browser, command, cache))
    rows = []
    for name, repeats in times.items():
        cells = [f"{statistics.median(each):.2f} s" for each in zip(*repeats, strict=True)]
        rows.append(row(name, *cells, *["–"] * (len(columns) - 1 - len(cells))))
    print(table(columns, rows))


if __name__ == "__main__":
    main()
