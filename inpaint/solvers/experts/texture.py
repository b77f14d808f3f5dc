"""Which gaps are too wide for the experts to continue the texture across them."""

from scipy import ndimage

from inpaint.solvers.base import Mask

WIDE = 14  # Pixels from the nearest observed one.


def wide_gaps(holes: Mask, seen: Mask) -> Mask:
    """Return the parts of `holes` that are wide."""
    cores = holes & ~ndimage.maximum_filter(seen, 2 * WIDE + 1)
    return holes & ndimage.maximum_filter(cores, 2 * WIDE + 1) if cores.any() else cores
