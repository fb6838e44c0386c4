import hashlib
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample

from driftline.errors import AnalysisError, InputError
from driftline.workflows.inputs import sources
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job.file import load_job
from tests.records import seismic_files
from tests.support.scores import codes


def write(path, time, **columns):
    header = ",".join(["time (s)", *(f"{name} (cm/s2)" for name in columns)])
    table = np.column_stack([time, *(100 * values for values in columns.values())])
    np.savetxt(path, table, "%.10g", ",", header=header, comments="")
    return str(path)


def building(*sensors, **tables):
    return load_job({"building": {"storeys": 5}, "sensor": sensors, **tables})


@pytest.fixture(scope="module")
def table(frame, tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "event.csv"
    write(path, 0.01 * np.arange(3000), ground=frame.values[:, 0], roof=frame.values[:, 3])
    return path


def test_sound_arrays_pass_through_untouched(frame):
    found = prepare(frame.job(), frame.values, dt=0.01, unit="m/s2")
    (direction,) = found.building
    np.testing.assert_array_equal(direction.observations.values, frame.values)
    assert (direction.name, direction.azimuth, found.notices, found.site, found.twist) == (
        "x",
        None,
        (),
        (),
        None,
    )


def test_a_file_is_read_once_and_converted(frame, table, monkeypatch):
    reads, read = [], sources.read_as_stated
    monkeypatch.setattr(
        sources, "read_as_stated", lambda *args, **options: reads.append(1) or read(*args, **options)
    )
    name = f"{table.parent.name}\\{table.name}"
    job = building(
        {"level": 5, "file": name, "channel": "ROOF", "scale": 1.1},
        {"level": 0, "file": name, "channel": 1, "unit": "gal"},
        analysis={"window": [2, 20]},
    )
    found = prepare(job.model_copy(update={"folder": table.parents[1]}))
    seen = found.building[0].observations
    np.testing.assert_allclose(seen.values, frame.values[200:2001, [3, 0]] * [1.1, 1], rtol=1e-8)
    assert (seen.offset, [station.name for station in seen.stations]) == (
        pytest.approx(2),
        ["roof", "ground"],
    )
    assert found.checksums == {name: hashlib.sha256(table.read_bytes()).hexdigest()}
    assert len(reads) == 1


@pytest.mark.parametrize(("file", "inputs"), [("in\\roof.mseed", ["in\\station.xml"]), ("in/both.zip", [])])
def test_stationxml_found_beside_a_record_has_a_checksum(frame, tmp_path, file, inputs):
    counts = seismic_files.trace(np.rint(1e6 * frame.values[:, 3]).astype(np.int32))
    content = {"roof.mseed": seismic_files.miniseed(counts), "station.xml": seismic_files.stationxml()}
    (tmp_path / "in").mkdir()
    expired = seismic_files.epoch(5.0, "2010-01-01", "2020-01-01")
    (tmp_path / "in" / "expired.xml").write_bytes(seismic_files.stationxml(expired))
    with zipfile.ZipFile(tmp_path / "in" / "both.zip", "w") as archive:
        for name, data in content.items():
            (tmp_path / "in" / name).write_bytes(data)
            archive.writestr(name, data)
    found = prepare(building({"level": 5, "file": file}).model_copy(update={"folder": tmp_path}))
    assert list(found.checksums) == [file, *inputs]
    for name in inputs:
        assert found.checksums[name] == hashlib.sha256(content["station.xml"]).hexdigest()


def test_files_of_different_start_and_rate_are_aligned(frame, tmp_path):
    roof = resample(resample(frame.values[:, 3], 1500), 15000)
    files = [
        write(tmp_path / "a.csv", 0.01 * np.arange(3000), x=frame.values[:, 0]),
        write(tmp_path / "b.csv", 0.002 * np.arange(253, 14000, 2), x=roof[253:14000:2]),
    ]
    seen = (
        prepare(building({"level": 0, "file": files[0]}, {"level": 5, "file": files[1]}))
        .building[0]
        .observations
    )
    np.testing.assert_allclose(seen.values[:, 0], frame.values[51:2800, 0], rtol=1e-8)
    np.testing.assert_allclose(seen.values[30:-30, 1], roof[::5][81:2770], atol=1e-3 * roof.std())
    assert [station.name for station in seen.stations] == ["a.csv x (level 0)", "b.csv x (level 5)"]


def test_a_load_is_read_in_si(frame, table):
    job = building(load={"file": str(table), "channel": "ground", "scale": 2})
    (channel,) = sources.read_signals(job, [job.load], ["[load]"])
    np.testing.assert_allclose(channel.values, 2 * frame.values[:, 0], rtol=1e-8)
    assert (channel.unit, channel.dt) == ("m/s2", pytest.approx(0.01))


@pytest.mark.parametrize(
    ("sensor", "message"),
    [
        ({"file": "event.cvs"}, "Sensor 1 .level 0.*'event.cvs' does not exist.*Did you mean 'event.csv'"),
        ({"channel": "attic"}, "attic"),
        ({"unit": "furlongs"}, "unknown unit 'furlongs'"),
        ({"relative": True}, "cannot be relative"),
        ({"file": None}, "no record is named"),
    ],
)
def test_a_wrong_sensor_is_named(table, sensor, message):
    job = building({"level": 0, "file": table.name, "channel": "ground", **sensor})
    with pytest.raises(InputError, match=message):
        prepare(job.model_copy(update={"folder": table.parent}))


def test_nothing_is_guessed_about_arrays(frame):
    for data, options, message in (
        (frame.values, {"dt": 0.01}, "does not say its unit"),
        (frame.values, {"unit": "g"}, "does not say its time step"),
        (frame.values, {"dt": 0.01, "unit": "kN"}, "measures force"),
        (frame.values[:, :3], {"dt": 0.01, "unit": "g"}, "3 channels for 4 sensors"),
    ):
        with pytest.raises(InputError, match=message):
            prepare(frame.job(), data, **options)


def test_records_that_cannot_serve(frame):
    noise = np.random.default_rng(0).standard_normal(frame.values.shape)
    for values, window, error, message in (
        (frame.values, [40, 50], InputError, "outside the record, which lasts 30 s"),
        (frame.values, [1, 1.2], AnalysisError, "window from 1 to 1.2 s is too short"),
        (frame.values[:20], None, AnalysisError, "record is too short"),
        (0 * frame.values, None, AnalysisError, "no signal.*'S00' is dead"),
        (noise, None, AnalysisError, "no signal.*only noise"),
        (frame.values * [1, 0, 0, 0], None, AnalysisError, "No sensor above the base"),
    ):
        with pytest.raises(error, match=message):
            prepare(frame.job(analysis={"window": window}), values, dt=0.01, unit="g")


@pytest.mark.parametrize(
    ("places", "unit", "relative"),
    [
        ([{"level": 0}, {"level": 5}], "m", [False, True]),
        ([{"level": 0}, {"level": 5, "relative": False}], "m/s", [False, False]),
        ([{"depth": 30}, {"depth": 0}], "m/s", [False, False]),
    ],
)
def test_what_is_relative_to_the_base(frame, places, unit, relative):
    found = prepare(building(*places), frame.values[:, [0, 3]], dt=0.01, unit=unit)
    assert [
        station.relative for station in (found.building or found.site)[0].observations.stations
    ] == relative
    assert ("assumed-reference" in codes(found)) == any(relative)


def test_a_seismometer_among_accelerometers_is_sound(frame):
    spectrum = np.fft.rfft(frame.values[:, 2])
    velocity = np.fft.irfft(np.r_[0, spectrum[1:] / (2j * np.pi * np.fft.rfftfreq(3000, 0.01)[1:])])
    job = building({"level": 0}, {"level": 3, "unit": "m/s", "relative": False}, {"level": 5})
    data = np.column_stack([frame.values[:, 0], velocity, frame.values[:, 3]])
    assert prepare(job, data, dt=0.01, unit="m/s2").notices == ()


def test_a_fault_outside_the_window_is_not_reported(frame):
    case = replace(frame, values=frame.values.copy())
    case.values[2500:2600, 1] = case.values[700:710, 2] = np.nan
    (notice,) = prepare(case.job(analysis={"window": [1, 20]}), case.values, dt=0.01, unit="g").notices
    assert (notice.code, notice.sensors) == ("gaps", ("S02",))
    assert "10 samples" in notice.text and "from 7.00 s" in notice.text
