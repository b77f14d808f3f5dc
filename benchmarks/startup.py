"""From the command to a page on which Run can be pressed, and from there to the first picture.

    python -m benchmarks.startup

A cold start has an empty cache of compiled kernels. The browser is already open, with an empty cache of its own.
"""

import statistics
import tempfile
import time

from playwright.sync_api import Browser

from benchmarks.measure import row, table
from tests.ui.driver import Tab, open_browser, serve

_WARM_REPEATS = 5


def start(browser: Browser, cache: str) -> tuple[float, float, float]:
    """Seconds until the server listens, until the page is interactive, and from an immediate Run to a picture."""
    started = time.perf_counter()
    with serve(NUMBA_CACHE_DIR=cache) as server:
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
    with tempfile.TemporaryDirectory() as cache, open_browser() as browser:
        cold = start(browser, cache)
        warm = map(statistics.median, zip(*(start(browser, cache) for _ in range(_WARM_REPEATS)), strict=True))
        rows = [row(name, *(f"{each:.2f} s" for each in times)) for name, times in (("cold", cold), ("warm", warm))]
    print(table(("start", "server listening", "page interactive", "first picture after Run"), rows))


if __name__ == "__main__":
    main()
