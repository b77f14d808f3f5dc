"""Strokes into masks, and arrays into pictures."""

import itertools

import numpy as np
import pytest

from inpaint import Scene
from inpaint.ui.figures import values
from inpaint.ui.pictures import default_bands, make_palette
from inpaint.ui.workbench import panes
from inpaint.ui.workbench.damage import made_up_problem
from inpaint.ui.workbench.look import default_look
from inpaint.ui.workbench.problem import Source
from inpaint.ui.workbench.strokes import Stroke, paint


@pytest.mark.parametrize("seed", range(10))
def test_a_brush_marks_the_pixels_near_its_path_even_off_the_edge(seed):
    rng = np.random.default_rng(seed)
    points, size = rng.uniform(-8, 38, (3, 2)), rng.uniform(1, 9)
    path = np.concatenate([np.linspace(start, end, 1500) for start, end in itertools.pairwise(points)])
    centres = np.stack(np.meshgrid(np.arange(30), np.arange(20)), axis=-1) + 0.5
    distance = np.linalg.norm(centres[:, :, None] - path, axis=-1).min(axis=-1)
    mask = paint(np.zeros((20, 30, 1), bool), [Stroke("brush", tuple(map(tuple, points)), size)])[..., 0]
    clear_cut = np.abs(distance - size / 2) > 0.02
    assert np.array_equal(mask[clear_cut], (distance < size / 2)[clear_cut])


def test_strokes_apply_in_order_to_their_own_bands():
    base = np.ones((6, 6, 5), bool)
    box = Stroke("rectangle", ((4.5, 3.5), (1.5, 2.5)), bands=(3, 1))
    mask = paint(base, [Stroke("clear"), box, Stroke("eraser", ((2.5, 2.5),), 1, bands=(2, 2))])
    expected = np.zeros_like(base)
    expected[2:4, 1:5, 1:4] = True
    expected[2, 2, 2] = False
    assert np.array_equal(mask, expected)
    assert base.all()


def test_false_colour_follows_the_wavelengths_and_skips_empty_bands():
    data = np.ones((4, 4, 11))
    data[..., 5] = np.nan
    scene = Scene.from_array(data, wavelengths=np.linspace(400, 900, 11))
    assert default_bands(scene) == (4, 3, 1)
    assert default_bands(scene, infrared=True)[::2] == (9, 3)


def test_a_no_data_collar_does_not_set_the_stretch():
    data = np.linspace(100, 200, 400).reshape(20, 20)
    data[:8] = -9999
    palette = make_palette(Scene.from_array(data, data == -9999), (0,))
    assert 140 < palette.low[0] < palette.high[0] < 200


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 9, 1), (7, 5, 2), (5, 5, 4), (3, 2000, 3), (4, 4, 30)])
@pytest.mark.parametrize("fill", [np.uint8(7), np.int16(-3), np.float16(0), np.float32(1e-8), np.float64(np.nan)])
def test_any_array_can_be_drawn(shape, fill):
    problem = made_up_problem(Source("flat", Scene.from_array(np.full(shape, fill))), "values", 0.5, 0)
    look = default_look(problem.source)
    for crop in panes.crops(problem, (-5, -5, 40, 40)):
        layers = [*panes.stills(problem, look, crop).values()]
        layers += panes.fill_layers(problem, look, problem.data, crop, exact=False)
        assert len({tuple(layer["box"]) for layer in layers}) == 1


def test_charts_get_gaps_in_place_of_what_json_cannot_hold():
    assert values([1, None, np.nan, np.inf, np.float32(2)]) == [1, None, None, None, 2]
