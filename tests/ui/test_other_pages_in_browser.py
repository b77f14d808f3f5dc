"""Compare, Learn, deep links and a shared server, in a real browser."""

import csv

import pytest
from playwright.sync_api import expect

from inpaint.ui.learn.page import LESSONS
from tests.ui.driver import serve
from tests.ui.wire import Visitor

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def small_server():
    limits = {"STREAMLIT_SERVER_MAX_UPLOAD_SIZE": "1", "STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "5"}
    with serve(INPAINT_RUNS="1", **limits) as running:
        yield running


def test_a_race_draws_both_curves_and_its_table_downloads(visit):
    tab = visit("compare?preset=acceleration")
    tab.run()
    with tab.download("Table (CSV)").open() as file:
        accelerated, plain = csv.DictReader(file)
    assert int(accelerated["Iterations"]) < int(plain["Iterations"])
    for chart in ("iteration", "seconds"):
        curves = tab.traces(chart)
        for row in (accelerated, plain):
            assert len(curves[row["Solver"]]) == int(row["Iterations"])
            assert curves[row["Solver"]][-1] == pytest.approx(float(row["Test RMSE"]), rel=1e-4)
    assert tab.picture("racer-0") != tab.picture("masked")


def test_every_lesson_answers_its_control_and_hides_its_answer(visit):
    tab = visit("learn")
    board, controls = tab.page.locator(".ti-board"), tab.page.locator(".st-key-lesson-controls")
    for index, lesson in enumerate(LESSONS.values()):
        if index:
            tab.press(f"Next: {lesson.title}")
        expect(tab.page.get_by_role("heading", name=lesson.question)).to_be_visible()
        answer = tab.page.get_by_text(lesson.answer[:30])
        expect(answer).to_be_attached()
        expect(answer).to_be_hidden()
        expect(board.locator(".js-plotly-plot").first).to_be_visible()
        expect(tab.page.locator(".katex-error")).to_have_count(0)
        before = board.locator(".ti-stats").text_content()
        if controls.get_by_role("slider").count():
            controls.get_by_role("slider").last.press("End")
        else:
            controls.get_by_role("combobox").click()
            tab.page.get_by_role("option").last.click()
        expect(board.locator(".ti-stats")).not_to_have_text(before)


@pytest.mark.parametrize(
    ("link", "heading"),
    [
        ("hyperspectral?amount=50", "Restore a spectral cube"),
        ("compare?preset=gdpan", "Race the solvers"),
        ("learn?lesson=penalties", LESSONS["penalties"].question),
    ],
)
def test_a_deep_link_opens_on_a_fresh_server(visit, link, heading):
    with serve() as fresh:
        tab = visit(link, at=fresh)
        expect(tab.page.get_by_role("heading", name=heading)).to_be_visible()
        expect(tab.page.get_by_role("link", name="Photos")).to_be_visible()
        assert tab.page.url.endswith(link)
        tab.page.close()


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
