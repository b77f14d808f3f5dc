"""The pieces of a scene: a photograph's wide holes, and tiles for all other gaps."""

from dataclasses import dataclass, replace
from typing import Self

from inpaint.engine.source import Source, layers
from inpaint.engine.tiles.holes import WideHole, WithoutHoles, find_wide_holes
from inpaint.engine.tiles.plan import Tile, plan_tiles
from inpaint.engine.tiles.survey import CELL, Survey, cells_of


@dataclass(frozen=True, eq=False)
class Layout:
    #: The scene and its survey as the tiles see them, with the wide holes ignored.
    source: Source
    survey: Survey
    side: int
    tiles: list[Tile]
    holes: list[WideHole]
    #: The value of white, if the scene is a photograph.
    white: float | None

    @classmethod
    def of(cls, source: Source, survey: Survey, side: int, white: float | None, *, trim: bool) -> Self:
        holes = find_wide_holes(source, survey) if white else []
        if holes:
            source, missing = WithoutHoles(source, holes), survey.missing.copy()
            for hole in holes:
                rows, columns = (
                    slice(part.start // CELL, -(-part.stop // CELL)) for part in hole.grown(0, source.shape)
                )
                box = Tile(rows.start * CELL, rows.stop * CELL, columns.start * CELL, columns.stop * CELL, 0)
                missing[rows, columns] = cells_of(layers(source.read(box.window(source.shape)).missing)).any(axis=2)
            survey = replace(survey, missing=missing, hollow=survey.hollow & missing)
        return cls(source, survey, side, plan_tiles(survey, side, trim=trim), holes, white)
