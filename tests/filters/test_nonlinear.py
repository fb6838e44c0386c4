import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from driftline.errors import InputError
from driftline.filters import (
    DividedDifferenceFilter,
    ExtendedKalmanFilter,
    KalmanFilter,
    NonlinearModel,
    UnscentedKalmanFilter,
    _functions,
    smooth,
)
from tests.filters.systems import NONLINEAR, assert_close, random_case

every_kind = pytest.mark.parametrize("kind", NONLINEAR)


@every_kind
@given(seed=st.integers(0, 10**6), states=st.integers(1, 6), channels=st.integers(1, 4))
def test_a_linear_model_gives_the_kalman_filter_in_any_units(kind, seed, states, channels):
    unit = 10.0 ** np.random.default_rng(seed).integers(-8, 8, states + channels)
    case = random_case(seed, states, channels, samples=40, unit=unit)
    expected, result = (
        case.start(each).run(*case.records, keep_covariances=True) for each in (KalmanFilter, kind)
    )
    scale = unit[:states]
    assert_close(result.means / scale, expected.means / scale)
    assert_close(result.covariances / np.outer(scale, scale), expected.covariances / np.outer(scale, scale))
    assert_close(
        result.innovation_variances / unit[states:] ** 2, expected.innovation_variances / unit[states:] ** 2
    )
    assert_close(result.log_likelihoods, expected.log_likelihoods)


def test_the_extended_smoother_of_a_linear_model_is_the_linear_one():
    case = random_case(1)
    extended, linear = (
        smooth(case.start(ExtendedKalmanFilter), *case.records),
        smooth(case.start(), *case.records),
    )
    assert_close(extended.means, linear.means)
    assert_close(extended.variances, linear.variances)
    with pytest.raises(InputError, match="A smoother takes"):
        smooth(case.start(UnscentedKalmanFilter), *case.records)


@every_kind
def test_plain_python_functions_give_the_compiled_result(kind):
    case = random_case(2, samples=30)
    plain, compiled = (case.start(kind, flag).run(*case.records) for flag in (False, True))
    assert_close(plain.means, compiled.means, 1e-9)


def swing(state, inputs, constants):
    return np.array([state[0] + 0.3 * state[1], state[1] - 0.3 * np.sin(state[0])])


def sight(state, inputs, constants):
    return np.array([np.sin(state[0]) * state[1]])


def swing_slope(state, inputs, constants):
    return np.array([[1, 0.3], [-0.3 * np.cos(state[0]), 1]])


def sight_slope(state, inputs, constants):
    return np.array([[np.cos(state[0]) * state[1], np.sin(state[0])]])


def by_tangent(function, mean, covariance):
    slope = {swing: swing_slope, sight: sight_slope}[function](mean, None, None)
    return function(mean, None, None), slope @ covariance @ slope.T, covariance @ slope.T


def by_secants(function, mean, covariance):
    root = np.linalg.cholesky(covariance)
    ends = np.array(
        [[function(mean + h * column, None, None) for column in root.T] for h in (3**0.5, -(3**0.5))]
    )
    slope = (ends[0] - ends[1]).T / (2 * 3**0.5)
    return function(mean, None, None), slope @ slope.T, root @ slope.T


def by_sigma_points(alpha, beta, kappa):
    def transform(function, mean, covariance):
        spread = alpha**2 * (2 + kappa)
        root = np.linalg.cholesky(spread * covariance)
        offsets = np.vstack([[0, 0], root.T, -root.T])
        values = np.array([function(mean + offset, None, None) for offset in offsets])
        weights = np.array([1 - 2 / spread, *[0.5 / spread] * 4])
        centre = weights @ values
        weights[0] += 1 - alpha**2 + beta
        return (
            centre,
            (values - centre).T * weights @ (values - centre),
            offsets.T * weights @ (values - centre),
        )

    return transform


@pytest.mark.parametrize(
    ("kind", "options", "slopes", "transform"),
    [
        (ExtendedKalmanFilter, {}, {}, by_tangent),
        (
            ExtendedKalmanFilter,
            {},
            {"transition_jacobian": swing_slope, "observation_jacobian": sight_slope},
            by_tangent,
        ),
        (DividedDifferenceFilter, {}, {}, by_secants),
        (UnscentedKalmanFilter, {}, {}, by_sigma_points(1.5**0.5, 2, 0)),
        (UnscentedKalmanFilter, {"alpha": 0.1}, {}, by_sigma_points(0.1, 2, 0)),
        (UnscentedKalmanFilter, {"alpha": 1, "beta": 0, "kappa": 1}, {}, by_sigma_points(1, 0, 1)),
    ],
)
def test_a_pendulum_follows_the_textbook_equations(kind, options, slopes, transform):
    mean, covariance, noise = np.array([1.0, 0.5]), np.array([[0.3, 0.1], [0.1, 0.2]]), 0.01 * np.eye(2)
    estimator = kind(NonlinearModel(swing, sight, noise, 0.05, **slopes), mean, covariance, **options)
    for measurement in (0.5, 0.1, -0.2, -0.4, -0.3):
        expected, spread, cross = transform(sight, mean, covariance)
        gain = cross / (spread + 0.05)
        mean, covariance = mean + gain @ (measurement - expected), covariance - gain @ cross.T
        step = estimator.step(measurement)
        assert_close(step.mean, mean)
        assert_close(step.covariance, covariance)
        mean, covariance, _ = transform(swing, mean, covariance)
        covariance = covariance + noise
        assert_close(estimator.covariance, covariance)


@njit
def same(state, inputs, constants):
    if len(inputs):
        raise ZeroDivisionError("from the model")
    return state


@njit
def first(state, inputs, constants):
    return state[0]


@every_kind
def test_faults_of_compiled_functions_reach_the_caller(kind):
    with pytest.raises(InputError, match="as many values"):
        kind(NonlinearModel(same, same, np.eye(2), 1), [0, 0], np.eye(2)).run([1.0])
    with pytest.raises(ZeroDivisionError, match="from the model"):
        kind(NonlinearModel(same, same, 1, 1), 0, 1).run([1.0], [1.0])


@every_kind
def test_a_compiled_function_may_return_a_number(kind):
    assert kind(NonlinearModel(same, first, 1, 1), 0, 1).step(1.0).mean == pytest.approx(0.5)


def test_weights_that_can_give_a_negative_variance_are_refused():
    with pytest.raises(InputError, match="negative variance"):
        UnscentedKalmanFilter(NonlinearModel(swing, sight, np.eye(2), 1), [0, 0], np.eye(2), beta=0, kappa=-1)


def test_a_new_process_compiles_only_the_new_model_function():
    for kind in NONLINEAR:
        kind(NonlinearModel(same, same, 1, 1), 0, 1).run([1.0])
    script = """
import numba
from numba.core import event
from driftline import filters

@numba.njit
def other(state, inputs, constants):
    return state

with event.install_recorder("numba:compile") as recorder:
    for kind in (filters.ExtendedKalmanFilter, filters.UnscentedKalmanFilter):
        kind(filters.NonlinearModel(other, other, 1, 1), 0, 1).run([1.0])
print(*{entry.data["dispatcher"].py_func.__name__ for _, entry in recorder.buffer})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["other"]


def test_the_loop_runs_in_python_if_numba_has_no_function_pointers(monkeypatch, caplog):
    model = NonlinearModel(same, same, 1, 1)
    expected = UnscentedKalmanFilter(model, 0, 1).run([1.0, 3.0]).means
    monkeypatch.setattr("driftline.filters._functions._compiled_loops", {})
    monkeypatch.delattr("numba.types.FunctionType")
    _functions._listing.cache_clear()
    _functions._pointers.cache_clear()
    np.testing.assert_allclose(UnscentedKalmanFilter(model, 0, 1).run([1.0, 3.0]).means, expected, rtol=1e-12)
    assert "Python runs it" in caplog.text
