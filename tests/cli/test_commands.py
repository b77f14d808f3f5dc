import subprocess
import sys

import numpy as np
import pytest

import inpaint
from inpaint.masks import MASKS
from inpaint.solvers import SOLVERS


def test_version(cli):
    assert cli("--version").out == f"tensor-inpaint {inpaint.__version__}\n"


def test_help_imports_nothing_heavy_and_lists_every_mask():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "inpaint", "fill", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "numpy" not in shown.stderr
    assert all(name in "".join(shown.stdout.split()) for name in MASKS)


def test_solvers_lists_the_registry(cli):
    assert [entry["name"] for entry in cli("solvers --json").reports[0]] == list(SOLVERS)
    assert set(SOLVERS) <= set(cli("solvers").out.split())


def test_info(cli, tmp_path):
    cube = np.arange(60.0).reshape(4, 5, 3)
    cube[..., 1] = cube[0, 0, 0] = np.nan
    inpaint.save(tmp_path / "cube.img", inpaint.Scene.from_array(cube, wavelengths=[500, 600, 700]))
    (report,) = cli("info cube.hdr --json").reports
    expected = {"shape": [4, 5, 3], "dtype": "float64", "missing": 21, "bad_bands": [1], "range": [2, 59]}
    assert expected.items() <= report.items()
    assert "500 to 700 nm" in cli("info cube.img").out


def test_an_ambiguous_file_names_the_flag_and_the_choices(cli, tmp_path):
    np.savez(tmp_path / "two.npz", first=np.ones((4, 5)), second=np.ones((6, 7)))
    refused = cli("info two.npz")
    assert refused.code == 1
    assert "--variable to one of first (4×5), second (6×7)" in refused.err
    assert cli("info two.npz --variable second --json").reports[0]["shape"] == [6, 7, 1]


def test_names_cannot_steer_the_terminal(cli, tmp_path):
    np.savez(tmp_path / "two.npz", **{"\x1b[2J": np.ones((4, 5)), "other": np.ones((6, 7))})
    assert "\x1b" not in cli("info two.npz").err


@pytest.mark.parametrize("line", ["", "mend", "fill", "info a.png --colour"])
def test_a_wrong_command_exits_with_2(cli, line):
    assert cli(line).code == 2
