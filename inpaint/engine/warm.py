"""Compile a solver's kernels, or load them from the cache, before anyone waits for them."""

import os
import threading

import numpy as np

from inpaint.engine.api import iterate
from inpaint.linalg import kernels
from inpaint.solvers import SOLVERS

# Between them, these reach every kernel. The app opens with the first.
_ONE_OF_EACH_KIND = "tcnr", "auto", "gcg", "ffw", "patch-groups"

_lock = threading.Lock()
_warm: set[str] = set()


def is_warm(solver: str = "tcnr") -> bool:
    """Tell whether `warm_up` has finished for this solver in this process."""
    return solver in _warm


def take_first_step(solver: str) -> None:
    """Prepare only the kernels that stand between Run and a first picture."""
    rng = np.random.default_rng(0)
    photograph = rng.integers(256, size=(24, 24, 3), dtype=np.uint8)
    next(iterate(photograph, rng.random(photograph.shape) < 0.7, solver=solver, truth=photograph)).estimate()


def compile_everything() -> None:
    """Fill the cache, in the order in which a visitor is likely to wait. This is for a process of its own."""
    for solver in _ONE_OF_EACH_KIND:
        take_first_step(solver)
    if hasattr(os, "nice"):
        os.nice(10)
    for solver in _ONE_OF_EACH_KIND:
        warm_up(solver)


def warm_up(solver: str = "tcnr") -> None:
    """Run the solver on tiny problems that reach each of its kernels. Safe to call from any thread, and again."""
    if is_warm(solver):
        return
    with _lock:
        if is_warm(solver):
            return
        take_first_step(solver)
        rng = np.random.default_rng(0)
        for bands, share in ((3, 0.3), (12, 0.9)):
            data = rng.random((24, 1, 1)) * rng.random((24, bands)) + 0.1 * rng.random((24, 24, bands))
            for _ in iterate(data, rng.random(data.shape) < share, solver=solver, truth=data, max_iterations=60):
                pass
        if SOLVERS[solver].is_spatial:  # These have further kernels for holes.
            picture = np.cumsum(np.cumsum(rng.normal(size=(56, 80, 3)), axis=0), axis=1)
            picture[12:44, 6:38] = picture[::5, 60::3, 0] = np.nan
            for _ in iterate(picture + 9 * rng.random(picture.shape), solver=solver):
                pass
            # Texture is borrowed only for a wide hole in what looks like a photograph.
            photograph, hole = rng.integers(256, size=(120, 120, 3), dtype=np.uint8), np.zeros((120, 120), bool)
            hole[40:72, 40:72] = True
            iterate(photograph, hole, solver=solver).finish()
        kernels.compile_all()
        _warm.add(solver)
