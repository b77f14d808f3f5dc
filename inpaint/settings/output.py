"""The settings of writing a fill."""

from dataclasses import dataclass
from pathlib import Path

from inpaint.settings.declaration import Settings, setting
from inpaint.settings.domains import FILE, FILE_OR_FOLDER, SWITCH, TEXT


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
    save_mask: str | None = setting(
        None,
        FILE_OR_FOLDER,
        "also write the mask of what was filled, to this file or folder",
        "FILE",
        is_repeated=False,
    )
    keep_mask: bool = setting(False, SWITCH, "also write that mask beside each output, as OUT_mask", is_repeated=False)
    save_defects: Path | None = setting(
        None, FILE, "also write the list of defects, for the sensor's next scene", "FILE", is_repeated=False
    )
    history: Path | None = setting(None, FILE, "also write the run's history as CSV", "FILE", is_repeated=False)
