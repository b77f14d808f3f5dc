"""What to fill and what to leave alone, given a file's own marks and the user's mask."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inpaint.damage.rules import list_text
from inpaint.errors import InputError
from inpaint.io.scene import Scene, find_missing, spread_over_bands

NODATA_POLICIES = ("auto", "fill", "ignore", "keep")


@dataclass(frozen=True, eq=False)
class Gaps:
    """The `missing` and `ignore` arguments of `inpaint.complete`, and what to tell the user."""

    missing: np.ndarray
    ignore: np.ndarray | None
    notes: tuple[str, ...] = ()


def select_gaps(
    scene: Scene, marked: np.ndarray | None = None, *, nodata: str = "auto", fill_bad_bands: bool = False
) -> Gaps:
    """Decide what to fill.

    Parameters
    ----------
    marked
        The user's mask, H×W or H×W×B, True where a value is to be filled.
    nodata
        What to do with the values that the file marks as missing: "fill" them, "ignore" them, or "keep" them as
        observed. "auto" fills them if there is no mask, and ignores them if there is one.
    fill_bad_bands
        Also fill bands that are wholly no-data or flagged as bad, which are otherwise ignored.
    """
    empty = () if nodata == "keep" else np.flatnonzero(scene.missing.all(axis=(0, 1))).tolist()
    idle = [] if fill_bad_bands else idle_bands(scene.data.shape[2], empty, scene.metadata.bad_bands)
    gaps = split_gaps(scene, marked, nodata, idle)
    notes = idle_notes(idle)
    if marked is not None and nodata == "auto" and gaps.ignore is not None and np.delete(gaps.ignore, idle, 2).any():
        notes += (IGNORED_NOTE,)
    return Gaps(gaps.missing, gaps.ignore, notes)


IGNORED_NOTE = "Outside the mask, the file's own no-data values were neither filled nor learned from."


def split_gaps(scene: Scene, marked: np.ndarray | None, nodata: str, idle: list[int]) -> Gaps:
    """`select_gaps` for any window of a scene, once the bands to leave alone are known."""
    if nodata not in NODATA_POLICIES:
        raise InputError(f"nodata must be one of {', '.join(NODATA_POLICIES)}, not {nodata!r}.")
    missing = np.zeros(scene.data.shape, bool) if marked is None else spread_over_bands(marked, scene.data.shape).copy()
    unknown = find_missing(scene.data) if nodata == "keep" else scene.missing
    if nodata != "keep" and scene.alpha is not None:
        unknown = unknown | (scene.alpha == 0)[..., None]  # adds what lies outside a mask band
    if nodata == "fill":
        missing |= unknown
    elif nodata == "auto" and marked is None:
        missing |= scene.missing
    ignore = unknown & ~missing
    missing[..., idle], ignore[..., idle] = False, True
    return Gaps(missing, ignore if ignore.any() else None)


def idle_bands(bands: int, empty: Iterable[int], flagged: Iterable[int]) -> list[int]:
    """The bands to leave alone. If that were all of them, the flags would mean nothing."""
    idle = sorted({*empty, *flagged})
    return idle if len(idle) < bands else []


def idle_notes(idle: list[int]) -> tuple[str, ...]:
    if not idle:
        return ()
    subject = f"Band {idle[0]} is" if len(idle) == 1 else f"Bands {list_text(idle)} are"
    return (f"{subject} wholly no-data or flagged as bad, and left alone unless you ask to fill bad bands.",)
