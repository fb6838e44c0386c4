import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import integrate, special

from driftline import InputError
from driftline.methods.coloured import FractionalLoad, exponential_load, shaping_filter, spectral_moments
from driftline.models.spectra import exponential, named_spectrum, pile_force, tabulated
from tests.methods.papers.h_fractional.oscillator import DT, LOADS, MOMENTS, density

OMEGA = np.exp(np.arange(-25, 40, 0.02))


def variance(spectrum):
    return 2 * 0.02 * spectrum(OMEGA) @ OMEGA


@given(st.floats(0.1, 50), st.floats(1, 1000), st.floats(1e-3, 1e3))
def test_spectra_have_the_stated_variance(speed, length, deviation):
    wind = {"speed": speed, "length": length}
    for name, parameters in (
        ("exponential", {"rate": speed}),
        ("von Karman", wind),
        ("Davenport", wind),
        ("kaimal", wind),
        ("kanai_tajimi", {"frequency": speed, "damping": 0.3}),
    ):
        spectrum = named_spectrum(name, deviation=deviation, **parameters)
        assert variance(spectrum) == pytest.approx(deviation**2, rel=1e-3)
        assert np.array_equal(spectrum(-OMEGA), spectrum(OMEGA))


def test_a_developed_sea_has_the_known_wave_height():
    height = 4 * np.sqrt(variance(named_spectrum("pierson-moskowitz", speed=20)))
    assert height == pytest.approx(0.21 * 20**2 / 9.81, rel=0.01)


def test_each_wave_has_the_length_of_the_dispersion_relation():
    number = 2 * np.pi / 40
    omega = np.sqrt([9.81 * number * np.tanh(number * 6)])
    assert pile_force(15, 0.3, 6, 2)(omega) == pytest.approx(pile_force(15, 0.3, 6, 2, wavelength=40)(omega))


def test_a_table_is_one_sided_per_hertz_and_follows_power_laws():
    spectrum = tabulated([1, 100], [1, 1e-4])
    assert 4 * np.pi * spectrum(2 * np.pi * np.array([0, 10, 101])) == pytest.approx([1, 0.01, 0])


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("von-karmen", {}, "Did you mean 'von-karman'"),
        ("kaimal", {"speed": 3}, "needs 'length'"),
        ("exponential", {"rate": 1, "sigma": 2}, "'sigma' is not a parameter"),
        ("exponential", {"rate": -1}, "above zero"),
        ("pile-force", {"speed": 9, "diameter": 1, "water_depth": 5, "depth": [1.0]}, "'depth'"),
        ("table", {"frequency": [2, 1], "density": [1, 1]}, "must rise"),
        ("table", {"frequency": [1, 2], "density": [-30, -40]}, "dB"),
    ],
)
def test_bad_spectra_are_explained(name, parameters, message):
    with pytest.raises(InputError, match=message):
        named_spectrum(name, **parameters)


@pytest.mark.parametrize("name", LOADS)
def test_the_papers_loads(name):
    spectrum, rho, half_length = LOADS[name].spectrum, LOADS[name].rho, LOADS[name].half_length
    assert spectral_moments(spectrum, -rho) == pytest.approx(MOMENTS[name], rel=1e-7)
    load, omega = LOADS[name].moments(), np.geomspace(0.35, 5, 40)
    assert load.spectrum(omega) == pytest.approx(density(name, omega), rel=1e-3)
    target = np.array(
        [
            2
            * integrate.quad(lambda w: density(name, w), 1e-9, np.pi / DT, weight="cos", wvar=lag, limit=200)[
                0
            ]
            for lag in DT * np.arange(0, 100, 20)
        ]
    )
    assert load.autocorrelation(DT, 100)[::20] == pytest.approx(target, abs=1e-3 * target[0])
    for model in (
        load.moving_average(DT, half_length),
        load.moving_average(DT, half_length, "centred"),
        FractionalLoad(spectrum).moving_average(DT),
        shaping_filter(spectrum, DT, 100),
    ):
        assert model.autocorrelation(100)[::20] == pytest.approx(target, abs=0.015 * target[0])
    assert load.moving_average(DT, half_length).sample(2_000_000).var() == pytest.approx(target[0], rel=0.02)


@given(st.floats(0.01, 100), st.floats(0.3, 0.7), st.floats(-5, 5))
@example(41.0, 0.30078125, 5.0)
@example(100.0, 0.3, -5.0)
@example(0.01, 0.7, 5.0)
def test_complex_moments_match_the_closed_form(rate, rho, turn):
    order = -rho + 1j * turn
    exact = (
        rate**order * np.sqrt(2 * rate / np.pi) * special.gamma(-order / 2) * special.gamma((1 + order) / 2)
    )
    assert spectral_moments(exponential(rate), order) == pytest.approx(exact, rel=1e-6)


def test_the_papers_own_weights_and_impulse_response():
    load = FractionalLoad(exponential(0.5, 3), 0.6, 0.2, 30)
    weights = load.moving_average(DT, 250, "grunwald").weights
    assert weights[[250, 251, 240]] == pytest.approx([8.37179, 3.23278, 1.43282], rel=1e-5)
    time = np.array([0.1, 1, 3])
    assert load.impulse_response(time) == pytest.approx(3 / np.pi * special.k0(0.5 * time), rel=2e-3)


def test_a_moment_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="'rho' between 0 and 1"):
        FractionalLoad(exponential(1), rho=1.5)


def test_counts_must_be_whole_numbers():
    with pytest.raises(InputError, match="whole number"):
        shaping_filter(exponential(1), DT, 2.5)
    with pytest.raises(InputError, match="whole number"):
        FractionalLoad(exponential(1), terms=5).moving_average(DT, np.nan)


def test_a_shaping_filter_is_stationary_from_its_first_sample():
    load = exponential_load(0.01, 2, DT)
    assert np.std([load.sample(1, seed) for seed in range(400)]) == pytest.approx(2, rel=0.12)
    assert load.autocorrelation(50) == pytest.approx(4 * np.exp(-0.01 * DT * np.arange(50)), rel=1e-6)
