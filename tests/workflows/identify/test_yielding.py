"""Yielding, permanent drift, isolators and the verdict, on chains from an independent simulator."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import integrate, signal
from typer.testing import CliRunner

import driftline
from driftline.cli.main import app
from driftline.methods.damage import fragility
from driftline.workflows.inputs.prepare import prepare
from tests.support import bilinear
from tests.support.scores import codes

MASS, HEIGHT, STIFFNESS = [2e5] * 4, 3.5, np.array([1.6e8, 1.4e8, 1.1e8, 0.8e8])
WEAK = np.array([0.012, 0.012, 0.005, 0.012])
LEVELS = [0, 1, 4]


def job(levels=LEVELS, **building):
    table = {"storeys": 4, "height": HEIGHT, "mass": MASS} | building
    return {"building": table, "sensor": [{"level": level} for level in levels]}


def identify(tables, records, unit="m/s2"):
    return driftline.identify(tables, records, dt=bilinear.DT, unit=unit)


@cache
def event(peak=5.0, seed=3):
    acceleration, drift = bilinear.respond(bilinear.shaking(seed, peak), MASS, STIFFNESS, HEIGHT, WEAK)
    return bilinear.noisy(acceleration[:, LEVELS]), drift / HEIGHT


@cache
def yielded():
    return identify(job(system="steel-moment-frame"), event()[0])


@cache
def small():
    return identify(job(), event(0.3, 4)[0])


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def test_a_weak_storey_between_sensors_is_found_with_its_drifts():
    result, drift = yielded(), event()[1]
    peaks, remains = np.abs(drift).max(axis=0), drift[-200:].mean(axis=0)
    analysis, weak = result.analyses[0], result.storeys[2]
    assert peaks[2] > 2.5 * WEAK[2]
    assert result.alarm
    assert result.yielding_probability > 0.99
    assert analysis.worst_storey.number == 3
    assert analysis.largest_drift_ratio.value == pytest.approx(peaks.max(), rel=0.1)
    assert analysis.largest_drift_ratio.high < 2 * analysis.largest_drift_ratio.low
    assert all(holds(one.peak_drift_ratio, true) for one, true in zip(result.storeys, peaks, strict=True))
    assert holds(result.groups[0].residual_drift_ratio, remains[1:].mean())
    assert holds(weak.residual_drift_ratio, remains[2])
    assert holds(weak.yield_drift_ratio, WEAK[2])
    assert holds(weak.ductility, peaks[2] / WEAK[2])
    assert holds(
        weak.dissipated_energy, 0.97 * integrate.trapezoid(analysis.shear[:, 2], HEIGHT * drift[:, 2])
    )
    assert "yielded" in codes(result)
    assert "seems-isolated" not in codes(result)


def test_the_result_is_stored_whole_with_its_loops(tmp_path):
    yielded().save(tmp_path)
    loaded = driftline.load_result(tmp_path)
    assert loaded.model_dump() == yielded().model_dump()
    assert np.loadtxt(tmp_path / "shear.csv", delimiter=",", skiprows=1)[:, 1:] == pytest.approx(
        loaded.analyses[0].shear, rel=1e-4, abs=10
    )
    assert "Evidence of damage" in (tmp_path / "report.html").read_text("utf-8")
    assert yielded().summary().startswith("Verdict: Alarm. EVIDENCE OF DAMAGE")


def test_the_drifts_do_not_depend_on_the_units():
    other = identify(job(mass=[1.0] * 4, system="S1"), event()[0] * 100, "cm/s2")
    assert other.analyses[0].largest_drift_ratio.numbers == pytest.approx(
        yielded().analyses[0].largest_drift_ratio.numbers, rel=0.02
    )


def test_a_large_drift_that_stayed_elastic_is_no_alarm():
    records, drift = event(0.3, 4)
    result = identify(job(), records * 0.02 / np.abs(drift).max())
    assert result.analyses[0].largest_drift_ratio.value == pytest.approx(0.02, rel=0.05)
    assert result.verdict.outcome == small().verdict.outcome == "no-evidence"
    assert result.yielding_probability < 0.01
    assert all(holds(one.residual_drift_ratio, 0) for one in result.storeys)


def test_compare_and_track_count_yielding_though_the_stiffness_came_back():
    compared = driftline.compare(small(), yielded(), drift_limits=[0.01])
    assert compared.alarm
    assert "The building yielded" in compared.summary()
    assert compared.storeys[2].exceedance[0] > 0.9
    followed = driftline.track(job(), event()[0], dt=bilinear.DT, unit="m/s2")
    assert followed.alarm
    assert followed.yielding_probability > 0.9
    assert "poor-baseline" in codes(driftline.compare(yielded(), small()))


def test_records_that_were_high_pass_filtered_do_not_rule_a_residual_drift_out():
    records, drift = event()
    passed = signal.sosfiltfilt(signal.butter(4, 0.15, "high", fs=100, output="sos"), records, axis=0)
    result = identify(job(), passed)
    assert result.alarm
    assert holds(result.groups[0].residual_drift_ratio, drift[-200:, 1:].mean())
    assert holds(result.analyses[0].largest_drift_ratio, np.abs(drift).max())


def test_displacement_sensors_keep_the_permanent_drift_even_without_a_record_of_the_ground():
    drift = event()[1]
    result = identify(
        job([1, 2, 3, 4]) | {"load": {"kind": "ground"}},
        bilinear.noisy(HEIGHT * drift.cumsum(axis=1), 0.002),
        "m",
    )
    assert [one.peak_drift_ratio.value for one in result.storeys] == pytest.approx(
        np.abs(drift).max(axis=0), rel=0.03
    )
    assert result.storeys[2].residual_drift_ratio.value == pytest.approx(drift[-200:, 2].mean(), rel=0.1)
    assert result.alarm


@cache
def on_isolators():
    weight, spring = 9.80665 * sum(MASS), 5e7
    stiffness, ratios = (
        np.array([spring, 6e8, 5e8, 4e8]),
        np.array([0.05 * weight / spring / HEIGHT, 1, 1, 1]),
    )
    acceleration, drift = bilinear.respond(
        bilinear.shaking(5, 6.0), MASS, stiffness, HEIGHT, ratios, 0.1, p_delta=False
    )
    return bilinear.noisy(acceleration[:, LEVELS]), np.abs(drift).max(axis=0)


def test_the_travel_of_isolators_is_neither_drift_nor_damage():
    records, peaks = on_isolators()
    result = identify(job(isolated=[1]), records)
    (isolator,) = result.analyses[0].isolators
    assert isolator.peak_travel.value == pytest.approx(peaks[0], rel=0.05)
    assert holds(result.analyses[0].largest_drift_ratio, peaks[1:].max() / HEIGHT)
    strength = 0.9 * 0.05 * 9.80665 * sum(MASS)
    secant = 5e6 + strength / peaks[0]
    assert isolator.effective_period.value == pytest.approx(2 * np.pi * np.sqrt(sum(MASS) / secant), rel=0.05)
    loop = 4 * strength * (peaks[0] - strength / 4.5e7)
    assert isolator.effective_damping.value == pytest.approx(
        loop / (2 * np.pi * secant * peaks[0] ** 2), rel=0.1
    )
    assert result.verdict.outcome == "no-evidence"
    assert not driftline.compare(
        identify(job(isolated=[1]), on_isolators()[0][:450]), result, drift_limits=[0.005]
    ).alarm


def test_isolators_that_the_job_does_not_name_are_measured_and_suggested():
    records, peaks = on_isolators()
    result = identify(job(), records)
    assert "seems-isolated" in codes(result)
    assert HEIGHT * result.storeys[0].peak_drift_ratio.value == pytest.approx(peaks[0], rel=0.1)


def test_damage_states_follow_the_curves_of_hazus_or_of_the_user():
    states = yielded().analyses[0].damage_states
    assert sum(states.values()) == pytest.approx(1)
    assert max(states, key=states.get) in ("moderate", "extensive")
    assert fragility.medians("S1L", "high") == pytest.approx([0.006, 0.012, 0.03, 0.08])
    assert fragility.medians("Concrete moment frame", "pre") == pytest.approx([0.004, 0.0064, 0.016, 0.04])
    exact = fragility.damage_states((0.012,) * 3, fragility.medians("steel", "high"), 0.4)
    assert exact["none"] + exact["slight"] == pytest.approx(0.5)
    own = identify(job(damage_drifts=["0.001 %", "0.002 %", "0.004 %", "5 %"]), event(0.3, 4)[0])
    assert own.analyses[0].damage_states["extensive"] > 0.99


def test_an_alarm_has_its_own_exit_status_only_on_request(tmp_path):
    yielded().save(tmp_path / "after")
    small().save(tmp_path / "before")
    identify(job(), event(0.4, 6)[0]).save(tmp_path / "sound")
    for current, flags, status in (
        ("after", [], 0),
        ("after", ["--fail-on-alarm"], 4),
        ("sound", ["--fail-on-alarm"], 0),
    ):
        arguments = ["compare", tmp_path / "before", "--current", tmp_path / current, "-o", tmp_path / "out"]
        assert CliRunner().invoke(app, [*map(str, arguments), *flags]).exit_code == status
        assert json.loads((tmp_path / "out" / "result.json").read_text())["alarm"] == (current == "after")


def test_channels_that_share_a_time_column_are_never_shifted(tmp_path):
    records = event(0.3, 4)[0].copy()
    records[:, 1] = np.roll(records[:, 1], 3)
    assert "clock-offset" in codes(identify(job(), records))
    table = np.column_stack([bilinear.DT * np.arange(len(records)), records])
    np.savetxt(tmp_path / "one.csv", table, delimiter=",", header="time,a,b,c", comments="")
    tables = job()
    for sensor, name in zip(tables["sensor"], "abc", strict=True):
        sensor |= {"file": tmp_path / "one.csv", "channel": name, "unit": "m/s2"}
    result = driftline.identify(tables)
    assert "clock-offset" not in codes(result)
    assert all(sensor.used for sensor in result.sensors)


def pulse(seed, peak):
    """Return the records and the drift ratios under about three seconds of shaking."""
    ground = bilinear.shaking(seed, peak)
    time = bilinear.DT * (np.arange(len(ground)) - np.abs(ground).argmax())
    acceleration, drift = bilinear.respond(
        ground * np.exp(-((time / 1.2) ** 2)), MASS, STIFFNESS, HEIGHT, WEAK
    )
    return acceleration, drift / HEIGHT


def test_with_two_sensors_yielding_does_not_pass_for_noise():
    acceleration, drift = pulse(3, 6.0)
    result = identify(job([0, 4]), bilinear.noisy(acceleration[:, [0, 4]]))
    assert np.abs(drift).max() > 2.5 * WEAK[2]
    assert result.analyses[0].unexplained > 0.1
    assert result.alarm


@pytest.mark.parametrize(("seed", "peak"), [(1, 0.3), (5, 3.0), (1, 6.0), (4, 6.0), (8, 6.0)])
def test_neither_ringing_nor_yielding_after_a_pulse_is_a_sensors_fault(seed, peak):
    records = bilinear.noisy(pulse(seed, peak)[0][:, LEVELS])
    (found,) = prepare(driftline.load_job(job()), records, dt=bilinear.DT, unit="m/s2").building
    assert all(station.used for station in found.observations.stations)
    np.testing.assert_allclose(
        *(one - one.mean(axis=0) for one in (found.observations.values, records)), atol=1e-12
    )


@pytest.mark.parametrize("command", [driftline.identify, driftline.track])
def test_a_clock_offset_that_could_pass_for_yielding_is_settled_by_the_fit(frame, command):
    records = np.column_stack([np.roll(frame.values[:, 0], -8), frame.values[:, 1:]])[:1000]
    assert prepare(driftline.load_job(frame.job()), records, dt=frame.dt, unit="m/s2").shifted
    result = command(frame.job(), records, dt=frame.dt, unit="m/s2")
    assert result.verdict.outcome == "no-evidence"
    assert "was shifted" in next(one.text for one in result.notices if one.code == "clock-offset")


def test_yielding_that_could_pass_for_a_clock_offset_is_not_shifted_away():
    result = identify(job(), bilinear.noisy(pulse(1, 6.0)[0][:, LEVELS]))
    assert result.alarm
    assert "nothing was changed" in next(one.text for one in result.notices if one.code == "clock-offset")


@pytest.mark.parametrize(("levels", "noise"), [([0, 4], 0.05), ([0, 2], 0.1), ([0, 1, 4], 0.2)])
def test_few_or_noisy_sensors_never_call_a_yielded_building_sound(levels, noise):
    acceleration, drift = bilinear.respond(bilinear.shaking(5, 3.0), MASS, STIFFNESS, HEIGHT, WEAK)
    assert np.abs(drift[:, 2]).max() > 1.3 * WEAK[2] * HEIGHT
    result = identify(job(levels), bilinear.noisy(acceleration[:, levels], noise))
    assert result.verdict.outcome != "no-evidence"
    assert all(sensor.used for sensor in result.sensors)
    # The quiet end of the record is where a jump in the slow motion would show.
    assert np.abs(result.histories.acceleration[-100:]).max() < 0.5 * np.abs(acceleration).max()


def test_noise_that_could_hide_yielding_is_named_and_the_linear_drifts_are_kept():
    acceleration, drift = bilinear.respond(bilinear.shaking(4, 5.0), MASS, STIFFNESS, HEIGHT, np.ones(4))
    result = identify(job(), bilinear.noisy(acceleration[:, LEVELS], 0.2))
    assert result.verdict.outcome == "cannot-tell"
    assert any("so much noise" in reason for reason in result.verdict.reasons)
    largest = result.analyses[0].largest_drift_ratio
    assert holds(largest, np.abs(drift).max() / HEIGHT) and largest.high < 1.6 * largest.low
