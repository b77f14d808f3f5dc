"""Finished tiles on disk beside the output, so that an interrupted run can go on where it stopped."""

import json
import shutil
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from inpaint.engine.tiles import Filled, Tile
from inpaint.errors import InputError
from inpaint.notes import Note, OptionName
from inpaint.pipeline.guards import Inputs

_ARRAYS = ("places", "values")
_CACHED_BYTES = 256 * 2**20


class Refusal(Enum):
    CHANGED = (
        "An unfinished run for {name} cannot be resumed, because its {changed} changed; "
        "repeat its command, or start over with {option}."
    )


class TileStore:
    """A file for each finished tile, under a record of the input and the settings that made them."""

    def __init__(self, output: Path, identity: dict[str, Any], inputs: Inputs, restart: bool = False) -> None:
        self._identity, self._inputs = identity, inputs
        self.folder = output.with_name(f".{output.name}.tiles")
        self._recent: dict[Tile, Filled] = {}
        (self.remove if restart else self.remove_if_empty)()
        if not self.folder.exists():
            self._make_folder()
        elif changed := self._differences(json.loads(json.dumps(identity))):
            option = OptionName("restart", "the restart option")
            raise InputError(Note(Refusal.CHANGED, name=output.name, changed=" and ".join(changed), option=option))

    @property
    def has_tiles(self) -> bool:
        return any(self.folder.glob("*.npz"))

    def __setitem__(self, tile: Tile, filled: Filled) -> None:
        self._inputs.check()  # A tile from a changed input must not be there to resume from.
        self._make_folder()
        figures = {item.name: getattr(filled, item.name) for item in fields(filled) if item.name not in _ARRAYS}
        draft = self._path(tile).with_suffix(".part")
        with draft.open("wb") as file:
            np.savez(file, places=filled.places, values=filled.values, figures=json.dumps(figures, default=int))
        draft.replace(self._path(tile))

    def get(self, tile: Tile) -> Filled | None:
        """The tile, unless it is absent or was damaged by a crash."""
        if tile not in self._recent:
            try:
                with self._path(tile).open("rb") as file, np.load(file) as stored:
                    figures = json.loads(stored["figures"].item())
                    filled = Filled(stored["places"], stored["values"], **figures | {"ranks": tuple(figures["ranks"])})
            except (FileNotFoundError, BadZipFile, EOFError, ValueError, KeyError):
                return None
            # The output is written in strips, and each tile lies across several.
            while sum(kept.nbytes for kept in self._recent.values()) > _CACHED_BYTES:
                del self._recent[next(iter(self._recent))]
            self._recent[tile] = filled
        return self._recent[tile]

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def remove_if_empty(self) -> None:
        if not self.has_tiles:
            self.remove()

    def _make_folder(self) -> None:
        """Also after a clean-up has taken it away in the middle of a run."""
        if not (record := self.folder / "run.json").exists():
            self.folder.mkdir(exist_ok=True)
            record.write_text(json.dumps(self._identity), encoding="utf-8")

    def _differences(self, identity: dict[str, Any]) -> list[str]:
        try:
            recorded = json.loads((self.folder / "run.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return ["record of settings"]
        return [name for name, value in identity.items() if recorded.get(name) != value]

    def _path(self, tile: Tile) -> Path:
        return self.folder / f"{tile.top}-{tile.bottom}_{tile.left}-{tile.right}_{tile.margin}.npz"
