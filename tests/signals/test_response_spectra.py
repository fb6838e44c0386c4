import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from driftline import InputError
from driftline.signals.response_spectra import pseudo_acceleration, spectral_displacement


@settings(derandomize=True, max_examples=12, deadline=None)
@given(st.integers(0, 99), st.floats(0.03, 3), st.sampled_from([0.0, 0.05, 0.4, 1.0, 2.5]))
def test_it_matches_a_finely_stepped_oscillator(seed, period, damping):
    record = np.append(np.random.default_rng(seed).standard_normal(30), 0)
    omega, time = 2 * np.pi / period, np.arange(0, 0.6 + period, min(period / 100, 0.02) / 2)
    time = 0.02 / np.ceil(0.02 / time[1]) * np.arange(2 * len(time))
    load = np.interp(time, 0.02 * np.arange(31), record)
    motion = signal.lsim(([-1], [1, 2 * damping * omega, omega**2]), load, time)[1]
    assert spectral_displacement(record, 0.02, period, damping) == pytest.approx(
        np.abs(motion).max(), rel=0.02
    )


def test_a_step_doubles_the_static_response_and_a_stiff_oscillator_follows_the_record():
    assert pseudo_acceleration(np.ones(101), 0.01, 1.0, 0) == pytest.approx(2, rel=1e-9)
    assert pseudo_acceleration([0, 1, -3, 0], 0.01, 1e-5) == pytest.approx(3, rel=1e-3)


def test_el_centro(measured):
    record = np.loadtxt(measured / "motions" / "elcentro_chopra.csv", delimiter=",", skiprows=1)[:, -1]
    assert spectral_displacement(9.81 * record, 0.02, 2.0, 0.02) == pytest.approx(0.18967, rel=1e-3)


@pytest.mark.parametrize(
    "arguments", [([0, np.nan], 0.01, 1), ([0, 1], 0, 1), ([0, 1], 0.01, [1, 0]), ([0, 1], 0.01, 1, -0.1)]
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(InputError, match="response spectrum"):
        spectral_displacement(*arguments)
