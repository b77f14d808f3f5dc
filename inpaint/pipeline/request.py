"""Everything that one fill is asked to do."""

import os
from dataclasses import dataclass, field
from difflib import get_close_matches
from enum import Enum
from pathlib import Path
from typing import Any, Self

import numpy as np

from inpaint.damage.quality import Flags
from inpaint.engine.options import Options
from inpaint.errors import InputError
from inpaint.io import Scene, catalogue, repeat_command
from inpaint.notes import Note, OptionName
from inpaint.pipeline.marks import places_of, rule_of
from inpaint.pipeline.opening import Location, listed
from inpaint.settings import SETTINGS, GapSettings, OutputSettings, ReadSettings, ScheduleSettings

_ANY_SHAPE = (1_000_000,) * 4


class Refusal(Enum):
    FORMAT_GIVEN_TWICE = "The suffix of the output sets the format, so leave out {option}."
    NO_DEFECTS = "There is no list of defects to save without {option}."


@dataclass(frozen=True, eq=False)
class Request:
    """A source, an output and the settings of each stage. Making one checks all that can be without opening a file."""

    source: Location
    #: A file or a folder. Left out, a file's fill goes beside it, and a scene's stays in memory.
    output: str | os.PathLike[str] | None = None
    reading: ReadSettings = field(default_factory=ReadSettings)
    gaps: GapSettings = field(default_factory=GapSettings)
    method: Options = field(default_factory=Options)
    scheduling: ScheduleSettings = field(default_factory=ScheduleSettings)
    writing: OutputSettings = field(default_factory=OutputSettings)

    def __post_init__(self) -> None:
        if not (sources := listed(self.source)) or (self.reading.series and any(map(_is_in_memory, sources))):
            raise InputError("A series is a list of files. For one in memory, use Scene.from_array with times.")
        if self.reading.series and self.output is not None and not Path(self.output).suffix:
            object.__setattr__(self, "output", os.fspath(self.output).rstrip("/" + os.sep) + os.sep)
        rule_of(self.gaps)
        places_of(self.gaps, _ANY_SHAPE)
        Flags.parse(self.gaps.mask_bits, self.gaps.mask_classes)
        if self.writing.save_defects and not self.gaps.find_damage and self.gaps.defects is None:
            raise InputError(Note(Refusal.NO_DEFECTS, option=OptionName("find_damage", "find_damage")))
        if self.suffix and self.output is not None and not names_a_folder(self.output):
            raise InputError(Note(Refusal.FORMAT_GIVEN_TWICE, option=OptionName("format", "the format option")))
        written = [suffix for suffix, kind in catalogue.BY_SUFFIX.items() if kind.write]
        if self.suffix and self.suffix.lower() not in written:
            raise InputError(f"No format that can be written ends in {self.suffix}; use one of {', '.join(written)}.")

    @classmethod
    def of(cls, source: Location, output: str | os.PathLike[str] | None = None, **settings: Any) -> Self:
        """Make a request from settings that are named as in `inpaint.settings`."""
        for name in settings.keys() - SETTINGS.keys():
            hint = "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, SETTINGS, 1))
            raise TypeError(f"There is no setting called {name!r}.{hint}")
        settings |= {"series": True} if isinstance(source, list | tuple) else {}
        groups: tuple[Any, ...] = (ReadSettings, GapSettings, Options, ScheduleSettings, OutputSettings)
        return cls(source, output, *(group(**group.pick(settings)) for group in groups))

    @property
    def suffix(self) -> str | None:
        """Of an output that is named for the user, if a format was asked for."""
        return self.writing.format and "." + self.writing.format.lstrip(".")

    def repeated_settings(self) -> dict[str, Any]:
        """What it takes to repeat this fill: the solver, and every other setting that is not at its default."""
        changed = self.reading.changed() | self.gaps.changed() | {"solver": self.method.solver} | self.method.changed()
        changed |= self.scheduling.changed() | self.writing.changed()
        return {name: value for name, value in changed.items() if SETTINGS[name].is_repeated}

    def command(self, output: str | os.PathLike[str] | None) -> str:
        """The `inpaint fill` line that repeats this fill of a file."""
        return repeat_command(
            [str(each) for each in listed(self.source)],
            None if output is None else str(output),
            **self.repeated_settings(),
        )


def _is_in_memory(source: object) -> bool:
    return isinstance(source, Scene | np.ndarray)


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    return Path(output).is_dir() or os.fspath(output).endswith(("/", os.sep))
