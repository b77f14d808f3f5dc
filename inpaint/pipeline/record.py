"""What a filled scene says of its fill, in its own metadata."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from inpaint import __version__
from inpaint.engine import Result
from inpaint.pipeline.request import Request
from inpaint.settings import ScheduleSettings

#: `record_of`, for one request and its result.
Recorder = Callable[[int, Path | None, Mapping[str, str]], dict[str, str]]


def record_of(
    request: Request, result: Result, filled_values: int, mask: Path | None, earlier: Mapping[str, str]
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
    if mask:
        record["mask_file"] = json.dumps(mask.name)[1:-1]
    # What an earlier fill made up now passes for observed, which must not be forgotten.
    counts = (earlier.get(key, "") for key in ("filled_values", "filled_earlier"))
    if before := sum(int(count) for count in counts if count.isdecimal()):
        record["filled_earlier"] = str(before)
    return record


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return Path(value).name
    return value if isinstance(value, str | int | float) else "(in memory)"
