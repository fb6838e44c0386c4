"""The Atwood report's tables and figures, against the truth and the published values."""

import numpy as np
import pytest

from driftline.reproduction.jobs import by_default, held, modes_of, values_of
from driftline.reproduction.scores import median
from driftline.reproduction.shaking import observed
from tests.methods.papers.examples import relative_error
from tests.reproduction.manual import check_rows

PAPER = "Atwood"


def test_the_manual_names_each_method(paper):
    check_rows(paper)


def columns(paper, key):
    return np.array([row[1:] for row in paper.exhibit(f"atwood-{key}").rows], dtype=float).T


def curves(panel):
    return {curve.label: np.array([curve.x, curve.y], dtype=float) for curve in panel.curves}


def test_the_published_participation_factors_belong_to_alpha_3(paper):
    published, stated, three, default, true = columns(paper, "participation")
    np.testing.assert_allclose(three, published, atol=5e-4)
    assert np.abs(stated - published).max() > 0.01
    np.testing.assert_allclose(stated, true, atol=0.01)
    np.testing.assert_allclose(default, true, atol=0.005)


def test_three_modes_of_the_beam_follow_the_simulated_building(paper):
    _, peaks, roof, _ = map(curves, paper.exhibit("atwood-beam-response").panels)
    assert relative_error(peaks["Paper's method"][0], peaks["True"][0]) < 0.15
    assert relative_error(roof["Paper's method"][1], roof["True"][1]) < 0.2


def test_the_spline_keeps_the_measured_floors_and_misses_between_them(paper):
    errors = curves(paper.exhibit("atwood-filling").panels[1])["Paper's method"][1]
    measured = np.isin(range(1, 21), [1, 2, 6, 7, 12, 13, 18, 19, 20])
    assert errors[measured].max() < 1 < 5 < errors[~measured].min()


def test_both_methods_find_the_five_storeys_and_their_damping(paper):
    *_, stiffness, dashpots, damping, default_stiffness, default_damping = columns(paper, "whole-building")
    assert max(*stiffness, *default_stiffness) < 1
    assert max(*dashpots, *damping, *default_damping) < 5


def test_table_d3_is_matched_with_its_worst_storey(paper):
    _, _, published, _, method, _, default = columns(paper, "table-d3")
    assert np.abs(published).max() == pytest.approx(7.44, abs=0.005)
    assert np.abs(method).max() < 7.5
    assert np.abs(method).argmax() == np.abs(published).argmax() == 17
    assert np.corrcoef(published, method)[0, 1] > 0.8
    assert np.abs(default).max() < 0.1


def test_table_d4_is_matched_and_noise_after_the_spline_spoils_the_top_storey(paper):
    _, _, published, _, method, noise_last, _, default = columns(paper, "table-d4")
    np.testing.assert_allclose(published[:2], [-32.5, -15.84], atol=0.005)
    assert np.abs(method).max() < 25
    assert np.abs(noise_last).argmax() == 0
    assert np.abs(default).max() < 4
    assert columns(paper, "tower")[-1, :2].min() >= 17


def test_the_profile_gives_the_published_start_and_dd1_the_published_end(paper):
    published_start, published_final, start, final, _, _ = columns(paper, "soil")
    np.testing.assert_allclose(start, published_start, rtol=1e-4)
    assert np.abs(start / published_final - 1).max() > 1
    np.testing.assert_allclose(final, published_final, rtol=0.1)


def test_the_soils_frequencies_are_the_published_ones_in_radians(paper):
    printed, tabled, method, default = columns(paper, "soil-frequencies")
    np.testing.assert_allclose(tabled[1:], [8.30, 10.19], atol=0.005)
    np.testing.assert_allclose(method, [printed[0], *tabled[1:]], rtol=0.002)
    np.testing.assert_allclose(method, printed, rtol=0.012)
    assert default[2] == pytest.approx(tabled[2], rel=0.005)


def test_dd1_converges_to_a_chain_that_predicts_the_surface(paper):
    for panel in paper.exhibit("atwood-soil-convergence").panels:
        errors = np.abs(np.array([curve.y for curve in panel.curves]) - 1).max(axis=0)
        assert errors[-1] < 0.1 < errors[0]
    *displacements, start, final = (
        relative_error(one["Paper's method"][1], one["True"][1])
        for one in map(curves, paper.exhibit("atwood-soil-motion").panels)
    )
    assert max(*displacements, final) < 0.03
    assert start > 0.5


def test_lumping_overstates_continuous_soil_and_is_not_called_determined(paper):
    table = columns(paper, "soil-continuous")
    true, top, split, default = table[:, :4]
    assert np.mean(top / true) > 1.1
    assert relative_error(split, true) < relative_error(top, true)
    np.testing.assert_allclose(default, true, rtol=0.02)
    assert table[1:, 4].tolist() == [0, 0, 4]


def test_a_refused_job_has_no_values_and_counts_as_the_worst_run():
    refused = by_default(observed(np.zeros((500, 2)), 0.01, [0, 1]), building={"storeys": 1})
    assert refused is None
    assert np.isnan([values_of(refused, 1), *modes_of(refused, 1)]).all()
    assert held(refused, np.ones(1)) == 0
    np.testing.assert_equal(median([[1, 1], [2, np.nan], [np.nan, np.nan]]), [2, np.nan])
