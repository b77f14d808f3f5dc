"""Uploading, painting, stepping and inspecting, in a real browser."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import inpaint
from inpaint.io.samples import SAMPLES

pytestmark = pytest.mark.browser


def waves(height, width):
    y, x = np.ogrid[:height, :width]
    return np.dstack([120 + 90 * np.sin(y / 9 + band) * np.cos(x / 11) for band in range(3)]).astype(np.uint8)


def on_screen(tab, pane, row, column, width):
    """Where the centre of a picture's pixel is drawn."""
    box = tab.pane(pane).locator(".ti-stack").first.bounding_box()
    scale = box["width"] / width
    return box["x"] + (column + 0.5) * scale, box["y"] + (row + 0.5) * scale


def drag(tab, start, end, width):
    tab.page.mouse.move(*on_screen(tab, "paint", *start, width))
    tab.page.mouse.down()
    tab.page.mouse.move(*on_screen(tab, "paint", *end, width), steps=3)
    tab.page.mouse.up()


def wait_for_share(tab, mask):
    tab.press("Side by side")
    expect(tab.pane("masked")).to_contain_text(f"{100 * mask.mean():.3g}% of values missing")


def test_damage_painted_on_a_rotated_photo_is_removed_and_nothing_else_changes(visit, tmp_path):
    clean = waves(60, 90)
    stain = np.zeros((60, 90), bool)
    stain[10:16, 20:31] = True
    exif = Image.Exif()
    exif[0x0112] = 6  # Stored on its side, as a phone does.
    path = tmp_path / "<b>**stain**.png"
    Image.fromarray(np.rot90(np.where(stain[..., None], 0, clean))).save(path, exif=exif)

    tab = visit()
    tab.upload(path)
    expect(tab.page.get_by_text("60 × 90 × 3")).to_be_visible()
    tab.press("Paint")
    expect(tab.status).to_contain_text("Nothing is marked")
    drag(tab, (40, 40), (50, 70), 90)
    tab.press("Undo")
    tab.press("Rectangle")
    drag(tab, (15, 30), (10, 20), 90)
    tab.choose("Solver", "TCNR")
    wait_for_share(tab, stain)
    tab.run()

    filled = np.asarray(Image.open(tab.download("Download")))
    assert np.array_equal(filled[~stain], clean[~stain])
    assert np.abs(filled[stain].astype(int) - clean[stain]).mean() < 10
    assert list(tab.traces("rmse")) == ["train", "validation"]
    assert np.array_equal(np.asarray(Image.open(tab.download("Mask"))) > 0, stain)


def test_a_touch_marks_exactly_one_pixel_of_a_large_photo(visit, tmp_path):
    Image.fromarray(waves(1500, 2000)).save(tmp_path / "large.jpg")
    tab = visit(has_touch=True)
    tab.upload(tmp_path / "large.jpg")
    expect(tab.status).to_contain_text("large picture")
    tab.choose("Mask", "Paint it myself")
    tab.page.get_by_label("Brush size").fill("1")
    for _ in range(5):
        tab.press("Zoom in")
    expect(tab.pane("paint").locator("img")).to_have_count(3)  # The coarse picture, its detail, and the marks.
    tab.page.touchscreen.tap(*on_screen(tab, "paint", 741, 1013, 2000))
    expected = np.zeros((1500, 2000), bool)
    expected[741, 1013] = True
    wait_for_share(tab, expected)
    assert np.array_equal(np.asarray(Image.open(tab.download("Mask"))) > 0, expected)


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
    tab.page.mouse.click(*on_screen(tab, "current", 30, 101, 145))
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
