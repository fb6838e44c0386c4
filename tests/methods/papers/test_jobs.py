"""The published methods as a job names them, and the published comparison of two results."""

import numpy as np
import pytest

import driftline
from driftline.api.analysis import load_result
from driftline.errors import AnalysisError, InputError
from tests.methods.papers import examples
from tests.methods.papers import ten_storeys as paper
from tests.support import jobs, truth
from tests.support.scores import codes

MASSES, STIFFNESS, DT = np.array([3e4, 2e4, 2e4]), np.array([3e7, 2e7, 1.5e7]), 0.02
UNITS = {"acceleration": "m/s2", "velocity": "m/s", "displacement": "m"}


def shake(matrix):
    random = np.random.default_rng(0)
    motion = truth.shake(
        MASSES, matrix, truth.rayleigh(MASSES, matrix, 0.03), truth.earthquake(random, 20, DT), DT
    )
    return truth.noisy(random, motion.acceleration, 0.02), motion


@pytest.fixture(scope="module")
def frame():
    return shake(truth.springs(STIFFNESS))


def identify(records, method, check=None, levels=range(4), analysis=None, **building):
    analysis = {"method": method, **(analysis or {})}
    return jobs.identify_building(records[:, levels], DT, list(MASSES), levels, check, analysis, **building)


def identify_floors(observations, masses, method="pkf-ui", load=None, **building):
    job = {
        "building": {"storeys": len(masses), "mass": list(masses), "height": 3, **building},
        "load": load or {"kind": "ground"},
        "analysis": {"method": method},
        "sensor": [
            {"level": one.position, "unit": UNITS[one.quantity], "relative": one.relative}
            for one in observations.stations
        ],
    }
    return driftline.identify(job, observations.values, dt=observations.dt)


def holds(estimates, values):
    return all(one.low < value < one.high for one, value in zip(estimates, values, strict=True))


@pytest.mark.parametrize("method", ["building-ekf", "decoupled-ekf", "spline-lif", "pkf", "pkf-ui"])
def test_a_job_without_guesses_gives_the_stiffnesses_and_the_drifts(method, frame):
    analysis = identify(frame[0], method).analyses[0]
    assert examples.percent([one.value for one in analysis.values], STIFFNESS).max() < 3
    assert holds(analysis.values, STIFFNESS)
    assert all(analysis.determined)
    assert analysis.modes[0].damping.low < 0.03 < analysis.modes[0].damping.high
    peaks = np.abs(np.diff(frame[1].displacement)).max(axis=0) / 3
    assert holds([storey.peak_drift_ratio for storey in analysis.storeys], peaks)
    assert max(sensor.error for sensor in analysis.sensors) < 0.1


def test_a_check_sensor_is_predicted_without_being_seen(frame, tmp_path):
    result = identify(frame[0], "building-ekf", check=2, stiffness=1e3)
    without = identify(frame[0], "building-ekf", levels=[0, 1, 3])
    assert result.sensors[2].error < 0.05
    np.testing.assert_allclose(
        result.histories.modelled[:, 2], without.histories.acceleration[:, 2], atol=1e-3
    )
    result.save(tmp_path)
    assert "Appendix C" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("method", ["building-ekf", "pkf"])
def test_a_building_that_is_not_a_shear_chain_is_not_determined(method):
    result = identify(shake(truth.springs(STIFFNESS) + 4e6 * truth.beam(3))[0], method)
    assert not any(result.analyses[0].determined)
    assert {"poor-fit", "method-bias"} & set(codes(result))


def test_the_measured_frame_is_not_determined_and_spans_its_rival_fits(measured):
    result = driftline.identify(jobs.table_frame(measured) | {"analysis": {"method": "decoupled-ekf"}})
    assert result.modes[0].frequency.value == pytest.approx(3.68, rel=0.02)
    assert not any(result.analyses[0].determined)
    assert holds(result.analyses[0].values, [378, 411, 666])


def test_soil_with_a_check_sensor_inside_a_layer():
    motion = examples.simulate([3e4, 1e4], [5.4e6 * 4, 4e6 * 4], [6e4, 4e4], examples.shaking(12, DT, 0), DT)[
        0
    ]
    records = truth.noisy(np.random.default_rng(0), np.c_[motion, motion[:, 1:].mean(axis=1)], 0.02)
    job = {
        "site": {"boundaries": [0, 10, 30], "density": 2000, "model": "lumped"},
        "analysis": {"method": "soil-dd1"},
        "sensor": [{"depth": 30}, {"depth": 10}, {"depth": 0}, {"depth": 5, "role": "check"}],
    }
    result = driftline.identify(job, records, dt=DT, unit="m/s2")
    assert holds([layer.vs for layer in result.layers], np.sqrt([16e6 * 10 / 2000, 21.6e6 * 20 / 2000]))
    assert all(layer.determined for layer in result.layers)
    assert max(sensor.error for sensor in result.sensors) < 0.1
    job["sensor"][3]["role"] = "fit"
    with pytest.raises(InputError, match="inside a layer"):
        driftline.identify(job, records, dt=DT, unit="m/s2")


def test_lumped_masses_on_continuous_soil_give_intervals_that_hold_each_layers_damping():
    """The chain misses the waves, and makes up for it with almost no damping in some layers."""
    site, sensors = {"density": [1750, 1850, 1800, 1950]}, [{"depth": depth} for depth in (0, 5, 12, 20, 32)]
    known = {"vs": [160, 240, 200, 330], "damping": 0.03}
    shaken = driftline.simulate({"site": site | known, "sensor": sensors, "simulation": {"noise": 0.03}})
    job = {"site": site, "sensor": sensors, "analysis": {"method": "soil-dd1"}}
    result = driftline.identify(job, shaken.histories.measured, dt=0.01, unit="m/s2")
    assert min(layer.damping.value for layer in result.layers) < 0.003
    assert holds([layer.damping for layer in result.layers], [0.03] * 4)
    assert holds([layer.vs for layer in result.layers], known["vs"])
    assert result.analyses[0].details["Model"] == "lumped"


@pytest.mark.parametrize(
    ("method", "keys", "message"),
    [
        ("soil-dd1", {}, "is for a soil column"),
        ("building-ekf", {"model": "flexure-shear"}, "only a shear building"),
        ("building-ekf", {"stiffness": 1e7, "fixed": [1]}, "'fixed'"),
        ("pkf", {"groups": [[1, 2]]}, "'groups'"),
        ("spline-lif", {"bounds": [1e6, 1e9]}, "'bounds'"),
        ("decoupled-ekf", {"damping": 0.03, "fix_damping": True}, "always estimates the damping"),
        ("pkf", {"damping_model": "modal"}, 'not "modal"'),
        ("spline-lif", {"analysis": {"band": [1, 9]}}, "Remove 'band'"),
        ("building-ekf", {"levels": [1, 2, 3]}, "sensor at level 0"),
        ("pkf-ui", {"levels": [1, 2, 3]}, "Set 'kind'"),
        ("building-ekf", {"analysis": {"options": {"passes": 2.5}}}, "whole number"),
        ("building-ekf", {"analysis": {"options": {"noise": -1}}}, "above zero"),
        ("pkf", {"analysis": {"options": {"passes": 2}}}, "Its options are: form"),
    ],
)
def test_what_a_method_cannot_do_is_refused(method, keys, message, frame):
    with pytest.raises(InputError, match=message):
        identify(frame[0], method, **keys)


def test_pkf_needs_every_floor(frame):
    with pytest.raises(AnalysisError, match="none on level 2"):
        identify(frame[0], "pkf", check=2)


@pytest.mark.parametrize("absolute", [False, True])
def test_pkf_ui_gives_the_ground_as_level_0(absolute):
    ground = examples.shaking(15, 0.01, 0)
    records = paper.observe(
        paper.respond(ground, 0.01, MASSES, STIFFNESS),
        0.01,
        (0.01, 0, 0),
        absolute=ground if absolute else None,
    )
    result = identify_floors(records, MASSES)
    assert examples.relative_error(result.histories.acceleration[:, 0], ground) < 0.1
    assert examples.percent([one.stiffness.value for one in result.storeys], STIFFNESS).max() < 0.15


def test_pkf_ui_recovers_a_floor_force():
    force = 1e4 * examples.shaking(15, 0.01, 0)
    motion = paper.respond(0 * force, 0.01, MASSES, STIFFNESS, np.outer(force, [0, 1, 0]))
    analysis = identify_floors(
        paper.observe(motion, 0.01, (0, 0, 0)), MASSES, load={"kind": "force", "level": 2}
    ).analyses[0]
    assert examples.percent([one.value for one in analysis.values], STIFFNESS).max() < 1e-4
    assert f"RMS {force.std():.3g} N" in analysis.details["Recovered force on level 2"]


@pytest.fixture(scope="module")
def states():
    """An intact building, and one whose upper storeys lost 10 and 15 %."""
    ground, held = examples.shaking(10, 0.01, 0), {"damping": list(paper.RATIOS), "fix_damping": True}
    motions = [
        paper.respond(ground, 0.01, MASSES, STIFFNESS * kept) for kept in (1, np.array([1, 0.9, 0.85]))
    ]
    return [identify_floors(paper.observe(motion, 0.01, (0, 0, 0)), MASSES, **held) for motion in motions]


def test_the_published_comparison_gives_the_papers_probabilities(states):
    wide, narrow = (driftline.compare(*states, method="published", mass_variation=c) for c in (0.07, 0.03))
    np.testing.assert_allclose(
        [one.damage_probability for one in wide.storeys], [0.05, 0.405, 0.721], atol=1e-3
    )
    assert narrow.storeys[1].damage_probability == pytest.approx(0.970, abs=1e-3)
    assert (wide.alarm, narrow.alarm) == (False, True)
    assert "storeys 2-3, which the probability of damage understates" in wide.warnings[0]
    loss, now = wide.storeys[1].loss, wide.storeys[1].stiffness
    assert 0.09 < loss.low < 0.1 < loss.high < 0.11
    assert now.high / now.value == pytest.approx(1 + 1.96 * 0.07, abs=1e-3)


def test_uncertain_damping_repeats_the_runs_from_stored_results(states, tmp_path):
    states[0].save(tmp_path)
    certain, uncertain = (
        driftline.compare(
            load_result(tmp_path),
            states[1],
            method="published",
            damping_variation=c,
            distribution="lognormal",
        )
        for c in (0, 0.2)
    )
    for before, after in zip(certain.storeys, uncertain.storeys, strict=True):
        assert after.baseline.low < before.baseline.low
    assert [one.damage_probability > 0.9 for one in uncertain.storeys] == [False, True, True]


def test_the_published_comparison_refuses_what_it_cannot_use(states, frame):
    free = identify(frame[0], "pkf")
    for arguments, options, message in [
        ((states, states[1]), {}, "one baseline"),
        (states, {"mass_variation": 7}, "0.07 for 7 %"),
        ((free, free), {"damping_variation": 0.2}, "'fix_damping'"),
    ]:
        with pytest.raises(InputError, match=message):
            driftline.compare(*arguments, method="published", **options)
