"""The pipeline, from files and from memory."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import inpaint
from inpaint import Scene
from inpaint.cli import main
from inpaint.engine.whole import Whole
from inpaint.io import AmbiguousError, load_mask, load_upload, select_gaps
from inpaint.io.samples import SAMPLES
from inpaint.pipeline.fill import Fill, prepare
from inpaint.pipeline.request import Request

CLEAN = np.fromfunction(lambda row, column, band: 100 + 3 * row + 2 * column + 50 * band, (40, 50, 3), dtype="f4")
HOLE = np.pad(np.ones((4, 5), bool), ((10, 26), (30, 15)))


def test_fill_file_answers_an_ambiguous_file():
    np.savez("two.npz", other=np.ones((4, 5)), cube=np.where(HOLE[..., None], np.nan, CLEAN).transpose(2, 0, 1))
    with pytest.raises(AmbiguousError, match="set variable to one of"):
        inpaint.fill_file("two.npz", "out.npy")
    inpaint.fill_file("two.npz", "out.npy", variable="cube", band_axis=0, solver="biharmonic")
    np.testing.assert_allclose(np.load("out.npy"), CLEAN, atol=0.5)


@pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
@pytest.mark.parametrize("tile", [0, 32])
def test_a_file_a_scene_and_the_command_line_give_the_same_fill(tile):
    data = CLEAN.copy()
    data[:, :3] = np.nan
    np.save("in.npy", data)
    np.save("keep.npy", ~HOLE)
    settings = {"invert_mask": True, "mask_rows": 25, "solver": "biharmonic", "tile": tile}
    from_file = inpaint.fill_file("in.npy", "filled/", "keep.npy", save_mask="mask.png", **settings)
    in_memory = inpaint.fill_file(inpaint.load("in.npy"), mask=~HOLE, **settings)
    main(f"fill in.npy --mask keep.npy --invert-mask --mask-rows 25 --solver biharmonic --tile {tile}".split())
    download = in_memory.download()
    assert (from_file.path, in_memory.path) == (Path("filled/in_filled.npy"), None)
    assert from_file.notes == in_memory.notes != ()
    assert from_file.filled_values == load_mask("mask.png", data.shape).sum() == 3 * (20 + 50)
    for other in (np.load("in_filled.npy"), load_upload([(download.name, download.data)]).data):
        np.testing.assert_array_equal(other, np.load(from_file.path))


def test_what_a_scene_says_is_missing_is_filled_though_no_value_shows_it():
    scene = Scene.from_array(np.where(HOLE[..., None], 0, CLEAN).astype(np.uint16), HOLE)
    saved = inpaint.load(inpaint.fill_file(scene, "out.tif", solver="biharmonic").path)
    np.testing.assert_allclose(saved.data, CLEAN, atol=1)
    assert not saved.missing.any()


@pytest.mark.parametrize("tile", [0, 32])
def test_a_watched_fill_can_be_stopped_and_kept(tile):
    request = Request.of(Scene.from_array(CLEAN), "out.npy", hide="values", solver="tcnr", tile=tile, workers=1)
    with Fill(request) as fill:
        assert next(fill.run).test_rmse > 0
        fill.run.interrupt()
        assert len(list(fill.run)) <= 1
        outcome = fill.write()
    hidden = fill.damaged.whole.missing
    errors = (np.load("out.npy") - CLEAN)[hidden]
    assert outcome.result.stop_reason == "stopped"
    assert outcome.scores[0].value == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert [path.name for path in Path().iterdir()] == ["out.npy"]


def test_a_mask_is_scored_against_only_if_it_is_said_to_hide_good_values():
    scene = Scene.from_array(CLEAN)
    assert not inpaint.fill_file(scene, mask=HOLE, solver="biharmonic").scores
    outcome = inpaint.fill_file(scene, mask=HOLE, solver="biharmonic", purpose="measure")
    assert outcome.scores[0].value == pytest.approx(np.sqrt(np.mean((outcome.result.filled - CLEAN)[HOLE] ** 2)))


def test_no_data_is_said_to_be_ignored_only_if_some_lies_outside_the_mask():
    scene = Scene.from_array(np.where(HOLE[..., None], np.nan, CLEAN))
    assert not select_gaps(scene, HOLE).notes
    assert "neither filled nor learned from" in select_gaps(scene, np.roll(HOLE, 1, axis=0)).notes[0]


def test_a_bad_band_is_filled_if_a_rule_names_it():
    scene = Scene.from_array(CLEAN)
    scene = replace(scene, metadata=replace(scene.metadata, bad_bands=(0, 1)))
    chosen = prepare(Request.of(scene, mask_bands=1)).whole
    assert chosen.missing.all(axis=(0, 1)).tolist() == [False, True, False]
    assert chosen.ignore.all(axis=(0, 1)).tolist() == [True, False, False]


@pytest.mark.parametrize("kind", ["picture", "map", "series"])
def test_only_a_photograph_gets_borrowed_texture(geotiff, kind):
    data, hole = SAMPLES["cat"].load().data[:128, :128], np.zeros((128, 128), bool)
    hole[45:85, 45:85] = True
    names = [f"2024-01-0{day}.png" for day in (1, 2)]
    for name in names:
        inpaint.save(name, inpaint.Scene.from_array(data))
    source = {"picture": names[0], "map": geotiff("map.tif", data, photometric="RGB"), "series": names}[kind]
    with Fill(Request.of(source, mask=hole)) as fill:
        assert (type(fill.run.plan) is Whole) == (kind != "picture")
