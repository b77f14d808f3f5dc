"""What a filled scene says of its fill, in its own metadata."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from inpaint import __version__
from inpaint.engine import Result
from inpaint.io import Metadata
from inpaint.pipeline.request import Request
from inpaint.settings import ScheduleSettings

#: `record_of`, for one run.
Recorder = Callable[[int, Path | None, Mapping[str, str]], dict[str, str]]


def record_of(
    request: Request, result: Result, scale: Metadata, filled_values: int, mask: Path | None, earlier: Mapping[str, str]
) -> dict[str, str]:
    """It has no clock time and no folder in it, so the same fill gives the same bytes, and gives nothing away."""
    if not filled_values:
        return dict(earlier)
    settings = request.repeated_settings()
    left_out = {"solver", *ScheduleSettings.pick(settings)}
    record = {
        "version": __version__,
        "solver": result.solver,
        "settings": json.dumps({name: _plain(value) for name, value in settings.items() if name not in left_out}),
        "filled_values": str(filled_values),
        "estimated_rmse": "none" if result.estimated_rmse is None else f"{result.estimated_rmse:.4g}",
    }
    if result.estimated_rmse is not None and (physical := in_physical_units(result.estimated_rmse, scale)):
        record["estimated_rmse_units"] = f"stored values; {physical}"
    if mask:
        record["mask_file"] = json.dumps(mask.name)[1:-1]
    # What an earlier fill made up now passes for observed, which must not be forgotten.
    counts = (earlier.get(key, "") for key in ("filled_values", "filled_earlier"))
    if before := sum(int(count) for count in counts if count.isdecimal()):
        record["filled_earlier"] = str(before)
    return record


def in_physical_units(error: float, metadata: Metadata) -> str | None:
    """What an error in stored values comes to, if the file scales them."""
    gains = [abs(gain) for gain in metadata.gains]
    with suppress(KeyError, ValueError, ZeroDivisionError):
        gains = gains or [1 / abs(float(metadata.fields["reflectance scale factor"]))]
    if set(gains) <= {1}:
        return None
    span = " to ".join(dict.fromkeys(f"{error * gain:.4g}" for gain in (min(gains), max(gains))))
    units = metadata.band_units[0] if len(set(metadata.band_units)) == 1 else ""
    return f"{span} {units}" if units not in ("", "1") else f"{span} once scaled"


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return Path(value).name
    return value if isinstance(value, str | int | float) else "(in memory)"
