import json

import numpy as np
import pytest

import driftline
from tests.support.scores import codes

BUILDING = {"storeys": 4, "height": 3.2, "mass": 3e5}
MODEL = BUILDING | {"stiffness": 4e8, "damping": 0.03}
SENSORS = [{"level": 0}, {"level": 2}, {"level": 4}]
SHORT = {"duration": 12, "dt": 0.02, "noise": 0.02}


@pytest.fixture(scope="module")
def records():
    return driftline.simulate({"building": MODEL, "sensor": SENSORS, "simulation": SHORT}).histories.measured


def slips(result):
    return {one.code: one.text for one in result.notices if one.code.startswith("implausible-")}


def run(command, records, dt=0.02, unit="m/s2", **building):
    return command({"building": BUILDING | building, "sensor": SENSORS}, records, dt=dt, unit=unit)


def simulated(**building):
    return driftline.simulate({"building": MODEL | building, "simulation": SHORT})


@pytest.mark.parametrize(
    ("building", "code", "words"),
    [
        ({"height": 12.8}, "height", "total height of the building (a storey is then 3.2 m)"),
        ({"height": 126}, "height", 'in inches (write "126 in")'),
        ({"height": 10.5}, "height", 'in feet (write "10.5 ft")'),
        ({"height": [3200] * 4}, "height", "in mm"),
        ({"height": [3.2, 126, 3.2, 3.2]}, "height", "in inches"),
        ({"height": [3.2, 6.4, 9.6, 12.8]}, "height", "elevations"),
        ({"height": 6.4, "storeys": 2}, "height", "total height"),
        ({"mass": 300, "stiffness": 4e5}, "mass", "tonnes"),
        ({"stiffness": 4e5}, "period", "kN/m"),
        ({"height": 0.003}, "drift", "heights and depths are in m"),
    ],
)
def test_a_slip_in_the_job_is_named(building, code, words):
    assert words in slips(simulated(**building))[f"implausible-{code}"]


@pytest.mark.parametrize(
    "building",
    [
        {},
        {"height": 6.0, "storeys": 5},
        {"height": [12, 4, 4, 4]},
        {"height": 14, "storeys": 1},
        {"height": 0.15, "mass": 0.16, "stiffness": 700},
        {"height": None, "mass": None, "stiffness": 1300},
        {"mass": 1, "stiffness": 1300},
    ],
)
def test_halls_and_scale_models_are_no_slips(building):
    assert slips(simulated(**building)) == {}


def test_weak_motion_is_no_slip(records):
    assert slips(run(driftline.identify, 1e-6 * records)) == {}


@pytest.mark.parametrize("command", [driftline.identify, driftline.track])
def test_a_wrong_unit_and_a_rate_for_a_step_are_named(records, command):
    (text,) = slips(run(command, 100 * records, unit="g")).values()
    assert "cm/s2 (gal) taken as g" in text
    try:
        (text,) = slips(run(command, records, dt=50)).values()
    except driftline.AnalysisError as error:
        text = str(error)
    assert "for 50 Hz give dt = 0.02" in text


def test_the_other_commands_name_slips(records):
    assert "implausible-height" in codes(run(driftline.refit, records, **MODEL | {"height": 126}))
    assert "implausible-height" in codes(driftline.plan({"building": MODEL | {"height": 126}}, 2))
    job = {"building": MODEL, "load": {"kind": "ground"}, "sensor": SENSORS[1:]}
    assert "implausible-acceleration" in codes(driftline.loads(job, 100 * records[:, 1:], dt=0.02, unit="g"))
    tracker = driftline.Tracker({"building": BUILDING, "sensor": SENSORS}, dt=50, unit="g")
    assert [one.code for one in tracker.feed(records[:1]) if one.type == "warning"] == ["implausible-step"]
    with pytest.raises(driftline.InputError, match="'vs' is in m/s"), np.errstate(all="ignore"):
        driftline.simulate({"site": {"boundaries": [0, 30], "vs": 0.3}, "simulation": SHORT})
    site = {"boundaries": [0, 30], "vs": 30000}
    assert "implausible-vs" in codes(driftline.simulate({"site": site, "simulation": SHORT}))


def test_a_comparison_names_the_slips_of_results_stored_without_notices(records, tmp_path, monkeypatch):
    monkeypatch.setattr("driftline.report.pages.render", lambda *_: "")
    run(driftline.identify, np.array(records), height=12.8).save(tmp_path)
    path = tmp_path / "result.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"notices": []}))
    found = driftline.compare(tmp_path, tmp_path, drift_limits=[0.001]).notices
    leads = [one.text.split()[0] for one in found if one.code == "implausible-height"]
    assert leads == ["Baseline", "Current"] and found[0].severity == "danger"
