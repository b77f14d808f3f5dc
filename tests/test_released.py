"""What release 0.1.0 offered, and people's scripts and links rely on. Add to these lists; never take from them."""

import contextlib
import inspect
import json
import re
import sys
from pkgutil import resolve_name

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import inpaint
from inpaint.cli import main
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask
from tests.ui.driver import APP

NAMES = {
    "inpaint": "InpaintWarning InputError Result Scene Step",
    "inpaint.io": "AmbiguousError Download Gaps MaskRule Metadata Scene UPLOAD_LIMIT UPLOAD_SUFFIXES load save",
}
SETTINGS = "solver regularizer modes seed max_iterations time_limit strength quality loss tile"
# Each function's arguments in order. Those after the star may move, since they go by name only.
ARGUMENTS = {
    "inpaint.complete": f"data missing * ignore truth {SETTINGS}",
    "inpaint.iterate": f"data missing * ignore truth {SETTINGS}",
    "inpaint.fill_file": f"source output mask * scheduler restart overwrite {SETTINGS}",
    "inpaint.load": "path * variable band_axis rows",
    "inpaint.save": "path scene * overwrite",
    "inpaint.Scene.from_array": "data missing wavelengths name",
    "inpaint.Scene.with_data": "self data filled",
    "inpaint.io.MaskRule.parse": "value saturated rows columns bands tolerance",
    "inpaint.io.encode": "scene suffix",
    "inpaint.io.encode_mask": "missing stem",
    "inpaint.io.history_csv": "history",
    "inpaint.io.load_mask": "path shape * invert variable",
    "inpaint.io.load_upload": "files * variable band_axis rows",
    "inpaint.io.mask_from_upload": "files shape * invert variable",
    "inpaint.io.output_formats": "scene",
    "inpaint.io.repeat_command": "source output",
    "inpaint.io.select_gaps": "scene marked * nodata fill_bad_bands",
    "inpaint.masks.make_mask": "name shape amount seed",
    "inpaint.metrics.psnr": "truth estimate missing peak",
    "inpaint.metrics.rmse": "truth estimate missing",
    "inpaint.metrics.rmse_by_band": "truth estimate missing",
    "inpaint.metrics.score": "truth estimate missing ignore",
    "inpaint.metrics.spectral_angle": "truth estimate missing",
    "inpaint.metrics.ssim": "truth estimate peak ignore",
    "inpaint.solvers.multitask.fit_multitask": "features tasks targets strength seed",
}
HISTORY_COLUMNS = "iteration seconds phase objective ranks strength train_rmse validation_rmse test_rmse duality_gap"
RUN_FIGURES = "solver regularizer modes ranks strength experts stop_reason estimated_rmse notes"
ATTRIBUTES = {
    "record": f"{HISTORY_COLUMNS} progress spectra threshold",
    "step": f"{HISTORY_COLUMNS} progress spectra threshold estimate record",
    "result": f"{RUN_FIGURES} filled history path predict",
    "outcome": "path result filled_values notes scores tiles resumed_tiles",
    "scene": "data missing wavelengths metadata alpha name notes sources",
    "metadata": """format colour nodata alpha_kind icc_profile exif dpi crs transform control_points rpcs fwhm
        wavelength_units band_names bad_bands gains offsets interleave variable fields tags""",
}
FLAGS = {
    "info": "variable band-axis rows json",
    "fill": """variable band-axis rows json quiet output format overwrite save-mask history mask invert-mask
        mask-variable mask-value tolerance mask-saturated mask-rows mask-columns mask-bands hide amount nodata
        fill-bad-bands solver quality regularizer modes strength loss seed max-iterations time-limit tile workers
        scheduler restart""",
}
FILL_KEYS = f"""{RUN_FIGURES} input ok output shape filled seconds iterations validation_rmse test_rmse scores tiles
    resumed_tiles command"""
INFO_KEYS = """input ok format shape dtype colour range missing nodata alpha bad_bands band_names wavelengths_nm crs
    transform icc_profile exif notes"""
SOLVERS = """auto tcnr ffw ais-impute gcg cp-lrat tcnr-no-acceleration gdpan pa-apg ffw-no-reduction
    ffw-no-post-processing ais-impute-exact soft-impute apg cp-lrat-ista halrtc t-svd tmac cp-als biharmonic
    smooth-low-rank t-ctv spectral-regression patch-groups"""
MASKS = "values pixels text scratches blocks stripes dead-columns band-gap clouds"
# No value here is a default, so a page that has understood it keeps it in the URL.
LINKS = [
    ("photos", "picture=cat damage=text amount=7 solver=ais-impute regularizer=mcp modes=3 strength=2.5 seed=4"),
    ("hyperspectral", "damage=clouds solver=auto quality=fast iterations=9"),
    ("compare", "preset=papers solvers=tcnr,tcnr.nuclear,tcnr.3,ffw picture=cat damage=text amount=7 seconds=3 seed=4"),
    ("learn", "lesson=step-size step=2.1"),
]


def lacking(names, offered):
    return sorted(set(names.split()) - set(offered))


def printed(capsys, line):
    with contextlib.suppress(SystemExit):
        main(line.split())
    return capsys.readouterr().out


@pytest.fixture
def ramp(tmp_path, monkeypatch):
    """A small picture with one gap, also saved as in.npy in the working folder."""
    monkeypatch.chdir(tmp_path)
    picture = np.indices((20, 24, 3)).sum(axis=0).astype(float)
    picture[5, 5] = np.nan
    np.save("in.npy", picture)
    return picture


@pytest.mark.parametrize("module", NAMES)
def test_names(module):
    assert [name for name in NAMES[module].split() if not hasattr(resolve_name(module), name)] == []


@pytest.mark.parametrize("name", ARGUMENTS)
def test_calls_still_bind(name):
    in_order, _, by_name = (part.split() for part in ARGUMENTS[name].partition("*"))
    signature = inspect.signature(resolve_name(name))
    bound = signature.bind(*in_order, **dict.fromkeys(by_name))
    assert list(bound.arguments)[: len(in_order)] == in_order


def test_attributes(ramp):
    run = inpaint.iterate(ramp, solver="biharmonic")
    step, scene = next(run), inpaint.load("in.npy")
    things = {"step": step, "record": step.record(), "result": run.result(), "scene": scene, "metadata": scene.metadata}
    things["outcome"] = inpaint.fill_file("in.npy", "out.npy", solver="biharmonic", seed=1, quality="fast", tile=False)
    lost = {label: lacking(names, dir(things[label])) for label, names in ATTRIBUTES.items()}
    assert not any(lost.values()), lost


@pytest.mark.parametrize("command", FLAGS)
def test_flags(capsys, command):
    assert lacking(FLAGS[command], re.findall(r"--([a-z][\w-]*)", printed(capsys, f"{command} --help"))) == []


def test_json_keys_and_history_columns(capsys, ramp, tmp_path):
    report = printed(capsys, "fill in.npy -o out.npy -q --solver biharmonic --json --history steps.csv")
    assert lacking(FILL_KEYS, json.loads(report)) == []
    assert lacking(INFO_KEYS, json.loads(printed(capsys, "info in.npy --json"))) == []
    assert lacking(HISTORY_COLUMNS, (tmp_path / "steps.csv").read_text().splitlines()[0].split(",")) == []


def test_solvers_samples_and_masks(capsys):
    assert lacking(SOLVERS, re.findall(r"^  (\S+)", printed(capsys, "solvers"), re.MULTILINE)) == []
    assert lacking("facade astronaut brick coffee cat rocket indian-pines", SAMPLES) == []
    assert [name for name in MASKS.split() if not make_mask(name, (64, 64, 20)).any()] == []


@pytest.mark.parametrize(("page", "link"), LINKS, ids=[page for page, _ in LINKS])
def test_links(monkeypatch, page, link):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # Streamlit would leave its script there.
    query = dict(part.split("=") for part in link.split())
    app = AppTest.from_file(str(APP), default_timeout=300).switch_page(f"pages/{page}.py")
    app.query_params.update(query)
    assert not app.run().exception
    assert [note.value for note in app.info if "link" in note.value] == []
    assert {name: "".join(value) for name, value in app.query_params.items()} == query
