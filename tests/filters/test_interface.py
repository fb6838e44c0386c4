"""What holds for every filter."""

import pickle
from copy import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from driftline.errors import AnalysisError, InputError
from driftline.filters import (
    DivergenceError,
    KalmanFilter,
    LinearModel,
    NonlinearModel,
    SteadyKalmanFilter,
    UnscentedKalmanFilter,
)
from tests.filters.systems import EVERY_FILTER, NONLINEAR, Case, random_case

every_filter = pytest.mark.parametrize("kind", EVERY_FILTER)


@every_filter
def test_steps_and_parts_give_exactly_the_numbers_of_the_whole_record(kind):
    case = random_case(5, samples=150, gaps=0.01)
    whole = case.start(kind).run(*case.records, keep_covariances=True)
    estimator = case.start(kind)
    steps = [estimator.step(*sample) for sample in zip(*case.records, strict=True)]
    for name in ("mean", "covariance", "innovation", "innovation_variance", "log_likelihood"):
        np.testing.assert_array_equal([getattr(step, name) for step in steps], getattr(whole, name + "s"))
    estimator = case.start(kind)
    parts = [estimator.run(case.measurements[a:b], case.inputs[a:b]) for a, b in ((0, 0), (0, 77), (77, 150))]
    np.testing.assert_array_equal(np.vstack([part.means for part in parts]), whole.means)
    assert parts[1].covariances is None
    assert estimator.steps == 150


@pytest.mark.parametrize("kind", [KalmanFilter, SteadyKalmanFilter])
def test_a_pickled_filter_goes_on_where_it_was(kind):
    case = random_case(6)
    estimator = case.start(kind)
    estimator.run(*case.records)
    restored = pickle.loads(pickle.dumps(estimator))
    np.testing.assert_array_equal(restored.run(*case.records).means, estimator.run(*case.records).means)


@pytest.mark.parametrize("kind", [KalmanFilter, UnscentedKalmanFilter], ids=["covariance", "square root"])
def test_a_million_steps_leave_the_covariance_positive_definite(kind):
    """A barely damped oscillator with one tiny noise and a very wide prior."""
    turn = 0.99999 * np.array([[np.cos(0.01), np.sin(0.01)], [-np.sin(0.01), np.cos(0.01)]])
    model = LinearModel(turn, [1, 0], np.diag([0, 1e-18]), 1e-10)
    measurements = 1e-5 * np.random.default_rng(0).standard_normal(10**6)
    measurements[::7] = np.nan
    case = Case(model, np.zeros(2), 1e2 * np.eye(2), measurements, None)
    covariances = case.start(kind).run(measurements, keep_covariances=True).covariances
    assert np.array_equal(covariances, covariances.swapaxes(1, 2))
    assert np.all(covariances[:, 0, 0] > 0)
    assert np.all(covariances[:, 0, 0] * covariances[:, 1, 1] > covariances[:, 0, 1] ** 2)


@pytest.mark.parametrize("kind", [KalmanFilter, *NONLINEAR])
def test_divergence_names_the_step_and_the_state_and_leaves_the_filter_as_it_was(kind):
    model = LinearModel(np.diag([0.5, 1e10]), [1, 0], np.diag([1, 0]), 1)
    estimator = Case(model, np.array([0, 1.0]), np.diag([1, 0]), None, None).start(kind)
    estimator.run(np.zeros(10))
    with pytest.raises(DivergenceError, match="step 30: state 1 ") as caught:
        estimator.run(np.zeros(100))
    assert isinstance(caught.value, AnalysisError)
    assert caught.value.step == 30
    assert caught.value.state[1] == pytest.approx(1e290)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert estimator.steps == 10
    assert estimator.mean[1] == pytest.approx(1e100)


@pytest.mark.parametrize("kind", [KalmanFilter, *NONLINEAR])
def test_a_measurement_with_no_variance_is_reported(kind):
    case = Case(LinearModel(1, [[1], [1]], 1, np.zeros((2, 2))), 0, 1, None, None)
    with pytest.raises(DivergenceError, match=r"step 0: .* singular"):
        case.start(kind).run([[1.0, 2.0]])


@njit
def root_of(state, inputs, constants):
    return np.full(1, np.sqrt(state[0] + inputs[0]))


@pytest.mark.parametrize("kind", NONLINEAR)
def test_nan_from_the_model_is_not_taken_for_a_missing_sample(kind):
    model = NonlinearModel(lambda state, *_: state, root_of, 0, 1)
    with pytest.raises(DivergenceError, match="step 2"):
        kind(model, 4, 0.01).run([2.0, 2.0, 2.0], [0, 0, -9])


@every_filter
def test_wrong_records_are_refused(kind):
    case = random_case(0)
    measurements, inputs = case.records
    for records, message in [
        ((measurements.T, inputs), r"shape \(time, 3\)"),
        ((measurements, inputs[1:]), "119 of inputs"),
        ((measurements, inputs * np.nan), "inputs must be finite"),
        ((np.full((120, 3), np.inf), inputs), "infinite"),
    ]:
        with pytest.raises(InputError, match=message):
            case.start(kind).run(*records)
    with pytest.raises(InputError, match="one sample"):
        case.start(kind).step(measurements, inputs)


@every_filter
def test_wrong_samples_are_refused(kind):
    case = random_case(0, gaps=0)
    measurement, inputs = case.measurements[0], case.inputs[0]
    for sample, message in [
        ((measurement[:2], inputs), r"shape \(time, 3\)"),
        ((measurement, inputs * np.nan), "inputs must be finite"),
        ((measurement, np.array([inputs, inputs])), "2 of inputs"),
        (([np.inf, -np.inf, 1.0], inputs), "infinite"),
        ((measurement + 1j, inputs), "real numbers"),
        (([1.0, [2.0], 3.0], inputs), "real numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            case.start(kind).step(*sample)


FORMS = [
    np.array,
    list,
    lambda row: np.repeat(row, 2)[::2],
    lambda row: row.astype(">f8"),
    lambda row: np.ma.array(np.nan_to_num(row), mask=np.isnan(row)),
]


@every_filter
@settings(max_examples=10, derandomize=True)
@given(
    st.lists(st.tuples(st.sampled_from(["step", "run", "copy", "fail"]), st.sampled_from(FORMS)), max_size=12)
)
def test_no_order_of_steps_runs_copies_and_failures_changes_a_number(kind, calls):
    case = random_case(5, samples=30, gaps=0.1)
    whole, estimator = case.start(kind).run(*case.records), case.start(kind)
    for call, form in [*calls, ("step", np.array)]:
        k = estimator.steps
        if call == "step":
            step = estimator.step(form(case.measurements[k]), form(case.inputs[k]))
            np.testing.assert_array_equal(step.mean, whole.means[k])
            assert not step.covariance.flags.writeable
        elif call == "run":
            estimator.run(case.measurements[k : k + 2], case.inputs[k : k + 2])
        elif call == "copy":
            copy(estimator).step(np.ones(3), case.inputs[k])
        else:
            with pytest.raises(DivergenceError):
                estimator.run([[1.7e308] * 3, [-1.7e308] * 3] * 3, np.full_like(case.inputs[:6], 1.7e308))


def test_masked_samples_are_missing():
    case = random_case(0)
    masked = np.ma.array(np.nan_to_num(case.measurements), mask=np.isnan(case.measurements))
    assert np.array_equal(case.start().run(masked, case.inputs).means, case.start().run(*case.records).means)


@pytest.mark.parametrize("kind", EVERY_FILTER)
def test_the_likelihood_alone_is_that_of_a_run_and_moves_nothing(kind):
    case = random_case(3, 2, 33, samples=2100, gaps=0.001)  # longer than one block
    start = case.start(kind)
    likelihood = start.log_likelihood(*case.records)
    assert start.steps == 0
    assert likelihood == pytest.approx(start.run(*case.records).log_likelihood, rel=1e-12)


def test_the_likelihood_alone_tells_where_it_diverged():
    start = KalmanFilter(LinearModel(1e100, 1, 0, 1), 1, 0)
    with pytest.raises(DivergenceError) as caught:
        start.log_likelihood(np.full(9, np.nan))
    assert (caught.value.step, caught.value.state[0]) == (3, pytest.approx(1e200))
