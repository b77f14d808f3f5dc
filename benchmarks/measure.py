"""Clocks and memory gauges that every benchmark shares."""

import multiprocessing
import resource
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

#: The header of the speed table, whose rows `speed_row` makes.
SPEED_COLUMNS = ("work", "against", "ours", "theirs", "ratio (range)", "target", "peak memory, ours / theirs")


@dataclass(frozen=True)
class Timing:
    """The seconds of each repeat, the last repeat's return value, and the peak memory if it was measured."""

    repeats: tuple[float, ...]
    value: Any = None
    megabytes: float | None = None

    @property
    def seconds(self) -> float:
        """The median."""
        return statistics.median(self.repeats)


def timed(work: Callable[[], Any], repeats: int = 3, *, memory: bool = False) -> Timing:
    """Time `work`. Tracing memory slows Python down, so that takes one more run."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - started)
    return Timing(tuple(seconds), value, peak_megabytes(work) if memory else None)


def peak_megabytes(work: Callable[[], Any]) -> float:
    """Return the most that `work` holds at once in Python objects and NumPy arrays, beyond its input."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a module-level function's value and the peak resident megabytes of a process that ran only it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_resident_peak, function, arguments).result()


def _with_resident_peak(function: Callable[..., Any], arguments: tuple) -> tuple[Any, float]:
    value = function(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would start from the parent's peak.
        return value, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def duration(seconds: float) -> str:
    """Write a time to three digits."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def speed_row(work: str, against: str, ours: Timing, theirs: Timing, target: float | None = None) -> str:
    """Return a row of the speed table. The range sets the slowest repeat of each side against the other's quickest."""
    ratio = theirs.seconds / ours.seconds
    low, high = min(theirs.repeats) / max(ours.repeats), max(theirs.repeats) / min(ours.repeats)
    verdict = "" if target is None else f"≥ {target:g}×: {'met' if ratio >= target else 'missed'}"
    memory = " / ".join("–" if side.megabytes is None else f"{side.megabytes:.0f} MB" for side in (ours, theirs))
    spread = f"{_ratio(ratio)}× ({_ratio(low)} to {_ratio(high)})"
    return row(work, against, duration(ours.seconds), duration(theirs.seconds), spread, verdict, memory)


def row(*cells: object) -> str:
    """Return one row of a Markdown table."""
    return "| " + " | ".join(map(str, cells)) + " |"


def table(columns: Sequence[str], rows: Iterable[str]) -> str:
    """Return a Markdown table."""
    return "\n".join([row(*columns), "|---" * len(columns) + "|", *rows])


def _ratio(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
