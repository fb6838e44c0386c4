import numpy as np
import pytest

import driftline
from tests.methods.ambient import eccentric
from tests.support.scores import codes


def analyse(**options):
    case = eccentric.case(0, storeys=3, floors=2, duration=300, **options)
    return case, driftline.identify(case.job, case.records, dt=eccentric.DT)


def share_held(*tables):
    truth, _, low, high = np.hstack(tables)
    return np.mean((low <= truth) & (truth <= high))


def test_an_eccentric_building_whose_first_mode_twists():
    case, result = analyse(offset=(0.1, -0.15), twist=0.8)
    tables = case.beside(result)
    assert all(sensor.used for analysis in result.analyses for sensor in analysis.sensors)
    assert not {"reversed-polarity", "poor-fit", "unseen-mode"} & set(codes(result))
    assert result.coupled_modes[0].shares["twist"] > 0.5
    for name, tolerance in {
        "frequency": 0.015,
        "stiffness": 0.15,
        "torsional stiffness": 0.2,
        "edge drift": 0.3,
    }.items():
        assert tables[name][1] == pytest.approx(tables[name][0], rel=tolerance), name
    assert tables["eccentricity"][1] == pytest.approx(tables["eccentricity"][0], abs=1.0)
    assert share_held(*tables.values()) >= 0.85


def test_two_sways_with_one_frequency_are_both_found():
    case, result = analyse(offset=(0, 0), sways=1.0, twist=1.4)
    tables = case.beside(result)
    assert tables["frequency"][1] == pytest.approx(case.frequency[:3], rel=0.02)
    assert share_held(*tables.values()) >= 0.85


def test_sensors_along_one_axis_do_not_claim_the_stiffness_in_twist():
    case, result = analyse(offset=(0.2, 0.1), sways=0.9, twist=1.2, axes=(0,))
    tables = case.beside(result)
    assert share_held(tables["torsional stiffness"]) == 1
    assert share_held(*tables.values()) >= 0.85


@pytest.mark.parametrize(("factor", "code"), [(-1, "reversed-polarity"), (9.81, "wrong-gain")])
def test_a_faulty_sensor_at_an_edge_is_the_only_one_set_aside(factor, code):
    case = eccentric.case(0, storeys=3, floors=2, duration=300, offset=(0.05, 0.05), twist=1.4)
    case.records[:, 3] *= factor
    result = driftline.identify(case.job, case.records, dt=eccentric.DT)
    assert code in codes(result)
    assert [sensor.used for sensor in result.analyses[0].sensors] == [True, True, False, True]
    assert share_held(*case.beside(result).values()) >= 0.85
