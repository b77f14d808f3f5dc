"""Whatever is wrong with a file, the answer is a scene or one sentence."""

from contextlib import suppress

import numpy as np
import pytest

import inpaint
from inpaint import InputError, Scene
from inpaint.io import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
SUFFIXES = [kind.suffixes[0] for kind in catalogue.FORMATS if kind.dtypes]


@pytest.fixture(params=SUFFIXES)
def saved(request, tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (40, 50, 3), np.uint8)
    return inpaint.save(tmp_path / f"scene{request.param}", Scene.from_array(noise))


@pytest.mark.parametrize("share", [0, 0.002, 0.9])
def test_a_truncated_file_is_refused_in_one_sentence(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=rf"^{saved.name} [^\n]*(empty|cut short|is not a)[^\n]*\.$"):
        inpaint.load(saved)


def test_a_mislabelled_file_is_refused(saved):
    saved.write_bytes(b"<html>Not found</html>")
    with pytest.raises(InputError, match=r"despite its name|cut short"):
        inpaint.load(saved)


def test_random_damage_to_a_header_raises_nothing_but_input_errors(saved):
    header = saved.with_suffix(".hdr") if saved.suffix == ".img" else saved
    content, rng = np.frombuffer(header.read_bytes(), np.uint8), np.random.default_rng(0)
    for _ in range(4 if saved.suffix == ".mat" else 60):
        damaged = content.copy()
        damaged[rng.integers(min(len(content), 200), size=2)] = rng.choice([0, 1, 10, 45, 57, 123, 255], 2)
        header.write_bytes(damaged.tobytes())
        with suppress(InputError):
            scene = inpaint.load(saved)
            assert scene.data.shape == scene.missing.shape


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.png does not exist"):
        inpaint.load(tmp_path / "nothing.png")
