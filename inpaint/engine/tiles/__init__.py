"""Fill a large scene in overlapping tiles: survey it, plan, fill each tile apart, and blend."""

from inpaint.engine.tiles.plan import Tile, tile_side
from inpaint.engine.tiles.run import TiledRun
from inpaint.engine.tiles.scheduling import Cluster, Local, Scheduler
from inpaint.engine.tiles.source import ArraySource, Patch, Source, Window
from inpaint.engine.tiles.worker import Filled

__all__ = [
    "ArraySource",
    "Cluster",
    "Filled",
    "Local",
    "Patch",
    "Scheduler",
    "Source",
    "Tile",
    "TiledRun",
    "Window",
    "tile_side",
]
