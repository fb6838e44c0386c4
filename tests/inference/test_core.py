"""The optimiser, the posterior and the projection, against closed forms and SciPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.inference.projection import project
from driftline.models.parameters import Parameters

SEEDS = st.integers(0, 10**6)


def linear(seed, bounds=(-np.inf, np.inf)):
    """Return a design matrix, data with unit noise, and their posterior under two blocks."""
    random = np.random.default_rng(seed)
    design, data = random.normal(size=(9, 5)), 3 * random.normal(size=9)
    prior = Parameters.block("first", 2, [1, 2], 0.1, bounds, stride=9).join(
        Parameters.block("second", 3, 0.5, 0, bounds, stride=9, linked=np.ones((3, 3)))
    )

    def normal(values):
        residual = design @ values - data
        return NormalEquations(residual @ residual / 2, design.T @ residual, design.T @ design)

    return design, data, minimise(FunctionLikelihood(normal), prior, np.zeros(5), 50, 1e-12)


@given(SEEDS)
def test_a_linear_problem_has_the_textbook_posterior_and_evidence(seed):
    design, data, posterior = linear(seed)
    mean, covariance = posterior.prior.mean, posterior.prior.covariance()
    predicted = design @ covariance @ design.T + np.eye(9)
    gain = covariance @ design.T @ np.linalg.inv(predicted)
    np.testing.assert_allclose(posterior.values, mean + gain @ (data - design @ mean), atol=1e-9)
    np.testing.assert_allclose(posterior.spread, covariance - gain @ design @ covariance, atol=1e-9)
    density = stats.multivariate_normal(design @ mean, predicted).logpdf(data)
    np.testing.assert_allclose(posterior.evidence - 4.5 * np.log(2 * np.pi), density)
    propagated = posterior.covariance().propagate(lambda values: design @ values, posterior.values)
    np.testing.assert_allclose(propagated.total, posterior.spread_of(design), atol=1e-6)


@given(SEEDS)
def test_bounds_give_the_constrained_minimum(seed):
    design, data, posterior = linear(seed, (-0.3, 0.4))
    root = np.linalg.cholesky(posterior.prior.precision).T
    stacked = np.vstack([design, root]), np.append(data, root @ posterior.prior.mean)
    expected = optimize.lsq_linear(*stacked, (-0.3, 0.4), method="bvls", tol=1e-14).x
    np.testing.assert_allclose(posterior.values, expected, atol=1e-5)


@given(SEEDS, st.integers(1, 4))
def test_any_number_of_inputs_is_fitted_by_least_squares(seed, inputs):
    random = np.random.default_rng(seed)
    columns = random.normal(size=(3, 6, inputs + 1, 2)) @ [1, 1j]
    variance = 10 ** random.uniform(-2, 2, (3, 6))
    fitted = project(columns[:, :, :-1], columns[:, :, -1], variance)
    for line, whitened in enumerate(columns / np.sqrt(variance)[:, :, None]):
        amplitude = np.linalg.lstsq(whitened[:, :-1], whitened[:, -1], rcond=None)[0]
        np.testing.assert_allclose(fitted.amplitude[line], amplitude, atol=1e-9)
        np.testing.assert_allclose(fitted.residual[line], whitened @ np.append(-amplitude, 1), atol=1e-9)
        np.testing.assert_allclose(fitted.basis[line] @ fitted.triangle[line], whitened[:, :-1], atol=1e-9)
