"""The last step of Auto on a photograph: texture for wide holes, where the most accurate fill is a blur."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from inpaint.engine.auto.blend import Bounds
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Caveat, Phase
from inpaint.notes import Note
from inpaint.solvers.base import DenseModel, Problem, State
from inpaint.solvers.experts import texture
from inpaint.solvers.experts.base import MOST_COLOURS, empty_pixels


def add_texture(last: Iterate, problem: Problem, bounds: Bounds, diagnostics: Diagnostics) -> Iterator[Iterate]:
    """Give a photograph's wide gaps texture, unless it is a pattern that low rank has already continued."""
    grid = problem.grid
    if grid.values.shape[2] > MOST_COLOURS:
        return
    holes, outside = empty_pixels(grid)
    wide = texture.wide_gaps(holes, ~(holes | outside))
    if not wide.any():
        return
    fill = last.state.model.dense()
    box = ndimage.find_objects(ndimage.maximum_filter(wide, 12 * texture.WIDE).view(np.uint8))[0]
    if texture.has_detail(fill[box], wide[box], (holes | outside)[box]):
        return
    detail = texture.borrowed_detail(fill[box], wide[box], outside[box], problem.rng("texture"))
    fill[box] += detail
    added = float(np.sqrt(np.sum(detail**2) / np.count_nonzero(grid.missing)))
    if diagnostics.estimated_rmse is not None:
        diagnostics.estimated_rmse = float(np.hypot(diagnostics.estimated_rmse, added))
    diagnostics.notes += [Note(Caveat.BORROWED_TEXTURE)] * bool(added)
    yield Iterate(State(DenseModel(bounds.clip(fill)), added), Note(Phase.TEXTURE), 1.0, last.validation_rmse)
