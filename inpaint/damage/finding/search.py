"""The search for defects: three passes over a scene, each of which sets aside what the last one found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inpaint.damage.finding import biased_lines, dropouts, spikes
from inpaint.damage.finding.bands import BandSurvey
from inpaint.damage.finding.blocks import Block, Windowed, blocks, windows
from inpaint.damage.finding.defects import COLUMNS, ROWS, Defect, Mask, Window
from inpaint.damage.finding.flat_lines import FlatLines
from inpaint.damage.finding.report import DamageReport
from inpaint.errors import InputError

SENSITIVITIES = (0.25, 4.0)
_AXES = (COLUMNS, ROWS)
_PASSES = 3
_FLAT_SCORE = 10


def find_damage(
    data: ArrayLike,
    missing: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    sensitivity: float = 1.0,
    noise_bands: bool = False,
) -> DamageReport:
    """Find dead, stuck, weak and strong lines, dropped lines, hot and cold values, and bands of noise.

    Parameters
    ----------
    data
        H×W, H×W×B, or a series T×H×W×B, which is searched date by date. It is not changed.
    missing, ignore
        Booleans, True at values that are known to be bad or are of no interest, for each value or each pixel. These
        are neither looked at nor reported, and nor are NaN, infinite and masked values.
    sensitivity
        From 0.25 to 4. A higher one finds fainter defects, and raises more false alarms.
    noise_bands
        Put the bands that are noise or blank in `.missing` too. They are listed in `.defects` either way.

    Returns
    -------
    DamageReport
        `.missing` has the data's shape, and `.defects` gives the kind, place and evidence of each defect.

    Examples
    --------
    >>> import numpy as np
    >>> cube = np.random.default_rng(0).normal(100, 1, (30, 40, 10))
    >>> cube[:, 7, 3:6] = 0
    >>> found = find_damage(cube)
    >>> print(found.defects[0].kind, found.defects[0].place, found.missing.sum())
    dead column 7 in bands 3-5 90
    """
    array = _numbers(data)
    masks = [_marks(name, mask, array.shape) for name, mask in (("missing", missing), ("ignore", ignore))]
    masks.append(_marks("data's mask", np.ma.getmaskarray(data), array.shape) if np.ma.isMaskedArray(data) else None)
    if array.dtype.kind == "f" and not (finite := np.isfinite(array)).all():
        masks.append(np.atleast_3d(~finite))
    known = tuple(mask for mask in masks if mask is not None)
    if array.ndim < 4:
        found = find_in_windows(_InMemory(np.atleast_3d(array), known), sensitivity, noise_bands)
        return replace(found, shape=array.shape, known=known)
    dates = [
        find_in_windows(_InMemory(scene, [mask[date] for mask in known]), sensitivity)
        for date, scene in enumerate(array)
    ]
    defects = tuple(
        replace(defect, place=replace(defect.place, dates=(date,)))
        for date, found in enumerate(dates)
        for defect in found.defects
    )
    columns, rows = np.array([found.column_scores for found in dates]), np.array([found.row_scores for found in dates])
    return DamageReport(defects, array.shape, noise_bands, columns, rows, known)


def find_in_windows(
    scene: Windowed,
    sensitivity: float = 1.0,
    noise_bands: bool = False,
    progress: Callable[[float], object] | None = None,
) -> DamageReport:
    """Do as `find_damage` does, on a scene that is read window by window. `progress` hears the share that is done."""
    if not isinstance(sensitivity, Real) or not SENSITIVITIES[0] <= sensitivity <= SENSITIVITIES[1]:
        raise InputError(
            f"The sensitivity must be from {SENSITIVITIES[0]} to {SENSITIVITIES[1]:g}, not {sensitivity!r}."
        )
    shape, done = tuple(scene.shape), count(1)
    total = _PASSES * len(windows(shape))

    def one_pass(margin: int, found: Sequence[Defect] = ()) -> Iterator[Block]:
        for block in blocks(scene, margin, found):
            yield block
            if progress:
                progress(next(done) / total)

    survey = BandSurvey(shape)
    flat = {axis: FlatLines(shape, axis) for axis in _AXES}
    partial = {axis: dropouts.Dropouts(shape, axis, sensitivity) for axis in _AXES}
    for block in one_pass(dropouts.SHORTEST):
        survey.add(block)
        for axis in _AXES:
            turned = block.along(axis)
            flat[axis].add(turned)
            partial[axis].add(turned)
    scales = survey.scales()
    lines, signs = [], {}
    for axis in _AXES:
        defects, signs[axis], settled = flat[axis].judge(scales, sensitivity)
        lines += [*defects, *partial[axis].defects(settled)]

    biased = {axis: biased_lines.BiasedLines(shape, axis, scales) for axis in _AXES}
    survey = BandSurvey(shape)  # afresh, since many dead lines make a band look like noise
    for block in one_pass(biased_lines.REACH, lines):
        survey.add(block)
        logs = biased_lines.logarithms(block, scales)
        for axis in _AXES:
            biased[axis].add(logs.along(axis))
    scores = {}
    for axis in _AXES:
        defects, score = biased[axis].judge(sensitivity)
        scores[axis] = np.where(signs[axis], _FLAT_SCORE * signs[axis], score).T.astype(np.float32)
        lines += defects

    scales = survey.scales()
    noise = survey.defects(scales, sensitivity)
    singles = spikes.Spikes(shape, scales, sensitivity)
    for block in one_pass(spikes.MARGIN, lines + noise):
        singles.add(block)
    lines.sort(key=lambda defect: (bool(defect.place.rows), defect.place.rows[:1], defect.place.columns[:1]))
    everything = (*lines, *noise, *singles.defects())
    return DamageReport(everything, shape, noise_bands, scores[COLUMNS], scores[ROWS])


class _Patch(NamedTuple):
    data: NDArray
    observed: Mask


@dataclass(frozen=True, eq=False)
class _InMemory:
    data: NDArray
    known: Sequence[Mask]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def read(self, window: Window) -> _Patch:
        observed = np.ones(self.data[window].shape, bool)
        for mask in self.known:
            observed &= ~mask[window]
        return _Patch(self.data[window], observed)


def _numbers(data: ArrayLike) -> NDArray:
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError("data must be a rectangular array of numbers.") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"data must be an array of real numbers, but its dtype is {array.dtype}.")
    if array.ndim not in (2, 3, 4) or array.size == 0:
        raise InputError(f"data must be H×W, H×W×B or T×H×W×B, but its shape is {array.shape}.")
    return array


def _marks(name: str, value: ArrayLike | None, shape: tuple[int, ...]) -> Mask | None:
    """A mask of values or of pixels, as a view that has the data's shape with a band axis."""
    if value is None:
        return None
    mask, full = np.asarray(value), (*shape, 1) if len(shape) == 2 else shape
    if mask.dtype != bool and (mask.dtype.kind not in "iuf" or not np.isin(mask, (0, 1)).all()):
        raise InputError(f"{name} must be boolean, but its dtype is {mask.dtype}. Try `{name} > 0`.")
    if mask.shape in (full[:-1], full[-3:-1]):
        mask = mask[..., None]
    if mask.shape[:-1] not in (full[:-1], full[-3:-1]) or mask.shape[-1] not in (1, full[-1]):
        raise InputError(f"{name} has shape {np.shape(value)}, but the data's shape is {shape}.")
    return np.broadcast_to(mask.astype(bool, copy=False), full)
