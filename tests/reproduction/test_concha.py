"""The tables and figures of Concha and Alvarez-Icaza (2018), against the truth and the published values."""

import numpy as np
import pytest
from scipy import stats

from driftline.reproduction.concha.study import FRAME, ShakeTest, mexico_city
from tests.methods.papers.examples import FRAME_OMEGA, frame_response, relative_error
from tests.reproduction.manual import check_rows

SINGULAR = {"1", "2", "3", "4", "5", "1,2", "1,3", "2,3", "1,2,3"}
PAPER = "Concha"


def test_the_manual_names_each_method(paper):
    check_rows(paper)


def rows(paper, key):
    return {row[0]: row[1:] for row in paper.exhibit(f"concha-{key}").rows}


def regular(paper, key):
    return np.array([row for name, row in rows(paper, key).items() if name not in SINGULAR], dtype=float).T


def curves(panel):
    return {curve.label: np.array([curve.x, curve.y], dtype=float) for curve in panel.curves}


def test_the_simulated_frame_agrees_with_an_independent_one():
    truth = ShakeTest.of(5, 0).truth
    expected = frame_response(mexico_city(5).motion(0.0005, 0)[::2], 0.001)
    for found, true in zip(vars(truth).values(), expected, strict=True):
        assert relative_error(found, true) < 1e-3
    np.testing.assert_allclose(2 * np.pi * FRAME.modes().frequency, FRAME_OMEGA, atol=1e-3)


def test_the_singular_layouts_are_the_papers_nine(paper):
    table = rows(paper, "layouts")
    assert len(table) == 31
    assert {name for name, row in table.items() if row[0] == "singular"} == SINGULAR
    assert {name for name, row in table.items() if row[2] == "refused"} == SINGULAR


def test_the_frequency_indices_reach_the_papers_and_rank_the_layouts_alike(paper):
    table = rows(paper, "layouts")
    for layout, target in (("1,2,3,4,5", 1.96), ("1,2,4,5", 3.5), ("1,3,5", 5.5)):
        assert table[layout][2] <= target
    published, _, ours, _, by_rule = regular(paper, "layouts")[:5]
    assert stats.spearmanr(published, ours).statistic > 0.6
    assert np.all(by_rule >= ours)


def test_the_default_method_solves_every_layout(paper):
    table = rows(paper, "layouts")
    for layout, (*_, index, worst, _, _) in table.items():
        assert index < 1.96
        # A single sensor gets no target of its own beyond the paper's best with five, 5.66 %.
        assert worst < {1: 5.66, 2: 1.0}.get(len(layout.split(",")), 0.5), layout
    assert np.mean([row[-1] for row in table.values()]) > 0.85 * 5


def test_the_spline_and_the_observer_rank_the_layouts_as_in_the_paper(paper):
    published_floors, published_states, _, floors, states, _, *default = regular(paper, "states")
    assert stats.spearmanr(published_floors[1:], floors[1:]).statistic > 0.9
    assert stats.spearmanr(published_states, states).statistic > 0.7
    assert np.argmin(states) == np.argmin(published_states) == 0
    assert np.all(default[0][1:] < floors[1:] / 5)
    assert np.all(default[1] < 1)


def test_table_6_has_the_bias_that_the_spline_gave_the_paper(paper):
    true, published, _, method, _, default, _ = np.array(
        [row for name, row in rows(paper, "parameters-135-24").items() if name[0] == "θ"], dtype=float
    ).T
    assert np.corrcoef(published / true, method / true)[0, 1] > 0.8
    np.testing.assert_allclose(default, true, rtol=0.005)
    true, _, _, method, *_ = np.array(list(rows(paper, "parameters-12345-1245").values()), dtype=float).T
    np.testing.assert_allclose(method, true, rtol=0.04)


def test_too_short_and_too_long_a_window_both_spoil_the_frequencies(paper):
    windows, index = curves(paper.exhibit("concha-windows-four").panels[0])["1,2,3,4,5"]
    assert 1.8 < 2 * np.pi / windows[index.argmin()] / FRAME_OMEGA[-1] < 2.9
    assert min(index[0], index[-1]) > 10 * index.min()


def test_the_recursive_estimates_settle_on_those_of_table_6(paper):
    batch = [float(row[3]) for name, row in rows(paper, "parameters-135-24").items() if name[0] == "θ"]
    for panel, final in zip(paper.exhibit("concha-convergence").panels, batch, strict=True):
        time, history = curves(panel)["Paper's method"]
        assert history[0] < 0.5 * final
        assert history[-1] == pytest.approx(final, rel=0.005)
        np.testing.assert_allclose(history[time > 5], final, rtol=0.15)


def test_the_observer_is_worse_with_two_floors_and_worse_for_velocity(paper):
    panels = map(curves, paper.exhibit("concha-observer").panels)
    errors = np.reshape([relative_error(one["Paper's method"][1], one["True"][1]) for one in panels], (2, 2))
    assert errors[0, 0] < 0.03
    assert np.all(errors[1] > errors[0])
    assert np.all(errors[:, 1] > errors[:, 0])


def test_the_highest_mode_is_critically_damped_at_the_limit_of_the_gain(paper):
    poles = curves(paper.exhibit("concha-gain").panels[0])
    real, imaginary = poles["Mode 5"]
    assert np.all(np.diff(real) < 0)
    assert imaginary[-1] < 1e-3 * -real[-1]
    assert real[-1] == pytest.approx(-70.14 / 0.01753, rel=0.01)
