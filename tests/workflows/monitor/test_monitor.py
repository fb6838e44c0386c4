"""The monitor from end to end. `python -m benchmarks.monitor` replays 50 events and kills real processes."""

import json
import random
import socket
import sys
from datetime import datetime

import numpy as np
import pytest
from typer.testing import CliRunner

import driftline
from driftline.api import monitor as api
from driftline.cli.main import app
from driftline.workflows.job.file import format_job
from tests.support.browser import browser, check_page
from tests.support.seedlink import START, Server, disordered, records_of
from tests.workflows.monitor.station import COUNT, assessments, lines, station

# The last event finds the building as the first did, which must not undo the second.
STATION = station(0, [0, 0.2, 0], pause=(20, 30))
NAME = "<b>$(touch made) & co"
NOTIFY = "import sys; open('told', 'a').write(repr(sys.argv[1:]) + '\\t' + sys.stdin.read()); sys.exit(3)"


class KilledError(BaseException):
    pass


def write(path, records):
    path.write_bytes(b"".join(one.data for one in records))
    return path


def seconds(date):
    return datetime.fromisoformat(date).timestamp() - START


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    """The folder with the job, the records and `out`, and the run of the command."""
    folder = tmp_path_factory.mktemp("files")
    write(folder / "a.mseed", STATION.records())
    job = STATION.job("a.mseed", program=[sys.executable, "-c", NOTIFY, NAME]) | {"name": NAME}
    (folder / "job.toml").write_text(format_job(driftline.load_job(job)))
    arguments = ["monitor", str(folder / "job.toml"), "-o", str(folder / "out"), "--idle", "0"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "socket", None)  # the job names no address
        return folder, CliRunner().invoke(app, [*arguments, "--fail-on-alarm"], catch_exceptions=False)


def test_each_event_is_assessed_and_only_the_sound_one_becomes_a_baseline(from_files):
    folder, run = from_files
    events = lines(folder / "out", "assessment")
    assert run.exit_code == 4 and list(map(json.loads, run.stdout.splitlines())) == lines(folder / "out")
    assert [START + seconds(one["time"]) for one in events] == pytest.approx(STATION.onsets, abs=1)
    assert [one["verdict"]["outcome"] for one in events] == ["no-evidence", "damage", "no-evidence"]
    assert [one["baseline"] for one in events] == [True, False, False]
    assert events[2]["compared_with"] == [events[0]["name"]]
    loss = json.loads((folder / "out" / events[1]["folder"] / "compare" / "result.json").read_text())
    assert loss["storeys"][0]["loss"]["value"] == pytest.approx(0.2, abs=0.02)
    page = (folder / "out" / "report.html").read_text("utf-8")
    assert all(one["report"] in page and (folder / "out" / one["report"]).exists() for one in events)
    assert "Evidence of damage" in run.stderr and NAME not in page and "sys.argv" not in page
    assert list(driftline.load_result(folder / "out").to_frame()["alarm"]) == [False, True, False]


def test_the_page_loads_alone_and_fits_a_phone(from_files):
    with browser() as chromium:
        assert check_page(chromium, from_files[0] / "out" / "report.html") == NAME


def test_an_event_has_the_numbers_of_identify_on_the_original_file(from_files):
    folder, _ = from_files
    event = lines(folder / "out", "assessment")[0]
    window = [seconds(event["start"]), seconds(event["end"]) - STATION.dt]
    direct = driftline.identify(STATION.job(folder / "a.mseed") | {"analysis": {"window": window}})
    kept = driftline.load_result(folder / "out" / event["folder"] / "identify")
    assert seconds(event["time"]) - window[0] == 10
    assert [one.stiffness for one in kept.storeys] == [one.stiffness for one in direct.storeys]


def test_the_program_gets_text_as_text_and_its_failure_is_told(from_files):
    folder, _ = from_files
    told = [line.split("\t") for line in (folder / "told").read_text().splitlines()]
    for (arguments, given), event in zip(told, lines(folder / "out", "assessment"), strict=True):
        assert arguments == repr([NAME, str(folder / "out" / event["folder"])])
        assert json.loads(given) | {"sequence": event["sequence"]} == event
    assert not (folder / "made").exists()
    assert any("status 3" in one["text"] for one in lines(folder / "out", "warning"))


def test_seedlink_with_cuts_disorder_and_kills_gives_what_files_do(from_files, tmp_path, monkeypatch):
    chance, identify, steps, kills = random.Random(0), api._identify, iter(range(10**9)), []
    fatal = set(chance.sample(range(230), 4))

    def kill(when):
        if when not in kills:
            kills.append(when)
            raise KilledError

    def stop():
        if (step := next(steps)) in fatal:
            kill(step)
        return (tmp_path / "monitor.jsonl").exists() and len(lines(tmp_path, "assessment")) == 3

    def identify_and_die(*arguments):
        result = identify(*arguments)
        kill("with the results half written")
        return result

    monkeypatch.setattr(api, "_identify", identify_and_die)
    result = None
    with Server(disordered(STATION.records(), 0), cut=lambda: chance.randrange(20, 60)) as server:
        while result is None:
            try:
                job = STATION.job(server=server) | {"name": NAME}
                result = driftline.monitor(
                    job, tmp_path, idle=60, stop=stop, on_line=lambda line: kill(json.loads(line)["type"])
                )
            except KilledError:
                continue
    assert server.cuts and {"trigger", "assessment"} < set(kills) and len(kills) >= 6
    assert assessments(tmp_path) == assessments(from_files[0] / "out") and result.alarm
    assert len(lines(tmp_path, "trigger")) == 3
    assert [one["sequence"] for one in lines(tmp_path)] == list(range(1, len(lines(tmp_path)) + 1))


def test_a_table_that_ends_in_strong_shaking_cannot_clear_the_building(tmp_path):
    rows = round((STATION.onsets[0] - START + 8) / STATION.dt)
    table = np.column_stack([START + STATION.dt * np.arange(rows), STATION.counts[:rows] * COUNT * 100])
    np.savetxt(
        tmp_path / "a.csv", table, "%.5f", ",", header="time,a (cm/s2),b (cm/s2),c (cm/s2)", comments=""
    )
    sensors = [{"level": n, "channel": name, "file": tmp_path / "a.csv"} for n, name in enumerate("abc")]
    result = driftline.monitor(STATION.job() | {"sensor": sensors}, tmp_path / "out", idle=0)
    (event,) = result.events
    assert (
        result.verdict.outcome == "cannot-tell"
        and not event.baseline
        and "still strong" in event.verdict.reasons[0]
    )
    assert event.frequencies[0].value == pytest.approx(STATION.frequency, rel=0.01)
    assert START + seconds(event.time) == pytest.approx(STATION.onsets[0], abs=1)
    assert [one.name for one in result.sensors] == list("abc")


def test_between_events_frequencies_faults_and_outages_are_told(tmp_path):
    quiet = station(2, [], pause=(1100, 1101))
    counts = quiet.counts
    counts[round(300 / quiet.dt) : round(420 / quiet.dt), 1] = 5
    records = records_of(counts, quiet.codes, quiet.dt) + records_of(
        counts[:500], quiet.codes, quiet.dt, START + 9000
    )
    job = quiet.job(write(tmp_path / "a.mseed", records), ambient="10 min")
    result = driftline.monitor(job, tmp_path / "out", idle=0)
    told = [(one["type"], one["code"], one["sensors"]) for one in lines(tmp_path / "out") if "code" in one]
    dead = "dead-sensor", [quiet.codes[1]]
    assert told == [("warning", *dead), ("recovered", *dead), ("warning", "gaps", [])]
    assert result.events == [] and result.verdict is None
    assert result.ambient[0].frequencies[0].value == pytest.approx(quiet.frequency, rel=0.01)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"stream": {"seedlink": "http://a b"}}, "HOST:PORT"),
        ({"stream": {"start": "yesterday"}}, "date and time"),
        ({"monitor": {"program": "notify --now"}}, "a list in brackets"),
        ({"monitor": {"program": ["no-such-program --now"]}}, "each argument apart"),
        ({"monitor": {"baselines": ["nowhere"]}}, "cannot be read"),
        ({"sensor": [{"level": 0}]}, "names no source"),
        ({"sensor": [{"level": 0, "file": ".", "channel": "HNE"}]}, "whole code"),
        ({"sensor": [{"level": 0, "file": "a.mseed", "channel": 1}]}, "of the stream is in 'counts'"),
        ({"analysis": {"method": "likelyhood"}}, "no method"),
        ({"analysis": {"window": [0, 10]}}, "Remove 'window'"),
    ],
)
def test_a_wrong_job_is_refused_before_the_first_event(tmp_path, monkeypatch, change, words):
    monkeypatch.chdir(tmp_path)
    job = STATION.job(
        write(tmp_path / "a.mseed", records_of(STATION.counts[:500], STATION.codes, STATION.dt))
    )
    with pytest.raises(driftline.InputError, match=words):
        driftline.monitor(job | change, tmp_path / "out", idle=0)
