"""What a job says of a record overrides what its file does."""

import tempfile
from datetime import datetime

import numpy as np
import pytest

import driftline
from driftline.errors import AnalysisError, InputError
from driftline.records import chunks
from driftline.records.align import common_time_base
from driftline.workflows.inputs.recording import Recording
from driftline.workflows.inputs.sources import read_signals
from driftline.workflows.job.file import format_job, load_job
from tests.records import record_files as files
from tests.records import seismic_files as seismic
from tests.records.record_files import DT, SIGNAL, START, TIME


@pytest.fixture
def job_of(tmp_path):
    def job_of(data, *sensors):
        (tmp_path / "record").write_bytes(data)
        tables = [
            {"level": n, "channel": n + 1, "file": str(tmp_path / "record")} | s
            for n, s in enumerate(sensors)
        ]
        return load_job({"building": {"storeys": 3}, "sensor": tables})

    return job_of


def channels(job, **served):
    return read_signals(job, job.sensor, ["A sensor"] * len(job.sensor), **served)


def test_the_jobs_unit_rules(job_of):
    data = files.csv({"time (s)": TIME, "Base (N)": SIGNAL, "Roof (g)": SIGNAL})
    base, roof = channels(job_of(data, {"channel": "Base (N)", "unit": "m/s2"}, {"unit": "gal"}))
    np.testing.assert_allclose([base.values, 100 * roof.values], [SIGNAL, SIGNAL])
    assert "in place of its own, 'g'" in roof.notes[0]


def test_a_step_overrides_its_own_clock_and_no_other(job_of):
    data = files.zipped({"a.csv": files.table(), "b.at2": files.at2(), "c.csv": files.csv({"x (g)": SIGNAL})})
    assert [c.dt for c in channels(job_of(data, {"dt": 0.02}, {}, {}, {"level": 3}))] == [
        0.02,
        0.02,
        DT,
        0.02,
    ]


def test_a_default_step_yields_to_the_datas_own():
    job = load_job({"building": {"storeys": 1}, "sensor": [{"level": 0, "unit": "g"}]})
    (channel,) = channels(job, data={"time": TIME, "base": SIGNAL}, dt=0.02)
    assert channel.dt == DT
    assert "in place of the default" in channel.notes[0]


@pytest.mark.parametrize(
    "start",
    [
        1.5,
        "1.5",
        START + 1.5,
        "2024-03-06 12:00:01.5",
        "2024-03-06T21:00:01.5+09:00",
        datetime(2024, 3, 6, 12, 0, 1, 500_000),
    ],
)
def test_a_start_is_a_date_or_seconds(job_of, tmp_path, start):
    job = job_of(files.csmip(2), {}, {"start": start})
    (tmp_path / "job.toml").write_text(format_job(job))
    for same in (job, load_job(tmp_path / "job.toml")):
        assert [(c.start, c.dated) for c in channels(same)] == [(START, True), (START + 1.5, True)]


def test_seconds_are_on_the_clock_of_undated_records(job_of):
    assert [(c.start, c.dated) for c in channels(job_of(files.table(), {}, {"start": -1}))] == [
        (0, False),
        (-1, False),
    ]


@pytest.mark.parametrize("start", ["03/06/2024", "noon", "nan", "0001-01-01"])
def test_a_start_in_doubt_is_refused(job_of, start):
    with pytest.raises(InputError, match="start"):
        job_of(files.table(), {"start": start})


def test_overrides_hold_in_a_recording_that_is_read_in_pieces(job_of, monkeypatch):
    monkeypatch.setattr(chunks, "PIECE_BYTES", 1000)
    for sensors, leads, count in (([{}, {"start": 0.5}], (0.5, 0), 150), ([{"dt": 0.005}, {}], (0, 0), 200)):
        with tempfile.TemporaryFile() as scratch:
            base = Recording(job_of(files.table(), *sensors), {}, scratch, None, lambda _: None).whole.base
        assert (base.leads, base.count) == (pytest.approx(leads), count)


def test_a_refusal_of_counts_says_why_they_were_not_scaled(job_of):
    data = files.zipped({"a": seismic.miniseed(), "b.xml": seismic.stationxml()[:-40]})
    with pytest.raises(InputError, match=r"is in 'counts'.*b\.xml was not used"):
        channels(job_of(data, {}))


@pytest.mark.parametrize("command", ["identify", "track"])
def test_a_refusal_names_the_duplicates_that_were_dropped(frame, command):
    job = {
        "building": {"storeys": 5},
        "sensor": [{"level": level} for level in (0, 2, 5)],
        "load": {"kind": "ground"},
    }
    with pytest.raises(AnalysisError, match="are duplicates"):
        getattr(driftline, command)(job, frame.values[:, [0, 0, 3]], dt=0.01, unit="m/s2")


@pytest.mark.parametrize(
    ("run", "frequencies"), [("counters", [3.63, 11.25, 16.52]), ("repeated-stamp", [22.0])]
)
def test_the_table_frame_needs_only_files_channel_and_levels(measured, run, frequencies):
    paths = sorted((measured / "table-frame" / run).glob("level_*.csv"))
    sensors = [{"level": level, "file": str(path), "channel": "Acc_X"} for level, path in enumerate(paths)]
    result = driftline.identify({"building": {"storeys": len(paths) - 1}, "sensor": sensors})
    assert [mode.frequency.value for mode in result.analyses[0].modes] == pytest.approx(frequencies, rel=0.03)


def test_a_start_holds_among_counters_that_ran_free(job_of):
    def export(first):
        rows = "".join(f"{i},{first + 10_000 * i},{x}\n" for i, x in enumerate(SIGNAL))
        return (
            f"StartTime: ,2024-03-06_04:00:00_000 PST\n\nPacketCounter,SampleTimeFine,Acc_X\n{rows}".encode()
        )

    data = files.zipped({f"{n}.csv": export(n * 10**8) for n in range(3)})
    assert common_time_base(channels(job_of(data, {}, {}, {"start": 0.5}))).leads == pytest.approx(
        (0.5, 0.5, 0)
    )
