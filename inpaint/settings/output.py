"""The settings of writing a fill."""

from dataclasses import dataclass
from pathlib import Path

from inpaint.settings.declaration import Settings, setting
from inpaint.settings.domains import FILE, SWITCH, TEXT


@dataclass(frozen=True)
class OutputSettings(Settings):
    """What to write."""

    heading = "output"

    format: str | None = setting(
        None, TEXT, "the format of outputs that are named for you, such as tif", "SUFFIX", is_repeated=False
    )
    overwrite: bool = setting(
        False, SWITCH, "allow replacing an input, or a file that -o does not name", is_repeated=False
    )
    save_mask: Path | None = setting(None, FILE, "also write the mask of what was filled", "FILE", is_repeated=False)
    history: Path | None = setting(None, FILE, "also write the run's history as CSV", "FILE", is_repeated=False)
