"""Feeding samples from Python, and following files and pipes through interruptions."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftline
from driftline.api.track import Tracker
from driftline.workflows.jobfile import format_job
from driftline.workflows.tracking.follow import follow
from tests.tracking.scenarios import building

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


@settings(max_examples=5)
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
    for changed, message in ((content[:-9], "damaged"), (content.replace(": 1,", ": 2,", 1), "version 2")):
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
