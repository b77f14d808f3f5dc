"""The settings of opening a file."""

from dataclasses import dataclass

from inpaint.settings.declaration import Settings, setting
from inpaint.settings.domains import TEXT, one_of, whole_number


@dataclass(frozen=True)
class ReadSettings(Settings):
    """Answers to what a file leaves open."""

    heading = "where a file is ambiguous"

    variable: str | None = setting(None, TEXT, "which variable, page, or file of an archive or folder to read", "NAME")
    band_axis: int | None = setting(None, one_of(0, 1, 2, -1), "which axis of a bare array is bands: 0, 1 or 2", "AXIS")
    rows: int | None = setting(
        None, whole_number(0), "the height of a bands-by-pixels matrix; 0 reads it as one band", "N"
    )
