"""One TCNR iteration at 1000×1000×5, beside the two full SVDs that it replaces."""

import time

import numpy as np

import inpaint
from benchmarks.problems import tcnr_problem
from inpaint.engine import warm_up
from inpaint.linalg.layout import unfold

warm_up()
problem = tcnr_problem(1000, 5, seed=0)
for _ in range(3):
    history = inpaint.complete(problem.noisy, problem.missing, solver="tcnr").history
    iteration = history[-1].seconds / len(history)
    started = time.perf_counter()
    for mode in (0, 1):
        np.linalg.svd(unfold(problem.noisy, mode), full_matrices=False)
    svds = time.perf_counter() - started
    print(f"iteration {iteration * 1e3:.2f} ms, two SVDs {svds * 1e3:.0f} ms: {svds / iteration:.0f}×")
