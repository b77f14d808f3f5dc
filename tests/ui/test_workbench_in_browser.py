"""Uploading, painting, stepping and inspecting, in a real browser."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import inpaint
from inpaint.damage.finding import DamageReport
from inpaint.io.samples import SAMPLES

pytestmark = pytest.mark.browser


@pytest.mark.slow
def test_painting_on_a_sample_hides_exactly_what_was_painted(visit):
    tab = visit("?picture=brick&iterations=5")
    tab.press("Paint")
    expect(tab.status).to_contain_text("Nothing is marked")
    tab.drag((140, 140), (150, 170), 320)
    tab.press("Undo")
    tab.press("Rectangle")
    tab.drag((15, 30), (10, 20), 320)
    painted = np.zeros((320, 320), bool)
    painted[10:16, 20:31] = True
    tab.press("Side by side")
    expect(tab.pane("masked")).to_contain_text(f"{100 * painted.mean():.3g}% of values missing")
    top = tab.pane("masked").bounding_box()["y"]
    tab.button("Run").press("Enter")
    expect(tab.status).to_contain_text("Finished")
    expect(tab.page.locator(".st-key-transport button:focus")).to_be_enabled()
    assert tab.pane("masked").bounding_box()["y"] == top
    assert np.array_equal(np.asarray(Image.open(tab.download("Mask"))) > 0, painted)


def test_step_takes_one_iterate_and_the_run_can_be_resumed_paused_and_replayed(visit):
    tab = visit("?picture=brick")
    for count in (1, 2, 3):
        tab.press("Step")
        expect(tab.status).to_contain_text(f"Paused at iteration {count}:")
        tab.wait_for_points("rmse", count)
        assert len(tab.traces("rmse")["train"]) == count
        if count == 1:
            first = tab.picture("current")
    tab.choose("Pace", "2 steps a second")
    tab.press("Resume")
    tab.wait_for_points("rmse", 5)
    tab.press("Pause")
    expect(tab.status).to_contain_text("Paused")
    assert "threshold" in tab.traces("singular")
    tab.page.get_by_role("slider", name="Replay").press("Home")
    expect(tab.pane("current").locator("figcaption")).to_have_text("Currentiteration 1")
    assert tab.picture("current") == first


def test_a_click_shows_that_pixels_spectrum_and_the_band_slider_shows_one_band(visit):
    cube = SAMPLES["indian-pines"].load()
    tab = visit("hyperspectral")
    tab.press("Step")
    expect(tab.status).to_contain_text("Paused at iteration 1")
    tab.page.mouse.click(*tab.on_screen("current", 30, 101, 145))
    expect(tab.page.locator("[data-chart=spectrum]")).to_contain_text("row 30, column 101")
    spectra = tab.traces("spectrum")
    assert list(spectra) == ["true", "recovered", "observed"]
    assert spectra["true"] == cube.data[30, 101].tolist()
    tab.page.get_by_role("slider", name="Band").press("End")
    expect(tab.pane("original")).to_contain_text(f"Original{cube.wavelengths[-1]:.0f} nm")


def test_damage_is_found_in_an_upload_and_only_what_is_ticked_is_filled(visit, tmp_path):
    clean = SAMPLES["indian-pines"].load().data[40:80, 40:96, 110:122]
    cube = clean.copy()
    cube[:, 11, 3:7] = cube[:, 30, 9] = 0
    tab = visit("hyperspectral")
    tab.upload(inpaint.save(tmp_path / "cube.tif", inpaint.Scene.from_array(cube)))
    tab.wait_for_brush()
    tab.press("Find damage")
    tab.button("Show").first.click()
    expect(tab.pane("original")).to_contain_text("band 5")
    expect(tab.page.locator("[data-chart=spectrum]")).to_contain_text("row 20, column 11")
    expect(tab.page.locator(".ti-viewer").first).not_to_have_attribute("data-zoom", "1")
    cells = tab.page.locator("[data-chart=columns] .nsewdrag")
    box = cells.bounding_box()
    cells.click(position={"x": box["width"] * 30.5 / 56, "y": box["height"] * (1 - 9.5 / 12)}, force=True)
    expect(tab.pane("original")).to_contain_text("band 9")

    marked = tab.pane("masked").locator("figcaption")
    for name in ("Column 11 in bands 3-6 is dead", "Column 30 in band 9 is dead", "Column 11 in bands 3-6 is dead"):
        before = marked.text_content()
        tab.page.get_by_text(name).click()
        expect(marked).not_to_have_text(before)
    tab.choose("Solver", "TCNR")
    tab.run()
    filled = inpaint.load(tab.download("Download")).data
    listed = DamageReport.from_text(tab.download("Defects").read_text(), cube.shape).missing
    assert listed[:, 11, 3:7].all()
    assert not filled[:, 30, 9].any()
    assert np.array_equal(filled[~listed], cube[~listed])
    assert np.abs(filled[:, 11, 3:7] / clean[:, 11, 3:7] - 1).mean() < 0.05
    assert "dead: column 11 in bands 3-6" in tab.download("Save the list").read_text()


def test_dated_files_get_a_date_slider_and_a_click_shows_a_pixel_through_time(visit, tmp_path):
    days, ground = np.array([1, 4, 5, 9]), np.random.default_rng(0).random((20, 24), np.float32)
    clean = (1 + ground) * days[:, None, None].astype(np.float32)
    cloudy = clean.copy()
    cloudy[2, 3:9, 4:10] = np.nan
    names = [tmp_path / f"field_2021-03-0{day}.tif" for day in days]
    tab = visit("hyperspectral")
    tab.upload(*(inpaint.save(name, inpaint.Scene.from_array(data)) for name, data in zip(names, cloudy, strict=True)))
    tab.page.get_by_role("slider", name="Date").press("End")
    expect(tab.pane("original")).to_contain_text("2021-03-09")
    tab.choose("Solver", "TCNR")
    tab.run()
    tab.page.mouse.click(*tab.on_screen("current", 5, 6, 24))
    expect(tab.page.locator("[data-chart=course]")).to_contain_text("row 5, column 6")
    filled = inpaint.load(tab.download("Download")).data[..., 0]
    course = tab.traces("course")
    assert course["observed"] == clean[[0, 1, 3], 5, 6].tolist()
    assert course["filled"] == [filled[2, 5, 6]]
    assert np.abs(filled - clean)[2, 3:9, 4:10].mean() < 0.7

    tab.press("Paint")
    tab.wait_for_brush()
    tab.drag((15, 16), (15, 16), 24)
    expect(tab.status).to_contain_text("Finished: repair 2")
    touched = inpaint.load(tab.download("Download")).data[..., 0] != filled
    assert np.argwhere(touched).tolist() == [[3, 15, 16]]


@pytest.mark.slow
def test_an_envi_pair_dropped_one_file_at_a_time_comes_back_as_envi(visit, tmp_path):
    rng = np.random.default_rng(0)
    clean = (100 * rng.random((20, 1, 1)) * rng.random((24, 1)) * (1 + rng.random(12))).astype(np.float32)
    gaps = rng.random(clean.shape) < 0.2
    wavelengths = np.linspace(450, 900, 12)
    inpaint.save(tmp_path / "field.img", inpaint.Scene.from_array(np.where(gaps, np.nan, clean), None, wavelengths))

    tab = visit("hyperspectral")
    tab.upload(tmp_path / "field.hdr")
    expect(tab.page.get_by_test_id("stAlertContentError")).to_contain_text("field.hdr")
    tab.upload(tmp_path / "field.img")
    expect(tab.page.get_by_text("20 × 24 × 12")).to_be_visible()
    tab.choose("Solver", "TCNR")
    tab.run()
    filled = inpaint.load(tab.download("Download"))
    assert filled.metadata.format == "ENVI"
    assert np.allclose(filled.wavelengths, wavelengths)
    assert np.array_equal(filled.data[~gaps], clean[~gaps])
    assert np.abs(filled.data - clean).mean() < 0.5
    assert list(tab.traces("rmse")) == ["train", "validation"]

    tab.press("Paint")  # The brush goes on from that result.
    tab.wait_for_brush()
    tab.page.get_by_label("Last band painted").fill("3")
    tab.drag((5, 6), (5, 6), 24)
    expect(tab.status).to_contain_text("Finished: repair 2")
    touched = inpaint.load(tab.download("Download")).data != filled.data
    assert np.argwhere(touched).tolist() == [[5, 6, band] for band in range(4)]
