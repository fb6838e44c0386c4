"""The PKF-UI paper's tables and figures, against the truth, the published values and closed forms."""

import numpy as np
import pytest
from scipy import signal, stats

from driftline import Reproduction
from driftline.reproduction.pkf_ui.paper import shaking
from tests.reproduction.manual import check_rows
from tests.support.browser import browser, check_page

PAPER = "PKF-UI"


def test_the_manual_names_each_method(paper):
    check_rows(paper)


def test_the_page_loads_alone_and_fits_a_phone(paper, tmp_path):
    Reproduction(command="reproduce", name="PKF-UI", job={}, checksums={}, full=False, papers=[paper]).save(
        tmp_path
    )
    with browser() as chromium:
        assert check_page(chromium, tmp_path / "report.html") == "PKF-UI"


def columns(paper, key, source):
    table = paper.exhibit(f"pkf-ui-{key}")
    chosen = [number for number, column in enumerate(table.columns) if column.source == source]
    return np.array([[row[number] for row in table.rows] for number in chosen], dtype=float)


def curves(panel):
    return {curve.label: np.array([curve.x, curve.y]) for curve in panel.curves}


def test_the_shaking_has_the_spectrum_of_equation_32():
    frequency, density = signal.welch(shaking(0, 0.005, 2000), 200, nperseg=512, detrend=False)
    square = (2 * np.pi * frequency / 15) ** 2
    two_sided = 4.64e-4 * (1 + 4 * 0.6**2 * square) / ((1 - square) ** 2 + 4 * 0.6**2 * square)
    assert density[1:25] == pytest.approx(4 * np.pi * two_sided[1:25], rel=0.1)


@pytest.mark.parametrize("key", ["intact", "stiffness-a", "stiffness-b", "intact-2", "stiffness-2"])
def test_both_methods_find_every_stiffness(paper, key):
    (true,) = columns(paper, key, "true")
    assert columns(paper, key, "method")[0] == pytest.approx(true, rel=0.0015)
    assert columns(paper, key, "default")[0] == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize("letter", "ab")
def test_the_published_probabilities_belong_to_a_variation_of_three_per_cent(paper, letter):
    (loss,), printed, (extent, stated, narrow) = (
        columns(paper, f"damage-{letter}", source) for source in ("true", "published", "method")
    )
    before, after = (columns(paper, key, "published")[0] for key in ("intact", f"stiffness-{letter}"))
    assert printed[0] == pytest.approx(100 * (1 - after / before), abs=0.006)
    assert extent == pytest.approx(loss, abs=0.15)
    for found, variation in ((stated, 7), (narrow, 3)):
        score = (extent - stats.norm.ppf(0.95) * variation) / ((1 - extent / 100) * variation)
        assert found == pytest.approx(100 * stats.norm.cdf(score), abs=0.15)
    assert narrow == pytest.approx(printed[1], abs=1.01)
    assert np.all(stated[loss > 0] < printed[1, loss > 0] - 25)


def test_the_variation_that_each_published_probability_implies(paper):
    assert columns(paper, "implied-variation", "method")[2] == pytest.approx([3, 3, 4.15], abs=0.05)


@pytest.mark.parametrize("key", ["damage-a", "damage-b", "damage-2"])
def test_the_default_method_names_the_damaged_storeys_and_no_others(paper, key):
    (true,), (loss, probability) = columns(paper, key, "true"), columns(paper, key, "default")
    assert loss == pytest.approx(true, abs=1)
    assert np.all(np.where(true > 0, probability > 99, probability < 5))


def test_the_second_example_finds_the_loss_under_uncertain_damping(paper):
    (true,), (extent, *probabilities) = (
        columns(paper, "damage-2", "true"),
        columns(paper, "damage-2", "method"),
    )
    assert extent == pytest.approx(true, abs=0.3)
    for probability in probabilities:
        assert (probability > 90).tolist() == (true > 0).tolist()
    assert any("2.4 cycles" in text and "too short" in text for text in paper.differences)


def test_the_stated_noise_ruins_the_filter_but_not_the_default_method(paper):
    exact, on_accelerations, ground_known, stated, alone = columns(paper, "noise-cases", "method")[0]
    assert exact < 1e-5
    assert max(on_accelerations, ground_known) < 0.15
    assert alone < 4
    assert stated > 90
    assert paper.exhibit("pkf-ui-noise-cases").rows[3][3] < 1
    _, kept, drifts, possible = map(curves, paper.exhibit("pkf-ui-noise").panels)
    assert np.all(np.diff(kept["paper's method"][1]) < 0)
    assert drifts["stated noise"][1, -1] > 200
    assert np.all(possible["published"][1] < possible["default method"][1])


def test_the_recursion_converges(paper):
    linear, nonlinear = (
        curves(panel)["worst storey"] for panel in paper.exhibit("pkf-ui-convergence").panels[1::2]
    )
    assert linear[1, 0] > 50
    for time, error in (linear, nonlinear):
        assert error[time > 5].max() < 0.5


@pytest.mark.parametrize("key", ["pkf-ui-ground", "pkf-ui-ground-2"])
def test_the_ground_motion_is_recovered(paper, key):
    for panel, most in zip(paper.exhibit(key).panels[::2], (0.12, 0.2), strict=True):
        true, found = (np.array(curve.y) for curve in panel.curves)
        assert np.std(found - true) < most * true.std()


@pytest.mark.parametrize("key", ["a", "b", "2"])
def test_the_densities_have_unit_area_and_five_per_cent_under_the_bound(paper, key):
    for panel in map(curves, paper.exhibit(f"pkf-ui-densities-{key}").panels):
        for stiffness, density in (panel["damaged"], panel["intact"]):
            below = np.cumsum(density * np.gradient(stiffness))
            assert below[-1] == pytest.approx(1, abs=0.01)
        for bound, _ in (curve[:, 0] for label, curve in panel.items() if "bound" in label):
            assert np.interp(bound, stiffness + np.gradient(stiffness) / 2, below) == pytest.approx(
                0.05, abs=0.005
            )
