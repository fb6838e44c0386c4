"""The published recursive methods, live and on whole records."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftline
from driftline.methods.papers.common.stream import LevelStream
from driftline.methods.papers.tracking import PublishedTracker
from driftline.workflows.tracking.follow import follow
from tests.methods.papers import examples
from tests.methods.tracking.scenarios import building, site
from tests.support import jobs

CASE = building(1, 0.3, storeys=3, levels=range(4), storey=1, time=5.0, duration=10, noise=0.02)
CHOICES = {
    "building-ekf": {"iteration": "step", "passes": 3},
    "decoupled-ekf": {"derivatives": "dd1"},
    "spline-lif": {},
    "soil-dd1": {},
}


def job_of(method, job=CASE.job, **options):
    return job | {"analysis": {"method": method, "options": options, "repairs": False}}


@pytest.fixture(autouse=True)
def _without_yielding(monkeypatch):
    """It takes longer than the tracking, and changes no row."""
    monkeypatch.setattr("driftline.workflows.tracking.records.with_yielding", lambda result, *_: result)


def rows(messages):
    return [one for one in messages if one.type == "estimate"]


@cache
def reference(method):
    job, records = (
        site(0, time=3.0, duration=5.0) if method == "soil-dd1" else (CASE.job, CASE.records[:500].copy())
    )
    job = job_of(method, job, **CHOICES[method])
    records[248:253, 1] = np.nan  # across the end of a row's step
    return job, records, driftline.Tracker(job, dt=0.01).feed(records)


@pytest.mark.parametrize("method", CHOICES)
@settings(max_examples=2, derandomize=True)
@given(st.lists(st.integers(1, 500), min_size=1, max_size=3, unique=True))
def test_pieces_and_checkpoints_change_nothing(tmp_path_factory, method, cuts):
    job, records, expected = reference(method)
    file, tracker, messages = tmp_path_factory.mktemp("live") / "state", driftline.Tracker(job, dt=0.01), []
    for piece in np.split(records, sorted([*cuts, 251])):
        messages += tracker.feed(piece)
        tracker.save(file)
        tracker = driftline.Tracker.load(job, file)
    assert messages == expected
    assert sum(one.informed for one in rows(messages)) > 5


@pytest.mark.parametrize("method", ["building-ekf", "spline-lif"])
def test_a_followed_file_that_is_resumed_gives_the_table_of_the_whole_record(tmp_path, method):
    job, file = driftline.load_job(job_of(method)), tmp_path / "records.csv"
    lines = [",".join(map(repr, [n / 100, *row])) + "\n" for n, row in enumerate(CASE.records.tolist())]
    for count in (633, len(lines)):
        file.write_text("".join(["time,a,b,c,d\n", *lines[:count]]))
        live = follow(job, file, tmp_path, lambda line: None, 0.0, lambda: False)
    whole = driftline.track(job, CASE.records, dt=0.01)
    assert live.table.keys() == whole.table.keys()
    assert ("peak_drift_3" in live.table) == (method == "spline-lif")
    for name, column in whole.table.items():
        np.testing.assert_allclose(live.table[name], column, rtol=1e-9, err_msg=name)
    assert live.table["stiffness_1"][-3] / CASE.stiffness[0] == pytest.approx(0.7, abs=0.05)
    assert live.tracks[0].details["Method"] == method
    assert any(method in notice.text for notice in live.notices)


def test_the_net_loss_of_a_real_frame_stays_the_default_trackers(measured):
    job = jobs.icsb(measured)
    default, published = (
        driftline.track(job | {"analysis": job.get("analysis", {}) | {"method": method}})
        .tracks[0]
        .net_change.loss.value
        for method in ("auto", "building-ekf")
    )
    assert published == pytest.approx(default, abs=0.01)


def test_the_observer_gives_the_motion_of_floors_with_offset_sensors():
    acceleration, velocity, displacement = examples.frame_response(examples.shaking(10, 0.01, 0), 0.01)
    job = {
        "building": {"storeys": 5, "mass": examples.FRAME_MASSES.tolist(), "height": 3.0, "damping": 0.01},
        "sensor": [{"level": level, "unit": "m/s2"} for level in range(6)],
    }
    records = examples.observe(acceleration, 0.01, range(1, 6), 0.01).values + np.arange(6)
    found = rows(driftline.Tracker(job_of("spline-lif", job), dt=0.01).feed(records))[4:]
    ends = [round(one.time / 0.01) for one in found]
    drifts = [np.abs(np.diff(displacement[end - 50 : end], axis=1)).max(axis=0) for end in ends]
    last = np.subtract(ends, 1)
    assert examples.relative_error([one.displacement for one in found], displacement[last, 1:]) < 0.04
    assert examples.relative_error([one.velocity for one in found], velocity[last, 1:]) < 0.1
    assert examples.relative_error([one.peak_drift for one in found], np.array(drifts)) < 0.04


@pytest.mark.parametrize("method", ["building-ekf", "decoupled-ekf", "spline-lif"])
def test_a_long_gap_stops_only_the_methods_that_need_the_sensor_and_only_for_a_while(method):
    records = CASE.records.copy()
    records[310:380, 2] = np.nan
    messages = driftline.Tracker(job_of(method), dt=0.01).feed(records)
    (within,) = (one for one in rows(messages) if one.time == 4.0)
    assert within.informed == (method == "building-ekf")
    assert sum(one.type == "warning" and "gap" in one.text for one in messages) == (not within.informed)
    assert within.velocity == [None] * 3 * (method == "spline-lif")
    assert rows(messages)[-2].stiffness[0].value / CASE.stiffness[0] == pytest.approx(0.7, abs=0.07)


def tracked(method, records, scale=1.0):
    """The steps from a start 20 % too stiff. The first 1.5 s are mostly noise."""
    lane = driftline.Tracker(CASE.job, dt=0.01)._session.lanes[0]
    tracker = PublishedTracker(method, lane.structure, lane.observations.stations, 0.01, None, {})
    tracker.begin(np.log(1.2 * CASE.stiffness), scale * records[:200])
    return [tracker.take(block, learn=n > 2) for n, block in enumerate(np.split(scale * records, 20))]


@pytest.mark.parametrize("method", ["building-ekf", "decoupled-ekf", "spline-lif"])
def test_a_wrong_start_is_left_whatever_the_size_of_the_records(method):
    plain, tiny = (tracked(method, CASE.records, scale)[9].log_value for scale in (1.0, 1e-9))
    assert np.exp(plain.value) == pytest.approx(CASE.stiffness, rel=0.04)
    np.testing.assert_allclose([tiny.value, tiny.deviation], [plain.value, plain.deviation], rtol=1e-6)


def test_a_filter_that_breaks_down_says_so_once_and_goes_on(monkeypatch):
    monkeypatch.setattr("driftline.methods.papers.thresholds.MOST_SUBSTEPS", 0)
    job = job_of("building-ekf")
    tracker = driftline.Tracker(job, dt=0.01)
    before = tracker.feed(CASE.records[:400])
    monkeypatch.undo()
    assert [one.code for one in before if one.type == "warning"] == ["not-followed"]
    assert not any(one.informed for one in rows(before))
    assert rows(tracker.feed(CASE.records[400:600]))[-1].informed


def test_the_stream_integrates_without_delay():
    time = 0.01 * np.arange(3000)
    stream = LevelStream(np.eye(1), 0.01, 1.0, (1.0, 20.0), 0)
    samples = 3 + np.sin(50 * time)[:, None]
    state = stream.opening(samples[:100], True)
    motion = np.hstack([stream.take(block, state)[0][..., 0] for block in np.split(samples, 60)])[:, -500:]
    waves = np.linalg.lstsq(np.column_stack([np.cos(50 * time), -np.sin(50 * time)])[-500:], motion.T)[0]
    acceleration, *integrals = waves[0] + 1j * waves[1]
    assert acceleration / np.array(integrals) == pytest.approx([50j, -2500], rel=0.003)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (job_of("building-ekf", derivatives="dd1"), "not an option"),
        (job_of("building-ekf", weight=2), "need iteration"),
        (job_of("spline-lif", forgetting=2), "at most 1"),
        (job_of("spline-lif", forgetting=0.9) | {"tracking": {"memory": 2}}, "same thing"),
        (job_of("decoupled-ekf") | {"sensor": CASE.job["sensor"][:3]}, "roof has no sensor"),
        (job_of("spline-lif") | {"sensor": CASE.job["sensor"][::3]}, "one floor measured"),
    ],
)
def test_what_a_method_cannot_take_is_refused_before_any_sample(job, message):
    with pytest.raises((driftline.InputError, driftline.AnalysisError), match=message):
        driftline.Tracker(job, dt=0.01)
