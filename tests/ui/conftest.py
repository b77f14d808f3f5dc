import os
import sys

import pytest
from playwright.sync_api import expect

from tests.ui.driver import Tab, find_chromium, open_browser, serve


@pytest.fixture(autouse=True)
def main_module_restored(monkeypatch):
    """Streamlit leaves its script as `__main__`, which any process spawned later would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        reason = "No Chromium on PATH: install it, or set INPAINT_CHROMIUM to the browser's path."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with open_browser() as opened:
        yield opened


@pytest.fixture(scope="session")
def server():
    with serve() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Opens tabs, and afterwards checks that none met an error or reached beyond its own server."""
    opened = []

    def open_tab(path="", at=server, **context):
        opened.append((Tab(browser, f"{at.url}/{path}", **context), at))
        return opened[-1][0]

    yield open_tab
    for tab, at in opened:
        if not tab.page.is_closed():
            expect(tab.page.get_by_test_id("stException")).to_have_count(0, timeout=1000)
            tab.page.close()
        assert not tab.errors
        assert [url for url in tab.requests if not url.startswith((at.url, "data:", "blob:"))] == []
