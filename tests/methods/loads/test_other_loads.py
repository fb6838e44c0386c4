"""Forces on known floors, and ground motion."""

import numpy as np
import pytest

import driftline
from tests.methods.loads.ground import STIFFNESS, ground_error, shaken
from tests.methods.loads.tower import BLOCK, coverage, error, respond, within
from tests.methods.loads.unison import recover_force
from tests.support.scores import codes

SENSORS = [(3, 2), (6, 2), (9, 2), (12, 2)]


def test_two_forces_are_told_apart():
    forces = np.zeros((8000, 12))
    forces[:, [3, 8]] = within(np.random.default_rng(0).normal(size=(8000, 2)), 0.04, 0.3, 4) * [1e4, 3e4]
    shaking = respond(BLOCK, forces, 0.04)
    job, records = shaking.records(SENSORS, 0.03)
    result = driftline.loads(job | {"load": {"kind": "force", "level": [9, 4]}}, records)
    for level in (4, 9):
        name, truth = f"level_{level}", shaking.forces[:, level - 1]
        assert error(result.loads[name], truth) < 0.25
        assert coverage(result.loads[name], result.loads_sd[name], truth, 0.04, result.band) > 0.9
    assert not result.loads["level_5"].any()


def harmonic(cycles):
    forces = np.zeros((6000, 12))
    forces[:, 11] = 1e4 * np.sin(2 * np.pi * cycles * np.arange(6000) / 6000)
    shaking = respond(BLOCK, forces, 0.04)
    job, records = shaking.records(SENSORS, 0.05)
    return driftline.loads(job | {"load": {"kind": "force", "level": 12}}, records), shaking.forces[:, 11]


@pytest.mark.parametrize("cycles", [120, 300])
def test_a_harmonic_force(cycles):
    result, force = harmonic(cycles)
    assert all(sensor.used for sensor in result.sensors)
    assert error(result.loads["level_12"], force) < 0.03


def test_a_tone_at_which_the_loaded_floor_stands_still_is_called_rough():
    result, force = harmonic(191)
    assert "poor-fit" in codes(result)
    assert np.mean(np.abs(result.loads["level_12"] - force) < 1.96 * result.loads_sd["level_12"]) > 0.9


def test_the_measured_force_of_the_unison_frame(measured, tmp_path):
    result = recover_force(measured, tmp_path)
    assert result.comparison.correlation > 0.8


def test_ground_motion_with_the_stiffness_unknown(tmp_path):
    job, records, ground = shaken(0, relative=True, dt=0.002)
    result = driftline.loads(job, records)
    assert ground_error(result, ground) < 0.06
    result.save(tmp_path)
    assert (tmp_path / "loads.csv").read_text("utf-8").startswith("time,ground_acceleration\n")


def test_absolute_floor_records_need_the_stiffness():
    job, records, ground = shaken(0, relative=False, dt=0.005)
    with pytest.raises(driftline.AnalysisError, match="cannot be known"):
        driftline.loads(job, records)
    job["building"] |= {"stiffness": STIFFNESS, "damping": [0.01, 0.0214]}
    result = driftline.loads(job, records)
    assert ground_error(result, ground) < 0.1
    assert error(result.histories.acceleration[:, 0], ground) < 0.2
    assert max(sensor.error for sensor in result.sensors) < 0.06
    assert "model-unchecked" in codes(result)
