"""Unmarked damage on the command line."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import inpaint
from inpaint.pipeline.selection import Selector

QUICK = "--solver biharmonic --json"


@pytest.fixture
def dead(tmp_path):
    """in.npy, a cube with a dead and a stuck detector. Returns where they are."""
    rng = np.random.default_rng(0)
    surface = gaussian_filter(rng.normal(size=(64, 64, 1)), 5)
    cube = (2000 + 4000 * surface * np.linspace(1, 2, 12) + rng.normal(size=(64, 64, 12))).astype("u2")
    cube[:, 41, 3:9], cube[:, 20, 10] = 0, 4095
    np.save(tmp_path / "in.npy", cube)
    return (cube == 0) | (cube == 4095)


def changed():
    return np.load("out.npy") != np.load("in.npy")


def test_info_lists_defects_and_a_plain_fill_leaves_them(cli, dead):
    assert "column 41 in bands 3-8 is dead" in cli("info in.npy").out
    assert [defect["columns"] for defect in cli("info in.npy --json").reports[0]["defects"]] == [[20], [41]]
    assert cli(f"fill in.npy -o out.npy {QUICK}").reports[0]["filled"] == 0


@pytest.mark.parametrize("tile", [0, 32])
def test_found_defects_are_filled_and_their_list_serves_again(cli, dead, tile):
    found = cli(f"fill in.npy -o out.npy --find-damage --save-defects list.txt --tile {tile} {QUICK}").reports[0]
    np.testing.assert_array_equal(changed(), dead)
    assert "column 41 in bands 3-8 is dead" in found["notes"][-1]
    assert "saved as     same.txt" in cli("info in.npy --save-defects same.txt").out
    for name in ("list.txt", "same.txt"):
        assert cli(f"fill in.npy -o out.npy --defects {name} --tile {tile} {QUICK}").code == 0
        np.testing.assert_array_equal(changed(), dead)


def test_a_rule_names_columns_in_some_bands(cli, dead):
    places = ["--mask-places", "column 41 in bands 3-8", "--mask-places", "column 20 in band 10"]
    assert cli([*f"fill in.npy -o out.npy {QUICK}".split(), *places]).code == 0
    np.testing.assert_array_equal(changed(), dead)
    assert "numbered 0 to 11" in cli(["fill", "in.npy", "--mask-places", "column 1 in band 12"]).err


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("--sensitivity 9", 2, "--sensitivity must be from 0.25 to 4"),
        ("--save-defects list.txt", 2, "without --find-damage"),
        ("--mask-bits x", 2, "not a bit"),
        ("--mask-places nonsense", 2, "not a place"),
        ("--defects absent.txt", 1, "cannot be read"),
        ("--defects in.npy", 1, "not text"),
        ("--find-damage --save-defects in.npy", 1, "is an input"),
    ],
)
def test_a_wrong_request_names_its_cause(cli, dead, words, code, cause):
    run = cli(f"fill in.npy {words}")
    assert (run.code, cause in run.err) == (code, True)


@pytest.mark.parametrize(("dates_held", "passes"), [(0, 27), (4, 3), (9, 1)])
def test_a_series_is_read_once_for_all_the_dates_that_fit_in_memory(cli, dead, monkeypatch, dates_held, passes):
    series = np.tile(np.load("in.npy")[..., 1:3], (9, 1, 1, 1))
    series[3, :, 11, 0] = series[8, :, 50, 1] = 0
    inpaint.save("dates.nc", inpaint.Scene.from_array(series, times=range(9)))
    reads, select = [], Selector.__call__
    monkeypatch.setattr(Selector, "__call__", lambda self, window: reads.append(window) or select(self, window))
    monkeypatch.setattr("inpaint.pipeline.defects._MOST_HELD", dates_held * series[0].size)
    found = cli("info dates.nc --json").reports[0]["defects"]
    assert [(one["dates"], one["columns"], one["bands"]) for one in found] == [([3], [11], [0]), ([8], [50], [1])]
    assert len(reads) == 1 + passes  # The first chooses the gaps.
