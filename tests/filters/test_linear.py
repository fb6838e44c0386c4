import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from driftline.errors import AnalysisError, InputError
from driftline.filters import (
    FixedLagSmoother,
    KalmanFilter,
    LinearModel,
    SteadyKalmanFilter,
    _smoothers,
    smooth,
)
from tests.filters.systems import assert_close, random_case

seeds = st.integers(0, 10**6)


def by_statsmodels(case):
    model, states = case.model, len(case.mean)
    reference = KalmanSmoother(case.measurements.shape[1], states, tolerance=0)
    reference.bind(case.measurements.copy())
    for name, matrix in {
        "transition": model.transition,
        "design": model.observation,
        "state_cov": model.process_noise,
        "obs_cov": model.measurement_noise,
        "selection": np.eye(states),
    }.items():
        reference[name] = np.array(np.moveaxis(matrix, 0, -1) if matrix.ndim == 3 else matrix)
    reference["state_intercept"] = (model.input_matrix @ case.inputs[..., None])[..., 0].T
    reference["obs_intercept"] = (model.feedthrough @ case.inputs[..., None])[..., 0].T
    reference.initialize_known(case.mean, case.covariance)
    return reference.smooth()


@pytest.mark.parametrize("gaps", [0, 0.3])
@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(("states", "channels", "unit"), [(2, 1, 1), (4, 3, 1e-5), (12, 5, 1e4)])
def test_filter_and_smoother_agree_with_statsmodels(states, channels, unit, varying, gaps):
    case = random_case(1, states, channels, gaps=gaps, varying=varying, unit=unit)
    reference = by_statsmodels(case)
    filtered = case.start().run(*case.records, keep_covariances=True)
    smoothed = smooth(case.start(), *case.records, keep_covariances=True)
    assert_close(filtered.means, reference.filtered_state.T)
    assert_close(filtered.covariances, reference.filtered_state_cov.T)
    assert_close(filtered.innovations, reference.forecasts_error.T)
    assert_close(filtered.log_likelihoods, reference.llf_obs)
    assert_close(smoothed.means, reference.smoothed_state.T)
    assert_close(smoothed.covariances, reference.smoothed_state_cov.T)


def structured_case(seed, states, channels, density, noise, **options):
    """A case with zeros in its matrices, and independent sensors whose noise is `noise` times the usual."""
    case, random = random_case(seed, states, channels, **options), np.random.default_rng(seed)
    model = case.model
    transition, observation, forcing, feedthrough = (
        matrix * (random.random(matrix.shape) < density)
        for matrix in (model.transition, model.observation, model.input_matrix, model.feedthrough)
    )
    transition /= max(1, np.abs(np.linalg.eigvals(transition)).max())
    noises = model.process_noise, noise * model.measurement_noise * np.eye(channels)
    case.model = LinearModel(transition, observation, *noises, input_matrix=forcing, feedthrough=feedthrough)
    return case


@given(seeds, st.integers(1, 22), st.integers(1, 10), st.sampled_from([0.03, 0.2, 1]), st.booleans())
def test_any_size_and_pattern_of_zeros_agrees_with_statsmodels(seed, states, channels, density, varying):
    case = structured_case(seed, states, channels, density, 1.0, samples=30, varying=varying)
    reference, filtered = by_statsmodels(case), case.start().run(*case.records, keep_covariances=True)
    assert_close(filtered.means, reference.filtered_state.T, 1e-10)
    assert_close(filtered.covariances, reference.filtered_state_cov.T, 1e-10)
    assert np.array_equal(filtered.covariances, filtered.covariances.swapaxes(1, 2))
    assert case.start().log_likelihood(*case.records) == pytest.approx(reference.llf, rel=1e-10)


def test_a_large_dense_model_agrees_with_statsmodels():
    case = structured_case(0, 103, 6, 1, 1.0, samples=20)
    assert_close(smooth(case.start(), *case.records).means, by_statsmodels(case).smoothed_state.T)


@pytest.mark.parametrize("noise", 10.0 ** -np.arange(0, 16, 1.5))
def test_a_variance_keeps_its_digits_however_sharp_the_measurement(noise):
    kalman = KalmanFilter(LinearModel(1, 1, 0, 0.7 * noise), 0, 1.3)
    assert kalman.step(1.0).covariance[0, 0] == pytest.approx(
        1 / (1 / 1.3 + 1 / (0.7 * noise)), rel=1e-12, abs=0
    )


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_likelihood_of_many_channels_does_not_overflow(unit):
    plain, scaled = (structured_case(0, 3, 12, 1, 1.0, gaps=0, unit=one) for one in (1.0, unit))
    expected = plain.start().log_likelihood(*plain.records) - plain.measurements.size * np.log(unit)
    assert scaled.start().log_likelihood(*scaled.records) == pytest.approx(expected, rel=1e-12)


@given(seeds, st.integers(1, 4), st.integers(1, 3))
def test_correlated_noises_agree_with_conditioning_the_joint_distribution(seed, states, channels):
    case = random_case(seed, states, channels, samples=14, correlated=True)
    model, size = case.model, states + channels
    noise = np.block(
        [[model.process_noise, model.cross_covariance], [model.cross_covariance.T, model.measurement_noise]]
    )
    causes = linalg.block_diag(case.covariance, *[noise] * 14)
    # Each state and measurement as a constant, in the last column, plus a combination of the causes.
    state, rows = np.c_[np.eye(states, len(causes)), case.mean], []
    for k, inputs in enumerate(case.inputs):
        both = np.vstack([model.transition, model.observation]) @ state
        both[:, -1] += np.vstack([model.input_matrix, model.feedthrough]) @ inputs
        both += np.eye(size, len(causes) + 1, states + k * size)
        rows.append(np.vstack([state, both[states:]]))
        state = both[:states]
    present = np.isfinite(case.measurements)
    hidden, seen = np.array(rows)[:, :states], np.array(rows)[:, states:][present]
    spread, cross = seen[:, :-1] @ causes @ seen[:, :-1].T, hidden[..., :-1] @ causes @ seen[:, :-1].T
    gain = cross @ np.linalg.inv(spread)
    residual = case.measurements[present] - seen[:, -1]

    smoothed = smooth(case.start(), *case.records, keep_covariances=True)
    assert_close(smoothed.means, hidden[..., -1] + gain @ residual)
    prior = hidden[..., :-1] @ causes @ hidden[..., :-1].swapaxes(1, 2)
    assert_close(smoothed.covariances, prior - gain @ cross.swapaxes(1, 2))
    density = stats.multivariate_normal(cov=spread).logpdf(residual)
    assert case.start().run(*case.records).log_likelihood == pytest.approx(density, rel=1e-9)


@given(seeds, st.booleans())
def test_the_steady_filter_is_the_full_one_through_gaps_and_in_mixed_units(seed, correlated):
    unit = 10.0 ** np.random.default_rng(seed).integers(-8, 8, 7)
    case = random_case(seed, samples=400, gaps=0.003, correlated=correlated, unit=unit)
    steady = case.start(SteadyKalmanFilter)
    full = KalmanFilter(case.model, case.mean, steady.steady_covariance)
    assert_close(smooth(steady, *case.records).means / unit[:4], smooth(full, *case.records).means / unit[:4])
    fast, slow = steady.run(*case.records), full.run(*case.records)
    assert_close(fast.means / unit[:4], slow.means / unit[:4])
    assert_close(fast.variances / unit[:4] ** 2, slow.variances / unit[:4] ** 2)
    assert_close(fast.log_likelihoods, slow.log_likelihoods)
    steady.run(np.zeros((500, 3)), np.zeros((500, 2)))
    assert np.array_equal(steady.covariance, steady.steady_covariance)


def test_a_model_without_a_steady_state_is_refused():
    with pytest.raises(AnalysisError, match="no steady state"):
        SteadyKalmanFilter(LinearModel(np.diag([1.0, 0.5]), [0, 1], np.eye(2), 1), [0, 0])
    with pytest.raises(InputError, match="varies in time"):
        random_case(0, varying=True).start(SteadyKalmanFilter)


def test_a_measurement_far_sharper_than_the_prior_leaves_its_own_variance():
    result = KalmanFilter(LinearModel(1, 3, 0, 1e-10), 0, 1e9).run([1.0, 1.0])
    np.testing.assert_allclose(result.variances[:, 0], [1e-10 / 9, 1e-10 / 18], rtol=1e-9)


def test_a_channel_without_noise_is_followed_exactly():
    case = random_case(3, gaps=0)
    model = LinearModel(case.model.transition, np.eye(3, 4), case.model.process_noise, np.zeros((3, 3)))
    smoothed = smooth(KalmanFilter(model, case.mean, case.covariance), case.measurements)
    assert_close(smoothed.means[:, :3], case.measurements)


def test_the_smoother_needs_no_process_noise():
    """A mode that dies out makes the predicted covariance singular, which the textbook recursion inverts."""
    transition = np.array([[0.745, 0.245], [0.245, 0.745]])
    measurements = np.random.default_rng(0).standard_normal(300)
    design = np.array([np.linalg.matrix_power(transition, k)[0] for k in range(300)])
    first = np.linalg.solve(design.T @ design + np.eye(2), design.T @ measurements)
    start = KalmanFilter(LinearModel(transition, [1, 0], np.zeros((2, 2)), 1), [0, 0], np.eye(2))
    assert_close(smooth(start, measurements).means[0], first)


def test_smoothing_in_blocks_changes_nothing(monkeypatch):
    case = random_case(2, samples=300, correlated=True, varying=True)

    def both():
        return smooth(case.start(), *case.records), FixedLagSmoother(case.start(), 70).run(*case.records)

    whole = both()
    monkeypatch.setattr(_smoothers, "_BLOCK_ENTRIES", 1)
    for one, other in zip(whole, both(), strict=True):
        assert np.array_equal(one.means, other.means)
        assert np.array_equal(one.variances, other.variances)
        assert one.covariances is None


@pytest.mark.parametrize("lag", [0, 1, 7, 50])
def test_a_fixed_lag_estimate_is_the_smoothed_one_of_the_record_so_far(lag):
    case = random_case(4, samples=30, correlated=True)
    smoother = FixedLagSmoother(case.start(), lag)
    parts = [smoother.step(*sample) for sample in zip(*case.records, strict=True)]
    parts.append(smoother.pending(keep_covariances=True))
    means, covariances = np.vstack([p.means for p in parts]), np.vstack([p.covariances for p in parts])
    assert len(means) == 30
    for k in range(30):
        records = (record[: k + lag + 1] for record in case.records)
        expected = smooth(case.start(), *records, keep_covariances=True)
        assert_close(means[k], expected.means[k])
        assert_close(covariances[k], expected.covariances[k])
    assert np.array_equal(
        FixedLagSmoother(case.start(), lag).run(*case.records).means, means[: max(30 - lag, 0)]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observation": np.ones((1, 3))}, r"observation must have shape \(1, 2\)"),
        ({"transition": [[np.nan, 0], [0, 1]]}, "transition must be finite"),
        ({"transition": 1j * np.eye(2)}, "real numbers"),
        ({"process_noise": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"process_noise": np.diag([1, -1e-20])}, "positive semidefinite"),
        ({"cross_covariance": [[2], [0]]}, "joint covariance"),
        ({"transition": np.ones((3, 2, 2)), "observation": np.ones((4, 1, 2))}, "same number of samples"),
    ],
)
def test_a_wrong_model_is_refused(change, message):
    sound = {
        "transition": np.eye(2),
        "observation": [1, 0],
        "process_noise": np.eye(2),
        "measurement_noise": 1,
    }
    with pytest.raises(InputError, match=message):
        LinearModel(**sound | change)


def test_a_varying_model_cannot_run_past_its_end():
    case = random_case(0, varying=True)
    estimator = case.start()
    estimator.run(*case.records)
    with pytest.raises(InputError, match="only 120 samples"):
        estimator.step(case.measurements[0], case.inputs[0])
