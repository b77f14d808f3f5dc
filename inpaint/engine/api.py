"""The front door: `complete` and `iterate`."""

import warnings
from typing import Any

import scipy.sparse
from numpy.typing import ArrayLike

from inpaint.engine import checks
from inpaint.engine.driver import Run
from inpaint.engine.options import Options, choose_modes
from inpaint.engine.results import Result
from inpaint.engine.subjects import DenseSubject, SparseSubject, Subject
from inpaint.engine.tiles import ArraySource, TiledRun, tile_side
from inpaint.errors import InpaintWarning, InputError
from inpaint.linalg.layout import column_count

_MOST_SPARSE_PIXELS = 1 << 25


def iterate(
    data: ArrayLike | scipy.sparse.sparray,
    missing: ArrayLike | None = None,
    *,
    solver: str = "auto",
    regularizer: str | None = None,
    modes: int | str = "auto",
    ignore: ArrayLike | None = None,
    truth: ArrayLike | scipy.sparse.sparray | None = None,
    seed: int = 0,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    strength: float | None = None,
    quality: str = "default",
    loss: str = "square",
    tile: int | bool | None = None,
) -> Run | TiledRun:
    """Fill in missing values one iterate at a time. The arguments are those of `complete`.

    Returns
    -------
    Run
        An iterator of `Step`. Its `result()` gives the best fill so far at any moment, and its `notes` the caveats.

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> clean = np.outer(np.arange(1.0, 31), np.arange(1.0, 41))
    >>> missing = np.random.default_rng(0).random(clean.shape) < 0.5
    >>> errors = [step.test_rmse for step in inpaint.iterate(clean, missing, solver="tcnr", truth=clean)]
    >>> errors[-1] < errors[0] / 100
    True
    """
    options = Options(solver, regularizer, loss, quality, seed, strength, max_iterations, time_limit)
    return _start(data, missing, ignore, truth, options, modes, tile)


def complete(
    data: ArrayLike | scipy.sparse.sparray,
    missing: ArrayLike | None = None,
    *,
    solver: str = "auto",
    regularizer: str | None = None,
    modes: int | str = "auto",
    ignore: ArrayLike | None = None,
    truth: ArrayLike | scipy.sparse.sparray | None = None,
    seed: int = 0,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    strength: float | None = None,
    quality: str = "default",
    loss: str = "square",
    tile: int | bool | None = None,
) -> Result:
    """Fill in the missing values of a picture, a cube, or a sparse matrix or tensor.

    Parameters
    ----------
    data : (H, W) or (H, W, B) array, or SciPy sparse array
        Real numbers of any dtype and scale. A sparse array's stored entries are the observed ones.
    missing : (H, W) or `data`-shaped boolean array, optional
        True where a value is to be filled; what lies there is never read. By default, NaNs and masked values.
    solver : str
        A name from `inpaint solvers`.
    regularizer : str, optional
        "nuclear", "capped-l1", "lsp", "truncated-nuclear", "scad" or "mcp", for the solvers that take one.
    modes : "auto", 2 or 3
        How many unfoldings to regularize, the papers' D. "auto" gives 2 for up to ten bands, and otherwise 3.
    ignore : boolean array like `missing`, optional
        True where a value is neither filled nor learned from. It wins over `missing`.
    truth : array like `data`, optional
        The clean values, used only to report each step's `test_rmse`.
    seed : int
        The same seed gives the same result.
    max_iterations, time_limit : optional
        Stop after this many iterates, or seconds of compute, with the best fill so far.
    strength : float, optional
        The solver's λ, τ or rank, in the data's units. By default it is chosen on held-out values.
    quality : "fast", "default" or "best"
        Trades time for accuracy in Auto.
    loss : "square" or "logistic"
        The logistic loss is for values of ±1. Its fill is the expected value, between −1 and 1.
    tile : int or bool, optional
        The side of the tiles to work in, or False for none. By default a large scene is tiled, and a small one is not.

    Returns
    -------
    Result
        `filled` has the input's shape and dtype, and every value that was not missing is bit-identical.

    Raises
    ------
    InputError
        If the input or a setting cannot be used.

    Warns
    -----
    InpaintWarning
        If the solver cannot know part of what is missing.

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> picture = np.outer(np.arange(1.0, 31), np.arange(1.0, 41))
    >>> picture[9, 9] = np.nan
    >>> round(float(inpaint.complete(picture).filled[9, 9]))
    100
    """
    options = Options(solver, regularizer, loss, quality, seed, strength, max_iterations, time_limit)
    run = _start(data, missing, ignore, truth, options, modes, tile)
    if isinstance(run, TiledRun):
        run.finish()
    for _ in run:
        pass
    return run.result()


def _start(
    data: Any, missing: Any, ignore: Any, truth: Any, options: Options, modes: int | str, tile: int | bool | None
) -> Run | TiledRun:
    sparse = scipy.sparse.issparse(data)
    if sparse and tile:
        raise InputError("A sparse array is not filled in tiles. Leave tile out.")
    if not sparse and (side := tile_side(checks.numbers("data", data).shape, options, tile)):
        source = ArraySource(data, missing, ignore, truth)
        return TiledRun(source, options, choose_modes(source.shape[2], modes)[0], side)
    subject: Subject = (SparseSubject if sparse else DenseSubject)(data, missing, ignore, truth, options)
    count, _ = choose_modes(subject.shape[2], modes)
    # The band unfolding's factor has a row for every pixel, observed or not.
    if sparse and count == 3 and column_count(subject.shape, 2) > _MOST_SPARSE_PIXELS:
        if modes == 3:
            raise InputError(f"With modes=3, a sparse tensor of {subject.shape} would not fit in memory. Use modes=2.")
        count = 2
    for note in subject.notes:
        warnings.warn(note, InpaintWarning, stacklevel=3)
    return Run(subject, options, count)
