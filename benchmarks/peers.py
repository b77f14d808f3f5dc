"""The existing tools that Auto is measured against, called as their users would call them."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.typing import NDArray
from skimage.restoration import inpaint_biharmonic

Fill = Callable[[NDArray, NDArray[np.bool_]], NDArray]


def biharmonic(damaged: NDArray, missing: NDArray[np.bool_]) -> NDArray:
    """Return scikit-image's biharmonic fill."""
    return _by_band_if_needed(
        lambda picture, gaps: inpaint_biharmonic(picture.astype(float), gaps, channel_axis=-1), damaged, missing
    )


def fsr(damaged: NDArray, missing: NDArray[np.bool_]) -> NDArray:
    """Return OpenCV's frequency selective reconstruction, in fast mode, of an 8-bit photograph."""

    def fill(picture: NDArray, gaps: NDArray[np.bool_]) -> NDArray:
        blue_first = np.ascontiguousarray(picture[..., ::-1])
        filled = np.zeros_like(blue_first)
        cv2.xphoto.inpaint(blue_first, (~gaps).astype(np.uint8), filled, cv2.xphoto.INPAINT_FSR_FAST)
        return filled[..., ::-1]

    return _by_band_if_needed(fill, damaged, missing)


def _by_band_if_needed(fill: Fill, damaged: NDArray, missing: NDArray[np.bool_]) -> NDArray:
    """Both tools take one mask for all bands."""
    if (missing == missing[..., :1]).all():
        return fill(damaged, missing[..., 0].copy())
    bands = [
        fill(picture.copy(), gaps[..., 0].copy()) if gaps.any() else picture
        for picture, gaps in zip(
            np.dsplit(damaged, damaged.shape[2]), np.dsplit(missing, damaged.shape[2]), strict=True
        )
    ]
    return np.concatenate(bands, axis=2)
