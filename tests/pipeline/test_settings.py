"""Every front end follows the one declaration of each setting."""

import inspect

import numpy as np
import pytest

import inpaint
from inpaint.cli.parser import parse
from inpaint.masks import MASKS
from inpaint.pipeline.request import Request
from inpaint.settings import SETTINGS, MethodSettings


@pytest.mark.parametrize("function", [inpaint.complete, inpaint.iterate, inpaint.fill_file])
def test_explicit_signatures_have_the_declared_defaults(function):
    parameters = inspect.signature(function).parameters
    assert all(parameters[name].default == SETTINGS[name].default for name in parameters.keys() & SETTINGS.keys())
    if function is not inpaint.fill_file:
        assert {setting.name for setting in MethodSettings.declared()} <= parameters.keys()


def test_every_kind_of_made_up_damage_is_declared():
    assert SETTINGS["hide"].domain.choices == tuple(MASKS)


def test_the_released_url_parameters_stand():
    offered = {setting.parameter for setting in SETTINGS.values() if setting.widget}
    released = "seed solver quality iterations regularizer modes strength purpose nodata fill-bad-bands"
    assert set(released.split()) <= offered


def test_a_request_survives_the_trip_through_its_command():
    settings = {"band_axis": 0, "mask_value": -9999, "mask_rows": [3, 5], "mask_saturated": True, "modes": 3, "tile": 0}
    request = Request.of("in.npy", solver="tcnr", strength=0.25, workers=2, overwrite=True, **settings)
    arguments = vars(parse(request.command("out.npy").split()[1:]))
    again = Request.of("in.npy", **{name: arguments[name] for name in SETTINGS})
    for group in ("reading", "gaps", "method", "scheduling"):
        assert getattr(again, group) == getattr(request, group)
    assert not again.writing.overwrite


@pytest.mark.parametrize(
    "wrong",
    [{"band_axis": 3}, {"invert_mask": "no"}, {"tolerance": np.nan}, {"nodata": "drop"}, {"mask": 5}, {"seed": 0.5}],
)
def test_a_wrong_value_is_refused_by_name(wrong):
    with pytest.raises(inpaint.InputError, match=f"^{next(iter(wrong))} must be"):
        Request.of("in.npy", **wrong)


def test_a_misspelt_setting_gets_a_suggestion():
    with pytest.raises(TypeError, match="Did you mean 'band_axis'"):
        inpaint.fill_file("in.npy", "out.npy", bandaxis=0)
