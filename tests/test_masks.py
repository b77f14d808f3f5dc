import numpy as np
import pytest

from inpaint import InputError
from inpaint.masks import MASKS, make_mask

SHAPE = (96, 120, 10)
WHOLE_PIXELS = ["pixels", "text", "scratches", "blocks", "dead-columns", "clouds"]


@pytest.mark.parametrize("name", MASKS)
def test_the_seed_decides_the_mask(name):
    first = make_mask(name, SHAPE, seed=1)
    assert np.array_equal(first, make_mask(name, SHAPE, seed=1))
    assert not np.array_equal(first, make_mask(name, SHAPE, seed=2))


@pytest.mark.parametrize("name", sorted(MASKS.keys() - {"band-gap"}))
@pytest.mark.parametrize("amount", [0, 0.05, 0.3, 0.9, 1])
def test_the_amount_is_the_share_hidden(name, amount):
    assert make_mask(name, SHAPE, amount).mean() == pytest.approx(amount, abs=0.02)


@pytest.mark.parametrize("name", MASKS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 50, 4), (50, 1), (7, 5, 1)])
def test_any_shape_works(name, shape):
    mask = make_mask(name, shape)
    assert (mask.shape, mask.dtype, mask.flags.writeable) == (shape, bool, True)


@pytest.mark.parametrize("name", MASKS)
def test_only_some_kinds_hide_whole_pixels(name):
    mask = make_mask(name, SHAPE)
    assert (mask == mask[..., :1]).all() == (name in WHOLE_PIXELS)


@pytest.mark.parametrize("name", ["stripes", "dead-columns"])
def test_columns_are_lost_from_top_to_bottom(name):
    mask = make_mask(name, SHAPE)
    assert (mask == mask[:1]).all()


def test_a_band_gap_is_one_run_of_bands_over_a_quarter_of_the_scene():
    mask = make_mask("band-gap", SHAPE, 0.3)
    assert np.diff(np.flatnonzero(mask.any(axis=(0, 1)))).tolist() == [1, 1]
    assert mask.any(axis=2).mean() == 0.25


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("fog", SHAPE), "clouds"), (("text", SHAPE, 30), "between 0 and 1"), (("text", (5,)), "height × width")],
)
def test_bad_requests_name_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        make_mask(*arguments)
