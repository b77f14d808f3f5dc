"""Deep links and a shared server, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.ui.driver import APP, serve
from tests.ui.wire import Visitor

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def small_server():
    limits = {"STREAMLIT_SERVER_MAX_UPLOAD_SIZE": "1", "STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "5"}
    with serve(INPAINT_RUNS="1", **limits) as running:
        yield running


def test_a_deep_link_opens_on_a_fresh_server(visit, small_server):
    """Streamlit runs the first visitor's page directly, without app.py. This test comes first, to be that visitor."""
    link = "compare?preset=gdpan"
    tab = visit(link, at=small_server)
    expect(tab.page.get_by_role("heading", name="Race the solvers")).to_be_visible()
    expect(tab.page.get_by_role("link", name="Photos")).to_be_visible()
    assert tab.page.url.endswith(link)


@pytest.mark.parametrize("page", sorted((APP.parent / "pages").glob("*.py")), ids=lambda page: page.stem)
def test_every_page_would_do_the_same(page):
    assert "\nensure_navigation(__file__)\n" in page.read_text()


def test_a_file_past_the_upload_limit_is_answered_with_the_command(visit, small_server, tmp_path):
    (tmp_path / "large.npy").write_bytes(bytes(2_000_000))
    tab = visit(at=small_server)
    tab.upload(tmp_path / "large.npy")
    expect(tab.page.get_by_role("alert").filter(has_text="1.0MB or smaller")).to_be_attached()
    advice = tab.page.get_by_test_id("stFileUploader").evaluate("node => getComputedStyle(node, '::after').content")
    assert "inpaint fill" in advice


def test_a_closed_tab_frees_its_place_for_the_visitor_in_the_queue(small_server):
    slow = Visitor(small_server, "hyperspectral", "solver=gdpan&strength=0.001")
    slow.press("Run")
    slow.wait_for("Running")
    quick = Visitor(small_server, query="iterations=3")
    quick.press("Run")
    quick.wait_for("number 1 in the queue")
    slow.leave()
    quick.wait_for("Finished after 3 iterations")
    assert quick.board["viewer"]["width"] != slow.board["viewer"]["width"]
    quick.leave()
