import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import driftline
from benchmarks import placement as study
from driftline.cli.main import app
from driftline.methods.placement import search
from tests.support.truth import OVERSAMPLING, earthquake, noisy, rayleigh, shake, springs

BUILDING = {"storeys": 6, "mass": 2e5, "stiffness": [5e8, 4e8, 4e8, 3e8, 3e8, 2e8], "damping": 0.03}
JOB = {"building": BUILDING}


def shares(layout, kind="ideal"):
    return np.array([getattr(storey, kind) for storey in layout.storeys])


def test_predictions_follow_the_errors_of_identify():
    layouts = [(0, 1, 2), (0, 5)]
    expected = np.array([layout.overall.ideal for layout in study.predicted(layouts)])
    seen = study.rms(study.errors(layouts, 4), (0, 2))
    assert seen[0] < seen[1] and expected[0] < expected[1]
    assert np.all(np.abs(np.log(seen / expected)) < np.log(1.5))


def test_a_given_ground_motion_gives_the_information_that_identify_finds_in_it():
    random, mass, matrix = np.random.default_rng(0), np.full(6, 2e5), springs(BUILDING["stiffness"])
    ground, levels = earthquake(random, 40, 0.01), [0, 1, 2, 3, 4, 5, 6]
    clean = shake(mass, matrix, rayleigh(mass, matrix, 0.03), ground, 0.01).acceleration
    job = JOB | {"sensor": [{"level": level} for level in levels]}
    found = driftline.identify(job, noisy(random, clean, 0.05), dt=0.01, unit="m/s2").analyses[0]
    plan = driftline.plan(job, base_acceleration=ground[::OVERSAMPLING], dt=0.01)
    assert shares(plan.existing) == pytest.approx(np.sqrt(np.diag(found.covariance)), rel=0.3)
    assert not plan.additions


def test_the_ranking_and_the_additions_are_those_of_trying_everything():
    everything = [(0, *floors) for floors in combinations(range(1, 7), 3)]
    sensors = [{"level": 0}, {"level": 3}, {"level": 6}, {"level": 1, "role": "check"}]
    plan = driftline.plan(JOB | {"sensor": sensors}, 4, layouts=everything)
    assert plan.exhaustive and plan.ranking == sorted(plan.proposed, key=lambda one: one.overall.score)
    assert [one.layout for one in plan.additions] == [one for one in plan.ranking if {3, 6} < {*one.levels}]
    for addition in plan.additions:
        assert {*addition.layout.levels} == {0, 3, 6, addition.level}
        assert np.all(shares(addition.layout) < shares(plan.existing))
    assert np.all(shares(plan.best, "real") > 0.035) and np.all(shares(plan.best) < 0.01)


def test_the_exchange_search_finds_nearly_the_best_of_all(monkeypatch):
    job = {"building": {"storeys": 14}}
    monkeypatch.setattr("driftline.workflows.plan.run._SHORTLIST_STOREYS", 0)
    whole = driftline.plan(job, 5)
    monkeypatch.setattr(search, "_MOST_LAYOUTS", 0)
    quick = driftline.plan(job, 5)
    assert whole.tried == 1001 > 3 * quick.tried and not quick.exhaustive
    assert quick.best.overall.score <= 1.03 * whole.best.overall.score < whole.even.overall.score


def test_precision_scales_with_noise_and_not_with_units():
    def best(building=BUILDING, peak=1.0, **noise):
        return shares(driftline.plan({"building": building, "simulation": {"peak": peak}}, 7, **noise).best)

    usual, light = (
        best(noise=0.02),
        BUILDING | {"mass": 2, "stiffness": np.array(BUILDING["stiffness"]) / 1e5},
    )
    assert best(light, peak=1e-4, noise=0.02) == pytest.approx(usual, rel=1e-3)
    assert best(noise=0.01) == pytest.approx(usual / 2, rel=0.03)
    assert best(peak=2, noise_floor=0.01) == pytest.approx(best(noise_floor=0.01) / 2, rel=0.03)


def test_without_the_ground_the_first_storey_is_unknown():
    plan = driftline.plan(JOB | {"sensor": [{"level": level} for level in range(1, 6)]})
    assert plan.existing.storeys[0].ideal > 0.1 > 10 * plan.existing.storeys[2].ideal
    assert plan.additions[0].level == 0 and any("without a sensor on the ground" in w for w in plan.warnings)


@pytest.mark.parametrize(
    "changes",
    [
        {"model": "flexure-shear", "alpha": 6},
        {"damping_model": "storey"},
        {"damping_model": "modal", "damping": [0.02, 0.04]},
        {"fix_damping": True, "fixed": [2], "groups": [[4, 5]]},
    ],
)
def test_the_model_is_the_jobs_own(changes, monkeypatch):
    made = []
    monkeypatch.setattr(
        "driftline.workflows.plan.run.Search", lambda *given: made.append(given[0]) or search.Search(*given)
    )
    job = {"building": BUILDING | changes}
    plan = driftline.plan(job, 4, keep=[6], avoid=[1, 2, 3])
    assert {tuple(one.levels) for one in plan.ranking} == {(0, 4, 5, 6)}
    modes, true = made[0].model.modes(made[0].values), driftline.simulate(job).modes
    assert modes.frequency == pytest.approx([mode.frequency.value for mode in true], rel=1e-3)
    assert modes.damping == pytest.approx([mode.damping.value for mode in true], rel=0.02)
    assert (plan.best.storeys[1].real == 0) == ("fixed" in changes)


@given(st.integers(1, 100), st.integers(0, 100), st.floats(1, 2))
def test_spaced_levels_are_distinct_and_reach_the_top(count, spare, bias):
    levels = search.spaced(range(1, count + spare + 1), count, bias)
    assert len(set(levels)) == count and levels[-1] == count + spare


@pytest.mark.parametrize(
    ("job", "arguments", "message"),
    [
        ({"site": {}}, {"sensors": 3}, r"\[building\]"),
        (JOB, {}, "number of sensors"),
        (JOB, {"sensors": 1}, "2 or more"),
        (JOB, {"sensors": 8}, "at most 7"),
        (JOB, {"sensors": 2, "keep": [2, 3]}, "take 3 sensors"),
        (JOB, {"sensors": 3, "avoid": [0]}, "cannot be avoided"),
        (JOB, {"layouts": [[0, 7]]}, "not a level"),
        (JOB, {"sensors": 3, "noise": 5}, "0.05 for 5 %"),
        (JOB, {"sensors": 3, "noise": 0}, "above 0"),
        (JOB, {"sensors": 3, "base_acceleration": np.ones(99)}, "'dt'"),
        (JOB | {"simulation": {"duration": 1}}, {"sensors": 3}, "fewer than 3 cycles"),
        (JOB | {"analysis": {"band": [45, 49]}}, {"sensors": 3}, "band"),
    ],
)
def test_bad_input_is_explained(job, arguments, message):
    with pytest.raises(driftline.DriftlineError, match=message):
        driftline.plan(job, **arguments)


def test_the_command_writes_the_result_and_the_report(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text('name = "<i>Tower"\n[building]\nstoreys = 8\n[[sensor]]\nlevel = 0\nfile = "none.csv"\n')
    options = ["-n", "3", "--avoid", "1-3,5", "--layout", "0,8", "-o", str(tmp_path / "plan")]
    done = CliRunner().invoke(app, ["plan", str(job), *options])
    assert done.exit_code == 0 and "Best levels for 3 sensors" in done.output
    stored = json.loads((tmp_path / "plan" / "result.json").read_text())
    assert len(stored["ranking"]) == 6 and stored["proposed"][0]["levels"] == [0, 8]
    assert "&lt;i&gt;Tower" in (tmp_path / "plan" / "report.html").read_text("utf-8")
