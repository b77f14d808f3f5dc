"""Compare where two rasters lie on the map."""

import numpy as np

from inpaint.io.raster import Raster


def crs_name(wkt: str | None) -> str | None:
    """Its code, such as EPSG:32633, or else its title."""
    if not wkt:
        return None
    from rasterio.crs import CRS

    authority = CRS.from_wkt(wkt).to_authority()
    return ":".join(authority) if authority else wkt.split('"')[1]


def is_same_crs(one: str | None, two: str | None) -> bool:
    """Formats spell the same system in different ways."""
    if one == two or not (one and two):
        return one == two
    from rasterio.crs import CRS

    first, second = CRS.from_wkt(one), CRS.from_wkt(two)
    return bool(first == second or (first.to_authority() and first.to_authority() == second.to_authority()))


def shift_between(raster: Raster, other: Raster) -> float:
    """How many of the raster's pixels lie between its corners and the other's, if both are on one map."""
    own, theirs = raster.metadata.transform, other.metadata.transform
    if not (own and theirs and is_same_crs(raster.metadata.crs, other.metadata.crs)):
        return 0.0
    corners = [
        np.reshape(grid, (2, 3)) @ [[0, shape[1], 0], [0, shape[0], shape[0]], [1, 1, 1]]
        for grid, shape in ((own, raster.shape), (theirs, other.shape))
    ]
    return float(np.hypot(*(corners[0] - corners[1])).max() / np.hypot(own[0], own[3]))
