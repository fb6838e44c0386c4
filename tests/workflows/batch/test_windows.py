"""A long recording cut into windows."""

import io
import tempfile
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import driftline
from benchmarks.batch import DT, STIFFNESS, records, write_job, write_records
from driftline.records import chunks
from driftline.workflows.batch.windows import Cut
from driftline.workflows.inputs import recording
from driftline.workflows.inputs.recording import Recording
from tests.support.scores import codes
from tests.support.seedlink import records_of

VALUES = np.random.default_rng(0).normal(size=(40_000, 2)).round(5)


@pytest.fixture
def reads(monkeypatch):
    """The files that are read, with pieces made small."""
    files, read = [], recording.read_signals
    monkeypatch.setattr(chunks, "PIECE_BYTES", 50_000)
    monkeypatch.setattr(recording, "read_signals", lambda *a: files.append(a[1][0].file) or read(*a))
    return files


def opened(folder, sensors, scratch=None):
    tables = {"building": {"storeys": 1}, "sensor": [{"level": n} | one for n, one in enumerate(sensors)]}
    job = driftline.load_job(tables).model_copy(update={"folder": folder})
    return Recording(job, {}, scratch or io.BytesIO(), folder, lambda step: None)


def cut(source, start, end):
    rows = source.whole.rows_between(start, end)
    return source.excerpt(rows).block(rows, repairs=False).samples


def test_a_window_is_what_identify_gives_for_it_and_the_file_is_read_once(tmp_path, ran, reads, no_page):
    parts = [records(1), records(2, stiffness=0.8 * STIFFNESS, duration=16.04), np.zeros((499, 3))]
    write_records(tmp_path / "long.csv", np.vstack(parts))
    job = write_job(tmp_path)
    job.write_text(job.read_text().replace("channel", 'file = "long.csv"\nchannel'))
    for _ in range(2):
        batch = driftline.batch(job, window=16, output=tmp_path / "out", reports=False)
    assert reads == ["long.csv"] and len(ran) == batch.reused == 3
    assert [item.status for item in batch.items] == ["done", "done", "unsupported"]
    assert "The last 4 s" in batch.warnings[-1] and batch.trends[0].clock == "seconds"

    job.write_text(job.read_text() + "[analysis]\nwindow = [16, 32]\n")
    alone, window = driftline.identify(job), batch.result(batch.items[1].name)
    assert (window.storeys, window.sensors, window.checksums) == (
        alone.storeys,
        alone.sensors,
        alone.checksums,
    )
    assert window.histories.time == pytest.approx(alone.histories.time)
    assert window.storeys[0].stiffness.value == pytest.approx(0.8 * STIFFNESS, rel=0.05)


def test_a_vertical_channel_stays_vertical_in_a_window(ran):
    obspy = pytest.importorskip("obspy")
    values = records(1)[:, [0, 1, 2, 2]] + 1e-3 * VALUES[:400, :1] * [0, 0, 0, 1]
    names = ["HNE", "HNE", "HNE", "HNZ"]
    headers = [{"delta": DT, "location": str(n), "channel": code} for n, code in enumerate(names)]
    stream = obspy.Stream(
        [obspy.Trace(column.copy(), one) for column, one in zip(values.T, headers, strict=True)]
    )
    job = {"building": {"storeys": 2}, "sensor": [{"level": level} for level in (0, 1, 2, 2)]}
    batch = driftline.batch(job, stream, window=16, unit="m/s2")
    assert "sensor-not-fitted" in codes(batch.items[0])


def write_text(path, stamps, values=VALUES):
    rows = (f"{stamp};{a};{b}\r\n" for stamp, (a, b) in zip(stamps, values, strict=True) if a == a)
    path.write_text("Logger 7\r\n\r\ntime;a (m/s2);b (m/s2)\r\n" + "".join(rows), newline="")


@pytest.mark.parametrize(
    "kind", ["seconds", "gap", "dates", "midnight", "bare", "rows", "columns", "fortran"]
)
def test_pieces_give_the_samples_of_the_whole_file(tmp_path, reads, kind):
    path, expected = tmp_path / "long", VALUES.copy()
    dates = (np.datetime64("2024-03-06T23:57", "ms") + 10 * np.arange(len(VALUES))).astype(str)
    if kind == "gap":
        expected[9000:15000] = np.nan
    if kind in ("rows", "columns", "fortran"):
        with path.open("wb") as file:
            np.save(file, {"rows": VALUES, "columns": VALUES.T.copy()}.get(kind, np.asfortranarray(VALUES)))
    elif kind == "bare":
        np.savetxt(path, VALUES, "%.5f")
    else:
        stamps = {"dates": dates, "midnight": [date[11:] for date in dates]}
        write_text(path, stamps.get(kind, np.arange(len(VALUES)) / 100), expected)
    source = opened(tmp_path, [{"file": "long", "channel": n, "dt": 0.01, "unit": "m/s2"} for n in (1, 2)])
    assert len(reads) > 8 and "long" not in reads and source.whole.base.count == len(VALUES)
    assert (source.whole.base.start or "")[:16] == "2024-03-06T23:57" * (kind == "dates")
    for start, end in ((0, 399.99), (100, 110), (133.33, 210)):
        data = cut(source, start, end)
        np.testing.assert_array_equal(data, expected[round(100 * start) : round(100 * end) + 1])


def test_miniseed_files_of_different_start_and_rate_are_aligned(tmp_path, reads):
    obspy = pytest.importorskip("obspy")
    for name, rate, late in (("a", 100, 0), ("b", 200, 1.0025)):
        wave = np.sin(3 * (late + np.arange(400 * rate) / rate))
        header = {"sampling_rate": rate, "starttime": obspy.UTCDateTime(2024, 3, 6) + late, "channel": "HNE"}
        obspy.Trace(wave, header).write(str(tmp_path / name), "MSEED")
    source = opened(tmp_path, [{"file": name, "unit": "m/s2"} for name in "ab"])
    assert not {"a", "b"} & set(reads)
    for values in cut(source, 50, 300).T:
        assert np.abs(values - np.sin(3 * (51.01 + np.arange(25_001) / 100))).max() < 1e-3


@pytest.mark.parametrize("interleaved", [False, True])
def test_a_miniseed_file_of_several_channels_is_read_in_pieces(tmp_path, reads, interleaved):
    counts = np.rint(VALUES / VALUES.std(axis=0) * [3e6, 2e3])  # so the channels' records differ in number
    codes = ["XX.A..HNN", "XX.A..HNE"]
    records = records_of(counts, codes, 0.01)
    records = records if interleaved else sorted(records, key=lambda one: codes.index(one.code))
    (tmp_path / "long").write_bytes(b"".join(one.data for one in records))
    source = opened(tmp_path, [{"file": "long", "channel": one, "unit": "m/s2"} for one in (1, "HNE")])
    assert len(reads) > 3 and "long" not in reads
    np.testing.assert_array_equal(cut(source, 0, 399.99), counts)


def test_a_fault_in_a_late_piece_is_given_its_line_in_the_file(tmp_path, reads):
    stamps = (np.arange(len(VALUES)) / 100).astype(str)
    stamps[30_000] = "oops"
    write_text(tmp_path / "long", stamps)
    whole = opened(tmp_path, [{"file": "long", "channel": name} for name in "ab"]).whole
    assert any(one.code == "damaged-file" and "line 30004" in one.text for one in whole.notices)
    stamps[30_000:31_000] = "oops"
    write_text(tmp_path / "long", stamps)
    with pytest.raises(driftline.InputError, match="line 30004"):
        opened(tmp_path, [{"file": "long", "channel": name} for name in "ab"])


def test_memory_does_not_grow_with_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "PIECE_BYTES", 2**19)
    np.save(tmp_path / "long.npy", np.tile(VALUES, (50, 1)))
    sensors = [{"file": "long.npy", "channel": n, "dt": DT, "unit": "g"} for n in (1, 2)]
    tracemalloc.start()
    with tempfile.TemporaryFile() as scratch:
        cut(opened(tmp_path, sensors, scratch), 5000, 5100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "long.npy").stat().st_size / 4


@given(st.floats(1, 100), st.floats(0.1, 1), st.floats(1, 1000))
def test_windows_cover_the_record_but_for_a_short_end(length, share, duration):
    windows, left = Cut(length, share * length).windows(driftline.Job(), duration)
    assert windows[0][0] == 0 and left < length / 2
    assert windows[-1][1] + left == pytest.approx(duration, abs=1e-5)
    assert all(one[0] < other[0] <= one[1] + 1e-5 for one, other in pairwise(windows))
