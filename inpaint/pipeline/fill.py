"""A request on its way through the five stages."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from inpaint.engine import Progress
from inpaint.io import Scene
from inpaint.notes import Note, warn
from inpaint.pipeline.gaps import DamagedRaster, choose_gaps
from inpaint.pipeline.guards import Inputs, sole_writer
from inpaint.pipeline.opening import Location, listed, open_source
from inpaint.pipeline.outputs import Batch, plan_outputs
from inpaint.pipeline.request import Request
from inpaint.pipeline.running import plan_run
from inpaint.pipeline.writing import Outcome, write


def prepare(request: Request, inputs: Inputs | None = None) -> DamagedRaster:
    """Open the source and choose its gaps. The app shows these before it fills them. `inputs` learns of its files."""
    inputs = Inputs() if inputs is None else inputs
    named = (*listed(request.source), request.gaps.mask, request.gaps.defects)
    inputs.add(Path(path).expanduser() for path in named if isinstance(path, str | os.PathLike))
    raster, gaps = open_source(request.source, request.reading), request.gaps
    on_disk = () if isinstance(request.source, Scene) else raster.sources
    inputs.add(on_disk)
    if request.method.loss == "logistic" and gaps.class_map == "auto":  # That loss has its own way with two classes.
        gaps = replace(gaps, class_map="no")
    with inputs.blamed():
        damaged = choose_gaps(raster, gaps, request.method.seed)
    inputs.add(path for path in damaged.inputs if path not in raster.sources)
    return damaged


class Fill:
    """Making one opens the source, chooses the gaps and plans; whatever can be refused is refused by then.

    `finish` then runs and writes. To watch instead, iterate over `run`, which any thread may `interrupt`, and call
    `write` at any step. Leaving a `with` block lets go of the outputs' locks, and of a cluster.

    Parameters
    ----------
    damaged
        What `prepare` gave for this request, to save choosing the gaps again.
    batch
        The files of the other fills that were asked for with this one.
    test_error
        Whether each step reports its error on the hidden values, which takes time on a large scene.
    warns
        Whether the caveats that a Python caller should not miss are also issued as warnings.
    """

    def __init__(
        self,
        request: Request,
        damaged: DamagedRaster | None = None,
        *,
        batch: Batch | None = None,
        test_error: bool = True,
        warns: bool = False,
    ) -> None:
        self._request, self._inputs = request, Inputs()
        self.damaged = damaged or prepare(request, self._inputs)
        self._outputs = plan_outputs(request, self.damaged, batch or Batch())
        main = self._outputs.first
        with ExitStack() as cleanup, self._inputs.blamed():
            for output in self._outputs.to_lock:
                cleanup.enter_context(sole_writer(output))
            path = main.path if main else None
            self._planned = plan_run(
                request, self.damaged, path, self._inputs, cleanup, test_error=test_error, warns=warns
            )
            self.run = self._planned.run
            if warns:
                notes: list[Note | str] = [*self.damaged.notes, *self._outputs.notes]
                for note in notes:
                    warn(note)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def can_resume(self) -> bool:
        """Whether finished tiles are on disk, from which the same request would go on."""
        return self._planned.store is not None and self._planned.store.has_tiles

    def finish(self, on_progress: Callable[[Progress], None] | None = None) -> Outcome:
        """Run to the end, and write."""
        with self._inputs.blamed():
            self.run.finish(on_progress)
        return self.write()

    def write(self) -> Outcome:
        """Write the best fill so far."""
        with self._inputs.blamed():
            return write(self._request, self.damaged, self._planned, self._outputs, self._inputs)


def fill_file(
    source: Location,
    output: str | os.PathLike[str] | None = None,
    mask: str | os.PathLike[str] | np.ndarray | None = None,
    *,
    tile: int | bool | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    overwrite: bool = False,
    modes: int | str = "auto",
    **settings: Any,
) -> Outcome:
    """Fill a file of any size, as `inpaint fill` does. If a tiled run is interrupted, the same call resumes it.

    Parameters
    ----------
    source : path, SpyFile, "sample:NAME", Scene, or list of paths
        A list holds the dates of a series, in any order, and each goes back to a file of its own.
    output : path, optional
        A file, whose suffix sets the format, or a folder. By default a file's fill is written beside it as
        NAME_filled, and a scene's is not written.
    mask : path or bool array, optional
        White or True where a value is to be filled; or a quality band; or a folder with a mask of each source's name.
        By default, what the file marks as missing is filled, except for the outside of the scene.
    tile, modes
        As in `complete`.
    scheduler : str, optional
        The address of a Dask scheduler, on whose workers the tiles are filled.
    restart : bool
        Discard the tiles of an unfinished run instead of resuming it.
    overwrite : bool
        Allow replacing an input, or a file that `output` does not name.
    **settings
        Any other option of `inpaint fill`, with _ for -: `solver`, `variable`, `band_axis`, `nodata`,
        `mask_columns`, `save_mask`, `workers` and so on.

    Returns
    -------
    Outcome

    Raises
    ------
    InputError
        If a file or a setting cannot be used. For an ambiguous file, the message names the setting that answers it.

    Warns
    -----
    InpaintWarning
        If part of the scene is left alone, the output's format loses something, or the solver cannot know a gap.

    Examples
    --------
    >>> import numpy as np, inpaint
    >>> np.save("ramp.npy", np.add.outer(np.arange(20.0), np.arange(30.0)))
    >>> outcome = inpaint.fill_file("ramp.npy", "mended.tif", mask_columns=7, solver="biharmonic")
    >>> outcome.filled_values, round(float(inpaint.load("mended.tif").data[10, 7, 0]))
    (20, 17)
    """
    named = {"mask": mask, "tile": tile, "scheduler": scheduler, "restart": restart, "overwrite": overwrite}
    with Fill(Request.of(source, output, modes=modes, **named, **settings), warns=True) as fill:
        return fill.finish()
