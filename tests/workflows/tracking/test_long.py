"""Recordings that are tracked a stretch at a time."""

import numpy as np
import pytest

import driftline
from driftline.records import chunks
from driftline.records.align import resample
from driftline.workflows.tracking import long
from tests.methods.tracking.scenarios import building
from tests.support.scores import codes

CASE = building(1, 0.3, storeys=5, levels=range(6), storey=2, time=14.0, duration=24, noise=0.02)


@pytest.fixture(autouse=True)
def small_memory(monkeypatch):
    monkeypatch.setattr(long, "MOST_VALUES", 5000)
    monkeypatch.setattr(long, "STRETCH", 1300)
    monkeypatch.setattr(chunks, "PIECE_BYTES", 4000)


def from_files(folder, records, **tables):
    sensors = []
    for sensor, values in zip(CASE.job["sensor"], records.T, strict=True):
        np.save(path := folder / f"{sensor['level']}.npy", values)
        sensors.append(sensor | {"file": str(path), "dt": CASE.dt})
    result = driftline.track(CASE.job | {"sensor": sensors} | tables)
    assert "unchecked-sensors" in codes(result)
    return result


def test_stretches_give_the_rows_of_the_whole_record(tmp_path):
    window = {"analysis": {"window": [1.5, 20]}}
    found = from_files(tmp_path, CASE.records, **window)
    whole = driftline.track(CASE.job | window, CASE.records, dt=CASE.dt)
    for name, column in whole.table.items():
        np.testing.assert_allclose(found.table[name], column, rtol=1e-6)
    assert [change.storeys for change in found.changes] == [[2]] and len(found.checksums) == 6


def test_faults_are_repaired_in_every_stretch(tmp_path):
    records = CASE.records * [1, 1, -1, 100, 0, 1]
    records[:, 1] = resample(records[:, 1], -12, 1, len(records))
    records[2100, 5] = 10 * np.abs(records[:, 5]).max()
    result = from_files(tmp_path, records)
    assert {"clock-offset", "reversed-polarity", "wrong-gain", "dead-sensor", "spikes"} <= set(codes(result))
    assert [change.storeys for change in result.changes] == [[2]]
    assert result.tracks[0].net_change.loss.value == pytest.approx(0.3, abs=0.03)
    assert max(sensor.error for sensor in result.sensors if sensor.used) < 0.05


@pytest.mark.parametrize("delay", [-4, 100])
def test_a_repair_holds_across_the_ends_of_stretches(tmp_path, frame, delay):
    records, job = frame.values * [1, -1, 100, 1], frame.job()
    records[:, 0] = np.roll(records[:, 0], delay)
    np.save(tmp_path / "all.npy", records)
    for number, sensor in enumerate(job["sensor"], start=1):
        sensor |= {"file": str(tmp_path / "all.npy"), "channel": number, "dt": frame.dt, "unit": "m/s2"}
    parts = list(long.stretches_if_long(driftline.load_job(job), lambda step: None))
    values = np.vstack([part.building[0].observations.values for part in parts])
    assert len(parts) == 3 and np.isnan(values).sum() == abs(delay)
    np.testing.assert_allclose(values[4:-100], frame.values[4:-100], rtol=1e-12)


def test_without_repairs_a_long_recording_is_only_reported_on(tmp_path):
    result = from_files(tmp_path, CASE.records * [1, 1, 1, 1, 2, 1], analysis={"repairs": False})
    assert (result.notices[0].code, result.notices[0].severity) == ("wrong-gain", "danger")
    assert all(sensor.used for sensor in result.sensors)
