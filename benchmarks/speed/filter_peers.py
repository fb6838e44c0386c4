"""Other libraries' filters, each set up as fast as it allows. A side returns the log likelihood."""

from collections.abc import Callable

import numpy as np

from benchmarks.speed import filter_problems as problems
from benchmarks.speed.filter_problems import Problem

Sides = dict[str, Callable[[], float]]


def filterpy(problem: Problem) -> Sides:
    """Its linear filter, or its extended one with the same compiled model functions as driftline's."""
    from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter

    extended, none = not problem.transition.size, np.empty(0)

    def run() -> float:
        kalman = (ExtendedKalmanFilter if extended else KalmanFilter)(
            len(problem.mean), len(problem.measurement_noise)
        )
        kalman.x, kalman.P = problem.mean.copy(), problem.covariance.copy()
        kalman.Q, kalman.R = problem.process_noise, problem.measurement_noise
        kalman.F, kalman.H = problem.transition, problem.observation
        innovations, covariances = [], []
        for measurement, inputs in zip(problem.measurements, problem.inputs, strict=True):
            if extended:
                arguments = {"args": (inputs, none), "hx_args": (inputs, none)}
                kalman.update(measurement, problems.observation_jacobian, problems.observation, **arguments)
                following = problems.transition(kalman.x, inputs, none)
                kalman.F = problems.transition_jacobian(kalman.x, inputs, none)
            else:
                kalman.update(measurement)
            innovations.append(kalman.y)
            covariances.append(kalman.S)
            kalman.predict()
            if extended:
                kalman.x = following
        # Its own likelihood goes through scipy.stats at every step, which is slower.
        errors, spreads = np.array(innovations)[:, :, None], np.array(covariances)
        squares = np.sum(errors * np.linalg.solve(spreads, errors))
        return float(-0.5 * (squares + np.linalg.slogdet(2 * np.pi * spreads)[1].sum()))

    return {"filterpy": run}


def statsmodels(problem: Problem, steady: bool = False) -> Sides:
    """Each of its exact recursions. Only with `steady` may it stop updating the gain."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    def side(**options: bool) -> Callable[[], float]:
        states, channels = len(problem.mean), len(problem.measurement_noise)
        kalman = KalmanFilter(channels, states, tolerance=1e-19 if steady else 0, **options)
        kalman.bind(np.ascontiguousarray(problem.measurements))
        kalman["transition"], kalman["design"] = problem.transition, problem.observation
        kalman["state_cov"], kalman["obs_cov"] = problem.process_noise, problem.measurement_noise
        kalman["selection"] = np.eye(states)
        if "filter_chandrasekhar" in options:
            kalman.initialize_stationary()  # which it demands, and which these problems start from
        else:
            kalman.initialize_known(problem.mean, problem.covariance)
        return lambda: float(kalman.loglike())

    if not problem.transition.size:
        return {}
    sides = {"statsmodels": side(), "statsmodels by channel": side(filter_univariate=True)}
    return sides if steady else sides | {"statsmodels Chandrasekhar": side(filter_chandrasekhar=True)}


def dynamax(problem: Problem) -> Sides:
    """Its linear or extended filter, compiled by JAX in double precision to return only the likelihood."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from dynamax.linear_gaussian_ssm.inference import lgssm_filter, make_lgssm_params
    from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, extended_kalman_filter

    given = Problem(*map(jax.numpy.asarray, problem))
    if problem.transition.size:
        matrices = given.transition, given.process_noise, given.observation, given.measurement_noise
        parameters = make_lgssm_params(given.mean, given.covariance, *matrices)
        linear = jax.jit(lambda parameters, records: lgssm_filter(parameters, records).marginal_loglik)
        return {"dynamax": lambda: float(linear(parameters, given.measurements))}
    model = ParamsNLGSSM(
        given.mean,
        given.covariance,
        lambda state, inputs: problems.advance(state, inputs, jax.numpy),
        given.process_noise,
        lambda state, inputs: problems.accelerations(state, jax.numpy)[np.array(problems.FLOORS)],
        given.measurement_noise,
    )
    # It drives the step from sample k with the input of sample k + 1.
    late = jax.numpy.roll(given.inputs, 1, axis=0)
    extended = jax.jit(
        lambda records: extended_kalman_filter(model, records, late, output_fields=[]).marginal_loglik
    )
    return {"dynamax": lambda: float(extended(given.measurements))}
