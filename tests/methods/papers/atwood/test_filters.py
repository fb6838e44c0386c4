from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import AnalysisError, InputError
from driftline.filters import DivergenceError, ExtendedKalmanFilter, NonlinearModel
from driftline.methods.papers.common import chain_kernels as kernels
from driftline.methods.papers.common.iteration import Schedule, filtered
from driftline.methods.published import (
    Observations,
    identify_by_decoupled_ekf,
    identify_by_ekf,
    identify_soil_by_dd1,
)
from driftline.reproduction.atwood.report import (
    SOIL_FINAL,
    SOIL_START,
    TOWER_DASHPOTS,
    TOWER_MASSES,
    TOWER_SENSORS,
    TOWER_STIFFNESS,
)
from driftline.reproduction.atwood.storeys import TAFT
from tests.methods.papers import examples
from tests.methods.papers.examples import (
    FRAME_MASSES,
    FRAME_RAYLEIGH,
    FRAME_STIFFNESS,
    percent,
    relative_error,
)
from tests.support.scores import codes


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0.3, None]))
def test_the_jacobians_are_the_derivatives(seed, size, mass_damping):
    random = np.random.default_rng(seed)
    state, inputs = random.standard_normal(4 * size + (mass_damping is None)), random.standard_normal(2)
    channels = np.array([(mass, kind) for mass in range(size) for kind in range(3)])
    constants = kernels.pack_constants(random.uniform(1, 2, size), mass_damping, 0.1, 2, channels)
    for function, jacobian in (
        (kernels.transition, kernels.transition_jacobian),
        (kernels.observation, kernels.observation_jacobian),
    ):
        differences = [
            (function(state + step, inputs, constants) - function(state - step, inputs, constants)) / 2e-6
            for step in 1e-6 * np.eye(len(state))
        ]
        np.testing.assert_allclose(jacobian(state, inputs, constants), np.transpose(differences), atol=1e-6)


@pytest.mark.parametrize(("seed", "start"), [(0, 2e3), (1, 2e4), (2, 1e5)])
def test_the_whole_building_filter_finds_a_weak_storey_between_sensors(seed, start):
    stiffness = FRAME_STIFFNESS * [1, 1, 1, 0.7, 1]
    motion = examples.frame_response(examples.shaking(30, 0.01, seed), 0.01, stiffness)
    complete = examples.observe(motion[0], 0.01, [1, 3, 5], 0.05, seed)
    values = complete.values.copy()
    values[700:900, 2] = np.nan
    records = Observations(values, 0.01, complete.stations)
    result = identify_by_ekf(records, FRAME_MASSES, start)
    assert result.mass_damping == pytest.approx(FRAME_RAYLEIGH[0], rel=0.3)
    assert percent(result.stiffness, stiffness).max() < 1
    assert np.all(
        np.abs(np.log(result.stiffness / stiffness)) < 3 * np.sqrt(result.covariance.diagonal()[:5])
    )
    assert result.determined.all()
    assert not result.warnings
    np.testing.assert_allclose(result.damping[:2], 0.01, rtol=0.2)
    for estimate, truth in zip(
        (result.acceleration, result.velocity, result.displacement), motion, strict=True
    ):
        assert relative_error(estimate[:, [2, 4]], truth[:, [2, 4]]) < 0.04


@pytest.mark.parametrize("seed", range(2))
def test_a_good_fit_to_too_few_sensors_is_not_called_determined(seed):
    """Heavy damping hides the higher modes, so quite wrong stiffnesses fit two floors down to the noise."""
    masses, stiffness = np.full(8, 1e5), 2e8 * np.linspace(1.3, 0.7, 8)
    acceleration = examples.simulate(
        masses, stiffness, 0.012 * stiffness, examples.shaking(20, 0.02, seed), 0.02
    )[0]
    result = identify_by_ekf(examples.observe(acceleration, 0.02, [4, 8], 0.05, seed), masses, 1e8)
    assert result.misfit < 0.1
    assert not result.determined.any()
    assert "do not determine 8" in result.warnings[0]


@pytest.fixture(scope="module")
def tower(measured):
    return examples.tower_response(examples.taft(measured))


def decoupled(records, **options):
    return identify_by_decoupled_ekf(records, TOWER_MASSES, 0.7 * TOWER_STIFFNESS, **options)


def test_decoupled_with_every_floor_is_within_a_tenth_of_a_percent(tower):
    result = decoupled(examples.tower_records(tower, range(1, 21)))
    assert percent(result.stiffness, TOWER_STIFFNESS).max() < 0.1
    assert percent(result.dashpots, TOWER_DASHPOTS).max() < 1
    assert result.determined.all()


def test_decoupled_with_splines_matches_the_report_and_owns_to_its_bias(tower):
    result = decoupled(examples.tower_records(tower, TOWER_SENSORS))
    assert percent(result.stiffness, TOWER_STIFFNESS).max() < 7.5
    assert not result.determined[:18].any()
    assert "interpolated-floors" in codes(result)


def test_decoupled_with_splines_and_noise(tower):
    results = [decoupled(examples.tower_records(tower, TOWER_SENSORS, 0.1, seed)) for seed in range(2)]
    errors = percent(np.array([result.stiffness for result in results]), TOWER_STIFFNESS)
    assert errors.max() < 25
    assert np.median(errors) < 4


def test_decoupled_allows_for_mass_damping_and_vouches_only_for_measured_storeys():
    acceleration = examples.frame_response(examples.shaking(30, 0.01, 0), 0.01)[0]

    def identify(levels):
        records = examples.observe(acceleration, 0.01, levels)
        return identify_by_decoupled_ekf(records, FRAME_MASSES, 9000, mass_damping=FRAME_RAYLEIGH[0])

    result = identify(range(1, 6))
    assert percent(result.stiffness, FRAME_STIFFNESS).max() < 0.1
    assert percent(result.dashpots, FRAME_RAYLEIGH[1] * FRAME_STIFFNESS).max() < 2
    assert not identify([1, 2, 4, 5]).determined[:4].any()
    with pytest.raises(AnalysisError, match="roof has no sensor"):
        identify([1, 2, 3, 4])


def test_the_reports_own_options_find_the_same_frame():
    records = examples.observe(
        examples.frame_response(examples.shaking(10, 0.01, 0), 0.01)[0], 0.01, range(1, 6), 0.02
    )
    found = [
        identify_by_decoupled_ekf(
            records, FRAME_MASSES, 9000, mass_damping=FRAME_RAYLEIGH[0], **options
        ).stiffness
        for options in ({}, {"derivatives": "dd1"}, {"iteration": "step"})
    ]
    assert percent(np.array(found), FRAME_STIFFNESS).max() < 1
    assert len({tuple(one) for one in found}) == 3
    for name in ("derivatives", "iteration"):
        with pytest.raises(InputError, match=f"Unknown {name}"):
            identify_by_decoupled_ekf(records, FRAME_MASSES, 9000, **{name: "other"})


def test_the_iteration_at_a_step_takes_a_sample_again_until_it_settles():
    """One sample that reads a stiffness directly, so that each repeat is a scalar update."""
    model = NonlinearModel(lambda state, *_: state, lambda state, *_: state[2:3], np.zeros((4, 4)), 0.04)
    start, prior = (np.zeros(4), np.diag([1, 1, 0.01, 0.01])), np.array([0.5, 1.0])
    mean, variance, means = 0.0, 0.01, []
    while True:
        move, variance = (1 - mean) * variance / (variance + 0.04), 1 / (1 / variance + 1 / 0.04)
        means.append(mean := mean + move)
        if move**2 <= variance / 4:
            break
        variance = 1 / (1 / (3 * variance) + (1 - 1 / 3) / 0.25)
    assert len(means) > 3
    for passes in (1, 2, 15):
        schedule = Schedule(ExtendedKalmanFilter, None, passes, 3.0, "step")
        _, result = filtered(schedule, model, start, prior, np.ones((1, 1)), np.empty((1, 0)))
        assert result.means[0, 2] == pytest.approx(means[:passes][-1])
        assert result.innovations[0, 0] == 1


def test_a_pass_that_diverges_is_repeated_with_more_noise():
    """With no quiet start the strong motion is skipped, and noise in the rest throws a dashpot far off."""
    ground = replace(TAFT, rise=7.0, quiet=0.0).motion(0.0025, 0)[::8]
    records = examples.tower_records(examples.tower_response(ground), TOWER_SENSORS, 0.1, [0, 1])
    with pytest.raises(DivergenceError):
        identify_by_decoupled_ekf(records, TOWER_MASSES, 2e7, noise=0.3)
    result = identify_by_decoupled_ekf(records, TOWER_MASSES, 2e7)
    assert percent(result.stiffness, TOWER_STIFFNESS).max() < 25


@pytest.mark.parametrize("seed", range(2))
def test_soil_stiffness_is_within_one_percent_with_noise_on_what_the_filter_observes(seed):
    assert percent(examples.soil_from_noisy_states(0.02, seed), SOIL_FINAL[1]).max() < 1


def test_soil_from_noisy_accelerometers_is_listed_from_the_surface_down():
    profile, truth = (
        examples.soil_profile(SOIL_FINAL[0], k * SOIL_FINAL[1]) for k in ([1.3, 0.8, 1.3, 1.5], 1)
    )
    records, motion = examples.soil_records(0.02, 0)
    result = identify_soil_by_dd1(records, **profile)
    deviations = np.sqrt(result.covariance.diagonal()[:4])
    assert np.all(np.abs(np.log(result.stiffness / SOIL_FINAL[1])) < 3 * deviations)
    assert deviations[2] < deviations[0] < 0.015  # the soft third layer deforms most
    assert percent(result.vs, truth["vs"]).max() < 1
    assert relative_error(result.displacement, motion[2]) < 0.03
    assert codes(result)[0] == "method-bias"


def test_free_soil_masses_are_found_up_to_the_top_one():
    records, _ = examples.soil_records(0.002, 0)
    result = identify_soil_by_dd1(records, **examples.soil_profile(*SOIL_START[:2]), free_masses=True)
    scale = SOIL_START[0, 0] / SOIL_FINAL[0, 0]
    assert result.masses[0] == pytest.approx(SOIL_START[0, 0])
    assert percent(np.array([result.masses, result.stiffness]), scale * SOIL_FINAL[:2]).max() < 3
    assert not result.covariance[8].any()
    np.testing.assert_allclose(result.history[-1, -1], [result.stiffness, result.dashpots, result.masses])
    np.testing.assert_allclose(result.history[0, 0, 2], SOIL_START[0], rtol=1e-3)
    assert result.history_time[-1] == pytest.approx(records.time[-1])


def test_split_soil_masses_are_shared_between_boundaries():
    records, _ = examples.soil_records(0.02, 0)
    result = identify_soil_by_dd1(records, 300, density=1000, lumping="split", passes=1)
    np.testing.assert_allclose(result.masses, [3750, 8000, 11250, 15800])
    assert not result.determined.any()
