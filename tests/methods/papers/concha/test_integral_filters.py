from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import AnalysisError, InputError
from driftline.methods.papers.concha.integral_filters import check_layout, recover
from driftline.methods.papers.concha.regression import least_squares, recursive_least_squares, regression
from driftline.methods.published import (
    fill_floors,
    high_gain_observer,
    identify_by_integral_filters,
    spline_matrix,
)
from driftline.reproduction.concha.paper import ESTIMATES
from tests.methods.papers import examples
from tests.methods.papers.examples import (
    FRAME_MASSES,
    FRAME_RAYLEIGH,
    FRAME_STIFFNESS,
    percent,
    relative_error,
)


def identify(records, **options):
    return identify_by_integral_filters(records, FRAME_MASSES, 9000, **{"damping": 0.01} | options)


@pytest.fixture(scope="module")
def motion():
    return examples.frame_response(examples.shaking(20, 0.01, 0), 0.01)


@pytest.fixture(scope="module")
def mexico_city(measured):
    return examples.frame_response(examples.mexico_city(measured), 0.001)[0]


def test_the_cantilever_spline_solves_the_papers_equations():
    """The rows come from the tridiagonal system of its Appendices A and B."""
    expected = [[-0.3375, 0.884375, 0.51875, -0.065625], [0.1125, -0.253125, 0.74375, 0.396875]]
    np.testing.assert_allclose(spline_matrix(np.ones(5), [1, 3, 5], "cantilever")[[2, 4]], expected)
    expected = np.array([[34, 25, -3], [-9, 43, 22], [12, -48, 92]]) / 56
    np.testing.assert_allclose(spline_matrix(np.ones(5), [2, 4], "cantilever")[[1, 3, 5]], expected)


@given(st.lists(st.floats(2, 6), min_size=8, max_size=8), st.sets(st.integers(1, 7), min_size=2))
def test_the_reports_spline_is_exact_for_a_cubic(heights, floors):
    shape, levels = np.polyval([0.01, -0.2, 1.1, 3], np.cumsum([0, *heights])), [*sorted(floors), 8]
    history = np.sin(np.pi * np.arange(400) / 5)[:, None]
    filled = fill_floors(examples.observe(history * shape, 0.01, levels), heights)
    np.testing.assert_allclose(filled, history * shape, atol=1e-3)


@pytest.mark.parametrize("levels", [[0, 1], [2, 1], [1, 6], [1.5, 5], []])
def test_wrong_spline_levels_are_refused(levels):
    with pytest.raises(InputError, match="levels must"):
        spline_matrix(np.ones(5), levels)


@pytest.mark.parametrize("layout", ESTIMATES)
def test_recovery_reproduces_the_papers_table_6(layout):
    ratios, omega, damping, masses, stiffness = map(np.array, ESTIMATES[layout])
    chain, slopes = recover(ratios, FRAME_RAYLEIGH, 1, 10.78)
    np.testing.assert_allclose(chain.omega, omega, atol=0.01)
    np.testing.assert_allclose(100 * chain.damping, damping, atol=0.015)  # 1.012 is printed as 1
    np.testing.assert_allclose(chain.masses, masses, atol=0.01)
    np.testing.assert_allclose(chain.stiffness, stiffness, rtol=2e-4)
    np.testing.assert_allclose(
        recover(ratios, FRAME_RAYLEIGH, 4, chain.masses[3])[0].stiffness, chain.stiffness
    )
    change = 1e-4 * np.arange(9)
    moved = recover(ratios + change, FRAME_RAYLEIGH, 1, 10.78)[0]
    np.testing.assert_allclose(np.log(moved.stiffness / chain.stiffness), slopes[:5] @ change, atol=1e-11)


def test_exactly_the_papers_nine_layouts_are_refused_and_they_are_the_singular_ones(motion):
    refused, singular = set(), set()
    for levels in (each for count in range(1, 6) for each in combinations(range(1, 6), count)):
        name = "".join(map(str, levels))
        try:
            check_layout(np.array(levels), 5)
        except AnalysisError:
            refused.add(name)
        filled = fill_floors(examples.observe(motion[0], 0.01, levels, 0.05), np.ones(5), "cantilever")
        try:
            least_squares(regression(filled, FRAME_RAYLEIGH, 5, 0.01))
        except AnalysisError:
            singular.add(name)
    assert refused == singular == {"1", "2", "3", "4", "5", "12", "13", "23", "123"}
    with pytest.raises(AnalysisError, match="Put a sensor at level 4 or 5"):
        identify(examples.observe(motion[0], 0.01, [1, 2, 3]))


def test_clean_records_at_100_hz_give_the_frame_and_its_motion(motion):
    result = identify(examples.observe(motion[0], 0.01, range(1, 6)))
    assert percent(result.ratios, examples.FRAME_RATIOS).max() < 0.2
    assert percent(result.masses, FRAME_MASSES).max() < 0.1
    assert 1.8 < 2 * np.pi / result.window / examples.FRAME_OMEGA[-1] < 2.8
    assert relative_error(result.displacement, motion[2]) < 0.005
    assert relative_error(result.velocity, motion[1]) < 0.005
    assert result.determined.all()


def test_clean_mexico_city_records_give_the_ratios_within_a_tenth_of_a_percent(mexico_city):
    assert (
        percent(
            identify(examples.observe(mexico_city, 0.001, range(1, 6))).ratios, examples.FRAME_RATIOS
        ).max()
        < 0.1
    )


@pytest.mark.parametrize(
    ("levels", "limit"), [((1, 2, 3, 4, 5), 1.96), ((1, 2, 4, 5), 3.5), ((1, 3, 5), 5.5)]
)
def test_noisy_mexico_city_records_match_the_papers_frequency_errors(mexico_city, levels, limit):
    result = identify(examples.observe(mexico_city, 0.001, levels, 0.05))
    assert examples.frequency_index(result.frequencies) <= limit
    if len(levels) < 5:
        assert not result.determined.any()
    else:  # noise biases the stiffnesses by several per cent here, and the intervals must know it
        low, high = result.stiffness_interval.T
        assert np.all((low < FRAME_STIFFNESS) & (high > FRAME_STIFFNESS))


@pytest.mark.parametrize("forgetting", [1.0, 0.99])
def test_the_recursion_is_the_papers_equation_35(motion, forgetting):
    noisy = examples.observe(motion[0], 0.01, range(1, 6), 0.05).values[200:700]
    problem = regression(noisy, FRAME_RAYLEIGH, 4, 0.01)
    ratios, spread = np.zeros(9), 1e6 / np.mean(problem.regressors**2) * np.eye(9)
    for target, pairs in zip(problem.target, problem.regressors, strict=True):
        rows = (np.kron(np.eye(5), np.ones(2)) * pairs.ravel())[:, :-1]
        gain = spread @ rows.T @ np.linalg.inv(forgetting * np.eye(5) + rows @ spread @ rows.T)
        ratios = ratios + gain @ (target - rows @ ratios)
        spread = (spread - gain @ rows @ spread) / forgetting
        spread = (spread + spread.T) / 2
    history = recursive_least_squares(problem, forgetting, np.zeros((5, 2)))
    np.testing.assert_allclose(history[-1].ravel()[:-1], ratios, rtol=1e-5)
    np.testing.assert_allclose(least_squares(problem, forgetting)[0].ravel()[:-1], ratios, rtol=1e-5)


def test_forgetting_follows_a_loss_of_stiffness():
    ground = np.tile(examples.shaking(10, 0.01, 1), 2)
    before, after = (
        examples.frame_response(ground, 0.01, FRAME_STIFFNESS * [1, k, 1, 1, 1])[0] for k in (1, 0.7)
    )
    records = examples.observe(np.vstack([before[:1000], after[1000:]]), 0.01, range(1, 6))
    result = identify(records, forgetting=0.98)
    assert result.ratio_history.shape == (2000, 9)
    assert percent(result.ratio_history[800], examples.FRAME_RATIOS).max() < 1
    assert percent(result.stiffness, FRAME_STIFFNESS * [1, 0.7, 1, 1, 1]).max() < 1
    np.testing.assert_allclose(result.ratio_history[-1], result.ratios, rtol=0.01)


def test_the_observers_gain_overcomes_an_error_of_the_model(motion):
    def error(gain):
        model = FRAME_MASSES, 1.05 * FRAME_STIFFNESS, FRAME_RAYLEIGH[1] * FRAME_STIFFNESS
        displacement, _ = high_gain_observer(
            motion[0], 0.01, *model, mass_damping=FRAME_RAYLEIGH[0], gain=gain
        )
        return relative_error(displacement, motion[2])

    assert error(0) > 0.5
    assert error(None) < 0.06
    assert error(1000) < 0.06
