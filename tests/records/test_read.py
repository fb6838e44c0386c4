import numpy as np
import obspy
import pandas as pd
import pytest

from driftline.errors import InputError
from driftline.records.read import read, select
from tests.records import record_files as files
from tests.records import seismic_files as seismic
from tests.records.record_files import DT, SIGNAL, START, TIME


def test_an_array_has_no_time_column_and_is_copied():
    data = np.column_stack([TIME, SIGNAL])
    channels = read(data, dt=0.02)
    data[:] = 0
    assert [(channel.name, channel.dt) for channel in channels] == [("column 1", 0.02), ("column 2", 0.02)]
    np.testing.assert_array_equal(channels[1].values, SIGNAL)


def test_masked_and_infinite_values_are_missing():
    (channel,) = read(np.ma.masked_equal([1.0, 7.0, np.inf, 2.0], 7))
    np.testing.assert_array_equal(channel.values, [1, np.nan, np.nan, 2])


def test_a_dict_may_hold_time_units_and_unequal_lengths():
    roof, ground = read({"t": TIME, "roof (g)": SIGNAL, "ground": SIGNAL[:50]}, dt=DT)
    assert (roof.name, roof.unit, roof.start) == ("roof", "g", 0)
    assert (len(ground.values), ground.dt) == (50, DT)


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (TIME, 0),
        (pd.Index(np.arange(200) * 10, name="time (ms)"), 0),
        (pd.timedelta_range(0, periods=200, freq="10ms"), 0),
        (pd.date_range("2024-03-06 13:00", periods=200, freq="10ms", tz="Europe/Paris"), START),
    ],
)
def test_a_frames_index_gives_the_time(index, start):
    frame = pd.DataFrame({"roof (g)": SIGNAL}, index=index)
    for data in (frame, frame["roof (g)"]):
        (channel,) = read(data)
        assert (channel.name, channel.unit, channel.dt, channel.start) == ("roof", "g", DT, start)


def test_rows_dropped_from_a_frame_are_gaps():
    (channel,) = read(pd.DataFrame({"roof": SIGNAL}).drop([20, 21]), dt=DT)
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == [20, 21]


def test_a_stream_takes_an_inventory(tmp_path):
    (tmp_path / "station.xml").write_bytes(seismic.stationxml())
    stream = obspy.Stream([seismic.trace(np.arange(5)), seismic.trace(np.arange(5), channel="HNZ")])
    east, up = read(stream, inventory=obspy.read_inventory(tmp_path / "station.xml"))
    assert (east.unit, east.values[1], east.azimuth, east.start) == ("M/S**2", 0.001, 97, START)
    assert (up.unit, up.vertical) == ("counts", True)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.zeros((3, 100)), {}, r"shape \(3, 100\)"),
        (SIGNAL * 1j, {}, "real numbers"),
        ([[1, 2], [3]], {}, "differ in length"),
        (None, {}, "shape"),
        (SIGNAL, {"dt": -1}, "'dt' must be"),
        (SIGNAL, {"skip_rows": 1.5}, "'skip_rows' must be"),
        ("absent.csv", {}, r"absent\.csv: there is no such file"),
        (".", {}, "folder"),
    ],
)
def test_bad_sources(source, options, message):
    with pytest.raises(InputError, match=message):
        read(source, **options)


def test_select():
    channels = read({"Roof (g)": SIGNAL, "1": SIGNAL, "XX.A.00.HNE": SIGNAL, "XX.A.01.HNE": SIGNAL})
    for choice, number in {1: 0, "ROOF": 0, " roof [G]": 0, "1": 1, "3": 2, "01.hne": 3}.items():
        assert select(channels, choice) is channels[number]
    assert select(channels[:1], None) is channels[0]
    for choice in (None, 0, 5, "attic", "roof (gal)"):
        with pytest.raises(InputError, match="1 'Roof', 2 '1'"):
            select(channels, choice)
    with pytest.raises(InputError, match="2 channels match 'HNE'"):
        select(channels, "HNE")


def test_select_in_an_archive(tmp_path):
    path = tmp_path / "event.zip"
    path.write_bytes(
        files.zipped({"x/a.csv": files.table(), "x/b.csv": files.table(), "x/c.AT2": files.at2()})
    )
    channels = read(path)
    assert select(channels, "b.csv: roof") is channels[2]
    assert select(channels, "c.at2") is select(channels, "x/c.AT2") is channels[4]
    assert channels[4].file == f"{path}/x/c.AT2"
    with pytest.raises(InputError, match="2 channels match 'roof'"):
        select(channels, "roof")
