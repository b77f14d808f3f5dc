"""The settings of opening a file."""

from dataclasses import dataclass
from enum import Enum

from inpaint.errors import InputError
from inpaint.notes import Note, OptionName
from inpaint.settings.declaration import Settings, setting
from inpaint.settings.domains import LIST, SWITCH, TEXT, one_of, whole_number

_SERIES = OptionName("series", "series")


class Refusal(Enum):
    NO_SERIES = "{dates} is for a series of files, so it needs {series}."


@dataclass(frozen=True)
class ReadSettings(Settings):
    """Answers to what a file leaves open."""

    heading = "how to read the inputs"

    variable: str | None = setting(None, TEXT, "which variable, page, or file of an archive or folder to read", "NAME")
    band_axis: int | None = setting(None, one_of(0, 1, 2, -1), "which axis of a bare array is bands: 0, 1 or 2", "AXIS")
    rows: int | None = setting(
        None, whole_number(0), "the height of a bands-by-pixels matrix; 0 reads it as one band", "N"
    )
    series: bool = setting(False, SWITCH, "the inputs, or the files in one folder, are dates of the same ground")
    dates: str = setting(
        "", LIST, "the series' dates or numbers, in the order of the inputs, if the files do not say", "LIST"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dates and not self.series:
            raise InputError(Note(Refusal.NO_SERIES, dates=OptionName("dates", "dates"), series=_SERIES))
