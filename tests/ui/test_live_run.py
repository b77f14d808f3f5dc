"""The live view, in a real browser."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def start_slowly(tab):
    tab.choose("Pace", "2 steps a second")
    tab.press("Run")
    tab.wait_for_points("rmse", 1)


@pytest.mark.parametrize("path", ["", pytest.param("hyperspectral", marks=pytest.mark.slow)])
def test_the_curve_grows_and_the_picture_changes_before_the_run_ends(visit, path):
    tab = visit(path)
    start_slowly(tab)
    first, points = tab.picture("current"), len(tab.traces("rmse")["test"])
    tab.wait_for_points("rmse", points + 3)
    expect(tab.pane("current").locator("img")).not_to_have_attribute("src", first)
    expect(tab.status).to_contain_text("Running")
    curves = tab.traces("rmse")
    assert list(curves) == ["train", "validation", "test"]
    assert curves["test"][-1] < curves["test"][0]
    for part in (tab.pane("original"), tab.pane("error"), tab.page.locator("[data-chart=rmse]")):
        expect(part).to_be_in_viewport(ratio=1)
    tab.press("Stop")
    expect(tab.status).to_contain_text("Stopped after")
    assert tab.download("Download").stat().st_size > 100_000


def test_a_sample_is_paced_until_it_is_skipped_and_can_be_presented(visit):
    tab = visit("?picture=facade")
    expect(tab.page.get_by_role("combobox", name="Pace")).to_have_value("About 5 seconds")
    small = tab.pane("masked").bounding_box()["width"]
    tab.press("Present")
    expect(tab.page.get_by_test_id("stSidebar")).to_be_hidden()
    start_slowly(tab)  # On a busy machine five seconds might pass before the next click.
    expect(tab.status).to_contain_text("Slowed so that you can watch")
    tab.press("Skip")
    expect(tab.button("Skip")).to_be_disabled()
    expect(tab.status).to_contain_text("Finished")
    expect(tab.page.locator(".ti-verdict").first).to_contain_text("which is good")
    assert tab.pane("current").bounding_box()["width"] > 1.8 * small
    tab.press("Ranks")
    expect(tab.page.locator("[data-chart]:visible")).to_have_attribute("data-chart", "ranks")
    tab.page.keyboard.press("Escape")
    expect(tab.pane("original")).to_be_visible()


@pytest.mark.slow
def test_zoom_is_linked_and_survives_updates(visit):
    tab = visit()
    start_slowly(tab)
    tab.press("Zoom in")
    plot = tab.page.locator("[data-chart=rmse] .ti-plot")
    box = plot.locator(".nsewdrag").bounding_box()
    tab.page.mouse.move(box["x"] + 30, box["y"] + 30)
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] + 200, box["y"] + 120, steps=3)
    tab.page.mouse.up()
    tab.page.wait_for_function("plot => !plot.layout.xaxis.autorange", arg=plot.element_handle())
    zoomed = plot.evaluate("plot => plot.layout.xaxis.range")
    tab.wait_for_points("rmse", len(tab.traces("rmse")["test"]) + 2)
    assert plot.evaluate("plot => plot.layout.xaxis.range") == zoomed
    for key in ("original", "masked", "current", "error"):
        frame, picture = (tab.pane(key).locator(part).bounding_box() for part in (".ti-frame", "img"))
        assert picture["width"] == pytest.approx(2 * frame["width"], abs=1)


@pytest.mark.slow
def test_two_tabs_run_at_once_and_a_run_outlives_other_settings_and_pages(visit):
    tab, other = visit(), visit("?picture=brick")
    start_slowly(tab)
    start_slowly(other)
    tab.choose("Mask", "Scratches")
    expect(tab.page.get_by_text("keeps the settings it began with")).to_be_visible()
    before = tab.traces("rmse")["test"]
    tab.page.get_by_role("link", name="Hyperspectral").click()
    expect(tab.status).to_contain_text("Ready")
    tab.page.get_by_role("link", name="Photos").click()
    tab.wait_for_points("rmse", len(before) + 1)
    assert tab.traces("rmse")["test"][: len(before)] == before
    for each in (tab, other):
        expect(each.status).to_contain_text("Running")
    assert other.traces("rmse")["test"][0] != before[0]
