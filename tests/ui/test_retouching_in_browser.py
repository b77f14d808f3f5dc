"""Repairing an upload with the brush, in a real browser."""

import base64
import io
import re
import zipfile

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def waves(height, width):
    y, x = np.ogrid[:height, :width]
    return np.dstack([120 + 90 * np.sin(y / 9 + band) * np.cos(x / 11) for band in range(3)]).astype(np.uint8)


def pixels(file):
    return np.asarray(Image.open(file))


def decoded(uri):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).convert("RGB"))


def shown(tab):
    tab.wait_for_brush()
    return decoded(tab.page.locator(".ti-stack canvas").first.evaluate("canvas => canvas.toDataURL()"))


def test_touch_ups_survive_undo_and_a_reload_and_nobody_else_sees_them(visit, tmp_path, monkeypatch):
    clean, stains = waves(160, 240), np.zeros((3, 160, 240, 1), bool)
    stains[0, 10:16, 20:31] = stains[1, 22:28, 25:35] = stains[2, 125:132, 200:206] = True
    original = np.where(stains.any(axis=0), 0, clean)
    exif = Image.Exif()
    exif[0x0112] = 6  # Stored on its side, as a phone does.
    Image.fromarray(np.rot90(original)).save(path := tmp_path / "<b>**stain**.png", exif=exif)

    tab = visit()
    tab.upload(path)
    assert np.array_equal(shown(tab), original)
    frame = tab.pane("paint").bounding_box()
    assert frame["width"] * frame["height"] > 0.5 * 1440 * 900
    tab.press("Rectangle")
    tab.drag((15, 30), (10, 20), 240)
    first = shown(tab)
    tab.drag((22, 25), (27, 34), 240)
    second = shown(tab)
    assert np.array_equal(np.where(stains[1], 0, second), np.where(stains[1], 0, first))
    tab.drag((80, 80), (90, 90), 240)
    expect(tab.status).to_contain_text("Finished: repair 3")
    tab.page.keyboard.press("Control+z")
    assert np.array_equal(shown(tab), second)
    tab.page.get_by_label("Fill each stroke").uncheck()
    tab.drag((125, 200), (131, 205), 240)
    expect(tab.status).to_contain_text("Press Run")
    assert tab.pane("paint").bounding_box() == frame

    other = visit(tab.page.url.rpartition("/")[2])
    expect(other.page.get_by_text("Links carry no files")).to_be_visible()
    assert "stain" not in other.page.content()
    assert other.page.locator(".ti-stack canvas").count() == 0
    other.page.close()

    tab.page.reload()
    assert np.array_equal(shown(tab), second)
    tab.run()
    result = pixels(tab.download("Download"))
    stained = stains.any(axis=0)[..., 0]
    assert np.array_equal(result[~stained], original[~stained])
    assert np.abs(result[stained].astype(int) - clean[stained]).mean() < 10
    tab.press("Before / after")
    assert np.array_equal(decoded(tab.picture("wipe")), original)
    assert np.array_equal(shown(tab), result)

    monkeypatch.chdir(tmp_path)
    zipfile.ZipFile(tab.download("Masks")).extractall()
    path.rename("_b___stain__.png")
    tab.page.get_by_text("Show the code").click()
    exec(tab.page.get_by_test_id("stCode").inner_text(), {})
    assert np.array_equal(pixels("_b___stain__-filled.png"), result)


def test_in_a_large_photo_a_touch_marks_one_pixel_and_stop_keeps_the_fill_so_far(visit, tmp_path):
    original = waves(1100, 2200) + np.random.default_rng(0).integers(0, 9, (1100, 2200, 1), np.uint8)
    Image.fromarray(original).save(tmp_path / "large.bmp")
    tab = visit(has_touch=True)
    tab.upload(tmp_path / "large.bmp")
    tab.wait_for_brush()
    tab.page.get_by_label("Brush size").fill("1")
    for _ in range(5):
        tab.press("Zoom in")
    expect(tab.page.locator(".ti-stack canvas")).to_have_count(2)  # The whole picture, and its detail.
    tab.page.touchscreen.tap(*tab.on_screen("paint", 541, 1113, 2200))
    expect(tab.status).to_contain_text("Finished: repair 1, of 1 pixel")
    assert np.argwhere(pixels(tab.download("Mask"))).tolist() == [[541, 1113]]
    tab.press("Undo")

    tab.choose("Mask", "By value")
    tab.page.get_by_label("Columns", exact=True).fill(",".join(map(str, range(50, 2200, 100))))
    tab.page.keyboard.press("Enter")
    expect(tab.status).to_contain_text("large picture")
    tab.press("Run")
    expect(tab.status).to_contain_text(re.compile(r"at full size: \d+%"))
    tab.press("Stop")
    expect(tab.status).to_contain_text("Stopped at full size")
    result, kept = pixels(tab.download("Download")), np.arange(2200) % 100 != 50
    assert np.array_equal(result[:, kept], original[:, kept])
    assert 0 < np.abs(result[:, ~kept].astype(int) - original[:, ~kept]).mean() < 10
