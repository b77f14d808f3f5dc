"""What watching a run costs: the same run in the live app and with no app.

    python -m benchmarks.live [SOLVER ...]

Each run is timed twice in the app: for a visitor on another machine, and with Chromium drawing on this one's cores.
"""

import re
import statistics
import sys
import time

from playwright.sync_api import Browser

import inpaint
from benchmarks.measure import row, table
from inpaint.engine import warm_up
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask
from tests.ui.driver import Server, Tab, open_browser, serve
from tests.ui.wire import Visitor

_TARGET, _REPEATS = 0.8, 3
_PAGES = {"astronaut": ("", 0.7), "indian-pines": ("hyperspectral", 0.9)}
_CASES = (("astronaut", "tcnr"), ("astronaut", "gdpan"), ("astronaut", "auto"), ("indian-pines", "tcnr"))
_COLUMNS = ("run", "no app", "browser elsewhere", "browser here", "first picture", "updates a second")
_NOTE_UPDATES = """() => {
    window.updates = [];
    addEventListener("click", () => (window.clicked = performance.now()), true);
    const pane = document.querySelector("[data-pane=current]");
    new MutationObserver(() => updates.push(performance.now() - clicked)).observe(
        pane.querySelector("figcaption"), { childList: true, subtree: true });
}"""


def without_app(sample: str, solver: str) -> float:
    data = SAMPLES[sample].load().data
    missing = make_mask("values", data.shape, _PAGES[sample][1])
    return inpaint.complete(data, missing, solver=solver, truth=data).history[-1].seconds


def browser_elsewhere(server: Server, sample: str, solver: str) -> float:
    visitor = Visitor(server, _PAGES[sample][0], f"solver={solver}&pace=full")
    visitor.press("Run")
    status = visitor.wait_for("Finished")
    visitor.leave()
    return _seconds_in(status)


def browser_here(browser: Browser, server: Server, sample: str, solver: str) -> tuple[float, float, float]:
    """The solver's seconds, the seconds from the click to the first picture, and the pictures a second after it."""
    tab = Tab(browser, f"{server.url}/{_PAGES[sample][0]}?solver={solver}&pace=full")
    tab.page.wait_for_function("window.Plotly")
    time.sleep(1)  # A visitor reads the page first.
    tab.page.evaluate(_NOTE_UPDATES)
    tab.press("Run")
    tab.page.wait_for_function("document.querySelector('.ti-status').textContent.includes('Finished')", polling=250)
    seconds, updates = _seconds_in(tab.status.inner_text()), tab.page.evaluate("updates")
    tab.page.close()
    running = updates[:-1] if len(updates) > 2 else updates  # The last is the scored result.
    return seconds, updates[0] / 1e3, 1e3 * (len(running) - 1) / (running[-1] - running[0] or 1)


def _seconds_in(status: str) -> float:
    return float(re.findall(r"([\d.]+) s of", status)[0])


def measure(browser: Browser, server: Server, sample: str, solver: str) -> str:
    warm_up(solver)
    repeats = [
        (
            without_app(sample, solver),
            browser_elsewhere(server, sample, solver),
            *browser_here(browser, server, sample, solver),
        )
        for _ in range(_REPEATS)
    ]
    alone, elsewhere, here, first, rate = map(statistics.median, zip(*repeats, strict=True))
    ratios = (f"{alone / each:.2f}× ({'met' if alone / each >= _TARGET else 'missed'})" for each in (elsewhere, here))
    return row(f"{solver}, {sample}", f"{alone:.2f} s", *ratios, f"{first:.2f} s", f"{rate:.1f}")


def main() -> None:
    cases = [("astronaut", solver) for solver in sys.argv[1:]] or _CASES
    with serve() as server, open_browser() as browser:
        print(table(_COLUMNS, ()))
        for case in cases:
            print(measure(browser, server, *case), flush=True)


if __name__ == "__main__":
    main()
