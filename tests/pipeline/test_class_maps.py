"""A class map gets only its own codes."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray
from PIL import Image

import inpaint
from inpaint import InputError, Scene
from inpaint.io import load_mask, load_upload
from inpaint.pipeline.fill import Fill, prepare
from inpaint.pipeline.request import Request

pytestmark = pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
HOLE = np.pad(np.ones((8, 9), bool), ((20, 36), (30, 25)))
PALETTE = {0: (0, 0, 0, 0), 10: (0, 100, 0, 255), 50: (250, 0, 0, 255), 80: (250, 0, 0, 255)}


@pytest.fixture
def classes(field):
    return lambda codes: np.array(codes)[np.argmax([field(64, seed, 4) for seed in range(len(codes))], axis=0)]


@pytest.mark.parametrize("palette", [None, PALETTE], ids=["bare", "with a table"])
@pytest.mark.parametrize("tile", [0, 32])
def test_gaps_get_the_codes_around_them_and_the_file_keeps_its_form(geotiff, classes, palette, tile):
    truth = classes([10, 50, 80]).astype("u1")
    outcome = inpaint.fill_file(geotiff("in.tif", truth * ~HOLE, 0, palette), "out.tif", solver="biharmonic", tile=tile)
    with rasterio.open("out.tif") as file:
        (filled,) = file.read()
        assert palette is None or file.colormap(1)[10] == PALETTE[10]
    np.testing.assert_array_equal(filled[~HOLE], truth[~HOLE])
    assert set(filled[HOLE]) <= {10, 50, 80}
    assert (filled == truth)[HOLE].mean() > 0.8
    assert (outcome.filled_values, outcome.result.estimated_rmse) == (HOLE.sum(), None)
    assert "class map" in outcome.notes[0]


def test_a_palette_map_is_watched_in_colour_and_downloaded_as_codes(geotiff, classes):
    truth = classes([10, 50, 80]).astype("u1")
    scene = load_upload([("in.tif", Path(geotiff("in.tif", np.where(HOLE, 7, truth), 0, PALETTE)).read_bytes())])
    with Fill(Request.of(scene, mask_value=7, solver="biharmonic")) as fill:
        assert next(fill.run).estimate().shape == scene.data.shape
        outcome = fill.finish()
    download = outcome.download()
    back = load_upload([(download.name, download.data)])
    assert set(back.codes.data[HOLE].ravel()) <= {10, 50, 80}
    np.testing.assert_array_equal(back.data, outcome.result.filled)


@pytest.mark.parametrize("palette", [None, PALETTE], ids=["bare", "with a table"])
def test_the_user_can_overrule_it(geotiff, classes, palette):
    geotiff("in.tif", classes([10, 50, 80]).astype("u1") * ~HOLE, 0, palette)
    inpaint.fill_file("in.tif", "out.tif", solver="biharmonic", class_map=False)
    with rasterio.open("out.tif") as file:
        assert (file.count, len(np.unique(file.read())) > 10) == (1, True)
    with pytest.raises(InputError, match="one band"):
        prepare(Request.of(Scene.from_array(np.ones((4, 4, 3))), class_map="yes"))


def test_classes_are_told_from_measurements_with_few_levels(classes, field):
    rng = np.random.default_rng(0)
    speckled = np.where(rng.random((64, 64)) < 0.3, rng.integers(1, 7, (64, 64)), classes(range(1, 7)))
    maps = [classes([0, 1]), classes(range(1, 9)), classes([111.0, 211.0, 312.0, 512.0, 523.0]), speckled]
    terraces, counts = (20 * field(64)).round(), rng.poisson(1 + 6 * field(64))
    measurements = [terraces, counts, rng.integers(1, 6, (64, 64)), classes([0.1, 0.5, 0.7]), 999 * field(64) // 1]
    found = [prepare(Request.of(Scene.from_array(data))).classes is not None for data in maps + measurements]
    assert found == [True] * len(maps) + [False] * len(measurements)


def test_a_palette_photograph_is_filled_in_colour(field):
    colours = np.dstack([255 * field(64, seed) for seed in range(3)]).astype("u1")
    Image.fromarray(colours).quantize(200).save("photo.png")
    assert prepare(Request.of("photo.png", mask=HOLE)).classes is None


def test_hidden_classes_are_scored_by_the_share_that_is_right(classes):
    truth = classes([10, 50, 80])
    outcome = inpaint.fill_file(Scene.from_array(truth), mask=HOLE, purpose="measure", solver="biharmonic")
    assert outcome.scores[1].value == (outcome.result.filled[..., 0] == truth)[HOLE].mean()


@pytest.mark.parametrize("tile", [0, 32])
def test_a_series_of_class_maps_is_filled_and_its_saved_mask_serves_again(classes, tile):
    truth = np.array([classes([1, 2, 3, 4])] * 3, "i1")
    gaps = np.array([np.roll(HOLE, 12 * date, axis=0) for date in range(3)])
    attributes = {"flag_values": np.int8([1, 2, 3, 4]), "_FillValue": np.int8(-1)}
    cover = ("time", "y", "x"), np.where(gaps, -1, truth), attributes
    xarray.Dataset({"cover": cover}, {"time": [0, 1, 5]}).to_netcdf("in.nc")
    outcome = inpaint.fill_file("in.nc", "out.nc", solver="biharmonic", tile=tile, save_mask="mask.nc")
    filled = inpaint.load("out.nc").data[..., 0]
    assert "its header says so" in " ".join(outcome.notes)
    assert set(filled.ravel()) == {1, 2, 3, 4}
    assert (filled == truth)[gaps].mean() > 0.7
    np.testing.assert_array_equal(load_mask("mask.nc", (*gaps.shape, 1))[..., 0], gaps)
