"""Start the real app on loopback and use it through a real browser. The benchmarks use this too."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

APP = Path(__file__).parents[2] / "app.py"
STREAMLIT_RUN, INPAINT_APP = ("streamlit", "run", str(APP)), ("inpaint", "app")
#: In milliseconds. Generous, since a first run compiles and the machine may be busy; nothing waits this long to pass.
PATIENCE = 120_000

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
_TRACES = "key => document.querySelector(`[data-chart=${key}] .js-plotly-plot`)?.data ?? []"


def find_chromium() -> str | None:
    """The browser that INPAINT_CHROMIUM names, or else the first on PATH."""
    names = [os.environ["INPAINT_CHROMIUM"]] if os.environ.get("INPAINT_CHROMIUM") else _BROWSERS
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def open_browser() -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@dataclass(frozen=True)
class Server:
    port: int
    pid: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"


@contextmanager
def serve(module: tuple[str, ...] = STREAMLIT_RUN, /, **environment: str) -> Iterator[Server]:
    """Start the app on a free port, and yield once it is listening."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = {"STREAMLIT_SERVER_PORT": str(port), "STREAMLIT_SERVER_HEADLESS": "true", **environment}
    command = [sys.executable, "-m", *module]
    process = subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not _listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("The app did not start.")
            time.sleep(0.02)
        yield Server(port, process.pid)
    finally:
        process.kill()
        process.wait()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Tab:
    """One visitor's tab, in the words of the app."""

    def __init__(self, browser: Browser, url: str, **context: Any) -> None:
        self.page: Page = browser.new_page(**{"viewport": {"width": 1440, "height": 900}, **context})
        self.page.set_default_timeout(PATIENCE)
        self.errors: list[str] = []
        self.requests: list[str] = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url[:200]))
        self.page.goto(url)
        self.page.locator(".ti-board, [data-testid=stException]").first.wait_for(state="attached")

    @property
    def status(self) -> Locator:
        return self.page.locator(".ti-status").first

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name: str) -> None:
        self.button(name).click()

    def choose(self, label: str, option: str) -> None:
        box = self.page.get_by_role("combobox", name=label)
        # A scroll closes an open list, and the browser reports one a frame late.
        box.scroll_into_view_if_needed()
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        box.click()
        self.page.get_by_role("option", name=option).first.click()

    def upload(self, *paths: Path) -> None:
        self.page.locator("input[type=file]").first.set_input_files(paths)

    def run(self) -> None:
        self.press("Run")
        expect(self.status).to_contain_text("Finished")

    def download(self, label: str) -> Path:
        with self.page.expect_download() as pending:
            self.page.get_by_test_id("stDownloadButton").get_by_role("button", name=label, exact=True).click()
        path = pending.value.path()
        return path.rename(path.with_name(f"{path.name}-{pending.value.suggested_filename}"))

    def pane(self, key: str) -> Locator:
        return self.page.locator(f"[data-pane='{key}']")

    def picture(self, key: str) -> str | None:
        return self.pane(key).locator("img").first.get_attribute("src")

    def on_screen(self, pane: str, row: int, column: int, width: int) -> tuple[float, float]:
        """Where the centre of a pixel is drawn, in a picture `width` pixels wide."""
        box = self.pane(pane).locator(".ti-stack").first.bounding_box()
        assert box is not None
        scale = box["width"] / width
        return box["x"] + (column + 0.5) * scale, box["y"] + (row + 0.5) * scale

    def drag(self, start: tuple[int, int], end: tuple[int, int], width: int) -> None:
        """Paint from one (row, column) to another."""
        self.page.mouse.move(*self.on_screen("paint", *start, width))
        self.page.mouse.down()
        self.page.mouse.move(*self.on_screen("paint", *end, width), steps=3)
        self.page.mouse.up()

    def wait_for_brush(self) -> None:
        """Until the picture shows all that has been done to it."""
        expect(self.page.locator(".ti-retoucher:not([hidden])")).to_have_attribute("aria-busy", "false")

    def traces(self, chart: str) -> dict[str, list[float]]:
        return {trace["name"]: trace["y"] for trace in self.page.evaluate(_TRACES, chart)}

    def wait_for_points(self, chart: str, count: int) -> None:
        self.page.wait_for_function(f"key => ({_TRACES})(key)[0]?.y.length >= {count}", arg=chart)
