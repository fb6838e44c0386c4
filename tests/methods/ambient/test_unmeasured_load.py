import numpy as np
import pytest
from scipy import signal

import driftline
from driftline import AnalysisError, InputError
from tests.methods.ambient import simulator
from tests.methods.papers.h_fractional import oscillator
from tests.support.scores import codes

DT = 0.02
TIME = np.arange(60000) * DT / simulator.OVERSAMPLING


def case(storeys, levels, quantities=None, extra=None, **options):
    """Five minutes of wind, plus an `extra` force on every floor made from the first frequency."""
    random = np.random.default_rng(0)
    model = simulator.building(random, storeys, **options)
    load = simulator.forces(random, storeys, "wind")
    if extra:
        force = extra(model.frequency[0])
        load += 2e3 * force[:, None] / force.std()
    motion = simulator.respond(model, load)
    return model, motion, *simulator.measure(random, model, motion, levels, quantities)


def stiffness(result, model):
    """Each storey's value, low and high over the truth, and whether it is determined."""
    storeys = result.analyses[0].storeys
    table = np.array([(one.stiffness.value, one.stiffness.low, one.stiffness.high) for one in storeys])
    return *(table.T / model.apparent), np.array([one.determined for one in storeys])


def assert_found(result, model, tolerance):
    value, low, high, determined = stiffness(result, model)
    assert value == pytest.approx(1, abs=tolerance)
    assert determined.all()
    assert np.mean((low < 1) & (high > 1)) >= 0.8


def narrow_band(ratio):
    def force(first):
        omega = 2 * np.pi * ratio * first
        shaping = signal.bilinear([1, 0], [1, 0.06 * omega, omega**2], 1 / TIME[1])
        return signal.lfilter(*shaping, np.random.default_rng(1).normal(size=len(TIME)))

    return force


def test_a_soft_storey_and_the_modes_are_found_in_wind(tmp_path):
    model, _, job, records = case(6, range(1, 7), soft=2)
    del job["load"]
    result = driftline.identify(job, records, dt=DT)
    assert_found(result, model, 0.04)
    assert [mode.frequency.value for mode in result.analyses[0].modes[:4]] == pytest.approx(
        model.frequency[:4], rel=0.015
    )
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").is_file()


def test_mixed_sensors_give_the_motion_of_every_level_and_predict_a_check_sensor():
    quantities = ["acceleration", "velocity", "acceleration", "displacement", "acceleration"]
    model, motion, job, records = case(5, [1, 3, 4, 5, 5], quantities)
    job["sensor"][2]["role"] = "check"
    analysis = (result := driftline.identify(job, records, dt=DT)).analyses[0]
    assert_found(result, model, 0.06)
    assert analysis.sensors[2].error < 0.3
    truth = motion["displacement"] - motion["displacement"].mean(axis=0)
    error = (analysis.histories.displacement - truth)[:, 1:]
    assert np.all(error.std(axis=0) < 0.15 * truth[:, 1:].std(axis=0))
    assert np.mean(np.abs(error) < 1.96 * analysis.histories.displacement_sd[:, 1:]) > 0.85


def test_results_do_not_depend_on_amplitude():
    model, _, job, records = case(4, [2, 4])
    small, large = (stiffness(driftline.identify(job, scale * records, dt=DT), model) for scale in (1e-4, 50))
    assert np.array(small) == pytest.approx(np.array(large), rel=1e-4)


def test_gaps_are_bridged_and_widen_the_motion():
    model, _, job, records = case(5, [1, 3, 5, 2])
    records[:, 3] = np.nan
    records[np.random.default_rng(0).random(records.shape) < 0.02] = np.nan
    records[3000:5000, 1] = records[9000:9500] = np.nan
    result = driftline.identify(job, records, dt=DT)
    assert_found(result, model, 0.06)
    deviation = result.analyses[0].histories.acceleration_sd[:, 3]
    assert deviation[9250] > deviation[4000] > np.median(deviation)


def test_a_roof_sensor_gives_modes_but_does_not_claim_the_storeys():
    model, _, job, records = case(10, [10])
    analysis = driftline.identify(job, records, dt=DT).analyses[0]
    assert [mode.frequency.value for mode in analysis.modes[:2]] == pytest.approx(
        model.frequency[:2], rel=0.02
    )
    assert not any(storey.determined for storey in analysis.storeys)
    whole = analysis.groups[0].stiffness
    assert whole.low < 1 / np.sum(1 / model.stiffness) < whole.high


@pytest.mark.parametrize(
    "extra",
    [lambda first: np.sin(2 * np.pi * 0.6 * first * TIME), narrow_band(0.6)],
    ids=["tone", "load peak"],
)
def test_a_false_peak_below_the_first_mode_is_named_and_left_out(extra):
    model, _, job, records = case(5, range(1, 6), extra=extra)
    result = driftline.identify(job, records, dt=DT)
    assert_found(result, model, 0.04)
    assert "stray-peaks" in codes(result)


def test_two_peaks_that_cannot_be_told_apart_are_settled_by_the_spectrum(tmp_path):
    model, _, job, records = case(1, [1], extra=narrow_band(0.6))
    result = driftline.identify(job, records, dt=DT)
    _, low, high, determined = stiffness(result, model)
    assert low < 1 < high
    assert not determined
    assert "not-unique" in codes(result)

    omega, peak = np.geomspace(0.1, 160, 900), 2 * np.pi * 0.6 * model.frequency[0]
    density = 1 / (1 + omega**2) + 0.24 * peak * omega**2 / (
        (peak**2 - omega**2) ** 2 + (0.06 * peak * omega) ** 2
    )
    rows = "".join(f"{w / (2 * np.pi):.6g};{value:.6g}\r\n" for w, value in zip(omega, density, strict=True))
    (tmp_path / "load.csv").write_text("Hz;N²/Hz\r\n" + rows.replace(".", ","), "utf-16")
    job["load"]["spectrum_file"] = str(tmp_path / "load.csv")
    assert_found(driftline.identify(job, records, dt=DT), model, 0.03)


def test_a_missed_first_mode_does_not_shift_the_others():
    model, _, job, records = case(5, range(1, 6))
    job["analysis"] = {"band": [1.8 * model.frequency[0], 20]}
    result = driftline.identify(job, records, dt=DT)
    assert stiffness(result, model)[0] == pytest.approx(1, abs=0.08)
    assert any("do not show mode 1" in warning for warning in result.warnings)


def test_a_building_that_softens_is_reported():
    random = np.random.default_rng(0)
    model = simulator.building(random, 3)
    before = simulator.respond(model, simulator.forces(random, 3, "white", 200))
    model.matrix = 0.7 * model.matrix
    after = simulator.respond(model, simulator.forces(random, 3, "white", 200))
    motion = {name: np.vstack([before[name], after[name]]) for name in before}
    result = driftline.identify(*simulator.measure(random, model, motion, [1, 2, 3]), dt=DT)
    assert "structure-changed" in codes(result)


def test_records_without_a_resonance_are_refused():
    _, _, job, records = case(5, [5])
    coloured = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=records.shape), axis=0)
    with pytest.raises(AnalysisError):
        driftline.identify(job, coloured + np.sin(0.3 * np.arange(len(records)))[:, None], dt=DT)


@pytest.mark.parametrize(
    ("load", "table", "message"),
    [
        ({"level": 4}, None, "above the roof"),
        ({"spectrum": "kaimal"}, None, "needs 'speed'"),
        ({"parameters": {"rate": 1}}, None, "belong to a 'spectrum'"),
        ({}, "f, S\n1, 2\n2, 3, 4\n", "line 3 needs two numbers"),
        ({}, "omega (rad/s),S\n1,2\n2,3\n", "must be in Hz"),
        ({}, "", "two or more rows"),
    ],
)
def test_a_bad_load_is_explained(load, table, message, tmp_path):
    job = oscillator.job()
    job["load"] |= load
    if table is not None:
        (tmp_path / "load.csv").write_text(table)
        job["load"]["spectrum_file"] = str(tmp_path / "load.csv")
    with pytest.raises(InputError, match=message):
        driftline.identify(job, oscillator.record("exponential", 0, 100), dt=oscillator.DT)


def test_one_storey_under_the_papers_loads_is_unbiased():
    runs = (
        driftline.identify(oscillator.job(), oscillator.record(name, seed), dt=oscillator.DT)
        for name in oscillator.LOADS
        for seed in range(6)
    )
    found = np.mean([oscillator.constants(run) for run in runs], axis=0)
    # Three standard errors of the mean of 18 records.
    assert np.all(np.abs(found / [oscillator.STIFFNESS, oscillator.DASHPOT] - 1) < [0.014, 0.14])


def test_intervals_hold_the_truth_in_buildings_that_differ_from_their_jobs():
    held = []
    for seed, flaw in enumerate([None, "mass", "wall", "mass", "wall", None]):
        model, _, job, records = simulator.random_case(seed, flaw, 200)
        _, low, high, _ = stiffness(driftline.identify(job, records, dt=DT), model)
        held += list((low < 1) & (high > 1))
    assert np.mean(held) > 0.9


def test_the_modes_of_a_real_steel_frame(measured):
    modes = driftline.identify(*simulator.unison(measured), dt=0.01, unit="m/s2").analyses[0].modes
    assert [modes[number].frequency.value for number in (0, 1, 4)] == pytest.approx(
        [0.52, 1.73, 5.36], rel=0.04
    )
