"""The wheel, used from outside the checkout."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import inpaint

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "site")}}


def test_the_wheel_carries_its_samples(installed):
    code = "from inpaint.io.samples import SAMPLES; print(*(s.load().sources[0] for s in SAMPLES.values()), sep='\\n')"
    paths = subprocess.check_output([sys.executable, "-c", code], text=True, **installed).splitlines()
    assert len(paths) == 9
    assert all(Path(path).is_relative_to(installed["cwd"].resolve()) for path in paths)


def test_the_wheel_carries_every_file_of_the_app(installed):
    package = installed["cwd"] / "site" / "inpaint"
    for pattern in ("app.py", "pages/*.py", ".streamlit/config.toml"):
        assert {path.name for path in (package / "_app").glob(pattern)} == {path.name for path in ROOT.glob(pattern)}
    for pattern in ("*.js", "*.css"):
        assert len(list(package.rglob(pattern))) == len(list((ROOT / "inpaint").rglob(pattern)))


def test_the_wheel_states_its_licence_and_its_types(installed):
    site = installed["cwd"] / "site"
    (wheel,) = metadata.distributions(path=[str(site)])
    assert wheel.metadata["License-Expression"] == "BSD-3-Clause"
    assert "the tensor-inpaint developers" in wheel.read_text("licenses/LICENSE")
    assert (site / "inpaint" / "py.typed").exists()


def test_the_citation_and_the_changelog_are_of_this_version():
    assert f"\nversion: {inpaint.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {inpaint.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


def test_the_app_starts_on_the_port_that_streamlit_settings_name(installed):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    env = installed["env"] | {"STREAMLIT_SERVER_PORT": str(port), "STREAMLIT_SERVER_HEADLESS": "true"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    command = [sys.executable, "-m", "inpaint", "app"]
    with subprocess.Popen(command, cwd=installed["cwd"], env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            answer, deadline = None, time.monotonic() + 120
            while answer is None and server.poll() is None and time.monotonic() < deadline:
                try:
                    answer = direct.open(f"http://127.0.0.1:{port}/_stcore/health", timeout=30).read()
                except OSError:
                    time.sleep(0.1)
            assert answer == b"ok"
        finally:
            server.terminate()
        assert f"127.0.0.1:{port}" in server.stdout.read()  # the wheel's own settings keep it on loopback


def test_the_samples_are_small_and_credited():
    files = [path for path in (ROOT / "sample_images").iterdir() if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 10_000_000
    credited = (ROOT / "sample_images" / "README.md").read_text(encoding="utf-8")
    assert all(path.name in credited for path in files if path.suffix in (".png", ".hdr"))
