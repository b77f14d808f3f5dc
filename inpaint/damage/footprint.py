"""Tell the outside of a scene from its gaps. `void` is H×W, and True where no band of any date has a value."""

import numpy as np
from scipy import ndimage

_EIGHT = np.ones((3, 3), bool)
#: In pixels. A disc of this radius does not fit into a scan gap, which is up to 28 wide in Landsat 7's finest band.
_LEAST_RADIUS = 16
#: A rim of a pixel or two is a dropped line, or what resampling left.
_THINNEST_COLLAR = 2.5
_SMALLEST_PATCH = 16
_FEWEST_CLOUDS, _CLOUD_DEPTH = 2, 4


def find_outside(void: np.ndarray) -> np.ndarray:
    """The collar, or all that lies around a survey: what a disc can reach from beyond the frame, if that is much.

    Holes are not reached, and nor are scan gaps, however they join the collar.
    """
    sides = _sides(void)
    if void.all() or not any(side[0] or side[-1] or side.mean() >= 0.5 for side in sides):
        return np.zeros(void.shape, bool)
    radius = max(_LEAST_RADIUS, min(void.shape) // 100)
    reached, depth = _reached_from_beyond(void, radius)
    outside = _around_the_data(reached, depth, void)
    if not outside.any():
        return outside
    outside = outside | _notches(void & ~outside, outside)
    return outside & ~_clouds_at_the_collar(outside, void, depth)


def find_land(coverage: np.ndarray, dates: int, outside: np.ndarray) -> np.ndarray:
    """What else a series never sees because there is nothing to see, such as islands in a sea.

    `coverage` is the number of dates on which each pixel is observed. Where clouds happen to overlap on every date,
    the pixels around are seldom seen either. Beside land they are seen as often as any.
    """
    labels, count = ndimage.label((coverage == 0) & ~outside, _EIGHT)
    if not count or not coverage.any():
        return np.zeros(coverage.shape, bool)
    shore = np.where(coverage > 0, ndimage.maximum_filter(labels, 3), 0).ravel()
    seen = np.bincount(shore, coverage.ravel(), count + 1) / np.maximum(np.bincount(shore, minlength=count + 1), 1)
    is_land = (1 - seen / dates) ** dates < 0.15
    areas = np.bincount(labels.ravel())
    # Scattered gaps also coincide by chance, in specks. They then leave even more specks that are seen just once.
    specks = areas[1:][areas[1:] < _SMALLEST_PATCH].sum()
    by_chance = (1 - coverage[coverage > 0].mean() / dates) ** dates * np.count_nonzero(coverage)
    seen_once = np.count_nonzero((coverage == 1) & (ndimage.median_filter(coverage, 3) > 1))
    if by_chance > 0.2 * specks and seen_once > max(specks / 2, 0.002 * np.count_nonzero(coverage)):
        is_land &= areas >= _SMALLEST_PATCH
    is_land &= ~_is_a_line(labels, count)
    is_land[0] = False
    return is_land[labels]


def _sides(flags: np.ndarray) -> list[np.ndarray]:
    return [flags[0], flags[-1], flags[:, 0], flags[:, -1]]


def _reached_from_beyond(void: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """What a disc sweeps without touching data, and each pixel's distance from the data."""
    margin = radius + 1
    inner = np.s_[margin:-margin, margin:-margin]
    depth = ndimage.distance_transform_edt(np.pad(void, margin, constant_values=True))
    centres = ndimage.label(depth > radius)[0]
    return ndimage.distance_transform_edt(centres != centres[0, 0])[inner] <= radius, depth[inner]


def _around_the_data(reached: np.ndarray, depth: np.ndarray, void: np.ndarray) -> np.ndarray:
    """Keep the parts that go round a corner or along a side. One that only bites into the frame is a gap."""
    labels, count = ndimage.label(reached)
    sides = _sides(labels)
    contacts = np.array([np.bincount(side, minlength=count + 1) for side in sides])
    shares = contacts / np.array([len(side) for side in sides])[:, None]
    around = contacts.sum(axis=0) / sum(map(len, sides))

    def is_deeper(least: float) -> np.ndarray:
        return np.bincount(labels[depth > least], minlength=count + 1) >= least**2

    # A part must stand out from stripes and scattered gaps, unless it has a shape that they could not have.
    gaps = void & ~reached
    has_empty_lines = [(void.all(axis) & gaps.any(axis)).any() for axis in (1, 1, 0, 0)]
    is_unlike_gaps = (around > 0.6) | (shares[~np.array(has_empty_lines)] == 1).any(axis=0)
    is_deep = is_deeper(_THINNEST_COLLAR) & (is_unlike_gaps | is_deeper(_usual_width(gaps, reached, depth)))
    is_deep[0] = False
    is_large = (around >= 1 / 8) | (np.bincount(labels[depth > _LEAST_RADIUS], minlength=count + 1) > 0)
    has_corner = np.isin(np.arange(count + 1), labels[[0, 0, -1, -1], [0, -1, 0, -1]])
    is_outside = is_deep & ((has_corner & is_large) | (shares.max(axis=0) >= 0.5))
    # Data that keeps clear of most of the frame has an outline of its own, and all around that is outside.
    return reached if around[is_outside].sum() >= 0.5 else is_outside[labels]


def _usual_width(gaps: np.ndarray, reached: np.ndarray, depth: np.ndarray) -> float:
    """How wide the narrow gaps are, if they are all over the scene."""
    narrow = gaps & (ndimage.maximum_filter(depth, 2 * _LEAST_RADIUS + 1) <= _LEAST_RADIUS)
    if np.count_nonzero(narrow) <= 0.05 * np.count_nonzero(~reached):
        return 0.0
    return 2 * float(np.quantile(depth[narrow], 0.95)) + 0.5


def _notches(rest: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """The corners of the outline that the disc was too round for. Unlike a scan gap, they are no deeper than wide."""
    labels, count = ndimage.label(rest, _EIGHT)
    touching = rest & ndimage.binary_dilation(outside)
    mouths, mouth_count = ndimage.label(touching, _EIGHT)
    widths = np.bincount(mouths[touching], minlength=mouth_count + 1)
    squares = np.bincount(labels[touching], widths[mouths[touching]], count + 1)
    is_notch = np.bincount(labels.ravel()) <= squares
    is_notch[0] = False
    return is_notch[labels]


def _clouds_at_the_collar(outside: np.ndarray, void: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """In a scene with clouds, the bays in an outline that is otherwise convex, as a satellite's is."""
    labels, count = ndimage.label(void & ~outside, _EIGHT)
    is_wide = np.bincount(labels[depth > _CLOUD_DEPTH], minlength=count + 1) > 0
    clouds = np.bincount(labels.ravel())[1:][(is_wide & ~_is_a_line(labels, count))[1:]]
    if len(clouds) < _FEWEST_CLOUDS or clouds.sum() < 0.02 * np.count_nonzero(~outside):
        return np.zeros(void.shape, bool)
    hull = _convex_hull(~outside)
    outline = hull & ndimage.binary_dilation(~hull)
    if np.count_nonzero(outline & (depth <= 1)) <= 0.55 * np.count_nonzero(outline):  # A coast, or a survey's outline.
        return np.zeros(void.shape, bool)
    parts = ndimage.label(outside & hull)[0]
    is_cloud = np.bincount(parts.ravel()) <= 8 * clouds.max()
    is_cloud &= np.bincount(parts[depth > _THINNEST_COLLAR], minlength=len(is_cloud)) > 0
    is_cloud[0] = False
    return is_cloud[parts]


def _convex_hull(flags: np.ndarray) -> np.ndarray:
    from scipy.spatial import ConvexHull

    rows, (height, width) = np.flatnonzero(flags.any(axis=1)), flags.shape
    ends = np.concatenate([flags[rows].argmax(axis=1), width - 1 - flags[rows, ::-1].argmax(axis=1)])
    corners = np.column_stack([np.tile(rows, 2), ends])
    down, across, offset = ConvexHull(corners, qhull_options="QJ").equations.T
    # Each facet bounds each row's columns from one side.
    bounds = (1e-3 - offset - np.arange(height)[:, None] * down) / np.where(across, across, 1e-12)
    left, right = bounds[:, across < 0].max(axis=1), bounds[:, across >= 0].min(axis=1)
    return (np.arange(width) >= left[:, None]) & (np.arange(width) <= right[:, None])


def _is_a_line(labels: np.ndarray, count: int) -> np.ndarray:
    """Which parts are long, thin and straight, as a dead detector or a scan gap is, by their second moments."""
    rows, columns = np.nonzero(labels)
    parts = labels[rows, columns]
    areas = np.maximum(np.bincount(parts, minlength=count + 1), 1)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(parts, values, count + 1) / areas

    down, across = rows - mean(rows)[parts], columns - mean(columns)[parts]
    middle, half = mean(down**2 + across**2) / 2, np.hypot(mean(down**2 - across**2) / 2, mean(down * across))
    length, width = np.sqrt(12 * (middle + half) + 1), np.sqrt(12 * np.maximum(middle - half, 0) + 1)
    return (length >= 10 * width) & (width <= 2 * _LEAST_RADIUS)
