import csv
import errno
import shlex
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import inpaint
from inpaint import InpaintWarning, InputError, Scene
from inpaint.io import catalogue, history_csv, repeat_command
from inpaint.io.formats import envi

LOSSLESS = [kind for kind in catalogue.FORMATS if kind.dtypes and not kind.is_lossy and kind is not catalogue.MATLAB]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("kind", LOSSLESS, ids=lambda kind: kind.suffixes[0])
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_whatever_a_format_accepts_comes_back_exactly(tmp_path_factory, kind, draw):
    bands = st.sampled_from(kind.bands or (1, 2, 3, 4, 7))
    shapes = st.tuples(st.integers(1, 9), st.integers(1, 9), bands)
    data = draw.draw(arrays(st.sampled_from(kind.dtypes), shapes))
    path = inpaint.save(tmp_path_factory.mktemp("trip") / f"out{kind.suffixes[0]}", Scene.from_array(data))
    scene = inpaint.load(path)
    np.testing.assert_array_equal(scene.data, data, strict=True)
    np.testing.assert_array_equal(scene.missing, ~np.isfinite(data))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("out.png", "PNG cannot hold int16.*use one of.*img"),
        ("out.xyz", "suffix '.xyz'"),
        ("out", "no suffix"),
        ("nowhere/out.img", "does not exist"),
        (".", "is a folder"),
    ],
)
def test_an_impossible_output_is_refused(tmp_path, cube, name, cause):
    with pytest.raises(InputError, match=cause):
        inpaint.save(tmp_path / name, Scene.from_array(cube))
    assert not contents(tmp_path)


def test_lost_metadata_gets_a_warning(tmp_path, cube):
    with pytest.warns(InpaintWarning, match="cannot carry.*wavelengths"):
        inpaint.save(tmp_path / "out.npy", Scene.from_array(cube, wavelengths=range(400, 405)))


@pytest.mark.parametrize("name", ["scene.img", "scene.hdr", "scene.dat", "link.img"])
def test_an_input_is_never_overwritten_unasked(tmp_path, write_envi, cube, name):
    scene = inpaint.load(write_envi(cube)).with_data(cube + 1)
    (tmp_path / "link.img").symlink_to(tmp_path / "scene.img")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="is an input"):
        inpaint.save(tmp_path / name, scene)
    assert contents(tmp_path) == before
    np.testing.assert_array_equal(inpaint.load(inpaint.save(tmp_path / name, scene, overwrite=True)).data, cube + 1)


def test_another_scenes_header_is_not_taken_over(tmp_path, write_envi, cube):
    write_envi(cube, "other.dat")
    with pytest.raises(InputError, match=r"header of other\.dat"):
        inpaint.save(tmp_path / "other.img", Scene.from_array(cube))


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("stage", ["writing", "renaming"])
def test_a_failed_write_leaves_everything_as_it_was(tmp_path, write_envi, cube, monkeypatch, failure, stage):
    path = write_envi(cube)
    before, rename = contents(tmp_path), Path.replace

    def fail(*_):
        raise failure

    if stage == "writing":
        monkeypatch.setattr(envi, "render", fail)
    else:
        monkeypatch.setattr(Path, "replace", lambda draft, to: fail() if to == path else rename(draft, to))
    with pytest.raises(type(failure)):
        inpaint.save(path, Scene.from_array(cube[:4]))
    assert contents(tmp_path) == before


def test_the_history_has_a_row_a_step_and_no_made_up_test_error(cube):
    history = inpaint.complete(cube, cube % 4 == 0, solver="tcnr", max_iterations=3).history
    rows = list(csv.DictReader(history_csv([*history, replace(history[0], phase="=1+1")]).splitlines()))
    assert [float(row["train_rmse"]) for row in rows[:3]] == [record.train_rmse for record in history]
    assert {row["test_rmse"] for row in rows} == {""}
    assert rows[3]["phase"] == "'=1+1"


def test_a_repeat_command_quotes_what_it_must():
    command = repeat_command("-a $(b).png", mask_value="-9999,0", seed=0, invert_mask=True, strength=None, json=False)
    expected = ["inpaint", "fill", "./-a $(b).png", "--mask-value=-9999,0", "--seed", "0", "--invert-mask"]
    assert shlex.split(command) == expected


def test_with_data_owns_up_to_a_guess_at_what_was_filled(write_envi):
    scene = inpaint.load(write_envi(np.array([[[1], [9], [0], [0]]], np.uint8), data_ignore_value=0))
    one_came_out_as_no_data = np.array([[1, 9, 4, 0]], np.uint8)
    with pytest.warns(inpaint.InpaintWarning, match="1 of 1 as filled. Pass filled="):
        scene.with_data(one_came_out_as_no_data)
    with warnings.catch_warnings(action="error"):
        assert scene.with_data(one_came_out_as_no_data, scene.missing).data.ravel().tolist() == [1, 9, 4, 1]
        assert not scene.with_data(np.array([[1, 9, 4, 5]], np.uint8)).missing.any()
