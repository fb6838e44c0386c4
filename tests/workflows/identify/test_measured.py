"""The default estimator on measured records, from jobs that say only where the sensors are."""

from itertools import combinations

import numpy as np
import pytest
from scipy import interpolate

import driftline
from tests.methods.papers import examples
from tests.support import jobs, truth
from tests.support.scores import check_error, codes, error, overlap, values, worst_error


def test_delaney_park_is_softer_in_strong_shaking(measured):
    strong, coda = (
        driftline.identify(jobs.delaney_park(measured, window)) for window in ([30, 80], [110, 330])
    )
    soft, stiff = strong.analyses[0].mean_vs.value, coda.analyses[0].mean_vs.value
    assert 270 < soft < 305
    assert 300 < stiff < 335
    assert stiff > 1.06 * soft


def test_delaney_park_predicts_a_sensor_that_was_left_out(measured):
    assert check_error(driftline.identify(jobs.delaney_park(measured, [30, 80], check=30.5))) <= 0.30


def test_the_table_frame_has_three_like_storeys(measured):
    full = driftline.identify(jobs.table_frame(measured))
    assert full.verdict.outcome == "no-evidence"
    frequencies = [mode.frequency.value for mode in full.modes]
    assert frequencies[0] == pytest.approx(3.68, rel=0.015)
    assert frequencies[1:] == pytest.approx([11.12, 16.58], rel=0.03)
    assert values(full).max() < 1.3 * values(full).min()
    assert all(overlap(*pair) for pair in combinations(full.analyses[0].values, 2))
    for level, target in ((1, 0.38), (2, 0.18)):
        fewer = driftline.identify(jobs.table_frame(measured, check=level))
        assert all(map(overlap, fewer.analyses[0].values, full.analyses[0].values))
        assert check_error(fewer) <= target


def test_the_hotel_is_predicted_as_well_as_by_a_spline(measured):
    ours, splines = [], []
    for event in range(1, 7):
        result = driftline.identify(jobs.hotel(measured, event, check=2))
        assert 4.0 < result.modes[0].frequency.value < 4.9
        ground, level, roof = result.histories.measured.T
        ours.append(check_error(result))
        splines.append(error(interpolate.CubicSpline([0, 6], [ground, roof])(2), level))
    assert np.median(ours) <= 1.1 * np.median(splines)


def test_the_hotel_claims_no_six_stiffnesses_and_raises_no_alarm(measured):
    events = [driftline.identify(jobs.hotel(measured, event)) for event in range(1, 7)]
    for result in events:
        assert 4.0 < result.modes[0].frequency.value < 4.9
        assert sum(storey.determined for storey in result.storeys) <= 2
        assert [(group.first, group.last) for group in result.groups] == [(1, 2), (3, 6)]
        assert result.analyses[0].change is None
        assert result.verdict.outcome == "no-evidence"
    alarms = [driftline.compare(events[:i] + events[i + 1 :], events[i]).alarm for i in range(6)]
    assert sum(alarms) <= 1


def test_the_damaged_building_is_reported_to_have_changed(measured):
    job = jobs.icsb(measured)
    job["building"]["height"] = [f"{inches} in" for inches in (174, 162, 162, 162, 162, 158)]
    result = driftline.identify(job)
    assert codes(result)[0] == "structure-changed"
    assert result.verdict.outcome == "damage"
    assert result.storeys[0].peak_drift_ratio.low < 0.0201 < result.storeys[0].peak_drift_ratio.high
    early, late = (driftline.identify(jobs.icsb(measured, window)) for window in ([0, 4.5], [11, 58]))
    assert driftline.compare(early, late).alarm


def test_the_simulated_tower_under_the_taft_record(measured):
    """The record hardly shakes its first mode, so the base can look like an upper floor."""
    response = examples.tower_response(examples.taft(measured))
    records = examples.tower_records(response, truth.TOWER_LEVELS[1:], 0.1).values
    result = jobs.identify_building(records, 0.02, truth.TOWER_MASS, truth.TOWER_LEVELS)
    assert all(sensor.used for sensor in result.sensors)
    assert worst_error(result, truth.TOWER_STIFFNESS) < 0.04


def test_a_steel_frame_with_every_floor_measured_has_narrow_intervals_that_hold(measured):
    file = measured / "buffalo" / "fbgm162s1.csv"
    sensors = [{"level": 0, "channel": "table", "file": file}]
    sensors += [{"level": n, "channel": f"floor {n}", "relative": False, "file": file} for n in (1, 2, 3)]
    result = driftline.identify({"building": {"storeys": 3, "height": 1.143}, "sensor": sensors})
    for storey, shear_over_drift in zip(result.storeys, (531, 356, 261), strict=True):
        assert storey.stiffness.low < shear_over_drift < storey.stiffness.high < 1.45 * storey.stiffness.low


# Peak and residual drifts of the three storeys of the Buffalo frame, inches.
BUFFALO = {
    1: ((0.441, 0.562, 0.503), (0, 0, 0)),
    3: ((1.360, 1.752, 1.603), (-0.13, -0.20, -0.19)),
    5: ((1.986, 2.562, 2.355), (-0.39, -0.45, -0.45)),
}


@pytest.mark.parametrize("run", BUFFALO)
def test_the_steel_frame_s_drifts_and_yielding_from_displacements_and_from_accelerations(measured, run):
    (peaks, residuals), gauges = BUFFALO[run], driftline.identify(jobs.buffalo(measured, run)[0])
    assert [45 * one.peak_drift_ratio.value for one in gauges.storeys] == pytest.approx(peaks, rel=0.03)
    assert [45 * one.residual_drift_ratio.value for one in gauges.storeys] == pytest.approx(
        residuals, abs=0.04
    )
    job, records = jobs.buffalo(measured, run, accelerometers=True)
    result = driftline.identify(job, **records)
    for storey, peak in zip(result.storeys, peaks, strict=True):
        assert storey.peak_drift_ratio.low < peak / 45 < storey.peak_drift_ratio.high
    for one in (gauges, result):
        assert one.verdict.outcome == ("no-evidence" if run == 1 else "damage")
        assert all(sensor.used for sensor in one.sensors)
        assert "clock-offset" not in codes(one)


def test_tracking_does_not_call_the_yielded_frame_s_recovery_a_gain(measured):
    job, records = jobs.buffalo(measured, 4, accelerometers=True)
    result = driftline.track(job, **records)
    assert result.alarm
    assert not result.lasting_change


def test_the_travel_of_friction_pendulum_bearings(measured):
    job, records = jobs.buffalo(measured, "fp", accelerometers=True)
    result = driftline.identify(job, **records)
    assert result.analyses[0].isolators[0].peak_travel.value == pytest.approx(3.36 * 0.0254, rel=0.1)
    assert not result.alarm
