import numpy as np
import pytest
from scipy.ndimage import gaussian_filter


@pytest.fixture(scope="session")
def landscape():
    """Make a smooth cube in which four materials mix, with values of about 1000 to 5000."""

    def make(height, width, bands, smoothness=4.0):
        rng = np.random.default_rng(0)
        shares = gaussian_filter(rng.standard_normal((height, width, 4)), (smoothness, smoothness, 0))
        return 3000 + 300 * (shares / shares.std()) @ rng.uniform(-1, 1, (4, bands))

    return make
