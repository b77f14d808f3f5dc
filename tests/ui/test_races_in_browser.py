"""Every preset race in a real browser, in one tab."""

import csv
import re

import pytest
from playwright.sync_api import expect

from inpaint.ui.compare.presets import PRESETS
from tests.ui.driver import Tab

pytestmark = pytest.mark.browser
# The races of many solvers are cut short. Those of two or three run to their ends.
CUT_SHORT = ("convex", "papers")


@pytest.fixture(scope="module")
def shared_tab(browser, server):
    tab = Tab(browser, f"{server.url}/compare?seeds=1")
    tab.page.get_by_text("More settings").click()
    yield tab
    tab.page.close()


@pytest.fixture
def tab(shared_tab):
    yield shared_tab
    expect(shared_tab.page.get_by_test_id("stException")).to_have_count(0, timeout=1000)
    assert not shared_tab.errors


def slide(tab, label, key, parameter):
    tab.page.get_by_role("slider", name=label).press(key)
    expect(tab.page).to_have_url(re.compile(rf"{parameter}\b"))


def race(tab, name):
    """Run a preset, and return the rows of its table."""
    preset = PRESETS[name]
    if name == "convex":
        slide(tab, "Time for each solver", "Home", "seconds=1")
    else:
        tab.choose("Preset", preset.title)
        expect(tab.page.get_by_text(preset.look_for)).to_be_visible()
    tab.press("Run")
    expect(tab.page.get_by_text("The settings have changed")).to_have_count(0)
    expect(tab.status).to_contain_text("Finished")
    with tab.download("Table (CSV)").open() as file:
        return list(csv.DictReader(file))


def check_lanes(tab, rows, count):
    lanes = range(count)
    assert len(rows) == count
    assert len({tab.pane(f"error-{lane}").locator(".ti-scale").text_content() for lane in lanes}) == 1
    assert len({tab.picture(f"error-{lane}") for lane in lanes}) > 1
    assert tab.picture("racer-0") != tab.picture("masked")


@pytest.mark.parametrize("name", CUT_SHORT)
@pytest.mark.slow
def test_a_race_of_many_names_the_winner_in_its_table(tab, name):
    rows = race(tab, name)
    check_lanes(tab, rows, len(PRESETS[name].entrants))
    best = min(rows, key=lambda row: float(row["Test RMSE"]))["Solver"].split(", ")[name == "convex"]
    expect(tab.page.locator(".st-key-verdict")).to_contain_text(f"Accuracy. {best}")
    for chart in ("iteration", "seconds"):
        for row in rows:
            curve = tab.traces(chart)[row["Solver"]]
            assert len(curve) == int(row["Iterations"])
            assert curve[-1] == pytest.approx(float(row["Test RMSE"]), rel=1e-4)


@pytest.mark.slow
def test_the_objective_race_draws_objectives_and_residuals(tab):
    slide(tab, "Time for each solver", "End", "seconds=120")
    rows = race(tab, "objective")
    check_lanes(tab, rows, 3)
    expect(tab.page.locator(".st-key-verdict")).to_contain_text("are level")
    tab.wait_for_points("residual", int(rows[0]["Iterations"]))
    assert all(curve[-1] < curve[0] / 1000 for curve in tab.traces("residual").values())
    curves = [[value or 0 for value in curve] for curve in tab.traces("objective").values()]
    assert [curve == sorted(curve, reverse=True) for curve in curves] == [True, False, True]


@pytest.mark.parametrize("name", [name for name in PRESETS if name not in (*CUT_SHORT, "objective")])
def test_a_duel_shows_the_slower_solver_where_it_stood_and_then_where_it_ended(tab, name):
    if name == "gdpan":
        slide(tab, "Seeds", "ArrowRight", "seeds=2")
    rows = race(tab, name)
    check_lanes(tab, rows, 2)
    assert name != "acceleration" or int(rows[0]["Iterations"]) < int(rows[1]["Iterations"]) / 2
    expect(tab.page.locator(".st-key-verdict")).to_contain_text(re.compile("Time.*(over 2 seeds|are level)"))
    behind = tab.page.locator("[data-pane^=racer]").filter(has_text="so far")
    expect(behind).to_have_count(1)
    tab.page.get_by_role("radio", name="At the end").click()
    expect(behind).to_have_count(0)
    for lane, row in enumerate(rows):
        shown = tab.pane(f"error-{lane}").locator("figcaption").text_content().split()[-1]
        assert float(shown) == pytest.approx(float(row["Test RMSE"]), rel=0.01)
