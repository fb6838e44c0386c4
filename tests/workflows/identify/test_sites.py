"""Soil columns, alone and under a building. The simulated soil is a fine chain with modal damping."""

import numpy as np
import pytest

import driftline
from driftline import InputError
from tests.support import truth
from tests.support.scores import check_error, codes, error, values

RECORDS, TRUTH = truth.building_on_soil(0)
BOREHOLE = [{"depth": depth, "channel": f"depth {depth}"} for depth in (0, 15, 30)]


def identify(sensors, **tables):
    return driftline.identify({"sensor": sensors, **tables}, RECORDS, dt=0.01, unit="m/s2")


def test_layers_lie_between_the_sensors_by_default():
    result = identify(BOREHOLE)
    assert [(layer.top, layer.bottom) for layer in result.layers] == [(0, 15), (15, 30)]
    np.testing.assert_allclose(values(result), [200, 400], rtol=0.01)
    assert result.analyses[0].mean_vs.value == pytest.approx(800 / 3, rel=0.005)
    assert result.modes[0].damping.value == pytest.approx(0.03, rel=0.1)
    assert result.analyses[0].columns == ["depth_0", "depth_15", "depth_30"]


def test_boundaries_need_not_match_the_sensors():
    sensors = [BOREHOLE[0], BOREHOLE[1] | {"role": "check"}, BOREHOLE[2]]
    result = identify(sensors, site={"boundaries": [0, 6, 15, 30, 45], "groups": [[1, 2]]})
    np.testing.assert_allclose(values(result), [200, 200, 400], rtol=0.03)
    assert check_error(result) < 0.08
    assert "soil-left-out" in codes(result)


@pytest.mark.parametrize(
    ("sensors", "site", "words"),
    [
        (BOREHOLE, {"boundaries": [0, 20]}, "must reach the deepest sensor"),
        (BOREHOLE, {"density": [1800, 1900, 2000]}, "3 values for 2 layers"),
        ([*BOREHOLE[:2], BOREHOLE[2] | {"role": "check"}], {}, "lies below 15 m"),
    ],
)
def test_a_wrong_site_is_named(sensors, site, words):
    with pytest.raises(InputError, match=words):
        identify(sensors, site=site)


BUILDING = {"storeys": 6, "mass": 3e5, "height": 3.0}
FLOORS = [{"level": level, "channel": f"level {level}"} for level in (0, 2, 4, 6)]
VERTICALS = [
    {"level": 0, "channel": name, "vertical": True, "x": x} for name, x in (("west", -8), ("east", 8))
]


@pytest.mark.parametrize(
    "sensors", [FLOORS + VERTICALS, FLOORS, FLOORS[1:]], ids=["rocking", "floors", "no base"]
)
def test_a_building_on_a_flexible_base(sensors, tmp_path):
    result = identify(BOREHOLE + sensors, building=BUILDING)
    (joined,) = result.interactions
    assert TRUTH["flexible"] < 0.8 * TRUTH["fixed"]
    assert result.modes[0].frequency.value < 0.9 * TRUTH["fixed"]
    assert joined.fixed_base_frequencies[0].value == pytest.approx(TRUTH["fixed"], rel=0.02)
    assert joined.flexible_base_frequencies[0].value == pytest.approx(TRUTH["flexible"], rel=0.005)
    springs = [joined.foundation[name].value for name in ("sway", "rocking")]
    np.testing.assert_allclose(springs, TRUTH["springs"], rtol=0.05)
    np.testing.assert_allclose(values(result), TRUTH["stiffness"], rtol=0.05)
    assert joined.rocking_measured == (len(sensors) == 6)
    assert "reversed-polarity" not in codes(result)
    assert len(result.layers) == 2
    if joined.rocking_measured:
        result.save(tmp_path)
        whole = driftline.simulate(tmp_path / "model_x.toml", RECORDS["depth 30"], dt=0.01)
        assert error(whole.histories.acceleration[:, -1], RECORDS["level 6"]) < 0.12
        assert driftline.load_result(tmp_path).model_dump() == result.model_dump()


def test_a_long_finely_sampled_record_does_not_overflow_the_search_for_a_start():
    sensors = [{"depth": 0}, {"depth": 20}]
    shaking = {"duration": 500, "dt": 0.005, "noise": 0.05}
    shaken = driftline.simulate(
        {"site": {"vs": 200, "damping": 0.03}, "sensor": sensors, "simulation": shaking}
    )
    result = driftline.identify({"sensor": sensors}, shaken.histories.measured, dt=0.005, unit="m/s2")
    assert result.layers[0].vs.value == pytest.approx(200, rel=0.01)
