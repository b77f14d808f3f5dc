"""The pages' logic, through Streamlit's test harness, which runs no JavaScript."""

import io
import json
import re
import shlex

import numpy as np
import pytest
from PIL import Image
from streamlit.testing.v1 import AppTest

import inpaint
from inpaint.cli import main as command_line
from inpaint.io.samples import SAMPLES
from inpaint.solvers import SOLVERS
from inpaint.ui.compare.presets import PRESETS, entrants
from inpaint.ui.workbench import repeat
from tests.ui.driver import APP

PATIENCE = 300


def open_page(page="photos", **query):
    app = AppTest.from_file(str(APP), default_timeout=PATIENCE).switch_page(f"pages/{page}.py")
    app.query_params.update(query)
    app.session_state[f"{page}.pace"] = "full"
    return checked(app)


def checked(app):
    app = app.run()
    assert not app.exception
    return app


def shown_code(app):
    app.session_state["show-code"] = True
    return [block.value for block in checked(app).code]


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def upload(app, name, contents, uploader=0):
    return checked(app.file_uploader[uploader].set_value([(name, contents, "application/octet-stream")]))


def as_file(save, *arguments, **named):
    buffer = io.BytesIO()
    save(buffer, *arguments, **named)
    return buffer.getvalue()


def png(array):
    return as_file(Image.fromarray(array).save, "PNG")


def run(app):
    checked(labelled(app.button, "Run").click())
    job = app.session_state.visit.jobs["photos"]
    assert job.wait_until_still(PATIENCE)
    checked(app)
    return job


def board(app):
    sent = (element.proto for element in app.get("bidi_component"))
    return json.loads(next(proto.bytes for proto in sent if proto.id.endswith(".board")))


def words(alerts):
    return " ".join(alert.value for alert in alerts).replace("\\", "")


def ramp(height=24, width=32):
    return np.outer(np.linspace(5, 15, height), np.linspace(5, 15, width)).astype(np.uint8)


def test_a_link_its_code_and_its_command_all_give_the_same_picture(tmp_path, monkeypatch):
    link = {"picture": "brick", "damage": "text", "amount": "20", "regularizer": "mcp", "seed": "4", "iterations": "25"}
    app = open_page(**link)
    assert not app.info
    assert {name: "".join(value) for name, value in app.query_params.items()} == link | {"pace": "full"}
    job = run(app)
    assert (job.result.regularizer, len(job.history)) == ("mcp", 25)

    monkeypatch.chdir(tmp_path)
    code, command = shown_code(app)
    exec(code, {})
    saved = tmp_path / "brick-filled.png"
    assert np.array_equal(inpaint.load(saved).data, job.result.filled)
    saved.unlink()
    assert command_line(shlex.split(command)[1:]) == 0
    assert np.array_equal(inpaint.load(saved).data, job.result.filled)


@pytest.mark.parametrize(("picture", "tone"), [("facade", "good"), ("astronaut", "poor")])
def test_the_verdict_sets_the_run_beside_interpolation(picture, tone):
    app = open_page(picture=picture)
    assert "tone" not in board(app)["verdict"]
    job = run(app)
    said = board(app)["verdict"]
    ours, theirs = map(float, re.search(r"RMSE of ([\d.]+\d).*\(([\d.]+)\)", said["text"]).groups())
    assert ours == pytest.approx(job.history[-1].test_rmse, rel=0.02)
    assert (said["tone"], ours < theirs) == (tone, tone == "good")
    assert board(app)["charts"][0]["layout"]["shapes"][0]["y0"] == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize(
    ("solver", "curves"), [("tcnr", ["residual"]), ("ffw", ["duality gap"]), ("halrtc", ["primal", "dual"])]
)
def test_a_plain_algorithm_is_given_a_tuned_strength_and_shows_its_residuals(solver, curves, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy = ramp() + np.random.default_rng(0).integers(9, size=(24, 32), dtype=np.uint8)
    Image.fromarray(noisy).save("ramp.png")
    app = upload(open_page(), "ramp.png", png(noisy))
    checked(labelled(app.radio, "What to do").set_value("measure"))
    checked(labelled(app.selectbox, "Solver").set_value(solver))
    checked(labelled(app.toggle, "The paper's plain algorithm").set_value(True))
    assert not shown_code(app)
    job = run(app)
    assert {record.phase for record in job.history} == {"plain"}
    charts = {chart["key"]: chart for chart in board(app)["charts"]}
    assert [trace["name"] for trace in charts["residual"]["traces"]] == curves
    assert [charts[key]["layout"]["yaxis"]["type"] for key in ("objective", "residual")] == ["log", "log"]
    exec(shown_code(app)[0], {})
    assert np.array_equal(inpaint.load("ramp_test_with_hidden_values.png").data, job.result.filled)


def test_a_class_map_is_not_judged_by_distances_between_its_codes():
    app = upload(open_page(), "classes.png", png(ramp() // 80 * 40))
    checked(labelled(app.radio, "What to do").set_value("measure"))
    checked(labelled(app.selectbox, "Class map").set_value("yes"))
    checked(labelled(app.selectbox, "Solver").set_value("biharmonic"))
    job = run(app)
    right = (job.result.filled == job.problem.data)[job.problem.missing].mean()
    assert f"{right:.1%} of them are right" in board(app)["verdict"]["text"]


def test_a_rule_is_repeated_by_its_flags_and_needs_no_mask_file():
    app = open_page(damage="rule", **{"mask-columns": "3-5"})
    assert not app.info
    code, command = shown_code(app)
    assert "mask_columns='3-5'" in code
    assert "--mask-columns 3-5 --purpose measure" in command


@pytest.mark.parametrize(
    ("page", "name", "value"),
    [
        ("photos", "picture", "../secret"),
        ("photos", "amount", "140"),
        ("photos", "strength", "nan"),
        ("photos", "colour", "red"),
        ("compare", "solvers", "tcnr,nobody"),
        ("learn", "lesson", "ten"),
    ],
)
def test_a_bad_link_falls_back_with_a_note(page, name, value):
    app = open_page(page, **{name: value})
    assert f"{name}={value}" in words(app.info)
    assert set(app.query_params) <= {"pace"}


def test_samples_open_on_tcnr_uploads_on_auto_and_every_solver_can_be_chosen():
    app = open_page()
    assert labelled(app.selectbox, "Solver").value == "tcnr"
    assert labelled(app.selectbox, "Solver").options[0] == SOLVERS["auto"].title
    assert any("D = 2" in caption.value for caption in app.caption)
    upload(app, "ramp.png", png(ramp()))
    assert labelled(app.selectbox, "Solver").value == "auto"
    checked(labelled(app.selectbox, "Mask").set_value("rule"))
    for name in SOLVERS:
        checked(labelled(app.selectbox, "Solver").set_value(name))
        assert f"solver={name!r}" in shown_code(app)[0]


def test_a_mask_that_defeats_the_solver_is_explained_and_auto_is_offered():
    app = open_page(damage="dead-columns")
    assert "columns are wholly missing" in words(app.warning)
    checked(labelled(app.button, "Use Auto").click())
    assert labelled(app.selectbox, "Solver").value == "auto"
    assert not app.warning


def test_a_result_outlives_a_change_of_picture():
    app = open_page(iterations="5")
    job = run(app)
    checked(labelled(app.selectbox, "Picture").set_value("cat"))
    assert board(app)["viewer"]["panes"][2]["layers"] == []
    assert board(app)["charts"][0]["traces"][0]["y"] == [record.train_rmse for record in job.history]
    checked(app.main.toggle[0].set_value(True))
    result = board(app)["viewer"]["panes"][2]["layers"]
    assert result
    checked(labelled(app.selectbox, "Picture").set_value("astronaut"))
    assert board(app)["viewer"]["panes"][2]["layers"] == result


@pytest.mark.parametrize(("name", "contents"), [("empty.png", b""), ("cut.png", png(ramp())[:60]), ("a.npy", b"text")])
def test_a_bad_file_gets_one_sentence(name, contents):
    app = upload(open_page(), name, contents)
    assert len(app.error) == 1
    assert name in words(app.error)


def test_an_ambiguous_file_is_asked_about():
    app = upload(open_page(), "two.npz", as_file(np.savez, small=ramp(8, 9), large=ramp(20, 30)))
    assert "choose in the sidebar" in words(app.info)
    question = next(box for box in app.selectbox if box.value is None)
    checked(question.set_value("large"))
    checked(labelled(app.selectbox, "Mask").set_value("rule"))
    assert board(app)["viewer"]["width"] == 30
    assert "variable='large'" in shown_code(app)[0]
    checked(labelled(app.selectbox, "Mask").set_value("imported"))
    upload(app, "masks.npz", as_file(np.savez, none=np.zeros((20, 30)), some=np.eye(20, 30)), uploader=1)
    checked(
        next(box for box in app.selectbox if box.value is None and box.options[0] != "As the file suggests").set_value(
            "some"
        )
    )
    assert board(app)["viewer"]["panes"][1]["note"].startswith("3.33%")


def test_an_upload_has_no_good_value_hidden_unless_that_is_chosen_and_then_its_download_says_so():
    app = upload(open_page(), "ramp.png", png(ramp()))
    assert labelled(app.selectbox, "Mask").options[1:] == [
        "Paint it myself",
        "Import a mask",
        "By value, row or column",
        "Found damage",
        "A saved list of defects",
    ]
    assert labelled(app.selectbox, "Mask").value == "painted"
    checked(labelled(app.radio, "What to do").set_value("measure"))
    checked(labelled(app.selectbox, "Solver").set_value("tcnr"))
    assert "no repair" in board(app)["status"]["text"]
    assert run(app).download().name == "ramp_test_with_hidden_values_filled.png"
    checked(labelled(app.radio, "What to do").set_value("remove"))
    assert labelled(app.button, "Download").disabled


def test_the_code_is_that_of_the_result_on_the_screen():
    app = open_page(picture="brick", iterations="2")
    run(app)
    checked(labelled(app.selectbox, "Solver").set_value("ffw"))
    checked(labelled(app.selectbox, "Format of the result").set_value(".tif"))
    code, _ = shown_code(app)
    assert "solver='tcnr'" in code
    assert "brick-filled.tif" in code


def test_a_collar_is_no_gap_to_open_with_but_can_be_filled():
    data = ramp(60, 60).astype(np.float32)
    data[np.add.outer(np.arange(60), np.arange(60)) < 25] = np.nan
    app = upload(open_page(), "swath.npy", as_file(np.save, data))
    assert labelled(app.selectbox, "Mask").value == "painted"
    checked(labelled(app.selectbox, "Mask").set_value("file"))
    assert "were left empty" in words(app.info)
    checked(labelled(app.selectbox, "The file's own no-data").set_value("fill"))
    assert board(app)["viewer"]["panes"][1]["note"].startswith(f"{100 * np.isnan(data).mean():.3g}%")


def test_a_series_is_filled_and_comes_back_as_one(tmp_path):
    data = np.stack([ramp() + date for date in range(3)])[..., None].astype(np.float32)
    data[1, 5:8, 5:8] = np.nan
    times = np.datetime64("2020-01-01") + np.arange(3)
    path = inpaint.save(tmp_path / "dates.nc", inpaint.Scene(data, np.isnan(data), times=times))
    app = upload(open_page(), path.name, path.read_bytes())
    checked(labelled(app.selectbox, "Solver").set_value("biharmonic"))
    path.write_bytes(run(app).download().data)
    filled = inpaint.load(path)
    assert filled.data.shape == data.shape
    assert not filled.missing.any()
    checked(labelled(app.select_slider, "Date").set_value(2))
    assert board(app)["viewer"]["panes"][0]["note"] == "2020-01-03"
    checked(labelled(app.selectbox, "Mask").set_value("painted"))


@pytest.mark.parametrize("is_dated", [True, False])
def test_several_files_are_a_series_that_its_code_repeats(is_dated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dates").mkdir()
    for day in (1, 2, 9):
        data = ramp() + np.float32(day)
        data[day + 3 : day + 6, 5:8] = np.nan
        inpaint.save(f"dates/{'sst_2021-03-0' if is_dated else 'day'}{day}.tif", inpaint.Scene.from_array(data))
    files = [(path.name, path.read_bytes(), "image/tiff") for path in (tmp_path / "dates").iterdir()]
    app = checked(open_page().file_uploader[0].set_value(files))
    if not is_dated:
        assert not app.select_slider
        checked(labelled(app.text_input, "Dates, if this is a series").set_value("2021-03-01, 2021-03-02, 2021-03-09"))
    assert labelled(app.select_slider, "Date").options == ["2021-03-01", "2021-03-02", "2021-03-09"]
    checked(labelled(app.selectbox, "Solver").set_value("biharmonic"))
    job = run(app)
    source, expected = job.problem.source, job.outcome.scene.unfolded().data
    for code in (shown_code(app)[0], repeat.python_code(source, [job.recipe] * 2)):
        exec(code, {})
        (saved,) = tmp_path.glob("series*")
        assert np.array_equal(inpaint.load(saved).data, expected)
        saved.unlink()


def faulty_cube():
    cube = SAMPLES["indian-pines"].load().data[40:80, 40:88, 110:122].copy()
    cube[:, 11, 3:7] = cube[:, 30, 9] = 0
    cube[..., 0] = 7
    return cube


def ticks(app):
    return {box.label.replace("\\", ""): box for box in app.sidebar.checkbox}


def test_found_damage_is_listed_gone_to_and_repeated_by_its_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cube = faulty_cube()
    path = inpaint.save("cube.tif", inpaint.Scene.from_array(cube))
    app = upload(open_page(), "cube.tif", path.read_bytes())
    checked(labelled(app.button, "Find damage").click())
    assert ticks(app)["Column 11 in bands 3-6 is dead"].value
    assert not ticks(app)["Band 0 is blank"].value
    cells = np.abs(board(app)["charts"][0]["traces"][0]["z"])
    assert np.argwhere(cells[1:] > 5).tolist() == [[2, 11], [3, 11], [4, 11], [5, 11], [8, 30]]
    checked(labelled(app.button, "Show").click())
    assert (board(app)["viewer"]["sought"]["pixel"], labelled(app.slider, "Band").value) == ([20, 11], 5)

    checked(ticks(app)["Column 30 in band 9 is dead"].uncheck())
    checked(ticks(app)["Band 0 is blank"].check())
    checked(labelled(app.selectbox, "Solver").set_value("biharmonic"))
    job = run(app)
    filled = job.result.filled
    assert filled[:, 11, 3:7].all()
    assert not filled[:, 30, 9].any()
    assert (filled[..., 0] != 7).all()
    (tmp_path / "defects.txt").write_bytes(repeat.mask_file(job.problem.source, job.recipe))
    code, command = shown_code(app)
    exec(code, {})
    assert np.array_equal(inpaint.load("cube-filled.tif").data, filled)
    assert "--defects defects.txt --fill-noise-bands" in command


def test_a_saved_list_is_read_and_a_bad_one_is_explained():
    app = open_page(picture="brick", damage="listed")
    assert labelled(app.button, "Run").disabled
    upload(app, "sensor.txt", b"column 400", uploader=1)
    assert "Line 1 of sensor.txt" in words(app.error)
    upload(app, "sensor.png", png(ramp()), uploader=1)
    assert "not text" in words(app.error)
    hot = "".join(f"hot: row {row}, column {column}, band 0\n" for row in range(16) for column in range(20))
    upload(app, "sensor.txt", f"dead: column 40\n{hot}".encode("utf-16"), uploader=1)
    assert list(ticks(app))[::4] == ["Column 40 is dead", "317 more hot values"]
    assert board(app)["viewer"]["panes"][1]["note"].startswith("0.625%")


def test_a_rule_can_name_columns_in_some_bands():
    app = open_page(damage="rule", **{"mask-places": "columns 3-5 in band 1"})
    assert board(app)["viewer"]["panes"][1]["note"].startswith("0.312%")
    assert "--mask-places 'columns 3-5 in band 1'" in shown_code(app)[1]


def test_forgetting_drops_the_upload():
    app = upload(open_page(), "ramp.png", png(ramp()))
    checked(labelled(app.button, "Forget").click())
    assert "Your file" not in labelled(app.selectbox, "Picture").options


def test_an_imported_mask_is_checked_for_size_and_can_be_inverted():
    app = upload(open_page(), "ramp.png", png(ramp()))
    checked(labelled(app.selectbox, "Mask").set_value("imported"))
    upload(app, "mask.png", png(np.zeros((10, 10), np.uint8)), uploader=1)
    assert "10×10" in words(app.error)
    assert "24×32" in words(app.error)
    assert labelled(app.button, "Run").disabled
    marks = np.random.default_rng(0).random((24, 32)) < 0.2
    upload(app, "mask.png", png(~marks * np.uint8(255)), uploader=1)
    assert "invert it with “Black is missing”" in words(app.sidebar.warning)
    checked(labelled(app.toggle, "Black is missing").set_value(True))
    assert not app.sidebar.warning
    checked(labelled(app.selectbox, "Solver").set_value("tcnr"))
    assert np.array_equal(run(app).problem.missing[..., 0], marks)


def test_the_files_own_gaps_are_filled_or_left_and_never_given_a_test_rmse():
    data = ramp().astype(np.float32)
    data[3:6, 4:8], data[15, 20] = np.nan, -1
    app = upload(open_page(), "holes.npy", as_file(np.save, data))
    checked(labelled(app.selectbox, "Solver").set_value("tcnr"))
    job = run(app)
    assert np.isfinite(job.result.filled).all()
    assert job.history[-1].test_rmse is None

    checked(labelled(app.selectbox, "Mask").set_value("rule"))
    checked(labelled(app.text_input, "Value or colour").set_value("-1"))
    filled = run(app).result.filled[..., 0]
    assert np.isnan(filled[3:6, 4:8]).all()
    assert filled[15, 20] == pytest.approx(ramp()[15, 20], abs=3)

    checked(labelled(app.radio, "What to do").set_value("measure"))
    checked(labelled(app.selectbox, "Mask").set_value("rule"))
    checked(labelled(app.selectbox, "The file's own no-data").set_value("fill"))
    job = run(app)
    assert np.isfinite(job.result.filled).all()
    assert not job.metrics


def test_auto_shows_its_experts_and_its_estimated_error():
    app = upload(open_page(), "ramp.png", png(ramp()))
    checked(labelled(app.radio, "What to do").set_value("measure"))
    result = run(app).result
    charts = {chart["key"]: chart for chart in board(app)["charts"]}
    assert list(charts) == ["rmse", "experts"]
    assert charts["experts"]["traces"][0]["x"] == sorted(result.experts.values(), reverse=True)
    assert all(SOLVERS[name].title in board(app)["status"]["text"] for name in result.experts)
    shown = {stat["key"]: stat["value"] for stat in board(app)["stats"]}
    assert float(shown["Estimated RMSE"]) == pytest.approx(result.estimated_rmse, rel=0.01)


def test_a_files_name_is_shown_as_text():
    name = "![x](y) __b__ `c` www.example.org $z$.png"
    caption = next(each.value for each in upload(open_page(), name, png(ramp())).caption if "example" in each.value)
    assert caption.replace("\\", "").replace("\N{WORD JOINER}", "").startswith(name)
    assert not re.search(r"(?<!\\)[\[_`$]|www\\\.", caption)


def test_a_lossy_format_comes_with_a_warning():
    app = open_page(iterations="3")
    run(app)
    assert not app.warning
    checked(labelled(app.selectbox, "Format of the result").set_value(".jpg"))
    assert "JPEG" in words(app.warning)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_enters_all_its_solvers(name):
    app = open_page("compare", preset=name)
    titles = [pane["title"] for pane in board(app)["viewer"]["panes"][1:]]
    assert titles == [entrants()[key].title for key in PRESETS[name].entrants]
