"""Tiling between files: windows, resuming, and a cluster."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import inpaint
from inpaint import InputError
from inpaint.engine import source
from inpaint.engine.tiles import scheduling
from inpaint.io import raster
from inpaint.masks import make_mask
from inpaint.pipeline.fill import Fill, fill_file
from inpaint.pipeline.request import Request

SETTINGS = {"solver": "biharmonic", "quality": "fast", "tile": 32}


@pytest.fixture
def scene(landscape, tmp_path, monkeypatch):
    """A striped int16 cube, saved as in.img in the current folder."""
    monkeypatch.chdir(tmp_path)
    data = landscape(96, 96, 3).astype(np.int16)
    missing = make_mask("stripes", data.shape, 0.1)
    scene = inpaint.Scene.from_array(np.where(missing, -9999, data), missing)
    scene = replace(scene, metadata=replace(scene.metadata, nodata=-9999))
    inpaint.save("in.img", scene)
    return scene


def fill_with(progress, output="out.img", scheduler=None, solver="biharmonic"):
    request = Request.of("in.img", output, **SETTINGS | {"solver": solver}, workers=1, scheduler=scheduler)
    with Fill(request) as fill:
        return fill.finish(progress)


def interrupt_after(count):
    def progress(now):
        if now.tiles_done >= count:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fill_with(progress)


@pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
@pytest.mark.parametrize(("given", "wanted"), [(".bsq", ".tif"), (".bil", ".bip"), (".tif", ".npy"), (".npy", ".bsq")])
def test_files_are_filled_in_windows_exactly_as_arrays_are(scene, monkeypatch, given, wanted):
    expected = inpaint.complete(scene.data, scene.missing, **SETTINGS).filled
    inpaint.save(f"copy{given}", scene)
    np.save("mask.npy", scene.missing)
    monkeypatch.setattr(raster, "_STRIP_BYTES", 10_000)
    monkeypatch.setattr(source, "_STRIP_VALUES", 5_000)
    sizes, read = [], raster.Raster.read
    with monkeypatch.context() as patch:
        patch.setattr(raster.Raster, "read", lambda *args: sizes.append((got := read(*args)).data.size) or got)
        fill_file(f"copy{given}", f"out{wanted}", "mask.npy", **SETTINGS)
    np.testing.assert_array_equal(inpaint.load(f"out{wanted}").data, expected, strict=True)
    assert max(sizes) < scene.data.size / 2


def test_an_interrupted_run_resumes_and_gives_the_same_file(scene, tmp_path, monkeypatch):
    fill_file("in.img", "straight.img", **SETTINGS)
    interrupt_after(4)
    assert not (tmp_path / "out.img").exists()
    kept = sorted(tmp_path.glob(".out.img.tiles/*.npz"))
    kept[0].write_bytes(b"torn by a power cut")
    filled, fill_tile = [], scheduling.fill_tile
    monkeypatch.setattr(scheduling, "fill_tile", lambda job, tile, stop: filled.append(tile) or fill_tile(job, tile))
    outcome = fill_file("in.img", "out.img", **SETTINGS)
    assert (outcome.tiles, outcome.resumed_tiles, len(filled)) == (9, len(kept) - 1, 10 - len(kept))
    assert (tmp_path / "out.img").read_bytes() == (tmp_path / "straight.img").read_bytes()
    assert not list(tmp_path.glob(".*"))


def test_resuming_is_refused_if_the_settings_or_the_input_changed(scene):
    interrupt_after(2)
    with pytest.raises(InputError, match="its seed changed"):
        fill_file("in.img", "out.img", seed=1, **SETTINGS)
    data = scene.data.copy()
    data.flat[np.flatnonzero(~scene.missing)[-1]] += 1
    inpaint.save("in.img", replace(scene, data=data))
    with pytest.raises(InputError, match="its input or mask changed"):
        fill_file("in.img", "out.img", **SETTINGS)
    assert fill_file("in.img", "out.img", restart=True, **SETTINGS).resumed_tiles == 0


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_the_same_command_resumes_after_a_kill(scene, tmp_path):
    code = """if True:
        import os, signal
        from inpaint.cli import main, progress
        progress.ProgressBar.__call__ = lambda _, now: now.tiles_done == 3 and os.kill(os.getpid(), signal.SIGKILL)
        main("fill in.img -o out.img --solver biharmonic --quality fast --tile 32".split())"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == -signal.SIGKILL
    assert not (tmp_path / "out.img").exists()
    assert fill_file("in.img", "out.img", **SETTINGS).resumed_tiles >= 3
    assert not inpaint.load("out.img").missing.any()


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_cluster_gives_the_same_file_even_if_a_worker_is_killed(scene):
    from distributed import LocalCluster

    fill_with(lambda *_: None, "local.img", solver="auto")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victims = [cluster.workers[0].pid]

        def kill_one(now):
            if now.tiles_done == 2:
                os.kill(victims.pop(), signal.SIGKILL)

        fill_with(kill_one, scheduler=cluster.scheduler_address, solver="auto")
    assert not victims
    np.testing.assert_allclose(inpaint.load("out.img").data, inpaint.load("local.img").data, atol=1, rtol=0)
