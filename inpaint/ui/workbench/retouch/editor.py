"""What the visitor does with the brush, applied in order: an edit that comes during a fill waits for it."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from inpaint.ui.workbench.problem import Source
from inpaint.ui.workbench.retouch.history import History, Version
from inpaint.ui.workbench.retouch.settings import BrushSettings
from inpaint.ui.workbench.strokes import Stroke


@dataclass(frozen=True)
class Edit:
    """`action` is "paint", which only marks; "heal", which also fills; "fill", "again", "clear", "undo" or "redo"."""

    action: str
    stroke: Stroke | None = None
    settings: BrushSettings = field(default_factory=BrushSettings)

    @classmethod
    def from_json(cls, sent: Mapping[str, Any], settings: BrushSettings) -> Self:
        return cls(str(sent["action"]), Stroke.from_json(sent["stroke"]) if sent.get("stroke") else None, settings)


@dataclass(eq=False)
class Task:
    """Fill the strokes of `start`."""

    edit: Edit
    start: Version
    #: Set when the visitor undoes it while it runs.
    is_withdrawn: bool = False
    interrupt: Callable[[], None] = lambda: None


class Editor:
    def __init__(self, original: Source) -> None:
        self.history = History(original)
        self.task: Task | None = None
        #: Goes up with every change that shows in the picture.
        self.revision = 0
        #: By the name of each browser tab, how many of its edits have been taken.
        self.received: dict[str, int] = {}
        self._waiting: deque[Edit] = deque()

    @property
    def strokes_in_hand(self) -> tuple[Stroke, ...]:
        """Those that are being filled, or wait their turn."""
        with self.history.lock:
            waiting = tuple(edit.stroke for edit in self._waiting if edit.stroke)
            return (self.task.start.strokes if self.task and not self.task.is_withdrawn else ()) + waiting

    def submit(self, edits: list[Edit]) -> Task | None:
        """Take some edits. If that calls for a fill and none is under way, return it for the caller to start."""
        with self.history.lock:
            before = self.task
            for edit in edits:
                if edit.action == "undo" and self._waiting and self._waiting[-1].action not in ("undo", "redo"):
                    self._waiting.pop()
                elif edit.action == "undo" and self.task and not (self._waiting or self.task.is_withdrawn):
                    self.task.is_withdrawn = True
                    self.task.interrupt()
                else:
                    self._waiting.append(edit)
                self._advance()
            return self.task if before is None else None

    def finish(self, version: Version, *, carry_on: bool = True) -> Task | None:
        """End the task in hand with `version`, and return the next. Without `carry_on`, strokes are only marked."""
        with self.history.lock:
            task, self.task = self.task, None
            if task is None or task.is_withdrawn or _is_same(version, self.history.version):
                self.history.move(0)
            else:
                self.history.add(version)
            if not carry_on:
                kept = (edit for edit in self._waiting if edit.action not in ("fill", "again"))
                self._waiting = deque(replace(edit, action="paint") if edit.stroke else edit for edit in kept)
            self._advance()
            return self.task

    def _advance(self) -> None:
        while self.task is None and self._waiting:
            self.task = self._take(self._waiting.popleft())
        self.revision += 1

    def _take(self, edit: Edit) -> Task | None:
        history, version = self.history, self.history.version
        strokes = version.strokes + ((edit.stroke,) if edit.stroke else ())
        match edit.action:
            case "undo" | "redo":
                history.move(1 if edit.action == "redo" else -1)
            case "paint":
                history.add(replace(version, strokes=strokes))
            case "clear" if strokes:
                history.add(replace(version, strokes=()))
            case "heal" | "fill" if strokes:
                return Task(edit, Version(version.repairs, strokes))
            case "again" if version.last_strokes:
                earlier = version.repairs[: len(version.repairs) - version.last_count]
                return Task(edit, Version(earlier, version.last_strokes + strokes, attempt=version.attempt + 1))
        return None


def _is_same(one: Version, other: Version) -> bool:
    return (one.repairs, one.strokes) == (other.repairs, other.strokes)
