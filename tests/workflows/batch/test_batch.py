"""Events and structures: results, failures, resuming, and the summary."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import driftline
from benchmarks.batch import DT, MASS, STIFFNESS, records, write_events, write_job, write_records
from driftline.workflows.batch.cases import find_cases
from driftline.workflows.batch.store import open_store
from driftline.workflows.batch.trends import changes

JOB = {"building": {"storeys": 2, "mass": MASS}, "sensor": [{"level": level} for level in range(3)]}


def test_items_are_ordinary_results_and_a_bad_record_is_listed(tmp_path, ran):
    job = write_job(tmp_path)
    job.write_text('name = "<b>$x$"\n' + job.read_text())
    write_records(tmp_path / "2024-03-06T1412.csv", records(1, stiffness=0.8 * STIFFNESS))
    write_records(tmp_path / "20230101.csv", records(2))
    (tmp_path / "=broken.csv").write_text("<script>x,b\n1,2\n3,4\n")
    batch = driftline.batch(job, tmp_path / "*.csv", output=tmp_path / "out")

    assert [(item.name, item.status) for item in batch.failed] == [("broken", "bad input")]
    assert "=broken.csv" in batch.summary()
    data = {channel.name: channel.values for channel in driftline.read(tmp_path / "20230101.csv")}
    stored = driftline.load_result(tmp_path / "out" / "items" / "20230101")
    assert stored.storeys == driftline.identify(job, data, dt=DT, unit="m/s2").storeys

    (trend,) = batch.trends
    assert [batch.items[point.item].date[:16] for point in trend.points] == [
        "2023-01-01T00:00",
        "2024-03-06T14:12",
    ]
    with (tmp_path / "out" / "summary.csv").open() as file:
        rows = {row["item"]: row for row in csv.DictReader(file)}
    assert float(rows["2024-03-06T1412"]["stiffness_1"]) == pytest.approx(0.8 * STIFFNESS, rel=0.03)
    assert rows["broken"]["error"] and not rows["broken"]["frequency_1"]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert 'href="items/20230101/report.html"' in page and "<b>$x$" not in page
    assert "&lt;script&gt;x" in page and "<script>x" not in page
    assert json.loads((tmp_path / "out" / "result.json").read_text())["command"] == "batch"


def test_only_new_changed_and_damaged_items_are_redone(tmp_path, ran, no_page):
    job, events = write_events(tmp_path, 3)
    items = tmp_path / "out" / "items"

    def again():
        ran.clear()
        return driftline.batch(job, events, output=tmp_path / "out", reports=False)

    first = again()
    assert again().items == first.items and not ran
    write_records(events / "event-0.csv", records(7))
    write_records(events / "event-3.csv", records(3))
    (items / "event-1" / "drift.csv").write_text("cut")
    (items / "event-0" / "notes.txt").write_text("mine")
    assert again().reused == 1 and ran == ["event-0", "event-1", "event-3"]
    assert (items / "event-0" / "notes.txt").read_text() == "mine"

    (events / "event-1.csv").write_text("")
    (events / "event-2.csv").unlink()
    (events / "event-3.csv").unlink()
    job.write_text(job.read_text().replace("height = 3", "height = 4"))
    last = again()
    assert (
        ran == ["event-0", "event-1"] and driftline.load_result(items / "event-0").analyses[0].heights[1] == 4
    )
    assert not (items / "event-1").exists() and driftline.load_result(items.parent / "superseded" / "event-1")
    assert "event-2, event-3" in last.warnings[-1]


def test_arrays_need_no_files_and_can_be_saved_later(tmp_path, ran, no_page):
    events = {"a": records(1), "b": records(2), "dead": np.zeros((400, 3))}
    batch = driftline.batch(JOB, events, dt=DT, unit="m/s2")
    assert [item.status for item in batch.items] == ["done", "done", "unsupported"]
    assert len(batch.plot().axes) == 4
    batch.model_copy(update={"items": batch.items[:1]}).save(tmp_path)
    assert driftline.load_result(tmp_path / "items" / "a").modes == batch.result("a").modes
    with pytest.raises(driftline.InputError, match="no signal"):
        batch.result("dead")


def test_changed_arrays_are_redone_and_a_hopeless_record_is_not(tmp_path, ran, no_page):
    for seed in (1, 1, 2):
        events = {"a": records(seed), "dead": np.zeros((400, 3))}
        driftline.batch(JOB, events, dt=DT, unit="m/s2", output=tmp_path, reports=False)
    assert ran == ["a", "dead", "a"]


def test_different_structures_share_no_trend(tmp_path, ran):
    for name, storeys in (("low", 1), ("high", 2), ("draft", 0)):
        (tmp_path / name).mkdir()
        job = write_job(tmp_path / name, storeys)
        job.write_text(job.read_text().replace("channel", 'file = "a.csv"\nchannel'))
        write_records(tmp_path / name / "a.csv", records(0, max(storeys, 1)))
    batch = driftline.batch(tmp_path)
    assert {item.name: item.status for item in batch.items} == {
        "draft": "bad input",
        "high": "done",
        "low": "done",
    }
    assert not batch.trends


def test_an_event_can_be_a_folder_of_files(tmp_path):
    for name in ("e2/base.csv", "e2/x_roof.csv", "e10/base.csv", "e10/y_roof.csv", "e11/base.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    job = JOB | {"sensor": [{"level": 0, "file": "old/base.csv"}, {"level": 2, "file": "*roof.csv"}]}
    cases = find_cases(job, tmp_path, None, None)[0]
    assert [case.name for case in cases] == ["e2", "e10", "e11"]
    assert [case.job.folder / case.job.sensor[1].file for case in cases[:2]] == [
        tmp_path / "e2/x_roof.csv",
        tmp_path / "e10/y_roof.csv",
    ]
    assert "no files like '*roof.csv'" in str(cases[2].job)


@given(st.lists(st.text(max_size=100) | st.sampled_from(["a", "A", "a-2", "..", "nul", "../a"]), min_size=1))
def test_any_names_become_distinct_folders_inside_the_batch(names):
    events = dict.fromkeys(names, np.zeros((9, 3)))
    found = [case.name for case in find_cases(JOB, events, DT, "g")[0]]
    assert len({name.casefold() for name in found}) == len(events)
    assert all(Path(name).name == name and name[0] != "." and name.lower() != "nul" for name in found)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 0}, "number of seconds"),
        ({"step": 5}, "window's length"),
        ({"workers": 0}, "from 1 up"),
        ({"workers": 2, "scheduler": "unused"}, "either"),
        ({"records": []}, "No record"),
        ({"records": "nothing-*.csv"}, "No file matches"),
        ({"records": "nothing.csv"}, "does not exist"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(driftline.InputError, match=message):
        driftline.batch(JOB, **arguments)


def test_a_folder_in_other_use_is_refused(tmp_path):
    with open_store(tmp_path / "busy"), pytest.raises(driftline.InputError, match="Another batch"):
        driftline.batch(JOB, output=tmp_path / "busy")
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(driftline.InputError, match="not part of a batch"):
        driftline.batch(JOB, output=tmp_path)


@pytest.mark.parametrize("memory", [0, 0.8])
def test_trends_tell_time_from_shaking_and_their_intervals_hold(memory):
    random, time, covered = np.random.default_rng(0), np.arange(60.0), []
    for _ in range(200):
        shaking = 10 ** (time / 60 + random.uniform(0, 1, 60))
        scatter = np.convolve(random.normal(size=99), memory ** np.arange(40), "valid")
        frequency = 0.98 ** (time / 59) * 0.95 ** np.log10(shaking) * np.exp(0.002 * scatter)
        found = changes(time, shaking, frequency)
        covered.append([one.low < true < one.high for one, true in zip(found, (-0.02, -0.05), strict=True)])
        assert found[1].high < 0
    assert np.all(np.mean(covered, axis=0) > 0.9)
