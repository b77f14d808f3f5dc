"""Decide in what pieces a scene is filled."""

from math import prod

from inpaint.engine.driver import Plan
from inpaint.engine.observations import DenseObservations
from inpaint.engine.options import Options
from inpaint.engine.photographs import may_be_photograph, white_of
from inpaint.engine.source import Source
from inpaint.engine.tiles import Scheduler, Tiled, tile_side
from inpaint.engine.tiles.holes import SMALL
from inpaint.engine.tiles.layout import Layout
from inpaint.engine.tiles.plan import LARGEST_SIDE
from inpaint.engine.tiles.survey import Survey
from inpaint.engine.whole import Whole
from inpaint.engine.whole_photograph import WholePhotograph
from inpaint.solvers.base import Strategy

#: Damage is local if its tiles take at most this share of the picture, and its wide holes at most that.
_TILED_SHARE, _HOLED_SHARE = 1 / 3, 0.1


def plan_for(
    source: Source,
    options: Options,
    scheduler: Scheduler | None = None,
    *,
    photograph: bool | None = None,
) -> Plan:
    """Return the plan for `Run` to carry out.

    That is tiles for a large scene, if `options` ask for them, or for local damage to a photograph; and otherwise one
    piece. `photograph` is what the scene's file says of it, if anything.
    """
    side, layout = tile_side(source, options), None
    is_candidate = options.info.strategy is Strategy.BLEND and photograph is not False and may_be_photograph(source)
    if side or is_candidate:
        survey = Survey.of(source)
        white = white_of(source, survey, is_picture=bool(photograph)) if is_candidate else None
        if side or white:
            trim = options.info.is_spatial and source.axes.dates == 1  # A date learns from all its clear ground.
            layout = Layout.of(source, survey, side or LARGEST_SIDE, white, trim=trim)
            if side or (options.tile is None and _is_local(layout, prod(source.shape[:2]))):
                return Tiled(source, options, layout, scheduler)
    patch = source.read((slice(0, source.shape[0]), slice(0, source.shape[1])))
    observations = DenseObservations(patch, options, source.truth, source.array)
    if layout and layout.white and layout.holes and not observations.trivial:
        return WholePhotograph(observations, options, layout.holes, layout.white)
    return Whole(observations, options)


def _is_local(layout: Layout, pixels: int) -> bool:
    if pixels > SMALL:
        return bool(layout.holes or layout.tiles) and sum(tile.area for tile in layout.tiles) <= _TILED_SHARE * pixels
    return not layout.tiles and 0 < sum(int(hole.mask.sum()) for hole in layout.holes) <= _HOLED_SHARE * pixels
