"""PKF and PKF-UI: the general filter, the shear building, and the damage method that goes with them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import driftline
from driftline.errors import AnalysisError, InputError
from driftline.methods.papers.pkf import floor_kernels as kernels
from driftline.methods.published import (
    UncertainStiffness,
    damage_extent,
    damage_probability,
    identify_by_pkf,
    parametric_kalman_filter,
    propagate_uncertainty,
)
from tests.methods.papers import ten_storeys as paper
from tests.methods.papers.examples import percent
from tests.methods.papers.ten_storeys import LOSSES, MASSES, RATIOS, STIFFNESS, observe
from tests.support.scores import codes

ON_ACCELERATIONS = (0.05, 0, 0)
COARSE = 0.004


@cache
def shaken(pattern=None, dt=0.001):
    ground = paper.shaking(0, dt)
    return ground, paper.respond(ground, dt, stiffness=STIFFNESS * (1 - LOSSES.get(pattern, 0)))


def error(estimate, truth):
    return np.std(estimate - truth, axis=0).max() / np.std(truth, axis=0).max()


def as_printed(measurements, matrices, mean, covariance, noise):
    """The paper's equations 10 to 19."""
    size, weight, rows = len(mean), np.linalg.inv(noise), []
    for measured, matrix in zip(measurements, matrices, strict=True):
        phi, eta = matrix[:, :size], matrix[:, size:]
        inverse = np.linalg.inv(noise + phi @ covariance @ phi.T)
        gain, spread = covariance @ phi.T @ inverse, np.linalg.inv(eta.T @ inverse @ eta)
        inputs = spread @ eta.T @ inverse @ (measured - phi @ mean)
        mean = mean + gain @ (measured - phi @ mean - eta @ inputs)
        covariance = (np.eye(size) + gain @ eta @ spread @ eta.T @ weight @ phi) @ (
            covariance - gain @ phi @ covariance
        )
        rows.append([*mean, *inputs, *spread.diagonal()])
    return np.array(rows), covariance


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(0, 3), st.integers(-6, 6))
def test_both_forms_give_the_numbers_of_the_papers_recursion(seed, size, inputs, power):
    random, unit = np.random.default_rng(seed), 10.0**power
    measurements, matrices = random.normal(size=(20, 4)), random.normal(size=(20, 4, size + inputs))
    mixing, mean = random.normal(size=(4, 6)), random.normal(size=size)
    rows, covariance = as_printed(measurements, matrices, mean, 4 * np.eye(size), mixing @ mixing.T)
    recursive, batch = (
        parametric_kalman_filter(
            unit * measurements,
            unit * matrices,
            mean,
            4 * np.eye(size),
            unit**2 * mixing @ mixing.T,
            unknown_inputs=inputs,
            form=form,
        )
        for form in ("recursive", "batch")
    )
    found = np.hstack([recursive.history, recursive.inputs, recursive.input_variances])
    np.testing.assert_allclose(found, rows, rtol=1e-7, atol=1e-9)
    for fit in (recursive, batch):
        np.testing.assert_allclose(fit.covariance, covariance, atol=1e-9)
        np.testing.assert_allclose(
            [*fit.parameters, *fit.inputs[-1], *fit.input_variances[-1]], rows[-1], atol=1e-7
        )


@pytest.mark.parametrize(("form", "tolerance"), [("batch", 1e-6), ("recursive", 0.02)])
def test_a_users_nonlinear_equation_with_a_gap(form, tolerance):
    def observation(state, known, constants):
        return np.exp(state[0] * known) + state[1] * known**2 + constants * np.sinh(state[2])

    known = np.random.default_rng(0).uniform(-1, 1, (200, 3))
    force, shares = 0.5 * np.sin(np.arange(200) / 20), np.array([1.0, 2.0, -1.0])
    measured = np.array([observation([0.7, -2, f], row, shares) for f, row in zip(force, known, strict=True)])
    measured[50, 1] = force[50] = np.nan
    fit = parametric_kalman_filter(
        measured,
        observation,
        [0.4, 0],
        np.eye(2),
        1e-6 * np.eye(3),
        unknown_inputs=1,
        known=known,
        constants=shares,
        form=form,
    )
    np.testing.assert_allclose(fit.parameters, [0.7, -2], atol=tolerance)
    np.testing.assert_allclose(fit.inputs[20:, 0], force[20:], atol=tolerance)


def test_the_filter_refuses_what_it_cannot_solve():
    record, matrices = np.ones((5, 3)), np.ones((5, 3, 3))
    for observation, options, kind, message in [
        (matrices, {"unknown_inputs": 3}, InputError, "could explain any record"),
        (matrices, {"unknown_inputs": 2}, AnalysisError, "that of the others"),
        (matrices, {}, InputError, "needs the shape"),
        (matrices, {"form": "smooth"}, InputError, "Unknown form"),
        (lambda *_: np.full(3, np.inf), {}, AnalysisError, "not finite at sample 0"),
        (lambda *_: np.ones(3), {"jacobian": lambda *_: np.ones((2, 2))}, InputError, "jacobian must"),
    ]:
        with pytest.raises(kind, match=message):
            parametric_kalman_filter(record, observation, [0], [[1]], np.eye(3), **options)


def test_the_slopes_of_the_rayleigh_equation_match_differences():
    known, state = np.random.default_rng(0).normal(size=20), np.append(STIFFNESS, 0.3)
    constants = kernels.pack_constants(MASSES, MASSES[:, None], np.array([0.2, 0.3]))
    differences = [
        kernels.rayleigh_forces(state + step, known, constants)
        - kernels.rayleigh_forces(state - step, known, constants)
        for step in np.eye(11)
    ]
    np.testing.assert_allclose(
        kernels.rayleigh_jacobian(state, known, constants).T, np.divide(differences, 2), atol=1e-7
    )


@pytest.mark.parametrize("options", [{}, {"form": "batch"}, {"damping": RATIOS}], ids=str)
def test_clean_records_give_the_stiffnesses_and_the_ground_exactly(options):
    ground, motion = shaken(dt=COARSE)
    result = identify_by_pkf(observe(motion, COARSE), MASSES, unknown_ground=True, **options)
    np.testing.assert_allclose(result.stiffness, STIFFNESS, rtol=1e-8)
    np.testing.assert_allclose(result.damping[:2], RATIOS, rtol=1e-6)
    assert error(result.acceleration[:, 0], ground) < 1e-6


def test_clean_records_give_unknown_floor_forces_exactly():
    forces = 100 * np.column_stack([paper.shaking(seed, COARSE) for seed in (1, 2)])
    motion = paper.respond(0 * forces[:, 0], COARSE, forces=forces @ np.eye(10)[[3, 9]])
    unknown = identify_by_pkf(observe(motion, COARSE), MASSES, loaded_floors=[4, 10])
    known = identify_by_pkf(observe(motion, COARSE), MASSES, loaded_floors=[4, 10], forces=forces)
    np.testing.assert_allclose([unknown.stiffness, known.stiffness], [STIFFNESS] * 2, rtol=1e-8)
    assert error(unknown.forces, forces) < 1e-6
    with pytest.raises(AnalysisError, match="more floors than unknown loads"):
        identify_by_pkf(observe(motion, COARSE), MASSES, loaded_floors=range(1, 11))


def test_a_job_writes_the_recovered_force_and_reads_it_back(tmp_path):
    force = 100 * paper.shaking(1, COARSE)
    records = observe(paper.respond(0 * force, COARSE, forces=np.outer(force, np.eye(10)[3])), COARSE)
    units = ["m/s2", "m/s", "m"]
    job = {
        "building": {"storeys": 10, "mass": MASSES, "height": 2.5},
        "load": {"kind": "force", "level": 4},
        "analysis": {"method": "pkf-ui"},
        "sensor": [{"level": one.position, "unit": units[one.integrations]} for one in records.stations],
    }
    driftline.identify(job, records.values, dt=COARSE).save(tmp_path)
    table = np.genfromtxt(tmp_path / "loads.csv", delimiter=",", names=True)
    assert error(table["level_4"], force) < 1e-4
    assert error(table["base_moment"], 10 * force) < 1e-4
    assert driftline.load_result(tmp_path).forces.any(axis=0).tolist() == (np.arange(10) == 3).tolist()


def test_doubt_about_the_density_reaches_a_recovered_force_but_not_the_ground():
    ground, force = paper.shaking(1, 0.01), 100 * paper.shaking(2, 0.01)
    records = observe(paper.respond(ground, 0.01, forces=np.outer(force, np.eye(10)[3])), 0.01)

    def identify(factor):
        return identify_by_pkf(records, factor * MASSES, unknown_ground=True, loaded_floors=[4])

    state = propagate_uncertainty(identify, 1, 0.07)
    assert error(state.load[:, 0], ground) < 1e-6
    assert error(state.load[:, 1], force) < 1e-6
    np.testing.assert_allclose(state.load_deviation, np.abs(state.load) * [0, 0.07], atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_noise_on_accelerations_leaves_every_storey_within_the_target(seed):
    result = identify_by_pkf(
        observe(shaken()[1], noise=ON_ACCELERATIONS, seed=seed), MASSES, unknown_ground=True
    )
    assert percent(result.stiffness, STIFFNESS).max() < 0.15
    assert result.determined.all()
    assert percent(result.stiffness_history[7500], STIFFNESS).max() < 0.5


def test_noise_on_displacements_is_owned_to_or_refused():
    motion = shaken(dt=COARSE)[1]
    result = identify_by_pkf(observe(motion, COARSE, (0.05, 0.002, 0.002)), MASSES, unknown_ground=True)
    low, high = result.stiffness_interval.T
    assert percent(result.stiffness, STIFFNESS).max() > 5
    assert np.all((low < STIFFNESS) & (high > STIFFNESS))
    assert codes(result)[0] == "method-bias"
    with pytest.raises(AnalysisError, match="Noise on displacements"):
        identify_by_pkf(observe(motion, COARSE, (0.05,) * 3), MASSES, unknown_ground=True)


def test_absolute_accelerations_cannot_show_the_first_storey_or_the_ground():
    ground, motion = shaken(dt=COARSE)
    records = observe(motion, COARSE, (0.02,), absolute=ground)
    result = identify_by_pkf(records, MASSES, unknown_ground=True)
    assert percent(result.stiffness, STIFFNESS)[1:].max() < 2
    assert result.determined.tolist() == [False] + [True] * 9
    assert not result.ground_known
    assert codes(result)[0] == "unknown-ground"
    scaled = identify_by_pkf(
        replace(records, values=1e-7 * records.values, dt=10 * COARSE), 1e3 * MASSES, unknown_ground=True
    )
    np.testing.assert_allclose(scaled.stiffness, 10 * result.stiffness, rtol=1e-5)
    with pytest.raises(AnalysisError, match="needs the load"):
        identify_by_pkf(records, MASSES)


def test_the_first_example_gives_the_probabilities_of_the_closed_form():
    intact, first, second = (
        paper.first_example(shaken(pattern, COARSE)[1], COARSE, (0, 0, 0), 0.07)
        for pattern in (None, "A", "B")
    )
    np.testing.assert_allclose(damage_extent(intact, second), LOSSES["B"], atol=1e-8)
    np.testing.assert_allclose(100 * damage_probability(intact, first), [5, 5, 40.5, *[5] * 7], atol=0.05)
    np.testing.assert_allclose(100 * damage_probability(intact, second)[[3, 6]], [40.5, 72.1], atol=0.05)
    narrow = [replace(state, variation=np.array([0.03])) for state in (intact, first)]
    assert 100 * damage_probability(*narrow)[2] == pytest.approx(97.0, abs=0.05)


def test_the_second_example_finds_the_loss_under_uncertain_damping():
    intact, damaged = (paper.second_example(seed, 0.02, loss) for seed, loss in enumerate((0, LOSSES["A"])))
    assert np.abs(damage_extent(intact, damaged) - LOSSES["A"]).max() < 0.02
    assert np.all(intact.deviation > intact.error)
    assert (damage_probability(intact, damaged) > 0.99).tolist() == (LOSSES["A"] > 0).tolist()


def test_lognormal_quantities_follow_their_distribution():
    state = UncertainStiffness(np.ones(1), np.ones((1, 1)), np.array([0.2]), "lognormal", np.zeros(1))
    exact = stats.lognorm(np.sqrt(np.log(1.04)), scale=1.04**-0.5)
    assert state.quantile(0.05)[0] == pytest.approx(exact.ppf(0.05), abs=1e-3)
    assert state.probability_below(np.array([1.3]))[0] == pytest.approx(exact.cdf(1.3), abs=1e-3)
    for arguments, message in [
        ((1, 7), "0.07 for 7 %"),
        ((1, 0.1, "even"), "Unknown"),
        ((1, [0.1] * 2), "one for"),
    ]:
        with pytest.raises(InputError, match=message):
            propagate_uncertainty(None, *arguments)
