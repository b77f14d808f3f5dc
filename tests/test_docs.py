"""The manual's links lead somewhere, its examples run, and its reference is whole."""

import re
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from PIL import Image

import inpaint
import inpaint.io
from inpaint.io.samples import SAMPLES
from inpaint.metrics import rmse

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = re.findall(r"^::: (\S+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor


def run_examples(page):
    scope = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(code, scope)
    return scope


@pytest.fixture
def field(tmp_path, monkeypatch):
    """The files that the examples name, in the working folder: a cube with a NaN column, and a mask of that column."""
    monkeypatch.chdir(tmp_path)
    clean = SAMPLES["indian-pines"].load().data[:32, :32, 10:22].astype(np.float32)
    dead = np.broadcast_to(np.arange(32) == 9, (32, 32))
    Image.fromarray(dead).save("dead.png")
    for name in ("field.hdr", "line.hdr"):
        inpaint.save(name, inpaint.Scene.from_array(np.where(dead[..., None], np.nan, clean)))
    return clean


@pytest.mark.parametrize(
    ("page", "outputs"),
    [("README.md", "filled.tif"), ("docs/files.md", "filled.tif by-steps.tif"), ("docs/large-scenes.md", "filled.hdr")],
)
def test_the_examples_on_files_fill_them(field, page, outputs):
    run_examples(page)
    for name in outputs.split():
        np.testing.assert_allclose(inpaint.load(name).data, field, rtol=0.5)


def test_the_python_examples_run():
    scope = run_examples("docs/python.md")
    assert scope["filled"].shape == scope["clean"].shape
    assert 0.5 < scope["result"].estimated_rmse / rmse(scope["clean"], scope["result"].filled, scope["missing"]) < 2


def test_the_example_of_auto_runs():
    assert sum(run_examples("docs/auto.md")["result"].experts.values()) == pytest.approx(1)


def test_the_example_of_a_series_runs():
    scope = run_examples("docs/series.md")
    assert scope["result"].filled.shape == scope["series"].shape


def test_the_example_of_defects_finds_its_dead_column():
    assert run_examples("docs/defects.md")["found"].missing[:, 41, 3:9].all()


def test_the_example_of_a_wide_hole_gives_two_fills():
    scope = run_examples("docs/wide-holes.md")
    np.testing.assert_array_equal(scope["first"][~scope["hole"]], scope["picture"][~scope["hole"]])
    assert (scope["first"] != scope["another"]).any()


def test_the_reference_has_every_exported_name():
    listed = {name.rpartition(".")[2] for name in REFERENCE}
    assert {*inpaint.__all__, *inpaint.io.__all__} - listed == set()


def test_every_function_and_class_in_the_reference_has_a_docstring():
    things = [thing for thing in map(resolve_name, REFERENCE) if callable(thing)]
    # A dataclass with no docstring is given its signature for one.
    assert [thing for thing in things if not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}(")] == []
