"""Uploading, painting, stepping and inspecting, in a real browser."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import inpaint
from inpaint.io.samples import SAMPLES

pytestmark = pytest.mark.browser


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
