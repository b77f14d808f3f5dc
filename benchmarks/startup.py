"""The first minute: a first fill against later ones, and the app's start against a Streamlit page of one button.

    python -m benchmarks.startup [fill] [warm] [cold]

A cold start has an empty cache of compiled kernels. Python's bytecode is cached, as after `pip install`. The browser is
already open, with an empty cache of its own.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.measure import row, table
from tests.ui.driver import INPAINT_APP, STREAMLIT_RUN, open_browser, serve

_REPEATS = 3
_APPS = {"`inpaint app`": INPAINT_APP, "`streamlit run app.py`": STREAMLIT_RUN}
_BARE = "a Streamlit page of one button"
#: One for each set of kernels that a first step needs.
_SOLVERS = "tcnr", "auto", "gcg", "patch-groups"
_READING_SECONDS = 5
_BUTTON = "document.querySelector('[data-testid=stButton] button')"
_FIRST_PICTURE = "document.querySelector('[data-pane=current] img')"


def _environment(cache: Path) -> dict[str, str]:
    return {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": ""}


def fill(folder: Path, cache: Path) -> float:
    """Seconds that the README's first command takes."""
    command = [sys.executable, "-m", "inpaint", "fill", "sample:astronaut", "--hide", "text", "--overwrite", "-q"]
    started = time.perf_counter()
    subprocess.run([*command, "-o", folder / "filled.png"], env=os.environ | _environment(cache), check=True)
    return time.perf_counter() - started


def start(browser: Browser, command: tuple[str, ...], cache: Path, solver: str = "", pause: float = 0) -> list[float]:
    """Seconds until the server listens and until the button is ready. With a solver, also from Run to a picture."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    started = time.perf_counter()
    with serve(command, **_environment(cache)) as server:
        times = [time.perf_counter() - started]
        page.goto(f"{server.url}?solver={solver}" if solver else server.url)
        page.wait_for_function(_BUTTON, polling=20)
        times.append(time.perf_counter() - started)
        if solver:
            page.wait_for_selector("[data-pane=masked] img")
            time.sleep(pause)
            page.get_by_role("button", name="Run", exact=True).click()
            clicked = time.perf_counter()
            page.wait_for_function(_FIRST_PICTURE, polling=20, timeout=0)
            times.append(time.perf_counter() - clicked)
        page.close()
    return times


def first_fill(folder: Path) -> str:
    """Time first and later fills by turns, so that a drift in the machine's speed falls on both."""
    pairs = [[fill(folder, folder / f"fill{repeat}") for _ in range(2)] for repeat in range(_REPEATS)]
    first, later = map(statistics.median, zip(*pairs, strict=True))
    ratios = sorted(cold / warm for cold, warm in pairs)
    ratio = f"{statistics.median(ratios):.2f}× ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    cells = row("`inpaint fill sample:astronaut --hide text`", f"{first:.1f} s", f"{later:.1f} s", ratio)
    return table(("command", "first", "later", "ratio (range)"), [cells])


def warm_starts(folder: Path) -> str:
    (folder / "bare.py").write_text("import streamlit as st\nst.button('Run')\n")
    quiet = ("--server.address=127.0.0.1", "--browser.gatherUsageStats=false")
    commands = {_BARE: ("streamlit", "run", str(folder / "bare.py"), *quiet), **_APPS}
    times: dict[str, list[list[float]]] = {name: [] for name in commands}
    with open_browser() as browser:
        start(browser, INPAINT_APP, folder / "warm", "tcnr")
        for _ in range(_REPEATS):
            for name, command in commands.items():
                times[name].append(start(browser, command, folder / "warm", "" if name == _BARE else "tcnr"))
    medians = {name: list(map(statistics.median, zip(*repeats, strict=True))) for name, repeats in times.items()}
    rows = []
    for name, (listening, ready, *picture) in medians.items():
        ratio, pictured = ready / medians[_BARE][1], f"{picture[0]:.2f} s" if picture else "–"
        rows.append(row(name, f"{listening:.2f} s", f"{ready:.2f} s", f"{ratio:.2f}×", pictured))
    return table(("warm start", "server listening", "Run is ready", "ratio", "first picture after Run"), rows)


def cold_starts(folder: Path) -> str:
    rows, pauses = [], (0, _READING_SECONDS)
    with open_browser() as browser:
        for solver in _SOLVERS:
            waits = [start(browser, INPAINT_APP, folder / f"{solver}{pause}", solver, pause)[2] for pause in pauses]
            rows.append(row(f"`{solver}`", *(f"{seconds:.2f} s" for seconds in waits)))
    return table(("first picture on the first start", "Run pressed at once", f"after {_READING_SECONDS} s"), rows)


def main() -> None:
    parts = {"fill": first_fill, "warm": warm_starts, "cold": cold_starts}
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in parts if name in sys.argv[1:]] or parts:
            print(parts[name](Path(folder)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
