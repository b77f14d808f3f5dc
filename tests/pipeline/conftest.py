import numpy as np
import pytest
import rasterio
from scipy.ndimage import gaussian_filter


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def field():
    """A smooth random surface from 0 to 1."""

    def make(side=96, seed=0, sigma=6):
        values = gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), sigma)
        return (values - values.min()) / np.ptp(values)

    return make


@pytest.fixture
def geotiff():
    def write(name, data, nodata=None, palette=None, step=30, west=5e5, **profile):
        data = np.atleast_3d(data)
        size = dict(zip(("height", "width", "count"), data.shape, strict=True))
        place = {"crs": "EPSG:32633", "transform": rasterio.Affine(step, 0, west, 0, -step, 5e6)}
        with rasterio.open(name, "w", "GTiff", dtype=data.dtype, nodata=nodata, **size, **place, **profile) as file:
            file.write(data.transpose(2, 0, 1))
            if palette:
                file.write_colormap(1, palette)
        return name

    return write
