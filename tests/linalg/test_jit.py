import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import inpaint

ONE_CALL = """
import numpy as np
from inpaint.linalg.kernels import inner
assert inner(np.ones(3, np.float32), np.ones(3, np.float32)) == 3
print(sum(inner.stats.cache_hits.values()))
"""
AFTER_WARM_UP = """
import json, numpy as np, scipy.sparse, inpaint
from inpaint.engine import warm_up
from inpaint.linalg import cp_kernels, kernels

def compiled():
    items = [*vars(kernels).items(), *vars(cp_kernels).items()]
    return {(name, str(types)) for name, item in items for types in getattr(item, "signatures", ())}

rng, late = np.random.default_rng(0), {}
data = rng.random((70, 1, 12)) * rng.random((60, 12))
for solver in ("tcnr", "ais-impute", "ffw", "cp-lrat", "gcg"):
    warm_up(solver)
    before = compiled()
    for share in (0.1, 0.9):
        inpaint.complete(data, rng.random(data.shape) < share, solver=solver, max_iterations=40)
    if solver != "cp-lrat":
        inpaint.complete(scipy.sparse.coo_array(data[..., 0]), solver=solver, max_iterations=9).predict([1], [2])
    late[solver] = sorted(compiled() - before)
print(json.dumps(late))
"""


def output_of(script, folder, environment):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_are_cached_where_the_install_folder_is_read_only(tmp_path, home_is_writable):
    install, home, temporary = tmp_path / "site" / "inpaint", tmp_path / "home", tmp_path / "temporary"
    shutil.copytree(Path(inpaint.__file__).parent, install, ignore=shutil.ignore_patterns("__pycache__"))
    # A file where a folder belongs refuses writes to root as well, which permissions do not.
    (install / "linalg" / "__pycache__").touch()
    (home.mkdir if home_is_writable else home.touch)()
    temporary.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))}
    environment |= {"HOME": str(home), "TMPDIR": str(temporary)}
    assert [output_of(ONE_CALL, install.parent, environment) for _ in range(2)] == [0, 1]
    assert list((home if home_is_writable else temporary).rglob("*.nbc"))


def test_nothing_is_left_to_compile_after_warming_up():
    late = output_of(AFTER_WARM_UP, Path(inpaint.__file__).parents[1], os.environ)
    assert late == {solver: [] for solver in late}
