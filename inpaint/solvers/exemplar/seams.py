"""Copy each pixel of a hole from one source, which keeps it sharp, and hide the seams in the gradient domain."""

import numpy as np

from inpaint.linalg.layout import Floats
from inpaint.linalg.matching import Integers
from inpaint.linalg.poisson import solve_poisson
from inpaint.solvers.base import Mask
from inpaint.solvers.exemplar.level import box_around


def copy_seamlessly(colours: Floats, hole: Mask, seen: Mask, offsets: Integers) -> Floats:
    """Return the hole's pixels, in order, whose steps are nearest to those at their sources (Pérez et al.).

    Each source's four neighbours must be `seen`. Where two neighbours have different offsets, their step is the mean of
    what the two sources have.
    """
    box, width, flat = box_around(hole, 1), hole.shape[1], colours.reshape(hole.size, -1)
    inside, counts = hole[box], hole[box] | seen[box]
    places = np.add.outer(np.arange(box[0].start, box[0].stop) * width, np.arange(box[1].start, box[1].stop))
    shifts = np.where(inside, offsets[box][..., 0] * np.intp(width) + offsets[box][..., 1], 0)
    copied = flat[places + shifts]
    forces = np.zeros_like(copied)
    for down, across in ((1, 0), (0, 1)):
        before, after = np.s_[: len(inside) - down, : inside.shape[1] - across], np.s_[down:, across:]
        first = np.nonzero((shifts[before] != shifts[after]) & counts[before] & counts[after])
        second = first[0] + down, first[1] + across
        by_first = (flat[places[second] + shifts[first]] - copied[second]) * inside[first][:, None]
        by_second = (copied[first] - flat[places[first] + shifts[second]]) * inside[second][:, None]
        misfit = (by_first + by_second) / (1 + (inside[first] & inside[second]))[:, None]
        forces[second] += misfit
        forces[first] -= misfit
    corrections = [solve_poisson(plane, inside)[inside] for plane in np.moveaxis(forces, 2, 0)]
    return copied[inside] + np.transpose(corrections)
