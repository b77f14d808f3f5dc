import re
import shlex
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import inpaint
from inpaint.engine import Run
from inpaint.io import load_mask, reports

SMOOTH = "--solver biharmonic"


def listing():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("how", ["--mask mask.png", "--mask-value 0,0,0", "--mask-value black --tile 32"])
def test_a_scratch_is_mended(cli, ramp, how):
    done = cli(f"fill photo.png -o out.png {how} {SMOOTH}")
    assert done.code == 0
    np.testing.assert_allclose(inpaint.load("out.png").data, ramp, atol=1)
    assert "PSNR" not in done.out


def test_the_default_output_is_lossless_and_never_replaces_anything(cli, ramp):
    with pytest.warns(inpaint.InpaintWarning):
        inpaint.save("phone.jpg", inpaint.load("photo.png"))
    assert cli("fill phone.jpg --mask mask.png").code == 0
    kept = ~load_mask("mask.png", ramp.shape)
    np.testing.assert_array_equal(inpaint.load("phone_filled.png").data[kept], inpaint.load("phone.jpg").data[kept])
    assert "exists already" in cli("fill phone.jpg --mask mask.png").err


def test_a_damaged_file_has_a_validation_error_and_no_test_error(cli, ramp):
    (report,) = cli(f"fill photo.png --mask mask.png -o out.png {SMOOTH} --json").reports
    assert (report["filled"], report["test_rmse"], report["scores"]) == (270, None, [])
    assert report["validation_rmse"] >= 0
    assert f"estimated RMSE   {report['estimated_rmse']:.4g}" in cli(shlex.split(report["command"])[1:]).out


def test_hidden_values_are_scored_and_the_printed_command_repeats_the_run(cli, ramp):
    line = "fill photo.png -o out.tif --hide values --amount 0.3 --seed 4 --solver tcnr --max-iterations 9"
    (report,) = cli(f"{line} --save-mask hidden.npz --history steps.csv --json").reports
    first, hidden = inpaint.load("out.tif").data, load_mask("hidden.npz", ramp.shape)
    errors = first[hidden].astype(float) - inpaint.load("photo.png").data[hidden]
    assert report["test_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert len(Path("steps.csv").read_text().splitlines()) == 1 + 9
    Path("out.tif").unlink()
    cli(shlex.split(report["command"])[1:])
    np.testing.assert_array_equal(inpaint.load("out.tif").data, first)


@pytest.mark.parametrize("tiling", ["", "--tile 32"])
def test_a_no_data_collar_does_not_bleed_into_a_hole_beside_it(cli, tiling):
    rows, columns, bands = np.indices((40, 50, 4))
    clean = (1000 + 3 * rows + 2 * columns + 100 * bands).astype(np.int16)
    collar = (columns < 10) | (bands == 3)
    scene = inpaint.Scene.from_array(np.where(collar, -9999, clean))
    inpaint.save("scene.img", replace(scene, metadata=replace(scene.metadata, nodata=-9999)))
    hole = np.zeros((40, 50), bool)
    hole[15:20, 10:14] = True
    np.save("hole.npy", hole)
    done = cli(f"fill scene.hdr --mask hole.npy -o out.tif {tiling}")
    assert "Band 3 is wholly no-data" in done.err
    assert "--fill-bad-bands" in done.err
    saved = inpaint.load("out.tif")
    np.testing.assert_array_equal(saved.missing, collar)
    np.testing.assert_allclose(saved.data[~collar], clean[~collar], atol=30)


def test_one_bad_file_does_not_stop_the_rest(cli, ramp):
    Path("empty.png").touch()
    shutil.copy("photo.png", "second.png")
    done = cli(f"fill photo.png empty.png second.png --mask mask.png -o mended --format tif {SMOOTH} --json")
    assert (done.code, done.err) == (1, "inpaint: empty.png is empty.\n")
    assert [report["ok"] for report in done.reports] == [True, False, True]
    assert sorted(path.name for path in Path("mended").iterdir()) == ["photo_filled.tif", "second_filled.tif"]


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ("-o photo.png", 1, "is an input.*--overwrite"),
        ("-o mask.png", 1, "is an input"),
        ("--history photo.png", 1, "is an input"),
        ("-o out.png --save-mask out.png", 1, "both be"),
        ("-o nowhere/out.png", 1, "does not exist"),
        ("-o out.gif", 1, "not written"),
        ("--mask-rows 40", 1, "no row 40"),
        ("--tile 5", 2, "--tile must be .* at least 32"),
        ("--workers 0", 2, "--workers must be .* at least 1"),
        ("--hide fog", 2, "--hide must be .*clouds"),
        ("--hide text --amount 30", 2, "--amount must be .* between 0 and 1"),
        ("--mask-columns 5-2", 2, "rising range"),
        ("--format xyz", 2, r"\.xyz; use one of"),
        ("-o out.png --format tif", 2, "leave out --format"),
        ("--solver magic", 2, "Choose one of.*tcnr"),
        ("--amount 0.5", 2, "needs a kind"),
    ],
)
def test_mistakes_are_refused_before_the_work_starts(cli, ramp, monkeypatch, options, code, cause):
    monkeypatch.setattr(Run, "__next__", lambda *_, **__: pytest.fail("the work started"))
    before = listing()
    done = cli(f"fill photo.png --mask mask.png {options}")
    assert done.code == code
    assert re.fullmatch(f"inpaint: .*{cause}.*\n", done.err)
    assert listing() == before


def test_an_input_is_replaced_when_asked(cli, ramp):
    assert cli(f"fill photo.png --mask mask.png -o photo.png --overwrite {SMOOTH}").code == 0
    np.testing.assert_allclose(inpaint.load("photo.png").data, ramp, atol=1)


def test_nothing_to_fill_is_said(cli, ramp):
    assert "Nothing was marked as missing" in cli("fill photo.png").err


def test_ctrl_c_leaves_nothing_behind(cli, ramp, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Run, "__next__", interrupt)
    before = listing()
    done = cli("fill photo.png --mask mask.png -o out.png")
    assert (done.code, done.err) == (130, "Interrupted.\n")
    assert listing() == before


@pytest.mark.parametrize(("tiling", "text"), [("", "%|"), ("--tile 32", "of 4 tiles")])
def test_a_terminal_gets_a_progress_bar(cli, ramp, monkeypatch, tiling, text):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert text in cli(f"fill photo.png --mask-rows 3,30 -o out.png {SMOOTH} {tiling}").err


@pytest.mark.parametrize("value", ["-3.4e38", "-1E3", "-.5"])
def test_a_negative_value_is_not_taken_for_a_flag(cli, value):
    np.save("in.npy", np.where(np.eye(9), float(value), 1).astype("f4"))
    assert cli(f"fill in.npy --mask-value {value} --solver biharmonic --json").reports[0]["filled"] == 9


def test_a_kept_mask_replaces_only_the_mask_of_the_output_that_it_replaces(cli, ramp):
    line = "fill photo.png --mask mask.png --solver biharmonic --keep-mask -o out.png"
    assert [cli(line).code for _ in range(2)] == [0, 0]
    Path("out.png").unlink()
    assert "out_mask.png exists already" in cli(line).err


def test_the_command_for_windows_quotes_what_its_shells_would_read(monkeypatch):
    monkeypatch.setattr(reports, "os", SimpleNamespace(name="nt"))
    line = reports.repeat_command("R&D.png", "my out\\", mask=r"C:\a\b.png", mask_value="#f0f", mask_rows="3,5")
    assert line == r'inpaint fill "R&D.png" -o "my out\\" --mask C:\a\b.png --mask-value "#f0f" --mask-rows "3,5"'
