"""The front door: `complete` and `iterate`."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from inpaint.engine.driver import Run
from inpaint.engine.observations import SparseObservations
from inpaint.engine.options import Options
from inpaint.engine.planning import plan_for
from inpaint.engine.results import Result
from inpaint.engine.source import ArraySource
from inpaint.engine.whole import Whole
from inpaint.errors import InputError
from inpaint.solvers.own_penalty import Penalty


def iterate(
    data: ArrayLike | scipy.sparse.sparray,
    missing: ArrayLike | None = None,
    *,
    solver: str = "auto",
    regularizer: str | Penalty | None = None,
    modes: int | str = "auto",
    ignore: ArrayLike | None = None,
    times: ArrayLike | None = None,
    truth: ArrayLike | scipy.sparse.sparray | None = None,
    seed: int = 0,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    strength: float | None = None,
    quality: str = "default",
    loss: str = "square",
    tile: int | bool | None = None,
    plain: bool = False,
) -> Run:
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
    return _start(**locals())


def complete(
    data: ArrayLike | scipy.sparse.sparray,
    missing: ArrayLike | None = None,
    *,
    solver: str = "auto",
    regularizer: str | Penalty | None = None,
    modes: int | str = "auto",
    ignore: ArrayLike | None = None,
    times: ArrayLike | None = None,
    truth: ArrayLike | scipy.sparse.sparray | None = None,
    seed: int = 0,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    strength: float | None = None,
    quality: str = "default",
    loss: str = "square",
    tile: int | bool | None = None,
    plain: bool = False,
) -> Result:
    """Fill in the missing values of a picture, a cube, a series of dates, or any dense or sparse tensor.

    Parameters
    ----------
    data : (H, W), (H, W, B) or (T, H, W, B) array, SciPy sparse array, or Spectral Python's SpyFile
        Real numbers of any dtype and scale, with any number of axes from two. A sparse array's stored entries are the
        observed ones.
    missing : boolean array of (H, W), of (T, H, W), or that broadcasts to `data`, optional
        True where a value is to be filled; what lies there is never read. By default, NaNs and masked values.
    solver : str
        A name from `inpaint solvers`.
    regularizer : str or object, optional
        "nuclear", "capped-l1", "lsp", "truncated-nuclear", "scad" or "mcp", for the solvers that take one.
        Or a penalty of your own on singular values, with methods `value(sigma)` and `prox(sigma, weight)`.
    modes : "auto", 2 or 3
        How many unfoldings to regularize, the papers' D. "auto" gives 2 for up to ten bands, and otherwise 3.
        With four axes or more it gives them all.
    ignore : boolean array like `missing`, optional
        True where a value is neither filled nor learned from. It wins over `missing`.
    times : (T,) dates or numbers, optional
        When each of the first axis was taken, in any order and at any spacing. With it, (T, H, W) is a series of one
        band. Without it, the dates of an array with four axes are evenly spaced.
    truth : array like `data`, optional
        The clean values, used only to report each step's `test_rmse`.
    seed : int
        The same seed gives the same result.
    max_iterations, time_limit : optional
        Stop after this many iterates, or seconds of compute, with the best fill so far.
    strength : float, optional
        In the data's units: the singular-value cut-off (the paper's λ, but √λ for "lsp"), the weight λ, the bound τ or
        the rank. By default it is chosen on held-out values.
    quality : "fast", "default" or "best"
        Trades time for accuracy in Auto.
    loss : "square" or "logistic"
        The logistic loss is for values of ±1. Its fill is the expected value, between −1 and 1.
    tile : int or bool, optional
        The side of the tiles to work in, or False for none. By default a large scene is tiled, and a small one is not.
    plain : bool
        Run the paper's algorithm alone, at the given `strength`: no path, hold-out, refit or post-processing.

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
    run = _start(**locals())
    run.finish()
    return run.result()


def _start(data: Any, missing: Any, ignore: Any, truth: Any, times: Any, **settings: Any) -> Run:
    if not isinstance(settings["regularizer"], str | None):
        settings["penalty"] = settings.pop("regularizer")
    if isinstance(settings["modes"], Integral) and 3 < int(settings["modes"]) == np.ndim(data):
        settings["modes"] = "auto"
    options = Options(**settings)
    if scipy.sparse.issparse(data):
        if times is not None:
            raise InputError("A sparse array is not a series of pictures. Leave times out.")
        return Run(Whole(SparseObservations(data, missing, ignore, truth, options), options), warns=True)
    source = ArraySource(data, missing, ignore, truth, times)
    return Run(plan_for(source, options), warns=True, axes=source.axes)
