"""The tuning rule, on paths made by hand."""

import pytest

from inpaint.engine.selection import Choice, Score, choose, fits_noise, is_climbing


def path(*stages):
    """Each stage is (held-out error, training error); its rank is its place on the path unless a third is given."""
    return [Score(error, error, train, (rank[0] if rank else n,)) for n, (error, train, *rank) in enumerate(stages)]


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        pytest.param([(0.9, 0.9), (0.5, 0.4), (0.3, 0.2)], Choice(2, False), id="still falling"),
        pytest.param([(0.5, 0.4), (0.4995, 0.3)], Choice(0, False), id="too small a gain for more rank"),
        pytest.param([(0.5, 0.4), (0.5, 0.3), (0.5, 0.2)], Choice(0, True), id="patience runs out"),
        pytest.param([(0.5, 0.4), (0.6, 0.2)], Choice(0, True), id="plain overfitting ends it at once"),
        pytest.param([(0.5, 0.4), (0.6, 0.39)], Choice(0, False), id="a rise alone gets another chance"),
        pytest.param([(0.5, 0.4)] * 6 + [(0.2, 0.1)], Choice(6, False), id="a weak component after a plateau"),
        pytest.param([(0.5, 0.4), (0.5, 0.3), (0.3, 0.2), (0.3, 0.1)], Choice(2, False), id="a gain renews patience"),
        pytest.param([(0.1, 0.099, 3), (0.1, 0.0985, 48), (0.1, 0.098, 64)], Choice(0, True), id="only the rank moves"),
        pytest.param([(0.5, 0.4), (1e-6, 1e-6)], Choice(1, True), id="exact"),
        pytest.param(
            [(0.5, 0.4, 3), (0.4995, 0.4, 3), (0.499, 0.4, 3)], Choice(1, False), id="same rank, one stage behind"
        ),
    ],
)
def test_the_choice(stages, expected):
    assert choose(path(*stages), patience=2) == expected


def test_post_processing_waits_for_the_path_to_catch_up():
    catching_up = [Score(0.2, plain, plain, (1,), True) for plain in (0.9, 0.7, 0.5, 0.3)]
    assert choose(catching_up, patience=2) == Choice(0, False)
    assert choose(catching_up + catching_up[-1:] * 2, patience=2) == Choice(0, True)


def test_a_stage_is_cut_short_only_if_its_error_climbs_at_every_step_and_by_enough():
    assert is_climbing([0.50, 0.51, 0.52], least=0.5)
    assert not is_climbing([0.50, 0.53, 0.52], least=0.5)
    assert not is_climbing([0.500, 0.501, 0.502], least=0.5)


def test_a_leap_in_rank_that_helps_only_the_training_error_is_noise():
    good = Score(0.11, 0.11, 0.1, (5, 5))
    assert fits_noise(good, Score(0.11, 0.11, 0.08, (30, 30)))
    assert not fits_noise(good, Score(0.09, 0.09, 0.08, (30, 30)))
    assert not fits_noise(good, Score(0.11, 0.11, 0.08, (8, 8)))
    assert not fits_noise(Score(0.8, 0.8, 0.7, (5, 5)), Score(0.8, 0.8, 0.5, (30, 30)))
