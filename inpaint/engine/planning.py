"""Decide in what pieces a scene is filled."""

from inpaint.engine.driver import Plan
from inpaint.engine.observations import DenseObservations
from inpaint.engine.options import Options
from inpaint.engine.source import Source
from inpaint.engine.tiles import Scheduler, Tiled, tile_side
from inpaint.engine.whole import Whole


def plan_for(source: Source, options: Options, scheduler: Scheduler | None = None) -> Plan:
    """Return tiles for a large scene, or if `options` ask for them, and otherwise one piece. `Run` carries it out."""
    if side := tile_side(source.shape, options):
        return Tiled(source, options, side, scheduler)
    patch = source.read((slice(0, source.shape[0]), slice(0, source.shape[1])))
    return Whole(DenseObservations(patch, options, source.truth, source.array), options)
