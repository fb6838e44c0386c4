"""Buildings that twist, stepped in time apart from the estimator's model."""

from functools import cache

import numpy as np
import pytest
from scipy import linalg

import driftline
from tests.support import truth

DT, MASS, SIZE, HEIGHT = 0.01, np.array([4e5, 4e5, 3e5]), (36, 22), 3.5
STIFFNESS = np.array([[2.5e8, 2e8, 1.5e8], [3.2e8, 2.5e8, 2e8], [6e10, 5e10, 4e10]])
BUILDING = {"storeys": 3, "mass": MASS, "height": HEIGHT, "plan": SIZE, "azimuth": 90}
EDGES, ONE_SIDE = ((90, 0, 4), (0, -16, 0), (0, 16, 0)), ((90, 0, 4), (0, -16, 0))  # azimuth, x and y


@cache
def shaken(centre, seed=0, weakened=1.0):
    """Return the frequencies, the accelerations, and the drift ratios (time, storey, x or y or angle)."""
    mass, stiffness = truth.eccentric_building(MASS, SIZE, *STIFFNESS * [1, weakened, 1], centre)
    omega = np.sqrt(linalg.eigh(stiffness, np.diag(mass), eigvals_only=True))
    damping = 0.06 * (omega[0] * omega[3] * np.diag(mass) + stiffness) / (omega[0] + omega[3])
    random = np.random.default_rng(seed)
    acceleration, displacement = truth.shake_in_plan(random, mass, stiffness, damping, 15, DT)
    return omega / (2 * np.pi), acceleration, np.diff(displacement, axis=1) / HEIGHT


def identify(case, spots=EDGES, **building):
    places = [(level, *spot) for level in (0, 1, 3) for spot in spots]
    clean = [case[1][:, level] @ ((1, 0, -y) if azimuth else (0, 1, x)) for level, azimuth, x, y in places]
    records = truth.noisy(np.random.default_rng(1), np.column_stack(clean), 0.02)
    sensors = [{"level": n, "azimuth": azimuth, "x": x, "y": y} for n, azimuth, x, y in places]
    return driftline.identify(
        {"building": BUILDING | building, "sensor": sensors}, records, dt=DT, unit="m/s2"
    )


def held(estimates, values):
    return np.array([one.low <= value <= one.high for one, value in zip(estimates, values, strict=True)])


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.fixture(scope="module")
def eccentric():
    return identify(shaken((4.0, -2.0)))


def test_an_eccentric_building_gives_its_modes_its_twist_and_its_edges(eccentric):
    frequency, _, drift = shaken((4.0, -2.0))
    assert [one.frequency.value for one in eccentric.coupled_modes[:3]] == pytest.approx(
        frequency[:3], rel=0.005
    )
    assert all(sum(one.shares.values()) == pytest.approx(1) for one in eccentric.coupled_modes)
    assert all(sensor.used for sensor in eccentric.sensors) and len(eccentric.sensors) == 9
    for axis, analysis in enumerate(eccentric.analyses):
        storeys, arms = analysis.storeys, np.array([-0.5, 0.5]) * (-SIZE[1], SIZE[0])[axis]
        edges = np.abs(drift[:, :, axis, None] + drift[:, :, 2, None] * arms).max(axis=0)
        assert held([edge for one in storeys for edge in one.edge_drift_ratios], edges.ravel()).all()
        assert [one.peak_edge_drift_ratio.value for one in storeys] == pytest.approx(
            edges.max(axis=1), rel=0.05
        )
        assert held([one.stiffness for one in storeys], STIFFNESS[axis]).all()
        assert held([one.torsional_stiffness for one in storeys], STIFFNESS[2]).all()
        assert [one.eccentricity.value for one in storeys] == pytest.approx([(-2, 4)[axis]] * 3, rel=0.15)


def test_the_result_is_stored_whole_and_reported(eccentric, tmp_path):
    eccentric.save(tmp_path)
    loaded = driftline.load_result(tmp_path)
    assert loaded.coupled_modes == eccentric.coupled_modes and loaded.storeys == eccentric.storeys
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Coupled modes" in page and "Largest edge drift ratio" in page


def test_compare_judges_drift_at_the_edges_and_finds_a_loss(eccentric):
    current = identify(shaken((4.0, -2.0), seed=1, weakened=0.7))
    storey = current.analyses[1].storeys[1]
    limit = (storey.peak_drift_ratio.high + storey.peak_edge_drift_ratio.low) / 2
    assert storey.peak_drift_ratio.high < limit
    found = driftline.compare(eccentric, current, drift_limits=[limit]).assessments[1]
    assert found.storeys[1].exceedance[0] > 0.97
    assert found.alarm and found.storeys[1].loss.low < 0.3 < found.storeys[1].loss.high


def test_a_baseline_fitted_along_each_axis_raises_no_alarm(eccentric):
    baseline = identify(shaken((4.0, -2.0), seed=2), model="shear", bounds=(1e6, 1e11))
    assert "twist-left-out" in codes(baseline) and not baseline.coupled_modes
    assert not driftline.compare(baseline, eccentric).alarm


def test_a_building_that_never_twisted_claims_nothing_of_its_twist():
    result = identify(shaken((0.0, 0.0)), plan=None)
    assert held([one.torsional_stiffness for one in result.storeys], STIFFNESS[2]).all()
    assert "edges-unknown" in codes(result) and result.storeys[0].peak_edge_drift_ratio is None


def test_sensors_along_one_side_are_told_of_twist_and_still_hold_the_centres_drift():
    case = shaken((2.5, -1.5))
    result = identify(case, ONE_SIDE)
    assert "twist-suspected" in codes(result) and result.storeys[0].peak_edge_drift_ratio is None
    for axis, analysis in enumerate(result.analyses):
        peaks = np.abs(case[2][:, :, axis]).max(axis=0)
        assert held([one.peak_drift_ratio for one in analysis.storeys], peaks).all()


def test_a_symmetric_building_is_not_suspected_of_twist():
    assert "twist-suspected" not in codes(identify(shaken((0.0, 0.0)), ONE_SIDE))


def test_a_fit_that_is_called_poor_determines_nothing(monkeypatch):
    assert all(identify(shaken((0.0, 0.0)), ONE_SIDE[:1]).analyses[0].determined)
    monkeypatch.setattr("driftline.methods.likelihood.thresholds.POOR_ERROR", 0.0)
    result = identify(shaken((0.0, 0.0)), ONE_SIDE[:1])
    assert "poor-fit" in codes(result) and not any(result.analyses[0].determined)
