"""Constraints, kinds of sensor, gaps and virtual sensing, on the five-storey frame."""

import numpy as np
import pytest

import driftline
from driftline import AnalysisError, InputError
from tests.support import truth
from tests.support.jobs import identify_building
from tests.support.scores import check_error, codes, error, holds, values, worst_error

MASS, STIFFNESS, DT, LEVELS = truth.FRAME_MASS, truth.FRAME_STIFFNESS, 0.01, [0, 2, 4]
RECORDS, MOTION = truth.frame_records(1, dt=DT)


def frame(records=RECORDS[:, LEVELS], levels=LEVELS, **keys):
    return identify_building(records, DT, MASS, levels, **keys)


def test_every_level_is_rebuilt_within_its_band_from_a_window_that_starts_in_motion():
    tilted = RECORDS[:, [0, 2, 3, 4]] + [0.3, -0.2, 0.1, 0.5]
    result = frame(tilted, [0, 2, 3, 4], check=3, analysis={"window": [6, 20]})
    histories, rows = result.histories, slice(600, 2001)
    assert histories.time[[0, -1]] == pytest.approx([6, 20])
    drift = np.diff(MOTION.displacement[rows], axis=1)
    assert error(histories.acceleration, MOTION.acceleration[rows]).max() < 0.05
    assert error(histories.displacement[:, 1:], MOTION.displacement[rows, 1:]).max() < 0.03
    assert np.mean(np.abs(histories.drift[:, 1:] - drift) < 1.96 * histories.drift_sd[:, 1:]) > 0.9
    for storey, peak in zip(result.storeys, np.abs(drift).max(axis=0) / 3, strict=True):
        assert storey.peak_drift_ratio.value == pytest.approx(peak, rel=0.02)
    assert check_error(result) < 0.06


def test_a_check_sensor_has_no_effect_on_the_fit():
    with_check = frame(RECORDS[:, [0, 2, 3, 4]], [0, 2, 3, 4], check=3)
    np.testing.assert_allclose(values(with_check), values(frame()), rtol=1e-9)


def test_gaps_are_missing_data():
    holed, random = RECORDS[:, LEVELS].copy(), np.random.default_rng(0)
    for column in holed.T:
        for start in random.integers(0, 2970, 5):
            column[start : start + 30] = np.nan
    result = frame(holed)
    assert worst_error(result, values(frame())) < 0.01
    histories = result.histories
    assert error(histories.acceleration, MOTION.acceleration)[1:].max() < 0.05
    inside = np.abs(histories.acceleration - MOTION.acceleration) < 1.96 * histories.acceleration_sd
    assert inside[:, LEVELS][np.isnan(holed)].mean() > 0.85


def test_a_channel_with_no_valid_sample_is_set_aside():
    result = frame(np.column_stack([RECORDS[:, LEVELS], np.full(3000, np.nan)]), [*LEVELS, 5])
    assert [(sensor.used, sensor.error) for sensor in result.sensors if sensor.position == 5] == [
        (False, None)
    ]
    assert worst_error(result, STIFFNESS) < 0.01


def test_fixed_grouped_and_bounded_storeys():
    result = frame(stiffness=[18415, 9e3, 9e3, 9e3, 9e3], fixed=[1], groups=[[2, 3, 4, 5]])
    assert result.storeys[0].stiffness.low == result.storeys[0].stiffness.high == 18415
    assert len(set(values(result)[1:])) == 1
    assert worst_error(result, STIFFNESS) < 0.002
    bounded = frame(bounds=[5e3, 1.7e4])
    assert max(storey.stiffness.high for storey in bounded.storeys) == 1.7e4
    assert any("storey 1 stopped at its bound" in warning for warning in bounded.warnings)


def test_a_model_can_be_held_whole():
    result = frame(stiffness=STIFFNESS, fixed=[1, 2, 3, 4, 5], damping=0.01, fix_damping=True)
    assert error(result.histories.acceleration, MOTION.acceleration).max() < 0.05


def test_a_far_starting_guess_does_no_harm():
    assert worst_error(frame(stiffness=1e9, damping=0.2), STIFFNESS) < 0.01


def test_without_masses_stiffness_is_per_unit_mass():
    job = {"building": {"storeys": 5}, "sensor": [{"level": level} for level in LEVELS]}
    result = driftline.identify(job, RECORDS[:, LEVELS] / 9.80665, dt=DT, unit="g")
    assert result.analyses[0].per_unit_mass
    assert "assumed-masses" in codes(result)
    assert holds(result, STIFFNESS / 9.2).all()


def test_displacement_sensors_beside_an_accelerometer():
    moved = truth.noisy(np.random.default_rng(0), MOTION.displacement[:, [3, 5]], 0.01)
    sensors = [{"level": 0, "unit": "m/s2"}, {"level": 3, "unit": "mm"}, {"level": 5, "unit": "mm"}]
    job = {"building": {"storeys": 5, "mass": MASS}, "sensor": sensors}
    result = driftline.identify(job, np.column_stack([RECORDS[:, 0], 1e3 * moved]), dt=DT)
    assert worst_error(result, STIFFNESS) < 0.02


@pytest.mark.parametrize("relative", [True, False])
def test_unknown_ground_motion(relative):
    floors = MOTION.acceleration[:, 1:] - relative * MOTION.acceleration[:, :1]
    sensors = [{"level": level, "relative": relative} for level in range(1, 6)]
    job = {"building": {"storeys": 5, "mass": MASS}, "load": {"kind": "ground"}, "sensor": sensors}
    result = driftline.identify(job, truth.noisy(np.random.default_rng(0), floors, 0.05), dt=DT, unit="m/s2")
    np.testing.assert_allclose(values(result)[1:], STIFFNESS[1:], rtol=0.01)
    assert [storey.determined for storey in result.storeys] == [relative, True, True, True, True]
    assert ("unknown-ground" in codes(result)) != relative
    assert ("slow-motion-missing" in codes(result)) == relative


NOISE = np.random.default_rng(0).normal(size=(3000, 3))
UNRELATED = np.column_stack([truth.frame_records(seed, dt=DT)[0][:, seed] for seed in LEVELS])


@pytest.mark.parametrize(
    ("keys", "kind", "words"),
    [
        ({"records": NOISE}, AnalysisError, "no signal"),
        ({"records": 0 * NOISE}, AnalysisError, "no signal"),
        ({"records": UNRELATED}, AnalysisError, "No model of this kind|no signal"),
        ({"records": RECORDS[600:720, LEVELS]}, AnalysisError, "too short"),
        ({"levels": [0, 2, 6]}, InputError, "above the roof"),
        ({"analysis": {"band": [60, 80]}}, InputError, "end at 50 Hz"),
        ({"analysis": {"method": "likelyhood"}}, InputError, "Did you mean 'likelihood'"),
        ({"analysis": {"options": {"gain": 3}}}, InputError, "not an option"),
        ({"damping": [0.01, 0.02], "damping_model": "storey"}, InputError, "needs 1 or 5 values"),
        ({"fixed": [2]}, InputError, "needs 'stiffness'"),
    ],
)
def test_what_cannot_be_analysed_is_named(keys, kind, words):
    with pytest.raises(kind, match=words):
        frame(**keys)
