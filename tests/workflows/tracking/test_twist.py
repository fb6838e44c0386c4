"""Simulated buildings whose floors twist are followed by one filter, or along each axis with a notice."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import driftline
from driftline.methods.tracking.noise import WindowNoise
from driftline.methods.tracking.segment import Segment
from driftline.workflows.tracking import long
from tests.methods.tracking.eccentric import DT, eccentric

ARCHIVE = Path(__file__).parents[2] / "stored" / "tracker-twisting-version-1.zip"


def declared(messages):
    return [(one.direction, one.storeys, one.placed) for one in messages if one.type == "change"]


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.fixture(scope="module")
def damaged():
    return eccentric(0, 0.3)


def test_a_sound_building_has_no_change_and_lies_within_the_intervals():
    case = eccentric(0)
    result = driftline.track(case.job, case.records, dt=DT)
    assert [track.direction for track in result.tracks] == ["x", "y"]
    assert not result.changes and not result.lasting_change and not result.notices
    assert len(result.sensors) == len(case.job["sensor"])
    for track, stiffness in zip([*result.tracks, result.twist], case.before, strict=True):
        for part, true in zip(track.parts, stiffness, strict=True):
            assert 0.85 * true < part.value.low < true < part.value.high < 1.15 * true


def test_a_loss_at_one_edge_is_placed_in_its_sway_and_in_twist(damaged, tmp_path):
    result = driftline.track(damaged.job, damaged.records, dt=DT)
    assert declared(result.changes) == [("y", [2], True), ("twist", [2], True)]
    for change, true in zip(result.changes, damaged.loss[1:, 1], strict=True):
        assert change.loss.low < true < change.loss.high
        assert change.lasting and abs(change.time - 9) < 0.5 and change.declared < 12
    assert result.tracks[0].net_change is None
    assert "Lasting loss of torsional stiffness" in result.summary()
    result.save(tmp_path)
    assert {path.name for path in tmp_path.glob("*.csv")} == {"track.csv", "track_y.csv", "track_twist.csv"}
    assert json.loads((tmp_path / "result.json").read_text())["twist"]["net_change"]["storeys"] == [2]
    assert "N m/rad" in (tmp_path / "report.html").read_text("utf-8")


def test_a_long_recording_is_followed_in_three_dimensions(damaged, tmp_path, monkeypatch):
    monkeypatch.setattr(long, "MOST_VALUES", 1000)
    monkeypatch.setattr(long, "STRETCH", 1000)
    np.savetxt(tmp_path / "record.txt", damaged.records)
    sensors = [
        sensor | {"file": str(tmp_path / "record.txt"), "channel": number, "dt": DT}
        for number, sensor in enumerate(damaged.job["sensor"], start=1)
    ]
    result = driftline.track(damaged.job | {"sensor": sensors})
    assert "unchecked-sensors" in codes(result)
    assert declared(result.changes) == [("y", [2], True), ("twist", [2], True)]


@pytest.mark.parametrize("uneven", [0.25, 0.0])
def test_checkpoints_change_nothing_before_or_after_the_choice_of_model(uneven, tmp_path):
    case = eccentric(0, 0.3, uneven=uneven, duration=26)
    whole = driftline.Tracker(case.job, dt=DT).feed(case.records)
    tracker, messages = driftline.Tracker(case.job, dt=DT), []
    for block in np.split(case.records, [130, 270, 970, 2400]):
        messages += tracker.feed(block)
        tracker.save(tmp_path / "state")
        tracker = driftline.Tracker.load(case.job, tmp_path / "state")
    assert messages == whole
    assert declared(whole) == [("y", [2], True)] + [("twist", [2], True)] * bool(uneven)
    assert [one.code for one in whole if one.type == "warning"] == ["twist-left-out"] * (not uneven)


def test_a_record_that_ends_before_any_twist_is_tracked_along_each_axis():
    case = eccentric(0, uneven=0.0, duration=12)
    result = driftline.track(case.job, case.records, dt=DT)
    assert codes(result) == ["twist-left-out"] and result.twist is None and not result.changes
    assert [track.table["time"][0] < 3 for track in result.tracks] == [True, True]


def test_a_job_that_the_model_does_not_take_says_so():
    case = eccentric(0, uneven=0.0, duration=12)
    job = case.job | {"building": case.job["building"] | {"groups": [[2, 3]]}}
    (notice,) = (
        one for one in driftline.track(job, case.records, dt=DT).notices if one.code == "twist-left-out"
    )
    assert "'groups'" in notice.text


def test_a_tracker_of_the_first_release_goes_on_along_each_axis(tmp_path):
    case = eccentric(0, uneven=0.0)
    del case.job["building"]["plan"]  # that release had no such key
    with zipfile.ZipFile(ARCHIVE) as archive:
        tracker = driftline.Tracker.load(case.job, archive.extract("twisting", tmp_path))
    messages = tracker.feed(case.records[600:])
    assert {one.direction for one in messages if one.type == "estimate"} == {"x", "y"}
    assert not declared(messages)


def test_the_score_is_the_gradient_with_three_inputs(damaged):
    model = driftline.Tracker(damaged.job, dt=DT)._session.lanes[0].tracker.model
    prior = model.prior(2.0)
    point = prior.mean + 0.02 * np.random.default_rng(0).uniform(size=model.size)
    # With next to no noise every line counts in full.
    noise = WindowNoise.first(np.full(12, 1e-16))
    segment = Segment(model, damaged.records[400:700], DT, model.system(point), noise, (0, np.inf))
    score = segment.evidence(point).score
    for index in np.flatnonzero(np.isin(prior.name, ["stiffness", "centre", "gyration", "gain"])):
        step = 1e-6 * np.eye(model.size)[index]
        slope = (segment.evidence(point + step).cost - segment.evidence(point - step).cost) / 2e-6
        assert score[index] == pytest.approx(-slope / 2, abs=1e-4 * np.abs(score).max())
