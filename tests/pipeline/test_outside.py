"""The outside of a scene is not a gap."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import inpaint
from inpaint import Scene
from inpaint.damage.cells import Cells
from inpaint.damage.footprint import find_outside
from inpaint.io import raster, select_gaps
from inpaint.pipeline import outside
from inpaint.pipeline.fill import prepare
from inpaint.pipeline.gaps import GapNote
from inpaint.pipeline.request import Request

pytestmark = pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
Y, X = np.mgrid[:96, :96]
HOLE = (abs(Y - 46) < 6) & (abs(X - 50) < 6)
ALONG, ACROSS = (Y - 48) * 0.97 + (X - 48) * 0.24, (X - 48) * 0.97 - (Y - 48) * 0.24
COLLAR = (abs(ALONG) > 38) | (abs(ACROSS) > 38)
OUTLINES = {
    "turned": COLLAR,
    "round": np.hypot(Y - 48, X - 48) > 36,
    "one side": X < 8,
    "two sides": (X < 5) | (X > 88),
    "corner": X + Y < 30,
    "L": (X > 60) & (Y > 60),
    "lobed": np.hypot(Y - 48, X - 48) > 36 + 8 * np.sin(5 * np.arctan2(Y - 48, X - 48)),
    "coast": 70 + 9 * np.sin(Y / 7) < X,
}


def chosen(source, **settings):
    return prepare(Request.of(source, **settings))


@pytest.mark.parametrize("name", OUTLINES)
def test_an_outline_is_followed_to_the_pixel_and_a_hole_is_no_part_of_it(name):
    np.testing.assert_array_equal(find_outside(OUTLINES[name] | HOLE), OUTLINES[name])


@pytest.mark.parametrize("name", ["turned", "round", "two sides"])
@pytest.mark.parametrize(("width", "period"), [(2, 9), (5, 16), (12, 33)])
def test_scan_gaps_are_gaps_right_up_to_the_collar(name, width, period):
    collar = OUTLINES[name]
    stripes = ((ALONG + 6) % period < width) & (abs(ALONG) < 30) & ~collar
    found = find_outside(collar | stripes)
    assert found[collar].all()
    assert found[stripes].mean() < 0.06  # The outline dips a little into each mouth.


@pytest.mark.parametrize(
    "void",
    [
        np.hypot(Y, X - 40) < 15,
        (Y < 8) & (X < 8),
        X == 0,
        abs(Y - 40) < 18,
        Y % 16 < 6,
        (X + Y) % 20 < 8,
        *(
            np.random.default_rng(seed).random((96, 96)) < share
            for seed, share in enumerate([0.2, 0.5, 0.8, 0.9, 0.95])
        ),
    ],
    ids=["bite", "corner", "first column", "dropped lines", "stripes", "slanted stripes", *"abcde"],
)
def test_gaps_that_reach_the_frame_are_not_the_outside(void):
    assert not find_outside(void).any()


@pytest.mark.parametrize("name", ["turned", "round", "L", "lobed"])
def test_among_clouds_one_that_touches_a_convex_collar_is_a_gap(name):
    void = OUTLINES[name] | (np.hypot(Y - 45, X - 40) < 9)
    void |= np.hypot(Y - 62, X - 38) < 5.5
    void |= (np.hypot(Y - 12, X - 50) < 15) * (name == "turned")
    assert np.count_nonzero(find_outside(void) != OUTLINES[name]) < 12


def test_what_one_date_shows_is_never_outside(field, monkeypatch):
    monkeypatch.setattr(outside, "_MOST_CELLS", 1100)
    cloud = np.hypot(Y - 12, X - 50) < 20
    gaps = select_gaps(series(field, [COLLAR, COLLAR | cloud]))
    np.testing.assert_array_equal(gaps.missing[1, ..., 0] & ~COLLAR, cloud & ~COLLAR)


@pytest.mark.parametrize("tile", [0, 32])
def test_a_fill_leaves_the_collar_and_says_so(geotiff, field, tile):
    geotiff("dem.tif", np.where(COLLAR | HOLE, -9999, 200 + 80 * field()).astype("f4"), -9999)
    outcome = inpaint.fill_file("dem.tif", "out.tif", solver="biharmonic", tile=tile)
    np.testing.assert_array_equal(inpaint.load("out.tif").missing[..., 0], COLLAR)
    assert f"{COLLAR.sum():,} pixels" in outcome.notes[0]
    assert chosen("dem.tif", nodata="fill").whole.missing.sum() == (COLLAR | HOLE).sum()


def test_a_scene_too_large_to_map_by_pixels_keeps_its_whole_collar(geotiff, field, monkeypatch):
    monkeypatch.setattr(outside, "_MOST_CELLS", 1100)
    monkeypatch.setattr(raster, "_STRIP_BYTES", 4000)
    collar = (abs(ALONG) > 40) | (abs(ACROSS) > 40)
    damaged = chosen(geotiff("dem.tif", np.where(collar | HOLE, np.nan, field()).astype("f4")))
    np.testing.assert_array_equal(damaged.whole.missing[..., 0], HOLE)
    np.testing.assert_array_equal(damaged.select(np.s_[5:50, 41:90]).ignore[..., 0], collar[5:50, 41:90])


def test_cells_are_means_however_the_strips_fall():
    values, cells = np.random.default_rng(0).random((23, 17)), Cells((23, 17), 30)
    for top in range(0, 23, 3):
        cells.add(top, values[top : top + 3])
    right = [
        [values[row : row + 4, column : column + 4].mean() for column in range(0, 17, 4)] for row in range(0, 23, 4)
    ]
    np.testing.assert_allclose(cells.means, right, rtol=1e-5)


def test_a_transparent_edge_is_filled_in_a_panorama_and_left_in_a_mosaic(geotiff, field):
    picture = np.dstack([*(255 * field(seed=seed) for seed in range(3)), 255 * ~COLLAR]).astype("u1")
    Image.fromarray(picture).save("panorama.png")
    assert all(chosen("panorama.png", nodata=choice).whole.missing[COLLAR].all() for choice in ("auto", "inside"))
    assert not chosen(geotiff("mosaic.tif", picture, photometric="RGB", alpha="YES")).whole.missing.any()


def test_what_would_run_over_the_collar_stops_at_it(geotiff, field):
    geotiff("in.tif", np.where((COLLAR | HOLE)[..., None], 0, 1 + 999 * np.dstack([field()] * 2)).astype("u2"), 0)
    np.testing.assert_array_equal(chosen("in.tif", mask_bands=1).whole.missing[..., 1], ~COLLAR)
    assert not chosen("in.tif", grow=40).whole.missing[COLLAR].any()
    both = chosen("in.tif", mask_rows=30, nodata="inside").whole.missing[..., 0]
    np.testing.assert_array_equal(both, HOLE | ((Y == 30) & ~COLLAR))


def test_a_collar_that_the_file_does_not_declare_is_found_by_its_value(geotiff, field):
    geotiff("in.tif", np.where(COLLAR | HOLE, 0, 1 + 999 * field()).astype("u2"))
    whole = chosen("in.tif", mask_value=0, nodata="inside").whole
    np.testing.assert_array_equal(np.dstack([whole.missing, whole.ignore]), np.dstack([HOLE, COLLAR]))


def series(field, gaps):
    data = np.array([np.where(gap, np.nan, date + field()) for date, gap in enumerate(gaps)])[..., None]
    return Scene(data, np.isnan(data), times=np.datetime64("2020-01-01") + np.arange(len(gaps)) ** 2)


def test_a_series_gets_its_clouds_filled_and_never_its_land(field):
    land = OUTLINES["coast"] | HOLE | ((X == 20) & (Y == 80))
    clouds = [field(seed=seed) > 0.7 for seed in range(1, 7)]
    clouds[3][:] = True
    scene = series(field, [cloud | land | (X == 12) for cloud in clouds])
    outcome = inpaint.fill_file(scene, solver="biharmonic")
    np.testing.assert_array_equal(outcome.scene.missing[..., 0], np.broadcast_to(land, (6, 96, 96)))
    gaps = select_gaps(scene)
    right = inpaint.complete(scene.data, gaps.missing, ignore=gaps.ignore, times=scene.times, solver="biharmonic")
    np.testing.assert_array_equal(outcome.result.filled, right.filled)


def test_where_clouds_overlap_on_every_date_is_not_land(field):
    clouds = [np.hypot(Y - 48, X - centre) < 20 for centre in (38, 58)]
    assert select_gaps(series(field, clouds)).ignore is None
    assert select_gaps(series(field, np.random.default_rng(0).random((4, 96, 96)) < 0.5)).ignore is None


@pytest.mark.parametrize(("sea", "ground"), [(1, 0), (0, 1), (1, 2)])
def test_a_series_own_land_mask_has_the_last_word(field, sea, ground):
    land = OUTLINES["coast"]
    scene = series(field, [land | HOLE | (field(seed=seed) > 0.8) for seed in range(1, 5)])
    scene = replace(scene, ancillary={"mask": Scene.from_array(np.where(land, ground, sea))})
    scene.data[1, 40, 90], scene.missing[1, 40, 90] = 1.0, False  # A stray value on land.
    np.testing.assert_array_equal(select_gaps(scene).ignore[0, ..., 0], land)


@pytest.mark.parametrize(("name", "is_land"), [("land_sea_mask", True), ("mask", True), ("cloud_mask", False)])
def test_one_date_can_have_a_land_mask_too(field, name, is_land):
    scene = Scene.from_array(np.where(HOLE | (np.hypot(X - 20, Y - 20) < 9), np.nan, field()))
    gaps = select_gaps(replace(scene, ancillary={name: Scene.from_array(HOLE * 1)}))
    assert (gaps.missing[20, 20, 0], gaps.missing[HOLE].any()) == (True, not is_land)


@pytest.mark.parametrize(("reach", "is_told"), [(34, True), (14, False)])
def test_a_void_far_wider_than_what_is_around_it_is_pointed_out(field, reach, is_told):
    void = (abs(Y - 48) < reach) & (abs(X - 48) < reach)
    notes = chosen(Scene.from_array(np.where(void, np.nan, field()))).notes
    assert [note.kind for note in notes] == [GapNote.WIDE_VOID] * is_told
