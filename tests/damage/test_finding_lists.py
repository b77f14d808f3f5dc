"""Lists of defects: written, edited by hand, and read."""

import json

import numpy as np
import pytest

from inpaint import InputError, find_damage
from inpaint.damage.finding import DamageReport, Kind
from inpaint.io.samples import SAMPLES

SHAPE = (20, 80, 12)


@pytest.fixture(scope="module")
def found():
    cube = SAMPLES["indian-pines"].load().data[:70, :70, 110:130].copy()
    rng = np.random.default_rng(0)
    cube[rng.random(cube.shape) < 0.003] = 9000
    cube[:, 41, 3:9], cube[..., 15], cube[7] = 0, rng.integers(50, size=(70, 70)), 0
    return find_damage(cube)


def test_a_full_list_gives_the_same_masks(found):
    assert any(defect.place.points is not None for defect in found.defects)
    read = DamageReport.from_text(found.to_text(sensor_only=False), found.shape)
    np.testing.assert_array_equal(read.missing, found.missing)
    np.testing.assert_array_equal(read.mask(np.s_[30:50, 20:45]), found.missing[30:50, 20:45])
    assert read.defects[0] == found.defects[0]


def test_the_sensors_list_serves_a_scene_of_another_length(found):
    expected = np.zeros((5, 70, 20), bool)
    expected[:, 41, 3:9] = True
    np.testing.assert_array_equal(DamageReport.from_text(found.to_text(), expected.shape).missing, expected)
    expected[..., 15] = True
    np.testing.assert_array_equal(DamageReport.from_text(found.to_text(), expected.shape, True).missing, expected)


def test_defects_can_be_chosen_located_and_sent_as_json(found):
    dead = found.only(defect for defect in found.defects if defect.kind is Kind.DEAD)
    assert dead.missing.sum() == 70 * 6
    assert all(found.only([d]).missing[d.place.centre(found.shape)] for d in found.defects if d.kind is Kind.HOT)
    sent = json.loads(json.dumps([defect.to_json() for defect in found.defects]))[0]
    assert (sent["kind"], sent["columns"], sent["bands"]) == ("dead", [41], [3, 4, 5, 6, 7, 8])


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("columns 41, 70 in bands 3-8", np.s_[:, [41, 70], 3:9]),
        ("\ufeff# mine\r\n\r\n  Dead : BAND 3 – 4, Column 7  # since May: again\r\n", np.s_[:, 7, 3:5]),
        ("row 5 columns 20-60", np.s_[5, 20:61]),
        ("bands 2 5", np.s_[..., [2, 5]]),
        ("# nothing", np.s_[:0]),
    ],
)
def test_lists_written_by_hand(text, index):
    expected = np.zeros(SHAPE, bool)
    expected[index] = True
    np.testing.assert_array_equal(DamageReport.from_text(text, SHAPE).missing, expected)


def test_a_place_in_a_series_holds_on_every_date_unless_it_names_some():
    missing = DamageReport.from_text("column 3\nrow 2 on date 1", (3, *SHAPE)).missing
    assert missing[:, :, 3].all()
    assert missing[:, 2].all(axis=(1, 2)).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("column 80", "there is no column 80: this scene's columns are numbered 0 to 79"),
        ("band 0-999999999999", "there is no band 999999999999"),
        ("column 9-3", "'9-3' is not a column or a rising range"),
        ("column 4.5", "'.5' is not a place"),
        ("column -1", "is not a place"),
        ("41", "'41' is not a place"),
        ("dead:", "is not a place"),
        ("broken: column 4", "'broken' is not a kind of defect"),
        ("column 4 column 5", "names columns twice"),
        ("date 0", "names only a date"),
        ("column 4 on date 1", "there is no date 1"),
        ("noise-band: column 4", "has no rows or columns"),
    ],
)
def test_errors_name_the_line_and_the_cause(line, message):
    with pytest.raises(InputError, match=f"^Line 2 of sensor.txt: .*{message}"):
        DamageReport.from_text(f"column 1\n{line}", SHAPE, name="sensor.txt")
