"""Feeding samples from Python, and following files and pipes through interruptions."""

import json
import os
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftline
from driftline.api.track import Tracker
from driftline.records import chunks
from driftline.workflows.job.file import format_job
from driftline.workflows.tracking import follower
from driftline.workflows.tracking.follow import follow
from tests.methods.tracking.scenarios import building

CASE = building(1, 0.3, storeys=3, levels=range(4), storey=2, time=6.0, duration=12)
JOB = driftline.load_job(CASE.job)


@cache
def reference():
    return Tracker(JOB, dt=CASE.dt).feed(CASE.records)


def text(timed=True):
    rows = [
        [f"{n * CASE.dt:.2f}"] * timed + list(map(repr, row)) for n, row in enumerate(CASE.records.tolist())
    ]
    return [(",".join(row) + "\n").encode() for row in [["time"] * timed + list("abcd"), *rows]]


def journal(folder):
    return [json.loads(line) for line in (folder / "track.jsonl").read_text().splitlines()]


class KilledError(Exception):
    pass


def followed(file, folder, piped=False, killed_at=None, job=JOB):
    """Follow `file` to its end, or die just after line `killed_at` is printed. Return the lines printed."""
    printed = []

    def echo(line):
        printed.append(json.loads(line))
        if printed[-1]["sequence"] == killed_at:
            raise KilledError

    with file.open("rb") as stream:
        try:
            follow(job, stream if piped else file, folder, echo, 0.0, lambda: False)
        except KilledError:
            assert killed_at
    return printed


def assert_complete(lines):
    assert [line["sequence"] for line in lines] == list(range(1, len(lines) + 1))
    found = [(line["time"], line["stiffness"][1]["value"]) for line in lines if line["type"] == "estimate"]
    assert found == [(one.time, one.stiffness[1].value) for one in reference() if one.type == "estimate"]
    assert [line["storeys"] for line in lines if line["type"] == "change"] == [[2]]


@settings(max_examples=3)
@given(st.lists(st.integers(0, 1200), min_size=1, max_size=3))
def test_pieces_and_checkpoints_change_nothing(tmp_path_factory, cuts):
    file, tracker, messages = tmp_path_factory.mktemp("live") / "state", Tracker(JOB, dt=CASE.dt), []
    for piece in np.split(CASE.records, sorted(cuts)):
        messages += tracker.feed(piece)
        tracker.save(file)
        tracker = Tracker.load(JOB, file)
    assert messages == reference()


def test_live_rows_are_those_of_the_whole_record():
    table = driftline.track(JOB, CASE.records, dt=CASE.dt).table
    live = [one.frequency[0].value for one in reference() if one.type == "estimate"]
    np.testing.assert_allclose(live, table["frequency_1"], rtol=1e-6)


def test_turned_sensors_are_brought_to_the_axes():
    across = building(2, 0.0, storeys=3, levels=range(4), duration=12)
    angles = np.radians([[0, 30, 60, 180], [90, 120, 150, 270]])
    records = np.hstack([CASE.records * np.cos(one) + across.records * np.sin(one) for one in angles])
    sensors = [
        {"level": n % 4, "azimuth": angle} for n, angle in enumerate(np.degrees(angles).ravel().tolist())
    ]
    messages = Tracker(CASE.job | {"sensor": sensors}, dt=CASE.dt, unit="m/s2").feed(records)
    assert [(one.direction, one.storeys) for one in messages if one.type == "change"] == [("x", [2])]
    assert messages[-1].frequency[0].value == pytest.approx(across.frequency, rel=0.01)


def test_a_sensor_that_goes_wrong_is_told_once_however_the_run_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "CHECKED_SECONDS", 12.0)
    records = np.vstack([CASE.records, *[CASE.records * [1, 1, -1, 1]] * 2])
    np.savetxt(tmp_path / "all.csv", records, delimiter=",", header="a,b,c,d", comments="")
    rows = (tmp_path / "all.csv").read_bytes().splitlines(keepends=True)
    job = driftline.load_job(CASE.job | {"sensor": [one | {"dt": CASE.dt} for one in CASE.job["sensor"]]})
    for count in (2300, len(rows)):
        (tmp_path / "table.csv").write_bytes(b"".join(rows[:count]))
        followed(tmp_path / "table.csv", tmp_path / "out", job=job)
    dangers = [one for one in journal(tmp_path / "out") if one.get("severity") == "danger"]
    assert [(one["code"], one["sensors"], round(one["time"])) for one in dangers] == [
        ("reversed-polarity", ["c"], 24)
    ]


def test_the_state_does_not_grow(tmp_path):
    tracker, sizes = Tracker(JOB, dt=CASE.dt), []
    for _ in range(2):
        tracker.feed(np.vstack([CASE.records, np.full((6000, 4), np.nan)]))
        tracker.save(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
    assert sizes[1] < 1.1 * sizes[0]


def test_foreign_checkpoints_are_refused(tmp_path):
    file = tmp_path / "state"
    Tracker(JOB, dt=CASE.dt).save(file)
    with pytest.raises(driftline.InputError, match="other settings"):
        Tracker.load(CASE.job | {"tracking": {"step": 1}}, file)
    content = file.read_text()
    for changed, message in ((content[:-9], "damaged"), (content.replace(": 2,", ": 3,", 1), "version 3")):
        file.write_text(changed)
        with pytest.raises(driftline.InputError, match=message):
            Tracker.load(JOB, file)


def test_a_growing_file_is_resumed_after_a_half_written_line_and_a_crash(tmp_path):
    file, content, folder = tmp_path / "records.csv", b"".join(text()), tmp_path / "out"
    file.write_bytes(content[: len(content) // 2])
    printed = followed(file, folder, killed_at=3) + followed(file, folder)
    file.write_bytes(content)
    printed += followed(file, folder, killed_at=len(printed) + 4)
    with (folder / "track.jsonl").open("a") as torn:
        torn.write('{"sequence": ')
    printed += followed(file, folder)
    assert printed == journal(folder)
    assert_complete(printed)
    file.write_bytes(content.replace(b"0.01,", b"0.01,1", 1))
    with pytest.raises(driftline.InputError, match="other input"):
        followed(file, folder)


@pytest.mark.parametrize(("timed", "again_from"), [(True, 0), (True, 400), (False, 0), (False, 601)])
def test_a_pipe_may_start_over_overlap_or_go_on(tmp_path, timed, again_from):
    file, lines, folder = tmp_path / "records.csv", text(timed), tmp_path / "out"
    job = JOB.model_copy(update={"sensor": [one.model_copy(update={"dt": CASE.dt}) for one in JOB.sensor]})
    file.write_bytes(b"".join(lines[:601]))
    printed = followed(file, folder, True, killed_at=5, job=job)
    file.write_bytes(b"".join(lines[again_from:]))
    assert_complete(printed + followed(file, folder, True, job=job))


def test_lost_and_damaged_rows_keep_the_time(tmp_path):
    lines = text()
    lines[400:430] = [b"4.0,oops\n"]
    (tmp_path / "records.csv").write_bytes(b"".join(lines))
    printed = followed(tmp_path / "records.csv", tmp_path / "out")
    assert printed[-1]["time"] == 12 and any("damaged" in line.get("text", "") for line in printed)
    assert [line["storeys"] for line in printed if line["type"] == "change"] == [[2]]


@pytest.mark.parametrize("separator", [";", " "])
def test_a_line_reads_the_same_whatever_lines_come_with_it(separator):
    stamps = (np.datetime64("2024-03-06T23:59:58", "ms") + 10 * np.arange(300)).astype(str)
    lines = [separator.join([stamp[11:], f"{n % 7},5", f"-{n % 3},25"]) for n, stamp in enumerate(stamps)]
    rows = chunks.Rows(chunks.Head(lines[:120], 0), 2, [1, 0])
    lines[150], lines[151] = lines[150][:-6], lines[151].replace(",5", "x")
    times, values, damaged = rows.parse(lines)
    assert damaged == [150, 151] and values[299].tolist() == [-2.25, 5.5] and times[200] == 0
    for row in (0, 150, 152, 250):
        np.testing.assert_array_equal(np.append(*rows.parse([lines[row]])[:2]), [times[row], *values[row]])


@pytest.mark.parametrize("selects", {False, chunks._SELECTS_PIPES})
def test_a_silent_pipe_does_not_block(monkeypatch, selects):
    monkeypatch.setattr(chunks, "_SELECTS_PIPES", selects)
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as stream:
        lines, came = chunks.TextFeed(stream), b""
        assert lines.read() == b"" and not lines.ended
        os.write(writing, b"1,2\n3,")
        os.close(writing)
        while not lines.ended:
            came += lines.read()
    assert (came, lines.rest) == (b"1,2\n", b"3,")


def test_a_second_run_is_kept_out_of_the_folder(tmp_path):
    (file := tmp_path / "records.csv").write_bytes(b"".join(text()[:130]))
    with pytest.raises(driftline.InputError, match="Another run"):
        follow(JOB, file, tmp_path, print, 0.0, lambda: followed(file, tmp_path))


def test_a_checkpoint_waits_for_a_program_that_holds_it(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held(new, path):
        if refusals:
            raise refusals.pop()
        replace(new, path)

    monkeypatch.setattr(Path, "replace", held)
    Tracker(JOB, dt=CASE.dt).save(tmp_path / "state")
    assert Tracker.load(JOB, tmp_path / "state").time == 0


def test_a_sensor_that_the_job_calls_vertical_is_left_out():
    sensors = [{"level": 0}, {"level": 3, "vertical": True}]
    with pytest.raises(driftline.AnalysisError, match=r"No sensor above the base.*is vertical"):
        Tracker(CASE.job | {"sensor": sensors}, dt=CASE.dt, unit="g")


def test_checkpoints_of_format_version_1_resume(tmp_path):
    """The archive holds a simulated record, and what the first release made of its first five seconds."""
    with zipfile.ZipFile(Path(__file__).parents[2] / "stored" / "track-version-1.zip") as archive:
        archive.extractall(tmp_path)
    job, file = driftline.load_job(tmp_path / "job.toml"), tmp_path / "records.csv"
    tracker = Tracker.load(job, tmp_path / "state")
    assert tracker.time == 5
    messages = tracker.feed(np.loadtxt(file, delimiter=",", skiprows=501)[:, 1:])
    printed = followed(file, tmp_path / "followed", job=job)
    # That is what the first release went on to give.
    expected = [json.loads(line) for line in (tmp_path / "later.jsonl").read_text().splitlines()]
    assert [line["sequence"] for line in printed] == [line["sequence"] for line in expected]
    for lines in (printed, [message.model_dump() for message in messages]):
        assert [line["storeys"] for line in lines if line["type"] == "change"] == [[2]]
        # Its model had no wall and other priors. That moves these by up to 0.6 %, in an interval of 4 %.
        assert lines[-1]["stiffness"][1] == pytest.approx(expected[-1]["stiffness"][1], rel=0.01)


def test_a_killed_command_resumes(tmp_path):
    (tmp_path / "job.toml").write_text(format_job(JOB))
    command = [sys.executable, "-m", "driftline", "track", "job.toml", "--follow", "-o", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(b"".join(text()[:701]))
        process.stdin.flush()
        assert any(json.loads(line)["time"] >= 5 for line in process.stdout)
        process.kill()
    done = subprocess.run(command, cwd=tmp_path, input=b"".join(text()), capture_output=True, check=True)
    assert json.loads(done.stdout.splitlines()[-1]) == journal(tmp_path / "out")[-1]
    assert_complete(journal(tmp_path / "out"))
    assert json.loads((tmp_path / "out" / "result.json").read_text())["lasting_change"]
