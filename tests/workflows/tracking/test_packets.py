"""`track --follow` on SeedLink and on growing miniSEED."""

import json
from contextlib import suppress

import numpy as np
import pytest
from typer.testing import CliRunner

import driftline
from driftline.cli.main import app
from driftline.workflows.job.file import format_job
from driftline.workflows.tracking.follow_packets import follow_packets
from tests.methods.tracking.scenarios import building
from tests.support.seedlink import Server, disordered, records_of

CASE = building(1, 0.3, storeys=3, levels=range(4), storey=2, time=6.0, duration=16)
COUNTS, CODES = np.rint(1e5 * CASE.records), [f"XX.A.0{level}.HNE" for level in range(4)]


class KilledError(BaseException):
    pass


def job(stream=None, **keys):
    sensors = [
        one | {"channel": code, "scale": 1e-5} | keys
        for one, code in zip(CASE.job["sensor"], CODES, strict=True)
    ]
    return driftline.load_job(CASE.job | {"sensor": sensors, "stream": stream})


def journal(folder):
    return [json.loads(line) for line in (folder / "track.jsonl").read_text().splitlines()]


def assert_as_from_arrays(lines):
    messages = driftline.Tracker(job(), dt=CASE.dt).feed(COUNTS[:1400])
    assert [line["sequence"] for line in lines] == list(range(1, len(lines) + 1))
    found = [(line["time"], line["stiffness"][1]["value"]) for line in lines if line["type"] == "estimate"]
    np.testing.assert_allclose(
        found, [(one.time, one.stiffness[1].value) for one in messages if one.type == "estimate"], rtol=1e-6
    )
    assert [line["storeys"] for line in lines if line["type"] == "change"] == [[2]]


def test_seedlink_with_cuts_disorder_and_a_kill_gives_the_numbers_of_arrays(tmp_path):
    def echo(line):
        if json.loads(line)["sequence"] == 12:
            raise KilledError

    def done():
        return (tmp_path / "track.jsonl").exists() and any(one["time"] > 13.9 for one in journal(tmp_path))

    with Server(disordered(records_of(COUNTS, CODES, CASE.dt), 0), cut=lambda: 25) as server:
        live = job({"seedlink": server.address, "start": "2024-03-05T10:00:00"})
        with pytest.raises(KilledError):
            follow_packets(live, tmp_path, echo, 60, done)
        result = follow_packets(live, tmp_path, echo, 60, done)
    assert_as_from_arrays(journal(tmp_path))
    assert server.cuts and result.alarm and result.start.startswith("2024-03-05T10:00:00")


def test_the_command_follows_growing_files_as_a_job_of_identify_names_them(tmp_path):
    records = records_of(COUNTS, CODES, CASE.dt)
    sensors = [one | {"file": f"{n}.mseed", "scale": 1e-5} for n, one in enumerate(CASE.job["sensor"])]
    (tmp_path / "job.toml").write_text(format_job(driftline.load_job(CASE.job | {"sensor": sensors})))
    arguments = ["track", str(tmp_path / "job.toml"), "-o", str(tmp_path / "out"), "--follow", "--idle", "0"]
    for share in (0.2, 1):
        for level, code in enumerate(CODES):
            data = b"".join(one.data for one in records if one.code == code)
            (tmp_path / f"{level}.mseed").write_bytes(data[: round(share * len(data))])
        with suppress(driftline.AnalysisError):  # the first part is too short for a result
            CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert_as_from_arrays(journal(tmp_path / "out"))
    assert (tmp_path / "out" / "report.html").exists()


def test_a_spike_a_gap_and_a_stuck_sensor_are_no_change_of_the_building(tmp_path):
    counts = np.rint(1e5 * building(1, 0.0, storeys=3, levels=range(4), duration=24).records)
    counts[500, 3], counts[800:, 2] = 30 * counts.max(), counts[800, 2]
    records = records_of(counts, CODES, CASE.dt)
    del records[[one.code for one in records].index(CODES[1], 30)]
    (tmp_path / "a.mseed").write_bytes(b"".join(one.data for one in records))
    result = follow_packets(job(file=str(tmp_path)), tmp_path / "out", print, 0, lambda: False)
    assert not result.changes and result.tracks[0].end >= 20
    assert any(one.code == "spikes" and one.sensors == (CODES[3],) for one in result.notices)
