"""The examples of the H-fractional paper."""

import numpy as np
import pytest

from driftline.reproduction.h_fractional import study
from tests.reproduction.manual import check_rows

PAPER = "H-fractional"


def test_the_manual_names_each_method(paper):
    check_rows(paper)


def numbers(paper, key, labels=1):
    return np.array([row[labels:] for row in paper.exhibit(key).rows], dtype=float).T


def errors(paper, method):
    """Return the errors of k and c in %, each with an entry for each load."""
    rows = [row for row in paper.exhibit("h-fractional-methods").rows if row[1].split() == method.split()]
    assert len(rows) == 3
    return np.array([(row[2], row[5]) for row in rows]).T


def test_the_published_errors_follow_from_the_published_means(paper):
    mean, _, error = numbers(paper, "h-fractional-table-2", 2)[:3]
    assert 100 * np.abs(mean / np.tile([10, 0.707], 3) - 1) == pytest.approx(error, abs=0.3)


@pytest.mark.parametrize("method", [study.DIRECT, study.SHAPING, study.DEFAULT])
def test_stiffness_and_damping_are_found(paper, method):
    stiffness, dashpot = errors(paper, method)
    assert np.abs(stiffness).max() < 2
    # One record gives the damping to 21 %. The paper's worst, 16.2, is of 20 records, and these are of four.
    assert np.abs(dashpot).max() < 2 * 21 / np.sqrt(4)
    assert abs(dashpot.mean()) < 2 * 21 / np.sqrt(12)


def test_the_papers_weights_find_the_stiffness_but_too_little_damping(paper):
    stiffness, dashpot = errors(paper, study.GRUNWALD)
    assert np.abs(stiffness).max() < 3
    assert np.all(dashpot < errors(paper, study.DIRECT)[1] - 15)


def test_the_white_noise_filter_fails(paper):
    stiffness, dashpot = errors(paper, study.WHITE)
    assert stiffness.max() < -15
    assert dashpot.max() < -50


def test_the_loads_are_rebuilt(paper):
    coarse, fine, grunwald, centred, direct = numbers(paper, "h-fractional-loads", 4)
    assert coarse.max() < 1.5
    assert fine.max() < 0.1
    assert np.all((grunwald > 10) & (grunwald < 25))
    assert np.abs(centred).max() < 1.5
    assert np.abs(direct).max() < 0.1


def test_the_errors_fall_with_m_and_p(paper):
    panels = paper.exhibit("h-fractional-convergence").panels
    for by_terms, by_length in zip(panels[:3], panels[3:], strict=True):
        assert by_terms.curves[0].y[-1] < 1e-3 * by_terms.curves[0].y[0]
        grunwald, _, direct = (curve.y for curve in by_length.curves)
        assert direct[-1] < 1 < 10 < min(direct[0], grunwald[-1])


def test_simulated_loads_have_the_autocorrelation(paper):
    for panel in paper.exhibit("h-fractional-autocorrelations").panels[:3]:
        exact, grunwald, *better = (np.array(curve.y) for curve in panel.curves)
        assert np.abs(better - exact).max() < 0.04
        assert grunwald[0] > 1.08


def test_the_kalman_filters_follow_the_motion_and_the_load(paper):
    for panel, most in zip(paper.exhibit("h-fractional-tracking").panels, (0.03, 0.4), strict=True):
        true, *found = (np.array(curve.y) for curve in panel.curves)
        assert np.std(found - true, axis=1).max() < most * true.std()


def test_the_filters_start_away_from_the_truth_and_end_at_the_table(paper):
    means = numbers(paper, "h-fractional-table-2", 2)[3, :2]
    for panel, start, mean in zip(
        paper.exhibit("h-fractional-exponential").panels, (5, 0.35), means, strict=True
    ):
        assert (panel.curves[1].y[0], panel.curves[1].y[-1]) == pytest.approx((start, mean))
