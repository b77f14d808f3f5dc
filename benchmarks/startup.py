"""From the command to a page on which Run can be pressed, and from there to the first picture.

    python -m benchmarks.startup

A cold start has an empty cache of compiled kernels. The browser is already open, with an empty cache of its own.
"""

import statistics
import tempfile
import time

from playwright.sync_api import Browser

from benchmarks.measure import row, table
from tests.ui.driver import INPAINT_APP, STREAMLIT_RUN, Tab, open_browser, serve

_WARM_REPEATS = 3


def start(browser: Browser, command: tuple[str, ...], cache: str) -> tuple[float, float, float]:
    """Seconds until the server listens, until the page is interactive, and from an immediate Run to a picture."""
    started = time.perf_counter()
    with serve(command, NUMBA_CACHE_DIR=cache) as server:
        listening = time.perf_counter()
        tab = Tab(browser, server.url)
        tab.page.wait_for_function("document.querySelector('[data-pane=masked] img')", polling=20)
        ready = time.perf_counter()
        tab.press("Run")
        tab.page.wait_for_function("document.querySelector('[data-pane=current] img')", polling=20)
        pictured = time.perf_counter()
        tab.page.close()
    return listening - started, ready - started, pictured - ready


def main() -> None:
    cases = (
        ("cold, `inpaint app`", INPAINT_APP, 1),
        ("warm, `inpaint app`", INPAINT_APP, _WARM_REPEATS),
        ("warm, `streamlit run app.py`", STREAMLIT_RUN, _WARM_REPEATS),
    )
    print(table(("start", "server listening", "page interactive", "first picture after Run"), ()))
    with tempfile.TemporaryDirectory() as cache, open_browser() as browser:
        for name, command, repeats in cases:
            times = zip(*(start(browser, command, cache) for _ in range(repeats)), strict=True)
            print(row(name, *(f"{statistics.median(each):.2f} s" for each in times)), flush=True)


if __name__ == "__main__":
    main()
