"""The versions of a picture under repair, for undo and redo."""

from dataclasses import dataclass
from functools import cached_property
from threading import RLock

from inpaint.engine import Record
from inpaint.notes import Note
from inpaint.pipeline.working_copy import Patch, WorkingCopy, copy_of
from inpaint.ui.workbench.problem import Recipe, Source
from inpaint.ui.workbench.strokes import Stroke


@dataclass(frozen=True, eq=False)
class Repair:
    """One fill: how it was made, what it changed, and what it had to say."""

    recipe: Recipe
    patch: Patch
    pixels: int
    history: tuple[Record, ...]
    experts: dict[str, float]
    notes: tuple[Note | str, ...]


@dataclass(frozen=True, eq=False)
class Version:
    repairs: tuple[Repair, ...] = ()
    #: Painted, and not yet filled.
    strokes: tuple[Stroke, ...] = ()
    #: The strokes of the latest fill, and how many of the last repairs came of them. Try again takes those off.
    last_strokes: tuple[Stroke, ...] = ()
    last_count: int = 0
    #: How often they have been tried again.
    attempt: int = 0

    @property
    def last_repairs(self) -> tuple[Repair, ...]:
        return self.repairs[len(self.repairs) - self.last_count :]


class History:
    """One copy of the picture serves every version. Hold `lock` while reading its pixels."""

    def __init__(self, original: Source) -> None:
        self.original, self.lock = original, RLock()
        #: The repairs that are on `copy` now. While a fill is under way, they are not yet a version's.
        self.applied: tuple[Repair, ...] = ()
        self._versions, self._place = [Version()], 0
        self._source = original

    @cached_property
    def copy(self) -> WorkingCopy:
        return WorkingCopy(self.original.scene)

    @property
    def version(self) -> Version:
        return self._versions[self._place]

    def can_move(self, steps: int) -> bool:
        return 0 <= self._place + steps < len(self._versions)

    def move(self, steps: int) -> None:
        """Undo with -1, and redo with 1."""
        with self.lock:
            self._place += steps * self.can_move(steps)
            self.put_on(self.version.repairs)

    def add(self, version: Version) -> None:
        with self.lock:
            self._versions[self._place + 1 :] = [version]
            self.move(1)

    def put_on(self, repairs: tuple[Repair, ...]) -> None:
        """Bring the copy to just these repairs, touching only the pixels that differ."""
        with self.lock:
            shared = len(self.applied)
            while self.applied[:shared] != repairs[:shared]:
                shared -= 1
                self.copy.revert(self.applied[shared].patch)
            for repair in repairs[shared:]:
                self.copy.apply(repair.patch)
            self.applied = repairs

    def source(self) -> Source:
        """The picture as it stands, which later edits leave alone. It is copied once for each version."""
        with self.lock:
            recipes = tuple(repair.recipe for repair in self.applied)
            if not recipes:
                self._source = self.original
            elif recipes != self._source.recipes:
                self._source = self.original.repaired(copy_of(self.copy.scene), recipes)
            return self._source
