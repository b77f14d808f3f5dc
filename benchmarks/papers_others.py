"""The sections of docs/papers.md on the other four papers and on sparse input. Each yields blocks of Markdown."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from benchmarks import papers_multitask
from benchmarks.measure import row, table
from benchmarks.papers_trials import ONE_SEED, SEEDS, claim, sample, trial
from benchmarks.problems import Synthetic, ais_matrix, ais_tensor, cp_problem, ffw_problem, observe, tucker
from benchmarks.sparse import large_table, network_table
from inpaint.solvers.base import Grid, Problem
from inpaint.solvers.baselines.cp_als import CpAls

# Side, solver, and the paper's error without and with post-processing.
AIS_TABLE_3 = (
    (250, "apg", 0.0167, 0.0098),
    (250, "soft-impute", 0.0166, 0.0099),
    (250, "ais-impute-exact", 0.0165, 0.0098),
    (250, "ais-impute", 0.0165, 0.0098),
    (1000, "ais-impute", 0.0166, 0.0092),
)
AIS_TABLE_11 = ((125, "ais-impute", 0.0159, 0.0099), (500, "ais-impute", 0.0167, 0.0105))
AIS_TABLE_8 = {"nuclear": 0.0098, "truncated-nuclear": 0.0081, "capped-l1": 0.0081, "lsp": 0.0081}


def _shrunken_tucker(seed: int) -> Synthetic:
    rng = np.random.default_rng(seed)
    return observe(tucker((90, 90, 90), (2, 15, 60), rng), 90**3 // 5, 0.05, rng)


def ffw() -> Iterator[str]:
    """FFW, its variants and two of its rivals."""
    yield """## FFW

Guo, Yao and Kwok, *Efficient Sparse Low-Rank Tensor Completion Using the Frank-Wolfe Algorithm*, AAAI 2017.

The paper's synthetic tensor is 3000³, of Tucker rank 5, 50, 2000, with 162 million values observed. Ours are smaller,
with its unit variance and noise of 0.05. A is 100×60×60, of rank 3 in the first mode only, 30% observed. B is 90³, of
Tucker rank 2, 15, 60, 20% observed, which keeps the paper's 18 values to a column of the first unfolding. Its
picture is a 2901×3000 facade at 5% observed, with RMSE 0.186 for FFW, 0.218 for TMac and 0.757 for the overlapped
norm; for ours, see TCNR's colour images above. Its link data sets are not used: see "Sparse input" below."""
    names = ("ffw", "ffw-no-post-processing", "ffw-no-reduction", "halrtc", "tmac")
    found = {
        name: (trial(ffw_problem, name, SEEDS if name == "ffw" else ONE_SEED), trial(_shrunken_tucker, name, ONE_SEED))
        for name in names
    }
    rows = [
        row(f"`{name}`{a.mark}", *(cell for t in (a, b) for cell in (f"{t.relative:.3f}", t.ranks, f"{t.seconds:.1f}")))
        for name, (a, b) in found.items()
    ]
    yield table(("solver", "relative error, A", "ranks", "s", "relative error, B †", "ranks", "s"), rows)
    on_b = {name: b.relative for name, (_, b) in found.items()}
    for step, without in (("post-processing", "ffw-no-post-processing"), ("basis reduction", "ffw-no-reduction")):
        yield claim(
            on_b["ffw"] < on_b[without], f"{step} lowers the error on B", f"{step} does not lower the error on B"
        )
    yield claim(
        on_b["ffw"] < min(on_b["halrtc"], on_b["tmac"]),
        "FFW beats the overlapped norm and TMac on B",
        "the overlapped norm or TMac is at least as accurate as FFW on B",
    )


def _ais_table(make: Callable[[int, int], Synthetic], cases: tuple) -> Iterator[str]:
    rows, missed = [], []
    for side, solver, plain, polished in cases:
        ours = trial(partial(make, side), solver)
        errors = (f"{error:.4f}" for error in (plain, ours.plain_relative, polished, ours.relative))
        rows.append(row(side, f"`{solver}`", *errors, ours.ranks, f"{ours.iterations:.0f}", f"{ours.seconds:.1f}"))
        if ours.relative > ours.plain_relative:
            missed.append(f"post-processing raises the error of `{solver}` at m = {side}")
        elif ours.relative > 1.1 * polished:
            missed.append(f"after post-processing, the error of `{solver}` at m = {side} is over 10% above the paper's")
    columns = ("without post-processing, paper", "ours", "with it, paper", "ours", "ranks", "iterations", "s")
    yield table(("m", "solver", *columns), rows)
    yield claim(
        not missed, "post-processing lowers the relative error, to at most 10% above the paper's", "; ".join(missed)
    )


def ais_impute() -> Iterator[str]:
    """Tables 3, 8 and 11."""
    yield """## AIS-Impute

Yao and Kwok, *Accelerated and Inexact Soft-Impute for Large-Scale Matrix and Tensor Completion*, TKDE 2019.

### Matrices (Table 3)

m×m of rank 5, noise 0.05, 15·m·ln m values observed. The error without post-processing is that of
the best such iterate on the held-out values, fitted to the other nine tenths."""
    yield from _ais_table(ais_matrix, AIS_TABLE_3)
    yield "### Nonconvex regularizers (Table 8)\n\nThe same problem, m = 250."
    found = {name: trial(partial(ais_matrix, 250), "ais-impute", regularizer=name) for name in AIS_TABLE_8}
    rows = [row(name, AIS_TABLE_8[name], f"{ours.relative:.4f}", ours.ranks) for name, ours in found.items()]
    yield table(("regularizer", "relative error, paper", "ours", "ranks"), rows)
    convex, *others = (ours.relative for ours in found.values())
    yield claim(
        max(others) < convex,
        "every nonconvex regularizer beats the nuclear norm",
        "a nonconvex regularizer does no better than the nuclear norm",
    )
    yield """### Tensors (Table 11)

m×m×3 of Tucker rank 3, noise 0.05, 45·m·ln m values observed. We scale the tensor to unit variance, which the text
omits and its errors imply. The paper's own post-processing gives about 0.014 here at m = 500: with two parts of rank 3,
each fits noise of its own. Reaching its figure takes our further step of sharing the sum evenly between the parts."""
    yield from _ais_table(ais_tensor, AIS_TABLE_11)


def _als_from_random(problem: Synthetic, rank: int, seed: int) -> float:
    """Return the error of ALS as the paper ran it: given the rank, from a random start."""
    observed = ~problem.missing
    grid = Grid((problem.noisy * observed).astype(np.float32), observed, problem.missing)
    *_, state = islice(CpAls().run(Problem(grid, seed=seed), rank, None), 100)
    return problem.relative_error(state.model.dense())


def gcg() -> Iterator[str]:
    """Figure 1, and the multitask loss."""
    yield """## GCG

Cheng, Yu, Zhang, Xing and Schuurmans, *Scalable and Sound Low-Rank Tensor Learning*, AISTATS 2016.

### Against ALS when little is observed (Figure 1)

100³ of CP rank 10, noise 0.1, relative errors. We scale the tensor to unit variance: the paper's further division by
d^1.5 would bury it in the noise. The paper gives curves and no table."""
    rows, ahead, plain_ahead = [], True, True
    for share in (0.01, 0.015, 0.02):
        make = partial(cp_problem, 100, 10, share)
        ours, tuned = trial(make, "gcg"), trial(make, "cp-als")
        given = [_als_from_random(make(seed), 10, seed) for seed in SEEDS]
        errors = (f"{error:.3f}" for error in (ours.relative, ours.plain_relative, tuned.relative))
        each, convex = ", ".join(f"{error:.3f}" for error in given), trial(make, "halrtc", ONE_SEED).relative
        rows.append(row(f"{share:.1%}", *errors, each, f"{convex:.3f}"))
        rival = min(tuned.relative, np.mean(given), convex)
        ahead, plain_ahead = ahead and ours.relative < rival, plain_ahead and ours.plain_relative < rival
    columns = ("`gcg`", "without post-processing", "`cp-als`", "ALS given the rank, each seed", "`halrtc` †")
    yield table(("observed", *columns), rows)
    yield claim(
        ahead,
        "GCG is more accurate than ALS and HaLRTC at each of these densities",
        "GCG loses to ALS or HaLRTC at one or more of these densities",
    )
    yield claim(
        plain_ahead,
        "as published, without our post-processing, GCG beats ALS and HaLRTC at each density",
        "as published, without our post-processing, GCG loses to ALS or HaLRTC at one or more densities",
    )
    yield """### Multitask learning (Figures 5 and 6)

Generated ratings stand for the paper's restaurant and school data, and separate ridge regressions for its rivals: 15
features, 40 customers, 3 aspects, seed 0. The noise alone gives a test MSE of 0.09."""
    found = {count: papers_multitask.errors(count, seed=0) for count in (500, 1000, 2000)}
    rows = [row(count, *(f"{error:.3f}" for error in errors)) for count, errors in found.items()]
    yield table(("ratings", "test MSE, GCG", "each task alone"), rows)
    yield claim(
        all(shared < alone for shared, alone in found.values()),
        "sharing between tasks lowers the error",
        "sharing between tasks does not always lower the error",
    )


def cp_lrat() -> Iterator[str]:
    """The paper's two images, on ours."""
    yield """## CP-LRAT

Sanogo and Navasca, *Tensor Completion via the CP Decomposition*, 2019.

With 20% missing, the paper reports relative errors of 0.0095 and 0.0094 by ISTA and of 0.0096 and 0.0097 by FISTA,
with FISTA 4% quicker. It does not name its two pictures, so **those errors cannot be checked**. Ours are on the missing
values alone; over the whole picture they would be 0.45 times as large."""
    cases = {
        "100³, CP rank 5, unit variance, noise 0.1": (partial(cp_problem, 100, 5, 0.8), SEEDS),
        "facade †": (partial(sample, "facade", 0.8, 0), ONE_SEED),
        "astronaut †": (partial(sample, "astronaut", 0.8, 0), ONE_SEED),
    }
    found = {
        name: [trial(make, s, seeds) for s in ("cp-lrat", "cp-lrat-ista")] for name, (make, seeds) in cases.items()
    }
    rows = [
        row(name, *(cell for t in pair for cell in (f"{t.relative:.4f}", t.ranks, f"{t.iterations:.0f}")))
        for name, pair in found.items()
    ]
    yield table(("problem", "`cp-lrat`", "rank", "iterations", "`cp-lrat-ista`", "rank", "iterations"), rows)
    alike = all(abs(fista.relative / ista.relative - 1) < 0.1 for fista, ista in found.values())
    yield claim(
        alike,
        "FISTA and ISTA reach the same error, to within 10%",
        "the errors of FISTA and ISTA differ by over 10% on at least one problem",
    )
    yield claim(
        all(fista.iterations < ista.iterations for fista, ista in found.values()),
        "FISTA needs fewer iterations than ISTA on each problem",
        "FISTA does not always need fewer iterations than ISTA",
    )


def sparse() -> Iterator[str]:
    """Generated stand-ins for the YouTube and Epinions data."""
    yield """## Sparse input

The papers' YouTube, Epinions and Slashdot data are not used. **Both problems here are generated**, from seed 0, so
they show the scale and the losses, and say nothing of the papers' accuracy on real networks.

### 15,000×15,000×5 with 5 million entries

The size of the YouTube tensor, which would take 4.5 GB densely. CP rank 3, unit variance, noise 0.1. The memory is the
whole process's, with the data, and the time is summed over the cores."""
    yield large_table()
    yield """### A signed network

5,000 users and 500,000 links of ±1, drawn from a logistic model of rank 4, with 50,000 more to test on."""
    yield network_table()
