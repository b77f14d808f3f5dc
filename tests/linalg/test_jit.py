import json
import os
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

import inpaint
from inpaint import head_start
from inpaint.linalg import compiling
from inpaint.linalg.parallel import CORES

ONE_CALL = """
import numpy as np
from inpaint.linalg.kernels import inner
assert inner(np.ones(3, np.float32), np.ones(3, np.float32)) == 3
print(sum(inner.dispatcher.stats.cache_hits.values()))
"""
AFTER_WARM_UP = """
import json, numpy as np, scipy.sparse, inpaint
from inpaint.engine import warm_up
from inpaint.linalg import cp_kernels, kernels
from inpaint.linalg.jit import Kernel

def compiled():
    items = [*vars(kernels).items(), *vars(cp_kernels).items()]
    items = [(name, item.dispatcher) for name, item in items if type(item) is Kernel]
    return {(name, str(types)) for name, item in items for types in item.signatures}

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
FILL = """
import hashlib, json, numpy as np, inpaint
from inpaint.linalg import kriging

rng = np.random.default_rng(0)
picture = np.cumsum(rng.normal(size=(40, 40, 3)), axis=0)
picture[10:16, 10:30] = np.nan
filled = inpaint.complete(picture, solver="patch-groups", quality="fast").filled
kriging.compile_ahead()  # Its example has the types of a real call, so it finds nothing to do.
blocks = kriging._add_estimates.dispatcher
assert blocks.elsewhere is None and len(blocks.signatures) == 1
print(json.dumps([hashlib.sha256(filled.tobytes()).hexdigest(), bool(blocks.stats.cache_misses)]))
"""
CALLEE = """
from inpaint.linalg.jit import kernel

@kernel
def constant():
    return {}
"""
CALLER = """
import numpy as np
from callee import constant
from inpaint.linalg.jit import kernel

@kernel
def caller(length):
    return len(np.zeros(length)) * constant()
"""
INTERRUPTED_INSIDE_LLVM = """
import json, signal
from numba.core.codegen import JITCodeLibrary as Library
from caller import caller

def interrupting(module):
    signal.raise_signal(signal.SIGINT)
    return Library._object_getbuffer_hook(module)

signal.signal(signal.SIGINT, signal.default_int_handler)
caller.dispatcher.targetctx.refresh()
caller.dispatcher.targetctx.codegen()._engine.set_object_cache(Library._object_compiled_hook, interrupting)
try:
    caller(2)
except KeyboardInterrupt:
    print(json.dumps([caller(2), signal.getsignal(signal.SIGINT) is signal.default_int_handler]))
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


@pytest.fixture
def fresh(tmp_path):
    """Run scripts beside two small kernels, with a cache that starts empty."""
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    (tmp_path / "caller.py").write_text(CALLER)
    paths = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(Path(inpaint.__file__).parents[1])}
    return lambda script: output_of(script, tmp_path, os.environ | paths | {"PYTHONDONTWRITEBYTECODE": "1"})


def test_the_first_fill_has_the_same_bits_as_later_ones(fresh):
    (first, first_compiled), (later, later_compiled) = fresh(FILL), fresh(FILL)
    assert (first_compiled, later_compiled) == (True, False)
    assert first == later


def test_ctrl_c_inside_llvm_is_not_lost_while_compiling_or_loading(fresh):
    assert [fresh(INTERRUPTED_INSIDE_LLVM) for _ in range(2)] == [[6, True]] * 2


def test_a_change_to_a_callee_in_another_file_is_compiled(fresh, tmp_path):
    assert fresh("from caller import caller; print(caller(2))") == 6
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert fresh("from caller import caller; print(caller(2))") == 10


@pytest.mark.skipif(CORES == 1, reason="needs a second core")
def test_a_kernel_compiled_ahead_is_waited_for_and_loaded(fresh):
    script = """
from caller import caller
caller.compile_ahead(1)
print([caller(2), len(caller.dispatcher.stats.cache_hits)])
"""
    assert fresh(script) == [6, 1]


def test_a_kernel_is_compiled_here_if_the_other_process_fails(fresh):
    script = "import sys; from caller import caller; sys.path.remove(''); caller.compile_ahead(1); print(caller(2))"
    assert fresh(script) == 6


def test_the_users_own_numba_code_may_share_what_a_kernel_compiled(fresh):
    script = """
import numba, numpy as np
from caller import caller
own = numba.njit(fastmath=True, error_model="numpy")(lambda length: np.zeros(length).sum() + caller(length))
print([caller(2), own(4)])
"""
    assert fresh(script) == [6, 12]


def test_the_apps_first_page_does_not_wait_for_numba(fresh):
    assert fresh("import sys, inpaint.ui.navigation, inpaint.ui.workbench; print(int('numba' in sys.modules))") == 0


@pytest.mark.parametrize("cache_is_writable", [True, False])
def test_only_the_first_start_compiles_ahead(tmp_path, monkeypatch, cache_is_writable):
    started = []
    (tmp_path / "cache").mkdir() if cache_is_writable else (tmp_path / "cache").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(head_start, "_KERNELS", tmp_path)
    monkeypatch.setattr(compiling, "in_another_process", started.append)
    for _ in range(2):
        head_start.compile_on_first_start.__wrapped__()
    assert len(started) == 1
    (tmp_path / "upgraded.py").touch()
    head_start.compile_on_first_start.__wrapped__()
    assert len(started) == 2


def test_the_other_process_ends_when_its_parent_is_gone():
    child = compiling.in_another_process(partial(time.sleep, 600))
    child.communicate(timeout=120)  # This closes the pipe, as the parent's death would.
    assert child.returncode == 1


def test_the_clock_stands_still_while_any_kernel_is_prepared(monkeypatch):
    now = SimpleNamespace(seconds=0)
    monkeypatch.setattr(compiling, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    monkeypatch.setattr(compiling, "_preparing", watch := compiling._Stopwatch())
    now.seconds += 1
    with watch.running():
        with watch.running():
            now.seconds += 10
        now.seconds += 100
        assert compiling.clock() == 1
    now.seconds += 1000
    assert compiling.clock() == 1001
