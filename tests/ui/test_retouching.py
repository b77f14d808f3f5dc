"""The brush's history, its background run, and the code that repeats it."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import inpaint
from inpaint.io import encode, output_formats
from inpaint.settings import GapSettings
from inpaint.ui.pictures import make_palette
from inpaint.ui.workbench import repeat
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.problem import Method, Problem, Source
from inpaint.ui.workbench.retouch.editor import Edit, Editor
from inpaint.ui.workbench.retouch.exports import describe_download
from inpaint.ui.workbench.retouch.holes import spots_of
from inpaint.ui.workbench.retouch.job import RetouchJob, adopt
from inpaint.ui.workbench.retouch.layers import Layer, areas
from inpaint.ui.workbench.retouch.settings import BrushSettings
from inpaint.ui.workbench.strokes import Stroke, paint

QUICK = Method("biharmonic")


def photo(height=150, width=260):
    y, x = np.ogrid[:height, :width]
    waves = np.dstack([120 + 80 * np.sin(y / 9 + band) * np.cos(x / 11) for band in range(3)])
    data = (waves + np.random.default_rng(0).normal(0, 8, waves.shape)).astype(np.uint8)
    return Source("photo.png", inpaint.Scene.from_array(data, name="photo.png"))


def dab(x, y, size=7, tool="brush"):
    return Stroke(tool, ((x + 0.5, y + 0.5),), size)


def finish(job):
    job.start()
    assert job.wait_until_still(300)
    return job


def do(editor, action, stroke=None, method=QUICK, grow=0):
    if task := editor.submit([Edit(action, stroke, BrushSettings(method, GapSettings(grow=grow)))]):
        assert finish(RetouchJob(editor, task)).error is None
    return editor.history.source().scene.data


def marked(editor, *strokes):
    return paint(np.zeros(editor.history.original.scene.data.shape, bool), strokes)


@pytest.mark.parametrize("seed", range(12))
def test_the_spots_add_up_to_the_painted_mask_and_never_overlap(seed):
    rng, shape = np.random.default_rng(seed), (300, 400, 3)
    strokes = []
    for tool in rng.choice(["brush", "brush", "rectangle", "eraser"], 7):
        points = (rng.integers(-10, 400, 2) + rng.integers(-12, 12, (2, 2)) * (1 + 6 * (tool == "eraser"))) + 0.5
        bands = (1, 2) if rng.random() < 0.2 else None
        strokes.append(Stroke(str(tool), tuple(map(tuple, points)), rng.integers(1, 15), bands))
    total = np.zeros(shape, int)
    for spot in spots_of(strokes, shape, 0):
        total[spot.hole.box] += spot.hole.marks
    assert np.array_equal(total, paint(np.zeros(shape, bool), strokes))


@pytest.mark.parametrize("seed", range(3))
def test_undo_and_redo_bring_back_each_version_exactly(seed):
    rng, editor = np.random.default_rng(seed), Editor(photo(40, 50))
    pictures, place = [editor.history.original.scene.data], 0
    for action in rng.choice(["heal", "heal", "paint", "fill", "again", "undo", "undo", "redo"], 25):
        stroke = dab(*rng.integers(10, 30, 2)) if action in ("heal", "paint") else None
        before = editor.history.version
        picture = do(editor, action, stroke, grow=int(action == "again"))
        if action in ("undo", "redo"):
            place = np.clip(place + (1 if action == "redo" else -1), 0, len(pictures) - 1)
            assert np.array_equal(picture, pictures[place])
        elif editor.history.version is not before:
            pictures[place + 1 :], place = [picture], place + 1
    assert np.array_equal(pictures[0], photo(40, 50).scene.data)


def test_a_touch_up_changes_only_its_stroke_and_try_again_only_the_last():
    editor, method = Editor(photo()), Method(quality="fast")
    first = do(editor, "heal", dab(40, 40), method)
    stroke = dab(70, 60, 44)
    second, third = do(editor, "heal", stroke, method), do(editor, "again", method=method)
    inside = marked(editor, stroke)
    assert np.array_equal(second[~inside], first[~inside])
    assert np.array_equal(third[~inside], first[~inside])
    assert np.mean(second[inside] != third[inside]) > 0.3


def test_edits_that_come_during_a_fill_wait_their_turn_and_undo_takes_back_the_latest():
    editor, strokes = Editor(photo()), [dab(20, 20), dab(120, 100), dab(200, 50)]
    task = editor.submit([Edit("heal", strokes[0], BrushSettings(QUICK))])
    assert (
        editor.submit([*(Edit("heal", stroke, BrushSettings(QUICK)) for stroke in strokes[1:]), Edit("undo")]) is None
    )
    assert editor.strokes_in_hand == tuple(strokes[:2])
    finish(RetouchJob(editor, task))
    assert [repair.recipe.hole.box[0].start for repair in editor.history.applied] == [17, 97]

    task = editor.submit([Edit("heal", strokes[2], BrushSettings(QUICK)), Edit("undo")])
    finish(RetouchJob(editor, task))
    assert len(editor.history.applied) == 2
    assert not editor.history.version.strokes


def test_a_fill_that_fails_keeps_the_strokes():
    editor, everything = Editor(photo(20, 20)), dab(10, 10, 60)
    job = finish(RetouchJob(editor, editor.submit([Edit("heal", everything, BrushSettings(QUICK))])))
    assert "observed" in job.error
    assert (editor.task, editor.history.version.strokes) == (None, (everything,))


def test_the_code_and_the_masks_repeat_a_run_and_its_touch_ups_even_a_stopped_one(tmp_path, monkeypatch):
    source = photo()
    editor = Editor(source)
    scratch = ~marked(editor, Stroke("brush", ((5.5, 70.5), (90.5, 90.5)), 2))
    problem = Problem.of(source, GapSettings(mask=scratch, invert_mask=True, grow=1), 0)
    adopt(editor, finish(FillJob(problem, QUICK)))
    do(editor, "paint", dab(20, 20))
    do(editor, "paint", dab(21, 20, 2, "eraser"))
    do(editor, "heal", dab(200, 100), Method(quality="fast"), grow=2)
    do(editor, "again", method=Method(quality="fast"), grow=3)
    with monkeypatch.context() as patched:
        patched.setattr(RetouchJob, "_note_progress", lambda job, progress: progress.share > 0.2 and job.stop())
        shown = do(editor, "heal", replace(dab(24, 24), bands=(0, 1)), Method("tcnr"))
    recipes = editor.history.source().recipes
    assert [recipe.was_stopped for recipe in recipes] == [False, False, False, True]

    monkeypatch.chdir(tmp_path)
    inpaint.save("photo.png", source.scene)
    zipfile.ZipFile(io.BytesIO(repeat.masks_zip(source, recipes))).extractall()
    exec(repeat.python_code(source, recipes), {})
    assert np.array_equal(inpaint.load("photo-filled.png").data, shown)


def test_a_stroke_draws_only_the_tiles_that_it_changes():
    editor = Editor(photo())
    scene = editor.history.original.scene
    layer = Layer(editor.history, make_palette(scene, (0, 1, 2)), areas(scene.data.shape, None)[0])
    do(editor, "heal", dab(100, 100))
    (first,) = layer.tiles()
    do(editor, "heal", dab(256, 140))
    assert [tile["at"] for tile in layer.tiles()] == [(0, 0), (128, 128), (256, 128)]
    assert layer.tiles()[0] is first
    do(editor, "undo")
    assert layer.tiles() == [first]


def test_the_download_is_named_as_it_will_be_encoded():
    scene = photo(8, 8).scene
    for suffix in (None, *output_formats(scene)):
        download = encode(scene, suffix)
        assert describe_download(scene, suffix) == (download.name, download.notes)


def test_only_a_long_stroke_is_hurried():
    strokes = dab(50, 50, 12), Stroke("brush", ((20.5, 20.5), (400.5, 300.5)), 12)
    holes = [spots_of([stroke], (500, 500, 3), 0)[0].hole for stroke in strokes]
    assert [BrushSettings(hurries=True).method_for(hole, 0).quality for hole in holes] == ["default", "fast"]
    assert BrushSettings().method_for(holes[1], 0).quality == "default"
