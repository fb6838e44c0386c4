"""Small versions of the studies in benchmarks/sites."""

import pytest

import driftline

pytest.importorskip("pystrata")
from benchmarks.sites import simulated


def test_the_equivalent_linear_solver_agrees():
    assert max(simulated.solver_case(0, 0.3 * simulated.GRAVITY).values()) < 0.02


def test_unknown_boundaries_leave_the_intervals_true():
    scores = simulated.profile_case(2)[0]
    for name in ("mean Vs", "Vs30", "between sensors"):
        assert all(holds and width < 0.15 for holds, _, width in scores[name])


@pytest.mark.parametrize("seed", range(3))
def test_soft_soil_on_rock_keeps_its_travel_time_and_an_honest_vs30(seed):
    (mean_vs, true_mean), vs30 = simulated.rock_case(seed)
    assert mean_vs.value == pytest.approx(true_mean, rel=0.03)
    assert simulated.holds(*vs30)


@pytest.mark.parametrize(
    ("site", "words"),
    [
        ({"model": "lumped"}, "wave model"),
        ({"density": 1.9, "water_table": 0}, "denser than water"),
        ({"damping": 0.4}, "small strain"),
    ],
)
def test_soil_that_has_no_curves_is_named(site, words):
    job = {"site": {"boundaries": [0, 20], "vs": 200} | site, "simulation": {"equivalent_linear": True}}
    with pytest.raises(driftline.InputError, match=words):
        driftline.simulate(job)


def test_vs30_stays_that_at_small_strain():
    job = {
        "site": {"boundaries": [0, 40], "vs": 250},
        "simulation": {"equivalent_linear": True, "duration": 10},
    }
    (site,) = driftline.simulate(job).analyses
    assert site.vs30.value == pytest.approx(250) and site.mean_vs.value < 225
