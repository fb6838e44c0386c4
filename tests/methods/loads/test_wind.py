"""The default estimator on simulated wind."""

import numpy as np
import pytest

import driftline
from tests.methods.loads.tower import BLOCK, LEVELS, TOWER, coverage, error, respond, storm, within
from tests.support.scores import codes

MIXED = [(12, 0), (12, 2), (8, 2), (4, 1)]


@pytest.fixture(scope="module")
def gale():
    return storm(BLOCK, "along", 0, duration=200)


@pytest.fixture(scope="module")
def found(gale):
    return driftline.loads(*gale.records(MIXED, 0.05))


def held(result, truth, name="base_shear"):
    dt = np.diff(result.histories.time)[0]
    return coverage(result.loads[name], result.loads_sd[name], truth, dt, result.band)


@pytest.mark.parametrize(("direction", "power", "most"), [("along", 0, 0.12), ("across", 2, 0.17)])
def test_base_shear_of_the_tower(direction, power, most):
    wind = storm(TOWER, direction, 0)
    result = driftline.loads(*wind.records([(level, power) for level in LEVELS], 0.05))
    assert error(result.loads["base_shear"], wind.shear) < most
    assert 0.9 <= held(result, wind.shear) <= 0.99
    assert "model-mismatch" not in codes(result)
    assert (result.band[0] > 0.01) == (power == 2) == ("load-understated" in codes(result))


def test_mixed_sensors_give_the_moment_and_every_floor(gale, found):
    moment = gale.forces @ (4.0 * np.arange(1, 13))
    assert error(found.loads["base_moment"], moment) < 0.1
    assert held(found, moment, "base_moment") > 0.9
    assert np.allclose(found.forces.sum(axis=1), found.loads["base_shear"], atol=1)
    histories = found.histories
    displacement = gale.motion[0] - gale.motion[0].mean(axis=0)
    assert error(histories.displacement[:, 1:], displacement) < 0.04
    assert error(histories.acceleration[:, 1:], gale.motion[2]) < 0.3
    assert (
        np.mean(
            np.abs(histories.displacement[:, 1:] - displacement) < 1.96 * histories.displacement_sd[:, 1:]
        )
        > 0.9
    )
    assert (
        np.abs(histories.displacement[[0, -1], 1:] - displacement[[0, -1]]).max() < 0.2 * displacement.std()
    )


def test_amplitude_offsets_and_order_do_not_matter(gale, found):
    job, records = gale.records(MIXED, 0.05)
    result = driftline.loads(
        job | {"sensor": job["sensor"][::-1]}, 1e-7 * (records + np.array([0, 1, -2, 3]))[:, ::-1]
    )
    assert error(1e7 * result.loads["base_shear"], found.loads["base_shear"]) < 0.01


def test_one_sensor_is_enough_for_the_moment(gale):
    result = driftline.loads(*gale.records([(12, 0)], 0.05))
    assert error(result.loads["base_moment"], gale.forces @ (4.0 * np.arange(1, 13))) < 0.2
    assert "assumed-load" in codes(result)


def test_gaps_widen_the_interval_where_they_are(gale, found):
    job, records = gale.records(MIXED, 0.05)
    records[900:1000] = records[::97, 2] = np.nan
    result = driftline.loads(job, records)
    deviation = result.loads_sd["base_shear"]
    assert deviation[950] > 2 * deviation[400]
    assert error(result.loads["base_shear"][1100:], gale.shear[1100:]) < 1.3 * error(
        found.loads["base_shear"][1100:], gale.shear[1100:]
    )
    assert held(result, gale.shear) > 0.9


def test_a_load_whose_slope_differs_at_the_two_ends_gains_no_ramp():
    hertz, time = np.fft.rfftfreq(4000, 0.1)[:, None], 0.1 * np.arange(-1000, 3000)[:, None]
    lines = np.fft.rfft(np.random.default_rng(0).normal(size=(4000, 12)), axis=0) / (1 + (hertz / 0.1) ** 2)
    forces = 1e5 * (10 * np.fft.irfft(lines, axis=0) + np.sin(2 * np.pi * 50.5 * time / 200))
    wind = respond(BLOCK, forces, 0.1)
    result = driftline.loads(*wind.records([(level, 2) for level in (3, 6, 9, 12)], 0.002))
    assert error(result.loads["base_shear"], within(wind.shear, 0.1, *result.band)) < 0.35


def test_a_check_sensor_is_predicted_and_not_used(gale, found):
    job, records = gale.records([*MIXED, (6, 0)], 0)
    records[:, :4] = gale.records(MIXED, 0.05)[1]
    job["sensor"][-1]["role"] = "check"
    result = driftline.loads(job, records)
    assert np.allclose(result.loads["base_shear"], found.loads["base_shear"])
    assert 0.001 < next(one.error for one in result.sensors if one.role == "check") < 0.08


def test_a_wrong_model_is_corrected_or_its_intervals_widened(gale, found):
    job, records = gale.records(MIXED, 0.05)
    job["building"] |= {"stiffness": 1.3 * BLOCK.stiffness, "damping": 0.05}
    result = driftline.loads(job, records)
    assert result.modes[0].frequency.value == pytest.approx(found.modes[0].frequency.value, rel=0.005)
    assert result.modes[0].damping.value == pytest.approx(0.02, rel=0.25)
    assert error(result.loads["base_shear"], gale.shear) < 1.3 * error(found.loads["base_shear"], gale.shear)
    assert "adjusted" in result.warnings[0]
    kept = driftline.loads(job | {"analysis": {"options": {"adjust": False}}}, records)
    assert kept.modes[0].damping.value == pytest.approx(0.05)
    assert "kept" in kept.warnings[0]
    assert held(kept, gale.shear) > 0.9


def test_a_model_in_the_wrong_units_is_refused(gale):
    job, records = gale.records(MIXED, 0.05)
    job["building"]["mass"] = BLOCK.mass / 9.81
    with pytest.raises(driftline.AnalysisError, match="units of mass and stiffness"):
        driftline.loads(job, records)


def test_the_steady_load_is_given_apart(gale, found):
    job, records = gale.records(MIXED, 0.05)
    steady = 1e6 * (np.arange(1, 13) / 12) ** 0.44
    records[:, 0] += np.linalg.solve(BLOCK.matrices()[1], steady)[-1]
    result = driftline.loads(job, records)
    shear, truth = result.means["base_shear"], steady.sum() + gale.shear.mean()
    assert 0.5 * truth < shear.low < truth < shear.high < 1.5 * truth
    assert error(result.loads["base_shear"], found.loads["base_shear"]) < 1e-3


def test_a_band_confines_the_load(gale):
    job, records = gale.records(MIXED, 0.05)
    result = driftline.loads(job | {"analysis": {"band": [0.1, 1.0]}}, records)
    assert result.band == pytest.approx((0.1, 1.0), abs=0.005)
    assert error(result.loads["base_shear"], within(gale.shear, 0.1, *result.band)) < 0.2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"building": {"storeys": 12, "mass": 8e5}}, "needs a model"),
        ({"load": {"kind": "force"}}, "needs 'level'"),
        ({"load": {"kind": "force", "level": 13}}, "above the roof"),
        ({"load": {"kind": "wind", "level": 3}}, "confines"),
        ({"analysis": {"method": "zhy"}}, "no method"),
        ({"analysis": {"method": "zhi"}}, "one quantity"),
        ({"analysis": {"options": {"gamma": 1.0}}}, "not an option"),
        ({"analysis": {"options": {"direction": "y"}}}, "'direction'"),
        ({"analysis": {"band": [20, 30]}}, "Widen"),
    ],
)
def test_bad_jobs(gale, change, message):
    job, records = gale.records(MIXED, 0.05)
    with pytest.raises(driftline.InputError, match=message):
        driftline.loads(job | change, records)
