"""Write each date of a series back to a file like its own."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from inpaint.engine.tiles.worker import cast
from inpaint.io.raster import Pixels, Window
from inpaint.io.series import FileSeries, Member
from inpaint.pipeline.filled import FillOf, with_fill
from inpaint.pipeline.outputs import DateOutput
from inpaint.pipeline.record import Recorder


@dataclass(frozen=True)
class DateFile:
    """One file of a filled series."""

    #: The name of the input, and its dates: mostly one.
    name: str
    times: tuple[np.generic, ...]
    path: Path
    filled_values: int
    mask_path: Path | None = None


def write_dates(
    series: FileSeries,
    outputs: Sequence[DateOutput],
    fill_of: FillOf,
    record: Recorder,
    scratch: Path | None,
    check_inputs: Callable[[], None],
) -> tuple[DateFile, ...]:
    """No file appears until all are written, so that an interrupted run can simply be repeated."""
    home, files = outputs[0].target.path.parent, []
    with TemporaryDirectory(prefix=".inpaint-", dir=scratch or home) as folder, ExitStack() as drafts:
        spools = [_Spool(member, Path(folder, str(number))) for number, member in enumerate(series.members)]
        # The fill comes for all dates at once, and each writer wants its own date from top to bottom.
        for window in series.strips():
            places, values = fill_of(window)
            pixels, layers = np.divmod(places + window[0].start * series.shape[1] * series.shape[2], series.shape[2])
            for spool in spools:
                spool.add(pixels, layers, values)
        for spool, output in zip(spools, outputs, strict=True):
            raster, mask_path = spool.member.raster, output.mask[0].path if output.mask else None
            filled = with_fill(raster, spool.within, record(spool.count, mask_path, raster.metadata.record))
            to_write = [(output.target, filled)]
            if output.mask:
                target, mask = output.mask
                to_write.append((target, replace(mask, pixels=partial(spool.mask, mask.shape[2]))))
            for target, content in to_write:
                drafts.enter_context(target.drafted(content, scratch if target.path.parent == home else None))
            files.append(DateFile(raster.name, tuple(spool.member.times), output.target.path, spool.count, mask_path))
        check_inputs()
    return tuple(files)


class _Spool:
    """One file's filled values, in its own type, set aside on disk."""

    def __init__(self, member: Member, path: Path) -> None:
        self.member, self._path = member, path
        self._record = np.dtype([("place", np.int64), ("value", member.raster.dtype)])
        self._by_row = np.zeros(member.raster.shape[0], np.int64)
        path.touch()

    @property
    def count(self) -> int:
        return int(self._by_row.sum())

    def add(self, pixels: np.ndarray, layers: np.ndarray, values: np.ndarray) -> None:
        """Keep its own among the series' values, which must follow those that were added before."""
        member, (height, width, bands) = self.member, self.member.raster.shape
        own = np.flatnonzero((layers >= member.layers.start) & (layers < member.layers.stop))
        pixels, layers, values = pixels[own], layers[own] - member.layers.start, values[own]
        if member.calibration or values.dtype != member.raster.dtype:
            values = cast(member.from_series(values.astype(np.float64), layers), member.raster.dtype)
        records = np.empty(len(own), self._record)
        records["place"], records["value"] = pixels * bands + layers, values
        self._by_row += np.bincount(pixels // width, minlength=height)
        with self._path.open("ab") as file:
            file.write(records.data)

    def within(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        height, width, bands = self.member.raster.shape
        (top, bottom, _), (left, right, _) = window[0].indices(height), window[1].indices(width)
        offset = int(self._by_row[:top].sum()) * self._record.itemsize
        records = np.fromfile(self._path, self._record, int(self._by_row[top:bottom].sum()), offset=offset)
        row, along = np.divmod(records["place"], width * bands)
        inside = (along >= left * bands) & (along < right * bands)
        return (((row - top) * (right - left) - left) * bands + along)[inside], records["value"][inside]

    def mask(self, bands: int, window: Window) -> Pixels:
        shape = self.member.raster.shape
        size = (len(range(*part.indices(side))) for part, side in zip(window, shape, strict=False))
        white = np.zeros((*size, shape[2]), np.uint8)
        white.put(self.within(window)[0], 255)
        return white[..., :bands], None
