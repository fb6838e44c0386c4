"""The examples of Zhi et al. (2017)."""

import numpy as np
import pytest

from tests.reproduction.manual import check_rows

PAPER = "Zhi"


def test_the_manual_names_each_method(paper):
    check_rows(paper)


def numbers(paper, key, labels=2):
    """Return a table's columns after its labels, with NaN for a dash."""
    return np.array([row[labels:] for row in paper.exhibit(key).rows], dtype=float).T


def test_the_towers_have_the_published_frequencies(paper):
    table = numbers(paper, "zhi-frequencies", 1)
    assert table[6:] == pytest.approx(table[:6], rel=0.015)


@pytest.mark.parametrize(
    ("key", "printed"),
    [
        ("zhi-table-3", [1.8, 1.6, 1.0, 1.0, 1.4, 2.0, 8.9, 9.0, -0.4, 1.1, 8.7, 9.0]),
        ("zhi-table-4", [1.3, 3.2, 1.5, 3.1, 2.5, 0.0, 5.7, 8.7, 3.0, 5.4, 8.5, 9.3]),
    ],
)
def test_the_rms_loads(paper, key, printed):
    exact, _, theirs, rms, difference, error, _, default_difference, default_error = numbers(paper, key)
    assert theirs == pytest.approx(printed, abs=0.051)
    assert rms == pytest.approx(exact * (1 - difference / 100))
    # Displacements reach the paper's worst case. Accelerations lose the slow gusts, more than its 9.3 %.
    assert np.all(np.abs(difference[:6]) < 3.2)
    assert np.all((difference[6:] > 0) & (difference[6:] < 30))
    assert error[:6].max() < 12 < error[6:].min()
    assert np.all(np.abs(default_difference[:6]) < 3.2) and np.abs(default_difference[:6]).mean() < 2
    assert np.all(default_error < error)


def test_floor_60_is_followed(paper):
    displacement, acceleration, default_displacement, default_acceleration = numbers(
        paper, "zhi-floor-60-errors"
    )
    assert max(*displacement[:4], *default_displacement[:4]) < 1
    assert max(*acceleration, *default_acceleration) < 10


def test_the_filter_is_stable_and_six_modes_hold_the_response(paper):
    count, radius, memory = numbers(paper, "zhi-stability", 4)
    assert np.all(count <= 6)
    assert np.all(radius < 1)
    assert memory[4:].min() > 100 * memory[:4].max()


def test_errors_of_the_damping_do_not_matter_but_those_of_the_frequencies_do(paper):
    right, less, more, detuned = numbers(paper, "zhi-model-errors")[0].reshape(4, 4).T
    assert np.all(less != more)
    assert np.abs([less - right, more - right]).max() < 1
    assert np.abs(detuned - right).min() > 5


def test_the_l_curve_restores_the_rms_but_not_the_history(paper):
    _, fixed, _, difference, tuned, _, default = numbers(paper, "zhi-noise")
    assert np.all(tuned < fixed)
    assert np.abs(difference).max() < 15
    assert tuned.min() > 40
    assert np.all(default[4:6] < tuned[4:6])


def test_more_modes_help_displacements(paper):
    for panel in paper.exhibit("zhi-mode-count").panels:
        error, difference = (curve.y for curve in panel.curves[:2])
        assert error[-1] < error[0] / 3
        assert abs(difference[-1]) < abs(difference[0])


def test_the_spectra_agree_where_the_towers_respond(paper):
    for panel in paper.exhibit("zhi-spectra").panels:
        true, *found = panel.curves
        inside = (np.array(true.x) > 0.05) & (np.array(true.x) < 0.3)
        for curve in found:
            assert np.median(np.abs(np.log(np.divide(curve.y, true.y)[inside]))) < 0.2
