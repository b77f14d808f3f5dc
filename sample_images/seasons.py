"""A simulated year over the real fields of Indian Pines: each comes into leaf, ripens and is cut in its own time."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.cluster.vq import kmeans2
from scipy.special import expit

import inpaint

SIDE, NO_DATA = 128, 0
DATES = np.array(
    [f"2024-{day}" for day in ["04-06", "05-03", "05-13", "06-17", "07-04", "08-23", "09-22", "10-29"]],
    "datetime64[ms]",
)
CLOUD_COVER = (0.15, 0.3, 0.05, 0.4, 0.12, 0.25, 0.35, 0.1)
BANDS = {"blue": 490.0, "green": 560.0, "red": 665.0, "near infrared": 840.0}
SOIL, LEAF, STRAW = np.array([[0.09, 0.12, 0.15, 0.22], [0.025, 0.065, 0.03, 0.47], [0.1, 0.165, 0.2, 0.33]])


def seasons(pines: inpaint.Scene) -> inpaint.Scene:
    """Reflectance × 10,000, with clouds and their shadows cut out as no-data."""
    rng = np.random.default_rng(3)
    cube = pines.data[:SIDE, :SIDE].astype(float)
    visible, red, infrared, shortwave = (
        cube[..., (pines.wavelengths > low) & (pines.wavelengths < high)].mean(axis=2)
        for low, high in ((450, 680), (640, 680), (780, 880), (1550, 1750))
    )
    evergreen = np.interp(infrared / red, np.quantile(infrared / red, (0.55, 0.9)), (0, 1))  # Woods and pasture.
    soil = SOIL * np.dstack([(visible / np.median(visible)) ** 2.2] * 3 + [shortwave / np.median(shortwave)])
    vigour = ((infrared * shortwave) / np.median(infrared * shortwave))[..., None] ** 0.8
    fields = _fields(np.dstack([visible, infrared, shortwave]), rng)
    sown, cut = (rng.uniform(*span, fields.max() + 1)[fields] for span in ((120, 195), (235, 320)))
    leafing = sown + evergreen * (112 - sown) + 5 * _noise(rng, 5)
    dates = []
    for day, cover in zip((DATES - np.datetime64("2024-01-01")) / np.timedelta64(1, "D"), CLOUD_COVER, strict=True):
        standing = np.maximum(day < cut, evergreen)
        canopy = ndimage.gaussian_filter(0.93 * expit((day - leafing) / 11) * standing, 0.6)[..., None]
        ripe = expit((day - cut + 22 - 45 * evergreen) / 10)[..., None]
        ground = (1 - canopy) * soil * (1 + 0.05 * _noise(rng, 9))[..., None]
        ground += canopy * vigour * ((1 - ripe) * LEAF + ripe * STRAW)
        ground = ndimage.shift(ground, (*rng.normal(0, 0.2, 2), 0), order=1, mode="nearest")
        ground += rng.uniform(0, 0.01) * np.array([1, 0.7, 0.5, 0.2]) + rng.normal(0, 0.001, ground.shape)  # Haze.
        levels = (1000 * ground).round().clip(1) * 10
        dates.append(np.where(_clouds(rng, cover)[..., None], NO_DATA, levels).astype(np.uint16))
    data = np.stack(dates)
    scene = inpaint.Scene.from_array(data, data == NO_DATA, list(BANDS.values()), times=DATES)
    tags = {"comment": "Simulated from Indian Pines (doi:10.4231/R7RX991C, CC BY 3.0). These are not measurements."}
    described = replace(scene.metadata, nodata=NO_DATA, band_names=tuple(BANDS), tags=tags, variable="reflectance")
    return replace(scene, metadata=replace(described, gains=(1e-4,) * len(BANDS)))


def _fields(bands: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Number the patches of like ground. Specks join the nearest patch."""
    smooth = ndimage.median_filter((bands - bands.mean(axis=(0, 1))) / bands.std(axis=(0, 1)), (5, 5, 1))
    kinds = kmeans2(smooth.reshape(-1, 3), 9, minit="++", seed=rng)[1].reshape(SIDE, SIDE)
    fields = np.zeros(kinds.shape, int)
    for kind in np.unique(kinds):
        patches = ndimage.label(ndimage.binary_opening(kinds == kind, np.ones((4, 4))))[0]
        fields = np.where(patches, patches + fields.max(), fields)
    return fields[*ndimage.distance_transform_edt(fields == 0, return_distances=False, return_indices=True)]


def _noise(rng: np.random.Generator, width: float) -> np.ndarray:
    noise = ndimage.gaussian_filter(rng.normal(size=(SIDE, SIDE)), width, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def _clouds(rng: np.random.Generator, cover: float) -> np.ndarray:
    thickness = _noise(rng, 10) + 0.45 * _noise(rng, 4) + 0.15 * _noise(rng, 1.5)
    with_shadows = np.maximum(thickness, np.roll(thickness, (-4, -5), (0, 1)))
    return with_shadows > np.quantile(with_shadows, 1 - cover)
