"""The sections of docs/papers.md on TCNR. Each yields blocks of Markdown."""

from collections.abc import Iterator
from functools import cache, partial

from benchmarks.measure import row, table
from benchmarks.papers_trials import ONE_SEED, SEEDS, Trial, claim, sample, trial
from benchmarks.problems import tcnr_problem

# Side, solver, regularizer, the paper's RMSE and ranks.
TABLE_3 = (
    (250, "pa-apg", "nuclear", 0.0137, "157, 156"),
    (250, "gdpan", "lsp", 0.0103, "5, 5"),
    (250, "tcnr-no-acceleration", "lsp", 0.0103, "5, 5"),
    (250, "tcnr", "lsp", 0.0103, "5, 5"),
    (250, "tcnr", "capped-l1", 0.0103, "5, 5"),
    (250, "tcnr", "truncated-nuclear", 0.0102, "5, 5"),
    (500, "tcnr", "lsp", 0.0103, "5, 5"),
    (1000, "tcnr", "lsp", 0.0104, "5, 5"),
)
TABLE_5 = (
    (100, "pa-apg", "nuclear", 0.0115, "100, 100, 100"),
    (100, "tcnr-no-acceleration", "lsp", 0.0015, "5, 5, 5"),
    (100, "tcnr", "lsp", 0.0015, "5, 5, 5"),
    (100, "tcnr", "capped-l1", 0.0015, "5, 5, 5"),
    (100, "tcnr", "truncated-nuclear", 0.0015, "5, 5, 5"),
    (200, "tcnr", "lsp", 0.0010, "5, 5, 5"),
)
# Side, bands, D, the paper's RMSE and seconds, all with LSP.
TABLES_6_AND_7 = (
    (250, 5, 2, 0.0103, 0.8),
    (250, 5, 3, 0.0103, 6.7),
    (100, 100, 2, 0.0022, 0.7),
    (100, 100, 3, 0.0015, 1.1),
)
# Solver, regularizer, and the paper's name and RMSE in Table 9.
RIVALS = (
    ("tcnr", "lsp", "TCNR", 0.0304),
    ("tcnr", "nuclear", "PA-APG", 0.0561),
    ("halrtc", None, "ADMM", 0.0661),
    ("t-svd", None, "TNN", 0.0567),
    ("ffw", None, "FFW", 0.0774),
    ("tmac", None, "TMac", 0.1313),
    ("cp-als", None, "CP-OPT", 0.0911),
)


@cache
def _trial(side: int, bands: int, solver: str, regularizer: str, modes: int) -> Trial:
    slow = solver in ("gdpan", "pa-apg") or side * side * bands > 5_000_000
    make = partial(tcnr_problem, side, bands)
    return trial(make, solver, ONE_SEED if slow else SEEDS, regularizer=regularizer, modes=modes)


def _recovery(cases: tuple, *, cubes: bool) -> Iterator[str]:
    rows, errors = [], {}
    for side, solver, regularizer, paper, ranks in cases:
        found = _trial(side, side if cubes else 5, solver, regularizer, 2 + cubes)
        errors[side, solver, regularizer] = error = found.rmse if cubes else found.noisy_rmse
        cells = (f"{paper:.4f}", f"{error:.4f}", ranks, found.ranks, f"{found.iterations:.0f}", f"{found.seconds:.1f}")
        rows.append(row(side, f"`{solver}`, {regularizer}{found.mark}", *cells))
    yield table(("c", "solver", "RMSE, paper", "RMSE, ours", "ranks, paper", "ranks, ours", "iterations", "s"), rows)
    convex = errors.pop(cases[0][:3])
    close = all(errors[case[:3]] < 1.1 * case[3] for case in cases[1:]) and max(errors.values()) < convex
    yield claim(
        close,
        "every nonconvex penalty comes within 10% of the paper's error, and beats the convex one",
        "a nonconvex penalty is over 10% above the paper's error, or loses to the convex one",
    )


def _modes() -> Iterator[str]:
    rows, found = [], {}
    for side, bands, modes, paper, seconds in TABLES_6_AND_7:
        ours = found[bands, modes] = _trial(side, bands, "tcnr", "lsp", modes)
        error = ours.noisy_rmse if bands == 5 else ours.rmse
        rows.append(
            row(f"{side}×{side}×{bands}", modes, f"{paper:.4f}", f"{error:.4f}", seconds, f"{ours.seconds:.1f}")
        )
    yield table(("size", "D", "RMSE, paper", "RMSE, ours", "s, paper", "s, ours"), rows)
    two, three = found[5, 2], found[5, 3]
    same = abs(three.noisy_rmse / two.noisy_rmse - 1) < 0.05
    yield claim(
        same and three.seconds > two.seconds,
        "with five bands, D = 3 is as accurate as D = 2 and slower",
        "with five bands, D = 3 differs from D = 2 in accuracy, or is no slower",
    )
    yield claim(
        found[100, 3].rmse < found[100, 2].rmse,
        "on a cube, D = 3 is the more accurate",
        "on a cube, D = 3 is no more accurate than D = 2",
    )


def synthetic() -> Iterator[str]:
    """Tables 3, 5, 6 and 7."""
    yield "## TCNR\n\nYao, *Scalable Tensor Completion with Nonconvex Regularization*."
    yield """### c×c×5 (Table 3)

CP rank 5, noise 0.01, 5·ΣI·ln(ΠI) values observed, which matches the table's densities where the text's formula does
not. The error is against the noisy values, so its floor is 0.01. The authors' program caps the rank at the true one."""
    yield from _recovery(TABLE_3, cubes=False)
    yield """### c×c×c (Table 5)

The same with (c/5)·ΣI·ln(ΠI) values observed, and the error against the clean values. c = 400 and GDPAN are left out
for their time."""
    yield from _recovery(TABLE_5, cubes=True)
    yield "### D = 2 against D = 3 (Tables 6 and 7)\n\nThe smallest size of each table, with LSP."
    yield from _modes()


def _rivals(names: tuple[str, ...], *, beside_table_9: bool, every: int = 1) -> Iterator[str]:
    rows, errors = [], {name: {} for name in names}
    for solver, regularizer, paper_name, paper in RIVALS:
        makers = [partial(sample, name, 0.1, 0.01, every=every) for name in names]
        found = [trial(make, solver, ONE_SEED, regularizer=regularizer) for make in makers]
        label = f"`{solver}`" + (f", {regularizer}" if regularizer else "")
        for name, ours in zip(names, found, strict=True):
            errors[name][label] = ours.rmse
        cells = [cell for ours in found for cell in (f"{ours.rmse:.4f}", f"{ours.seconds:.0f}")]
        rows.append(row(f"{label} †", *[f"{paper:.4f} ({paper_name})"] * beside_table_9, *cells))
    columns = [column for name in names for column in (f"RMSE, {name}", "s")]
    yield table(("solver", *["RMSE, paper"] * beside_table_9, *columns), rows)
    for name, by_solver in errors.items():
        ours, convex, *_ = by_solver.values()
        best = min(by_solver, key=by_solver.get)
        evidence = f"LSP has {ours / convex:.2f} of the nuclear norm's error"
        yield claim(
            by_solver[best] == ours,
            f"TCNR is the most accurate on {name} ({evidence})",
            f"{best} is more accurate than TCNR on {name} ({evidence})",
        )


def images() -> Iterator[str]:
    """Table 9, on our samples."""
    yield """### Colour images (Table 9)

Scaled to 0–1, 10% of the values observed, noise 0.01. The paper's picture is a 1000×1000 facade that we do not have:
ours are the samples, so compare the order of the rows and not the figures. `tcnr` with the nuclear norm solves
PA-APG's problem, and `cp-als` stands for CP-OPT."""
    yield from _rivals(("facade", "astronaut"), beside_table_9=True)


def cube() -> Iterator[str]:
    """Table 10, on Indian Pines."""
    yield """### A hyperspectral cube (Table 10)

The same protocol on every second row, column and band of Indian Pines, 73×73×100, in place of the paper's three cubes.
There TCNR is the most accurate on all three."""
    yield from _rivals(("indian-pines",), beside_table_9=False, every=2)
