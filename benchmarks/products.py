"""TCNR's sparse and dense products at several ranks and densities, beside the rule that picks between them."""

import time
from itertools import islice

import numpy as np

from inpaint.linalg.parallel import serial_blas
from inpaint.solvers.base import Grid, Problem, State
from inpaint.solvers.tcnr import Tcnr

SHAPES = ((256, 256, 3), (1000, 1000, 3), (100, 100, 100), (145, 145, 200))


def milliseconds(solver: Tcnr, problem: Problem, start: State) -> float:
    """Return the quickest of a few iterations."""
    clock = [time.perf_counter() for _ in islice(solver.run(problem, start.threshold or 0.0, start), 8)]
    return 1e3 * float(np.diff(clock).min())


def main() -> None:
    """Print one row a case."""
    rng = np.random.default_rng(0)
    print("| shape | observed | ranks | sparse, ms | dense, ms | picked, over the faster |\n" + "|---" * 6 + "|")
    for shape in SHAPES:
        for share, rank in ((0.1, 5), (0.1, 20), (0.8, 5), (0.8, 40)):
            clean = np.einsum("ir,jr,kr->ijk", *(rng.standard_normal((n, rank)) for n in shape), optimize=True)
            observed = rng.random(shape) < share
            grid = Grid((clean * observed / clean.std()).astype(np.float32), observed, ~observed)
            problem = Problem(grid, modes=2 if shape[2] == 3 else 3)
            with serial_blas():
                start = None
                for strength in Tcnr().strengths(problem):
                    *_, start = islice(Tcnr().run(problem, strength, start), 12)
                    if start.ranks[0] >= rank:
                        break
                sparse, dense, picked = (milliseconds(Tcnr(dense=way), problem, start) for way in (False, True, None))
            ratio = picked / min(sparse, dense)
            print(f"| {shape} | {share:.0%} | {start.ranks} | {sparse:.1f} | {dense:.1f} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
