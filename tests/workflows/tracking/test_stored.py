"""Trackers that the first release saved, with its own model of the structure, go on under the present one."""

import json
import zipfile
from pathlib import Path

import pytest

import driftline
from tests.methods.tracking.scenarios import building, site, walled
from tests.support.scores import overlap

ARCHIVE = Path(__file__).parents[2] / "stored" / "trackers-version-1.zip"


def scenario(name):
    """Return the job, the records, their step, the time at which it was saved, and the part that changes."""
    if name == "wall":
        return *walled(0, (0, 2, 4, 6))[:2], 0.005, 8, None
    if name == "soil":
        return *site(0), 0.01, 8, 2
    if name == "unstarted":
        case = building(1, 0.3, storeys=3, levels=range(4), storey=2, time=8.0, duration=16)
        return case.job, case.records, case.dt, 0.5, 2
    case = building(3, 0.3, storeys=5, levels=range(6), storey=2, time=12.0, flawed=name == "flawed")
    return case.job, case.records, case.dt, {"flawed": 8, "suspecting": 13, "changed": 17}[name], 2


@pytest.mark.parametrize("name", ["wall", "soil", "unstarted", "flawed", "suspecting", "changed"])
def test_they_resume_and_declare_only_what_is_true(name, tmp_path):
    job, records, dt, saved, part = scenario(name)
    with zipfile.ZipFile(ARCHIVE) as archive:
        tracker = driftline.Tracker.load(job, archive.extract(name, tmp_path))
    messages = tracker.feed(records[round(saved / dt) :])
    declared = [one.storeys + one.layers for one in messages if one.type == "change"]
    assert declared == ([] if part is None or name == "changed" else [[part]])

    fresh = driftline.Tracker(job, dt=dt)
    expected, last = (
        [one for one in found if one.type == "estimate"][-1] for found in (fresh.feed(records), messages)
    )
    for ours, theirs in zip(last.stiffness + last.vs, expected.stiffness + expected.vs, strict=True):
        assert overlap(ours, theirs)
    net = tracker._session.lanes[0].tracker.net_change()
    assert (net and net.parts) == (part and [part - 1])


def test_the_stored_keys_are_those_of_the_format(tmp_path):
    job, records, dt, saved, _ = scenario("suspecting")
    tracker = driftline.Tracker(job, dt=dt)
    tracker.feed(records[: round(saved / dt)])
    tracker.save(tmp_path / "state")
    header, body = map(json.loads, (tmp_path / "state").read_text().splitlines())
    (lane,) = body["lanes"]
    assert header["format_version"] == 2
    assert " ".join(sorted(lane)) == (
        "baseline baseline_level begun calm declared energy informed informed_energy informed_level misfit "
        "moments noise noises offset received resumed samples squares suspicion tried tried_level unknowns"
    )
    assert list(dict.fromkeys(lane["unknowns"])) == [
        "stiffness",
        "mass",
        "wall",
        "bending",
        "rocking",
        "joints",
        "footing",
        "beams",
        "stretch",
        "damping",
        "gain",
    ]
    assert sorted(lane["suspicion"]) == ["anchor", "noticed", "point"]
    rest = records[round(saved / dt) : round(16 / dt)]
    assert driftline.Tracker.load(job, tmp_path / "state").feed(rest) == tracker.feed(rest)
