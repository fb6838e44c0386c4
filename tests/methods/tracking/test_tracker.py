"""The default tracker on simulated and measured records."""

import json

import numpy as np
import pytest
from scipy import fft

import driftline
from benchmarks.tracking import intact, sudden_loss
from tests.methods.tracking.scenarios import building, site, walled
from tests.support import jobs, truth
from tests.support.scores import agree


def run(case, records=None, **tables):
    return driftline.track(case.job | tables, case.records if records is None else records, dt=case.dt)


def at(result, name, time):
    return np.interp(time, result.table["time"], result.table[name])


def test_a_sudden_loss_is_placed_and_sized_within_three_seconds():
    assert sum(sudden_loss(seed)["met"] for seed in range(4)) >= 3


def test_intact_buildings_raise_no_alarm_and_lie_within_the_intervals():
    runs = [intact(seed) for seed in range(4, 7)]
    assert not any(one["alarm"] for one in runs)
    assert np.mean([[one["frequency"], one["stiffness"]] for one in runs], axis=0).min() > 0.9


@pytest.mark.parametrize("seed", [2, 5])
def test_a_tall_building_raises_no_alarm_as_the_shaking_fades_into_noise(seed):
    random, mass, levels = np.random.default_rng(seed), np.ones(20), range(0, 21, 3)
    springs = truth.springs(np.full(20, 8000.0))
    ground = truth.earthquake(random, 90, 0.02)
    motion = truth.shake(mass, springs, truth.rayleigh(mass, springs, 0.02), ground, 0.02)
    job = {"building": {"storeys": 20}, "sensor": [{"level": level} for level in levels]}
    records = truth.noisy(random, motion.acceleration[:, levels], 0.05)
    assert driftline.track(job, records, dt=0.02, unit="m/s2").changes == []


def test_a_loss_that_the_sensors_cannot_place_names_the_group():
    case = building(1, 0.3, levels=(0, 8))
    result = run(case)
    change = result.changes[0]
    assert not change.placed and change.storeys == list(range(1, 9)) and change.lasting
    assert "somewhere in storeys 1 to 8" in result.summary().lower()


def test_a_change_soon_after_the_start_is_found():
    case = building(0, 0.3, time=4.0, duration=20)
    (change,) = run(case).changes
    assert change.storeys == [case.storey] and change.time == pytest.approx(4, abs=0.7)


def test_a_slow_loss_adds_up():
    case = building(1, 0.3, over=8)
    net = run(case).tracks[0].net_change
    assert net.storeys == [case.storey] and net.loss.value == pytest.approx(0.3, abs=0.04)


def test_gaps_and_a_dead_sensor_are_missing_data():
    case = building(2, 0.25, storey=1, time=12.0)
    records = case.records.copy()
    records[500:530, 0] = records[700:900] = records[950:, 3] = np.nan
    records[np.random.default_rng(0).random(records.shape) < 0.01] = np.nan
    result = run(case, records)
    assert [change.storeys for change in result.changes] == [[1]]
    assert at(result, "informed", 9.0) == 0
    assert at(result, "stiffness_1", 16) / case.stiffness[0] == pytest.approx(0.75, abs=0.04)


def test_a_loss_outlasts_an_abrupt_end_and_a_quiet_spell():
    case = building(1)
    quiet = 0.05 * case.records.std(axis=0) * np.random.default_rng(1).normal(size=(2000, 6))
    result = run(case, np.vstack([quiet, case.records, quiet]))
    assert [(change.storeys, change.lasting) for change in result.changes] == [([case.storey], True)]


def test_units_and_amplitude_do_not_matter():
    case = building(3, duration=15)
    small, large = (run(case, factor * case.records).table for factor in (1e-6, 1e3))
    for name in small:
        np.testing.assert_allclose(small[name], large[name], rtol=1e-4)


def test_a_velocity_sensor_serves_too():
    case = building(3, 0.0, duration=20, noise=0.01)
    frequency = fft.rfftfreq(len(case.records), case.dt).clip(1e-3)
    records, job = case.records.copy(), case.job
    records[:, 3] = fft.irfft(fft.rfft(records[:, 3]) / (2j * np.pi * frequency))
    job["sensor"][3] |= {"unit": "m/s", "relative": False}
    result = driftline.track(job, records, dt=case.dt)
    assert not result.changes and result.sensors[3].error < 0.05
    assert at(result, "frequency_1", 15) == pytest.approx(case.frequency, rel=0.01)


def test_a_layer_of_soil_that_softens():
    job, records = site(0)
    result = driftline.track(job, records, dt=0.01)
    assert [change.layers for change in result.changes] == [[2]]
    assert [at(result, f"vs_{n}", 11) for n in (1, 2, 3)] == pytest.approx([180, 250, 350], rel=0.03)
    assert at(result, "vs_2", 16) == pytest.approx(200, rel=0.03)


@pytest.mark.parametrize("name", ["shear", "bending shear", "wall", "wall, three floors", "soil"])
def test_track_and_identify_agree_within_their_intervals(name):
    if name == "soil":
        (job, records), dt = site(1, loss=0.0), 0.01
    elif "wall" in name:
        (job, records, _), dt = walled(0, range(7) if name == "wall" else (0, 2, 4, 6)), 0.005
    else:
        case = building(2, 0.0, flawed=name != "shear")
        job, records, dt = case.job, case.records, case.dt
    tracked = driftline.track(job, records, dt=dt)
    identified = driftline.identify(job, records, dt=dt).analyses[0]
    assert not tracked.changes
    pairs = [
        (part.value, whole) for part, whole in zip(tracked.tracks[0].parts, identified.values, strict=True)
    ]
    for part, whole in [*pairs, (tracked.tracks[0].first_frequency_at_end, identified.modes[0].frequency)]:
        assert agree(part, whole)
        assert part.value == pytest.approx(whole.value, rel=0.15 if "three" in name else 0.06)


def test_two_directions_are_saved_apart(tmp_path):
    along, across = building(4, 0.25, duration=16), building(5, 0.0, duration=16)
    sensors = [sensor | {"azimuth": azimuth} for azimuth in (90, 0) for sensor in along.job["sensor"]]
    result = run(along, np.hstack([along.records, across.records]), sensor=sensors, name="<b>$x$")
    assert [(one.direction, one.storeys) for one in result.changes] == [("x", [along.storey])]
    result.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved["lasting_change"] and saved["files"] == ["report.html", "track.csv", "track_y.csv"]
    table = np.genfromtxt(tmp_path / "track_y.csv", delimiter=",", names=True)
    assert table["frequency_1"][-1] == pytest.approx(across.frequency, rel=0.01)
    assert "<b>$x$" not in (tmp_path / "report.html").read_text()


def test_what_cannot_be_tracked_is_refused():
    case = building(0, duration=10)
    with pytest.raises(driftline.AnalysisError):
        run(case, np.random.default_rng(0).normal(size=case.records.shape))
    with pytest.raises(driftline.AnalysisError, match="sensor at the base"):
        run(case, case.records[:, 1:], sensor=case.job["sensor"][1:])
    with pytest.raises(driftline.InputError, match="cannot track"):
        run(case, analysis={"method": "pkf"})
    with pytest.raises(driftline.InputError, match="is for a site"):
        run(case, analysis={"method": "soil-dd1"})


@pytest.mark.parametrize("method", ["building-ekf", "decoupled-ekf", "spline-lif"])
def test_published_methods_follow_a_loss(method):
    case = building(1, 0.3, storeys=3, levels=range(4), storey=1, time=8.0, duration=20, noise=0.02)
    result = run(case, analysis={"method": method})
    assert result.tracks[0].details["Method"] == method
    assert at(result, "stiffness_1", [7.5, 14]) / case.stiffness[0] == pytest.approx([1, 0.7], abs=0.08)


def test_dd1_follows_the_soil():
    job, records = site(0)
    result = driftline.track(job | {"analysis": {"method": "soil-dd1"}}, records, dt=0.01)
    assert at(result, "vs_2", 18) / at(result, "vs_2", 11) == pytest.approx(0.8, abs=0.07)


def test_the_imperial_county_services_building_fails(measured):
    result = driftline.track(jobs.icsb(measured))
    time, frequency = result.table["time"], result.table["frequency_1"]
    # A simple spectral fit gives 1.17 Hz early on, and `identify` 1.43. The tracker lies between them.
    assert np.all((frequency >= 1.17) & (frequency <= 1.35), where=time < 4.5)
    # The simple fit gives 0.60 to 0.70 Hz over long windows; short ones swing 0.03 Hz further either way.
    assert np.all((frequency >= 0.57) & (frequency <= 0.73), where=time >= 11)
    loss = result.tracks[0].net_change.loss
    assert loss.low > 0.4 and loss.high > 1 - (0.70 / 1.17) ** 2


def test_delaney_park_softens_and_recovers(measured):
    pytest.importorskip("obspy")
    table = driftline.track(jobs.delaney_park(measured, [30, 150])).table
    early, strong, coda = (
        np.median(table["mean_vs"][(table["time"] > first) & (table["time"] < last)])
        for first, last in ((38, 44), (50, 60), (110, 150))
    )
    assert strong < 0.95 * min(early, coda)


@pytest.mark.parametrize("event", range(1, 7))
def test_the_hotel_has_no_lasting_change(measured, event):
    result = driftline.track(jobs.hotel(measured, event))
    assert not result.lasting_change and not any(change.lasting for change in result.changes)
    assert 4.1 < at(result, "frequency_1", 30) < 4.8


def test_the_common_scale_of_masses_and_stiffnesses_does_not_creep():
    case = building(1, 0.0, storeys=3, levels=range(4), duration=10)
    live = driftline.Tracker(case.job, dt=case.dt)
    live.feed(case.records)
    tracker = live._session.lanes[0].tracker
    factors = tracker.state.moments[-1].belief.mean[tracker.model.masses]
    assert abs(factors.mean()) < 1e-3 * np.abs(factors).max()
