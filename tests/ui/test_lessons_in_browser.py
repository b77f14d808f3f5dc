"""Every lesson in a real browser: one tab, which moves between them without reloading."""

import json
import re
from itertools import islice

import numpy as np
import pytest
from playwright.sync_api import expect

from inpaint.linalg.parallel import serial_blas
from inpaint.ui.learn.frames import settings_in_reach
from inpaint.ui.learn.page import LESSONS
from tests.ui import toys
from tests.ui.driver import Tab

pytestmark = pytest.mark.browser
WITH_GEOMETRY = [name for name, lesson in LESSONS.items() if lesson.geometry]
WIDE, PHONE = {"width": 1440, "height": 900}, {"width": 360, "height": 800}
_CHARTS = "() => JSON.stringify([...document.querySelectorAll('.js-plotly-plot')].map(chart => chart.data))"
_RUN = """async ([url, scene, cases]) => {
    const { SCENES } = await import(url);
    const { settle } = await import(url.replace("scenes", "algorithms"));
    const run = ([toy, start]) => SCENES[scene].run(toy, start, 30);
    return JSON.stringify(cases.map((each) => scene === "basins" ? [...run(each), settle(...each)] : run(each)));
}"""


@pytest.fixture(scope="module")
def shared_tab(browser, server):
    tab = Tab(browser, f"{server.url}/learn?lesson=inexact&passes=3")
    expect(tab.page.get_by_role("slider", name="Passes a step")).to_have_attribute("aria-valuetext", "3")
    yield tab
    tab.page.close()
    assert [url for url in tab.requests if not url.startswith((server.url, "data:", "blob:"))] == []


@pytest.fixture
def tab(shared_tab):
    with serial_blas():
        yield shared_tab
    expect(shared_tab.page.get_by_test_id("stException")).to_have_count(0, timeout=1000)
    assert not shared_tab.errors


def is_showing(tab, name):
    expect(tab.page.locator(f"[data-lesson={name}] .js-plotly-plot").first).to_be_visible()
    expect(tab.page.get_by_role("heading", name=LESSONS[name].question)).to_be_visible()


def open_lesson(tab, name):
    tab.page.get_by_test_id("stSidebar").get_by_text(f"· {LESSONS[name].title}").click()
    is_showing(tab, name)


def hold_and_drag(tab, target, start, end):
    """Press and move, without letting go. The two places are shares of the target's box."""
    box = target.bounding_box()
    for index, (across, down) in enumerate((start, end)):
        tab.page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=1 + index)
        if index == 0:
            tab.page.mouse.down()


def check_geometry(tab, lesson):
    page, lines = tab.page, lesson.geometry.lines
    canvas, lit = page.locator(".ti-canvas"), page.locator(".ti-algorithm [aria-current] span")
    path = canvas.locator(".ti-ghost").first
    before = path.get_attribute("points")
    hold_and_drag(tab, canvas, (0.2, 0.2), (0.6, 0.6))
    expect(path).not_to_have_attribute("points", before)
    page.mouse.up()
    tab.press("Rewind")
    expect(lit).to_have_count(0)
    for code, _ in lines[:2]:
        tab.press("Step")
        expect(lit).to_have_text(code)
    tab.press("Play")
    expect(page.locator(".ti-readout")).to_contain_text(re.compile(r"Iteration (?!1:)"))
    page.wait_for_function("document.querySelector('.js-plotly-plot').layout.shapes?.[0].x0 > 1")
    if not lesson.geometry.clock:
        page.get_by_role("slider", name="Iteration").press("End")
        expect(page.locator(".ti-readout")).to_contain_text(f"Iteration {lesson.geometry.iterations}:")
    tab.press("Rewind")
    expect(tab.button("Play")).to_be_visible()


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_follows_its_control_while_it_is_held(tab, name):
    lesson, page = LESSONS[name], tab.page
    open_lesson(tab, name)
    expect(page.get_by_text(lesson.answer[:30])).to_be_hidden()
    expect(page.locator(".katex-error")).to_have_count(0)
    expect(page.locator(".ti-chart figcaption").first).to_be_visible()
    if lesson.geometry:
        check_geometry(tab, lesson)
    controls, settings = lesson.read({})
    settings |= {"steps": 1} if name == "frank-wolfe" else {}
    control = next((each for each in controls if each.is_slider), controls[-1])
    end = 0 if control.default == max(control.options) else -1
    settings[control.name] = value = list(control.options)[end]
    charts, finding = page.evaluate(_CHARTS), page.locator(".ti-finding")
    said = finding.text_content()
    if control.is_slider:
        hold_and_drag(tab, page.get_by_role("slider", name=control.label), (0.5, 0.5), (-end, 0.5))
    else:
        tab.press(control.options[value])
    expect(page).to_have_url(re.compile(rf"lesson={name}&.*{control.name}={value}\b"))
    expect(finding).not_to_have_text(said)
    page.wait_for_function(f"before => ({_CHARTS})() !== before", arg=charts)
    if name != "cost":  # Its figures are timings.
        expected = lesson.frame(**settings)
        expect(finding).to_have_text(expected["finding"])
        chart = expected["charts"][0]
        for trace in chart["traces"]:
            assert tab.traces(chart["key"])[trace["name"]] == pytest.approx(trace["y"], rel=1e-3, abs=1e-9)
    page.mouse.up()


@pytest.mark.parametrize("name", WITH_GEOMETRY)
def test_the_browsers_algorithm_is_numpys_at_every_setting(tab, name):
    lesson, scene = LESSONS[name], LESSONS[name].geometry.scene
    queries = [{"regularizer": each} for each in lesson.controls[0].options] if name == "basins" else [{}]
    reach = [each for query in queries for each in settings_in_reach(*lesson.read(query)) if each.get("steps", 1) == 1]
    starts = lesson.geometry.start, (0.15, -0.1)
    cases = [(lesson.frame(**settings)["toy"], start) for settings in reach for start in starts]
    url = next(url for url in tab.requests if url.endswith("learn/scenes.js"))
    for (toy, start), run in zip(cases, json.loads(tab.page.evaluate(_RUN, [url, scene, cases])), strict=True):
        expected = toys.SCENES[scene](toy, run[0]["from"] if name == "frank-wolfe" else start)
        # Frank-Wolfe's zigzag magnifies rounding.
        iterations = list(islice(expected, 10 if name == "frank-wolfe" else 30))
        for key in iterations[0]:
            ours, theirs = ([each[key] for each in source[: len(iterations)]] for source in (run, iterations))
            np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), 1e-6, 1e-7, err_msg=str(toy))
        if name == "basins":
            end = np.array(run[-1])
            assert next(toys.descend(toy, end))["x"] == pytest.approx(end, abs=1e-5)
            assert toys.objective(toy, end) <= iterations[-1]["value"] + 1e-9


def test_back_and_forward_move_between_lessons_and_keep_their_settings(tab):
    page, stiffness = tab.page, tab.page.get_by_role("slider", name="Stiffness")
    open_lesson(tab, "penalties")
    tab.press("SCAD")
    expect(page.locator(".ti-stats")).to_contain_text("SCAD")
    open_lesson(tab, "admm")
    stiffness.press("End")
    expect(page).to_have_url(re.compile("rho=5"))
    tab.press("Next: Proximal average")
    is_showing(tab, "average")
    page.go_back()
    is_showing(tab, "admm")
    expect(stiffness).to_have_attribute("aria-valuetext", "5")
    expect(page.get_by_role("radio", name="ADMM")).to_be_checked()
    page.go_back()
    expect(tab.button("SCAD")).to_have_attribute("aria-pressed", "true")
    page.go_forward()
    is_showing(tab, "admm")
    page.get_by_role("link", name="Compare").click()
    expect(page.get_by_role("heading", name="Race the solvers")).to_be_visible()
    page.get_by_role("link", name="Learn").click()
    is_showing(tab, "admm")


def test_formulas_and_figures_fit_a_phone(tab):
    page, overflow = tab.page, "node => node.scrollWidth - node.clientWidth"
    open_lesson(tab, next(iter(LESSONS)))
    page.set_viewport_size(PHONE)
    for index, (name, lesson) in enumerate(LESSONS.items()):
        if index:
            tab.button(f"Next: {lesson.title}").dispatch_event("click")
        is_showing(tab, name)
        for part in (page.locator(".katex-display"), page.get_by_test_id("stMain")):
            assert part.evaluate(overflow) <= 0, name
    page.set_viewport_size(WIDE)
