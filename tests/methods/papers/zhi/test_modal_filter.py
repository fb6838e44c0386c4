"""The method of Zhi et al. (2017)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import driftline
from driftline.methods.papers.zhi.modal_filter import ModalFilter, corner, pod_count
from tests.methods.loads.tower import LEVELS, TOWER, error, storm


def run(wind, power, noise, **options):
    job, records = wind.records([(level, power) for level in LEVELS], noise)
    return driftline.loads(job | {"analysis": {"method": "zhi", "options": options}}, records)


@pytest.mark.parametrize(
    ("direction", "power", "most"),
    [("along", 0, 0.032), ("across", 0, 0.032), ("across", 1, 0.093), ("across", 2, 0.093)],
)
def test_rms_base_shear_without_noise(direction, power, most):
    wind = storm(TOWER, direction, 0)
    result = run(wind, power, 0)
    assert result.rms["base_shear"] == pytest.approx(wind.shear.std(), rel=most)
    assert error(result.loads["base_shear"], wind.shear) < 0.35
    assert result.peaks["base_shear"].value < 1.2 * np.abs(wind.shear - wind.shear.mean()).max()


def test_the_l_curve_rescues_noisy_records(tmp_path):
    wind = storm(TOWER, "across", 0, duration=200)
    assert run(wind, 0, 0.05, gamma=1e-8, modes=6).rms["base_shear"] > 10 * wind.shear.std()
    result = run(wind, 0, 0.05)
    assert result.rms["base_shear"] == pytest.approx(wind.shear.std(), rel=0.15)
    assert not result.has_intervals
    result.save(tmp_path)
    assert "L-curve with its corner" in (tmp_path / "report.html").read_text("utf-8")
    for options in ({"modes": 7}, {"gamma": 0}, {"energy": 99}):
        with pytest.raises(driftline.InputError, match=next(iter(options))):
            run(wind, 0, 0.05, **options)


@given(st.floats(0.5, 10), st.floats(0.02, 0.2), st.integers(0, 2), st.floats(-4, 0))
def test_the_filter_settles_to_its_stable_recursion(omega, damping, derivative, exponent):
    modal = ModalFilter(omega, damping, 0.1, derivative, 10**exponent)
    readings = np.random.default_rng(0).normal(size=6000)
    state = modal.run(readings)[0]
    closed, earlier, now = modal.recursion()
    expected = closed @ state[-2] + earlier * readings[-2] + now * readings[-1]
    assert np.allclose(state[-1], expected, rtol=1e-4, atol=1e-6 * np.abs(state).max())
    assert modal.spectral_radius() < 1


def test_mode_count_and_corner():
    records = np.random.default_rng(0).normal(size=(4000, 3)) * [1, 0.3, 0.03]
    assert [pod_count(records, energy) for energy in (0.9, 0.99, 0.9999)] == [1, 2, 3]
    gamma = np.logspace(-4, 4, 17)
    assert corner(1 + gamma, 1 + 1 / gamma) == 8


def test_the_corner_is_not_the_tip_at_which_the_curve_of_accelerations_stalls():
    curve = run(storm(TOWER, "across", 0, duration=200), 2, 0.05).l_curve
    assert curve.size[1] > 0.99 * curve.size[0]
    assert curve.size[curve.corner] < 0.75 * curve.size[0]
    assert 1e-6 <= curve.gamma[curve.corner] <= 1e-3
