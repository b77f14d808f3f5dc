import numpy as np
import pytest

from inpaint.io.samples import SAMPLES
from inpaint.solvers.experts.patch_search import Copy, canvas, is_ruled


@pytest.mark.parametrize("copy", [Copy(0.55), Copy(0.75, is_turned=True)])
def test_a_copy_is_searched_where_it_shows_the_same_ground(copy):
    planes = np.indices((80, 100), np.float32)
    stack, boxes, _ = canvas(planes, np.zeros((80, 100), bool), 5, copy, along_lines=False)
    corner = np.array([20, 60])
    top, left = (boxes[-1, :, 0] * corner + boxes[-1, :, 1]).astype(int)
    np.testing.assert_allclose(stack[:, top : top + 8, left : left + 8].mean(axis=(1, 2)), corner + 3.5, atol=1)


def test_only_a_facade_is_searched_along_its_lines():
    pictures = (SAMPLES[name].load().data.mean(axis=2) for name in ("facade", "astronaut", "cat"))
    assert [is_ruled(picture) for picture in pictures] == [True, False, False]
