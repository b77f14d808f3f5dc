"""Nothing that happens beside a run spoils it in silence, and a fill leaves a record."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import inpaint
from inpaint import InputError
from inpaint.pipeline import resume
from inpaint.pipeline.fill import Fill
from inpaint.pipeline.request import Request

SETTINGS = {"solver": "biharmonic", "tile": 32, "workers": 1}


@pytest.fixture(autouse=True)
def data(field, scratch_folder):
    values = np.where(np.random.default_rng(0).random((64, 64)) < 0.3, np.nan, field(64))
    np.save("in.npy", values)
    return values


def fill_while(disturb, **settings):
    """Call `disturb` once, when half of the tiles are done or, with no tiles, at the first step."""
    pending = [disturb]
    with Fill(Request.of("in.npy", "out.npy", **SETTINGS | settings)) as fill:
        return fill.finish(lambda now: pending and now.tiles_done == now.tiles // 2 and pending.pop()())


@pytest.mark.parametrize(("first", "second"), [("out.npy", "./out.npy"), ("out.img", "out.bsq")])
@pytest.mark.parametrize("tile", [0, 32])
def test_a_second_run_to_one_output_is_refused_until_the_first_ends(first, second, tile):
    with Fill(Request.of("in.npy", first, **SETTINGS | {"tile": tile})) as fill:
        with pytest.raises(InputError, match="Another run is writing"):
            inpaint.fill_file("in.npy", second, restart=True, **SETTINGS)
        fill.finish()
    inpaint.fill_file("in.npy", first, **SETTINGS)
    assert not list(Path().glob(".*"))


def test_lost_tiles_are_computed_again(monkeypatch):
    monkeypatch.setattr(resume, "_CACHED_BYTES", 0)
    inpaint.fill_file("in.npy", "right.npy", **SETTINGS)
    fill_while(lambda: shutil.rmtree(".out.npy.tiles"))
    assert Path("out.npy").read_bytes() == Path("right.npy").read_bytes()


@pytest.mark.parametrize("tile", [0, 32])
@pytest.mark.parametrize("name", ["in.npy", "mask.npy"])
@pytest.mark.parametrize("change", ["replace", "cut", "remove"])
def test_an_input_that_changes_during_a_run_is_an_error(data, tile, name, change):
    np.save("mask.npy", np.isnan(data))
    np.save("new.npy", np.load(name)[::-1])
    changes = {
        "replace": lambda: Path("new.npy").replace(name),
        "cut": lambda: Path(name).write_bytes(b"x"),
        "remove": Path(name).unlink,
    }
    with pytest.raises(InputError, match=f"{name} .* during the run"):
        fill_while(changes[change], tile=tile, mask="mask.npy")
    assert not Path("out.npy").exists()


@pytest.mark.parametrize("tile", [0, 32])
@pytest.mark.parametrize("suffix", [".tif", ".img"])
def test_a_fill_leaves_a_record_and_a_second_fill_remembers_it(data, tile, suffix):
    outcome = inpaint.fill_file("in.npy", f"out{suffix}", keep_mask=True, **SETTINGS | {"tile": tile})
    record, count = dict(inpaint.load(outcome.path).metadata.record), str(np.isnan(data).sum())
    assert float(record.pop("estimated_rmse")) == pytest.approx(outcome.result.estimated_rmse, rel=1e-3)
    assert json.loads(record.pop("settings")) == {"tile": tile}
    right = {"version": inpaint.__version__, "solver": "biharmonic", "filled_values": count}
    assert record == right | {"mask_file": "out_mask.tif"}
    np.testing.assert_array_equal(inpaint.load("out_mask.tif").data[..., 0] > 0, np.isnan(data))
    again = inpaint.fill_file(inpaint.load(outcome.path), mask_rows=3, solver="biharmonic").scene.metadata.record
    assert (again["filled_values"], again["filled_earlier"]) == ("64", count)
