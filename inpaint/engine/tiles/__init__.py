"""Fill a large scene in overlapping tiles: survey it, plan, fill each tile apart, and blend."""

from inpaint.engine.tiles.plan import Tile, tile_side
from inpaint.engine.tiles.scheduling import Cluster, Local, Scheduler
from inpaint.engine.tiles.statistics import Filled
from inpaint.engine.tiles.tiled import Tiled

__all__ = ["Cluster", "Filled", "Local", "Scheduler", "Tile", "Tiled", "tile_side"]
