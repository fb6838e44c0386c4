import numpy as np
import pytest
from typer.testing import CliRunner

import driftline
from driftline.cli.main import app
from driftline.methods.placement.forecast import spread
from driftline.methods.placement.search import Search

BUILDING = {"storeys": 3, "mass": 4e5, "stiffness": [5e8, 4e8, 3e8], "damping": 0.03}
IN_PLAN = BUILDING | {"plan": [36, 22], "stiffness_y": 6e8, "eccentricity": [3, -1.5], "azimuth": 30}
JOB = {"building": IN_PLAN, "simulation": {"duration": 20, "dt": 0.02, "noise": 0.05}}
CENTRAL = [{"level": level, "azimuth": azimuth} for level in (0, 3) for azimuth in (30, 300)]


def ideal(precisions):
    return np.array([one.ideal for one in precisions])


def reported(storeys, key):
    return np.array([np.log(getattr(one, key).high / getattr(one, key).low) / 3.92 for one in storeys])


def test_identify_reports_what_was_predicted_for_the_job_that_plan_writes(tmp_path):
    plan = driftline.plan(JOB, 7)
    plan.save(tmp_path)
    job, best = tmp_path / "layout.toml", plan.best
    assert len(best.sensors) == 7 and best.overall.score <= plan.even.overall.score
    assert {(one.azimuth, abs(one.x), abs(one.y)) for one in best.sensors[2:]} == {(30, 0, 11), (300, 18, 0)}
    errors = []
    for seed in range(3):
        stated = driftline.load_job(job)
        true = driftline.simulate(stated.model_dump() | {"simulation": JOB["simulation"] | {"seed": seed}})
        x, y = driftline.identify(job, true.histories.measured, dt=0.02, unit="m/s2").analyses
        assert reported(x.storeys, "stiffness") == pytest.approx(ideal(best.storeys), rel=0.3)
        assert reported(y.storeys, "stiffness") == pytest.approx(ideal(best.storeys_y), rel=0.3)
        assert reported(x.storeys, "torsional_stiffness") == pytest.approx(ideal(best.twist), rel=0.3)
        found, peaks = (
            np.log([one.peak_edge_drift_ratio.value for axis in own for one in axis.storeys])
            for own in ((x, y), true.analyses)
        )
        errors.append((found - peaks) / ideal(best.edge_drift + best.edge_drift_y))
    assert 1 / 3 < np.sqrt(np.mean(np.square(errors))) < 1.5


def test_a_frame_is_predicted_with_the_model_error_that_identify_allows_it():
    job = JOB | {"building": BUILDING | {"model": "frame"}, "sensor": [{"level": one} for one in (0, 1, 3)]}
    plan = driftline.plan(job)
    found = driftline.identify(
        job, driftline.simulate(job).histories.measured, dt=0.02, unit="m/s2"
    ).analyses[0]
    deviations = np.sqrt(np.diag(found.covariance) + found.mass_deviation**2)
    assert ideal(plan.existing.storeys) == pytest.approx(deviations, rel=0.2)
    assert plan.conditions.model == "frame"
    assert "for a shear building. For a moment frame" in driftline.plan({"building": BUILDING}, 3).summary()


@pytest.mark.parametrize("more", [[], [{"level": 0, "azimuth": 300, "x": 18}]], ids=["sway", "ground twist"])
def test_the_quick_score_is_that_of_the_likelihood_with_several_inputs(more, monkeypatch):
    made = []
    monkeypatch.setattr(
        "driftline.workflows.plan.spatial.Search", lambda *given: made.append(given) or Search(*given)
    )
    driftline.plan({"building": IN_PLAN | {"model": "shear"}, "sensor": CENTRAL + more}, 7)
    forecast, layout = made[0]
    quick = Search(forecast, layout).additions(layout[:-1], layout[-1:])[layout]
    assert quick == pytest.approx(spread(forecast.expected(layout)[0].stiffness), rel=0.01)
    assert forecast.model.dofs.inputs == 2 + len(more)


def test_sensors_that_show_no_twist_are_kept_and_given_one_that_does():
    oblique = {"level": 1, "azimuth": 75}
    plan = driftline.plan(JOB | {"sensor": [*CENTRAL, oblique]}, 6, keep=[3], avoid=[1])
    assert plan.existing is None and {"twist-left-out", "orientation"} <= {one.code for one in plan.notices}
    assert {one.level for one in plan.additions} == {3} and len(plan.additions) == 4
    for layout in plan.ranking:
        assert 1 not in layout.levels and sum(one.x == one.y == 0 for one in layout.sensors) == 4


def test_a_reversed_sensor_takes_up_its_place():
    plan = driftline.plan(JOB | {"sensor": [*CENTRAL[:2], {"level": 3, "azimuth": 120, "x": 18}]}, 14)
    assert plan.tried == 1 and sum(one.azimuth == 120 for one in plan.best.sensors) == 1


def test_a_floor_that_does_not_twist_hides_its_stiffness_in_twist():
    plan = driftline.plan(JOB | {"building": BUILDING | {"plan": [36, 22], "eccentricity": [0, 0]}}, 5)
    assert ideal(plan.best.twist).min() > 0.5 and "in twist, storeys 1-3" in " ".join(plan.warnings)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {}, "number of sensors"),
        ({}, {"sensors": 4}, "from 5 to 14"),
        ({}, {"sensors": 5, "keep": [1]}, "from 6 to 14"),
        ({}, {"sensors": 5, "avoid": [1, 2, 3]}, "Every floor"),
        ({"groups": [[1, 2]]}, {"sensors": 5}, "remove 'plan'"),
        ({"storeys": 31, "stiffness": 1e9}, {"sensors": 5}, "up to 30"),
    ],
)
def test_bad_input_is_explained(changes, arguments, message):
    with pytest.raises(driftline.InputError, match=message):
        driftline.plan({"building": IN_PLAN | changes}, **arguments)


def test_the_command_prints_and_writes_each_sensor(tmp_path):
    (tmp_path / "job.toml").write_text("[building]\nstoreys = 2\nplan = [20, 30]\n")
    options = ["--layout", "0,2", "-o", str(tmp_path / "plan")]
    done = CliRunner().invoke(app, ["plan", str(tmp_path / "job.toml"), *options])
    assert done.exit_code == 0 and "Azimuth" in done.output and "0x 0y 2x+ 2y+ 2x-" in done.output
    job = driftline.load_job(tmp_path / "plan" / "layout.toml")
    assert job.building.azimuth == 90 and all(None not in (one.azimuth, one.x, one.y) for one in job.sensor)
