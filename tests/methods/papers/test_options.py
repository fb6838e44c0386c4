"""The forms in which programs and jobs written for the first release may give the papers' options."""

from fractions import Fraction

import numpy as np
import pytest

import driftline
from driftline.methods import published
from driftline.methods.outcome import Settings
from driftline.methods.papers.common.options import check_options, options_of
from tests.methods.papers.h_fractional import oscillator

NUMBERS = ["noise", "window", "mass_damping", "gain", "observer_gain", "weight", "dt"]


@pytest.mark.parametrize(
    "kind", [int, float, np.int32, np.float32, np.longdouble, np.array, Fraction, lambda x: np.full(1, x)]
)
def test_functions_take_any_type_of_number(kind):
    check_options(**dict.fromkeys(NUMBERS, kind(2)), forgetting=kind(1))


def test_functions_take_numpy_counts_and_words_and_none():
    check_options(passes=np.uint8(3), known_floor=True, form=np.str_("batch"), confidence=Fraction(9, 10))
    check_options(noise=None, window=None, forgetting=None, gain=None, observer_gain=None)


@pytest.mark.parametrize("dt", [np.array(0.01), [0.01], "0.01", Fraction(1, 100)])
def test_the_observer_converts_its_numbers(dt):
    records = np.random.default_rng(0).normal(size=(64, 3))
    expected = published.high_gain_observer(records, 0.01, 1.0, 400.0, 0.5, mass_damping=0.5, gain=2.0)
    found = published.high_gain_observer(
        records, dt, 1.0, 400.0, 0.5, mass_damping=Fraction(1, 2), gain=np.int8(2)
    )
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("name", "value"),
    [("passes", 2.0), ("passes", True), ("noise", "0.1"), ("noise", [0.1]), ("free_masses", 1), ("form", 1)],
)
def test_jobs_of_the_other_methods_refuse_another_type(name, value):
    with pytest.raises(driftline.InputError, match=name):
        options_of(Settings(options={name: value}), name)


@pytest.mark.parametrize(
    ("method", "plain", "other"),
    [
        (
            "h-fractional-ekf",
            {"terms": 200, "half_length": 30, "rho": 0.5, "step": 0.15, "fit_level": True},
            {"terms": 200.0, "half_length": "30", "rho": "0.5", "step": "0.15", "fit_level": "true"},
        ),
        (
            "shaping-filter-ekf",
            {"order": 4, "doubt": 1.0, "noise": [0.5, 0.5]},
            {"order": np.int64(4), "doubt": np.float32(1), "noise": np.array([0.5, 0.5])},
        ),
        ("white-noise-ekf", {"noise": [0.5], "fit_level": True}, {"noise": "0.5", "fit_level": 1}),
    ],
)
def test_jobs_of_the_coloured_filters_convert_their_options(method, plain, other):
    records = oscillator.record("exponential", 1, 300)
    jobs = (oscillator.job("exponential", method=method, options=options) for options in (plain, other))
    expected, found = (
        oscillator.constants(driftline.identify(job, records, dt=oscillator.DT)) for job in jobs
    )
    assert found == expected
