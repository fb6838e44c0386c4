import pickle

import numpy as np
import pytest
from scipy.io import savemat

import driftline
from driftline.cli.terminal import show_progress
from driftline.workflows.inputs.prepare import prepare
from tests.records.checks.simulator import add_noise, ground_motion, shake_building
from tests.support.scores import codes


def borehole(turn, east=1.0, reversed_east=False):
    """Return a job and the records of pairs at the surface and at 50 m in a uniform layer."""
    rng = np.random.default_rng(0)
    top = np.array([size * ground_motion(rng, 2000, 0.01, 2.5, 0.6, 0.2) for size in (1, east)])
    delay = 2 * np.pi * np.fft.rfftfreq(2000, 0.01) * 50 / (300 * np.sqrt(1 + 0.06j))
    north, east = np.fft.irfft(np.fft.rfft(top) * np.cos(delay))
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    deep = [cos * north + sin * east, (cos * east - sin * north) * (-1 if reversed_east else 1)]
    sensors = [{"depth": depth, "azimuth": azimuth} for depth in (0, 50) for azimuth in (0, 90)]
    records = np.column_stack([*top, *deep])
    return {"sensor": sensors}, add_noise(rng, records, 0.02), north


@pytest.mark.parametrize("turn", [35, -70, 150])
def test_a_turned_borehole_sensor_is_rotated_back(turn):
    job, records, north = borehole(turn)
    found = prepare(job, records, dt=0.01, unit="m/s2")
    assert codes(found) == ["turned-sensor"] and f"by {turn} degrees" in found.notices[0].text
    along = found.site[0]
    assert along.azimuth == 0 and np.std(along.observations.values[:, -1] - north) < 0.05 * np.std(north)


@pytest.mark.parametrize("case", [(0,), (6,), (0, 1, True), (0, 0.01, True)])
def test_a_borehole_sensor_is_not_rotated_without_proof(case):
    job, records, _ = borehole(*case)
    assert "turned-sensor" not in codes(prepare(job, records, dt=0.01, unit="m/s2"))


def test_two_neighbours_are_exchanged_where_every_floor_has_a_sensor():
    rng = np.random.default_rng(1)
    floors = shake_building(
        ground_motion(rng, 3000, 0.01, 2.5, 0.6, 0.2), 0.01, np.full(3, 1500.0), np.ones(3)
    )
    job = {"building": {"storeys": 3}, "sensor": [{"level": level} for level in (0, 2, 1, 3)]}
    (direction,) = prepare(job, add_noise(rng, floors, 0.02), dt=0.01, unit="m/s2").building
    assert [(one.position, one.used) for one in direction.observations.stations] == [
        (n, True) for n in range(4)
    ]


@pytest.mark.parametrize(("size", "repairs", "used"), [(10, True, False), (10, False, True), (2, True, True)])
def test_a_sensor_with_bursts_is_caught_after_the_fit(frame, size, repairs, used):
    records, time = frame.values.copy(), np.arange(150)
    burst = size * np.abs(records).max() * np.hanning(150) * np.sin(0.9 * time)
    for start in (700, 1300, 2100):
        records[start : start + 150, 2] += burst
    job = frame.job() | {"analysis": {"repairs": repairs}}
    result = driftline.identify(job, records, dt=0.01, unit="m/s2")
    named = {name for one in result.notices if one.code == "outlying-sensor" for name in one.sensors}
    assert named == {result.sensors[2].name} and result.sensors[2].used == used


def test_overrides_and_lost_channels_are_cautions(frame, tmp_path):
    rows = "".join(f"{n / 100},{a:.6f},{b:.6f}\n" for n, (a, b) in enumerate(frame.values[:, [0, 3]]))
    (tmp_path / "a.csv").write_text("time (s),base (g),roof (g)\n" + rows)
    keys = {"file": tmp_path / "a.csv", "unit": "m/s2", "dt": 0.02}
    sensors = [{"level": 0, "channel": "base", **keys}, {"level": 5, "channel": "roof", **keys}]
    found = prepare({"building": {"storeys": 5}, "sensor": sensors})
    assert [(one.code, one.severity) for one in found.notices] == [
        ("step-overridden", "caution"),
        ("unit-overridden", "caution"),
    ]
    (note,) = pickle.loads(pickle.dumps(driftline.read(tmp_path / "a.csv", dt=0.02)[0])).notes
    assert note.code == "step-overridden"


def test_a_number_that_once_counted_a_vector_of_time_is_questioned(frame, tmp_path):
    time = np.arange(len(frame.values)) / 100
    savemat(
        tmp_path / "a.mat", {n: {"t": time, "acc": frame.values[:, i]} for n, i in (("base", 0), ("roof", 3))}
    )
    keys = {"file": tmp_path / "a.mat", "unit": "g"}
    sensors = [{"level": 0, "channel": "base.acc", **keys}, {"level": 5, "channel": 2, **keys}]
    found = prepare({"building": {"storeys": 5}, "sensor": sensors}).notices
    assert [one.sensors for one in found if one.code == "channel-number"] == [("roof.acc",)]


@pytest.mark.parametrize(
    ("header", "form", "garbled"),
    [
        ("time (s),a", "{:.2f}", "0.5#@"),
        ("", "{:.2f}", "x"),
        ("stamp,a", "2024-03-05 10:00:{:05.2f}", "2024-03-05 1?:0"),
        ("stamp,a", "2024-03-05 10:00:{:05.2f}", "2024-83-05 10:00:00.50"),
    ],
)
def test_a_garbled_time_costs_only_its_row(tmp_path, header, form, garbled):
    values = np.sin(np.arange(200.0)).round(4)
    rows = [f"{garbled if n == 50 else form.format(n / 100)},{value}" for n, value in enumerate(values)]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
    (channel,) = driftline.read(tmp_path / "a.csv")
    values[50] = np.nan
    np.testing.assert_array_equal(channel.values, values)
    assert channel.dt == pytest.approx(0.01) and any("line 52" in note for note in channel.notes)


def test_a_step_that_outlasts_the_quiet_start_is_printed(monkeypatch, capsys):
    timers = []

    class Timer:
        def __init__(self, seconds, function):
            timers.append(function)

        start = cancel = lambda self: None

    monkeypatch.setattr("threading.Timer", Timer)
    with show_progress() as show:
        show("Reading")
        show("waiting for the cluster to have a worker")
        assert capsys.readouterr().err == ""
        timers[0]()
    assert capsys.readouterr().err == "waiting for the cluster to have a worker\n"
