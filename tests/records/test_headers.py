"""Starts, directions and odd but sound content in the formats with headers."""

import re

import numpy as np
import pytest

from driftline.errors import InputError
from tests.records import record_files as files
from tests.records import seismic_files as seismic
from tests.records.record_files import COUNT, DT, SIGNAL, START, TIME
from tests.records.samples import samples

YEARS_25 = 9132 * 86400  # from 6 March 1999 to 6 March 2024
DOWNWARD = {
    "at2": files.at2().replace(b"Yard, 67", b"Yard, DWN"),
    "csmip": files.csmip(2).replace(b"90 Deg", b"Down  "),
    "cosmos": files.cosmos(2, {54: 401}),
    "smc": files.smc(down=True),
    "geonet": files.geonet().replace(b"N20W", b"Down"),
    "sac": seismic.sac([(232, "<f", 180), (600, "3s", b"HNZ")]),
    "cwa": files.cwa(signs="U(-); N(+); E(+)"),
    "asa": files.asa().replace(b"/N20W", b"/-V"),
}
STARTS = {
    "geonet prepended": (files.geonet(prepended=250), START - 2.5),
    "csmip without whole seconds": (files.csmip(1).replace(b"12:00:00.0", b"12:00:  .5"), START + 0.5),
    "csmip of 1940": (files.csmip(1).replace(b"3/06/24", b"3/06/40"), START - 30681 * 86400),
    "sac of two digits": (seismic.sac([(280, "<i", 99), (284, "<i", 65)]), START - YEARS_25),
    "smc of two digits": (files.smc(date=(24, 66, 12, 0, 0, 0)), START),
    "cwa in utc": (files.cwa("#StartTime: 2024/03/06-12:00:00.000"), START),
    "asa past midnight": (files.asa(("2024/03/05", "23:58:02.7"), "00:00:01"), START - 43199),
    "asa before midnight": (files.asa(("2024/03/06", "00:00:02"), "23:59:50"), START - 43210),
    "esm with slashes": (files.esm().replace(b"20240306_120000", b"2024/03/06 12:00:00.000"), START),
}


@pytest.mark.parametrize("name", DOWNWARD)
def test_a_downward_sensor_is_turned_up(load, name):
    channel = load(DOWNWARD[name])[0]
    np.testing.assert_allclose(channel.values, -SIGNAL, rtol=1e-6)
    assert (channel.vertical, channel.azimuth) == (True, None)
    assert "points down" in " ".join(channel.notes)


@pytest.mark.parametrize("name", STARTS)
def test_starts(load, name):
    data, start = STARTS[name]
    channel = load(data)[0]
    assert (channel.start, channel.dated) == (start, True)


@pytest.mark.parametrize(("name", "azimuths"), [("cwa", [0, 90]), ("afad", [0, 90]), ("asa", [340, 90])])
def test_each_column_is_its_own_component(load, name, azimuths):
    channels = load(samples()[name].data)
    assert [(c.azimuth, c.vertical) for c in channels] == [*((a, False) for a in azimuths), (None, True)]
    np.testing.assert_allclose([channel.values for channel in channels], np.outer([1, 2, 3], SIGNAL))


def test_volume_1_with_the_count_line_of_volume_2(load):
    line = b"POINTS OF ACCEL DATA EQUALLY SPACED AT .010 SEC.  (UNITS: G)"
    channel = load(re.sub(b"Accelerogram points.*", line, files.csmip(1)))[0]
    assert (channel.dt, channel.unit) == (DT, "g")
    np.testing.assert_array_equal(channel.values, SIGNAL)


@pytest.mark.parametrize(
    "name", ["smc", "smc pairs", "at2", "knet", "esm", "asa", "afad", "csmip v1", "cosmos v2", "uff"]
)
def test_a_line_past_the_count_is_noted(load, name):
    lines = samples()[name].data.splitlines(keepends=True)
    at = len(lines) - (name in ("csmip v1", "cosmos v2", "uff"))
    channel = load(b"".join([*lines[:at], lines[at - 2], *lines[at:]]))[-1]
    np.testing.assert_array_equal(channel.values, load(samples()[name].data)[-1].values)
    assert f"line {at + 1}" in " ".join(channel.notes)


@pytest.mark.parametrize(
    "data",
    [files.csmip(1), files.csmip(2), 2 * files.cosmos(2), files.geonet(), 2 * files.uff()],
    ids=["csmip v1", "csmip v2", "cosmos", "geonet", "uff"],
)
def test_a_damaged_channel_costs_only_itself(load, data):
    lines, count = data.split(b"\n"), len(load(data))
    at = len(lines) // count - 5
    channels = load(b"\n".join([*lines[:at], lines[at][:-3] + b"x*y", *lines[at + 1 :]]))
    assert len(channels) == count - 1
    np.testing.assert_array_equal(channels[0].values, SIGNAL)
    assert re.search(rf"left out.*line {at + 1}:", " ".join(channels[0].notes))


def test_a_header_value_that_overflowed_is_noted(load):
    channel = load(files.geonet().replace(b"  0.0000", b"********", 1))[0]
    np.testing.assert_array_equal(channel.values, SIGNAL)
    assert "unreadable" in channel.notes[0]


def test_the_users_step_stands_in_for_an_impossible_one(load):
    data = files.at2(f"NPTS= {COUNT}, DT= .0000 SEC")
    assert "impossible" in load(data)[0].notes[0]
    assert [load(data, dt=dt)[0].dt for dt in (None, DT)] == [None, DT]


def test_an_empty_lvm_channel_is_left_out(load):
    data = files.lvm().replace(b"ground\t", b"ground\tUntitled\t").replace(b"\t200\t200", b"\t200\t200\t0")
    channels = load(data)
    assert [(c.name, len(c.values)) for c in channels] == [("roof", COUNT), ("ground", COUNT)]
    assert "Untitled" in channels[0].notes[0]


def test_lvm_channels_keep_their_own_step_and_start(load):
    data = files.lvm(x_columns="One").replace(b"Delta_X\t0.01\t0.01", b"X0\t0\t1.5\nDelta_X\t0.01\t0.02")
    assert [(c.dt, c.start - START) for c in load(data)] == [(DT, 0), (0.02, 1.5)]


def test_each_uff_function_has_the_units_above_it(load):
    data = b"".join(files.uff_units(per_metre) + files.uff(unit="NONE") for per_metre in (1, 1000))
    assert [channel.unit for channel in load(data)] == ["m/s2", "mm/s2"]


def test_a_pause_in_phyphox_is_a_gap(load):
    events = [("START", 0.0, START), ("PAUSE", 1.0, START + 1), ("START", 1.0, START + 1.5)]
    sheets = {
        "Raw Data": [["Time (s)", "x (m/s^2)"], *np.column_stack([TIME, SIGNAL]).tolist()],
        "Metadata Device": [["property", "value"], ["build", 20001], ["range", 78.4]],
        "Metadata Time": [["event", "experiment time", "system time"], *events],
    }
    for data in (files.phyphox(events), files.xlsx(sheets)):
        (channel,) = load(data)
        assert channel.start == START
        assert np.flatnonzero(np.isnan(channel.values)).tolist() == list(range(100, 150))


def test_a_bad_sheet_costs_only_itself(load):
    table = [["time (s)", "roof (g)"], *np.column_stack([TIME, SIGNAL]).tolist()]
    (channel,) = load(files.xlsx({"Bad": table + table[1:], "Good": table}))
    assert channel.location == "Good"
    assert "sheet 'Bad'" in channel.notes[0]


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"CDF\x01", "netCDF"),
        (b"%PDF-1.4\n", "PDF"),
        (b"<!DOCTYPE html>\n", "web page"),
        (b'{"acc": [\n', "JSON"),
        (b"[[0.0, 1.5],\n", "JSON"),
        (files.matlab({"acc": SIGNAL}, format="4"), "MATLAB version 4"),
        (b" " * 2000 + bytes(range(256)) * 8, "no known format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_is_named_and_never_a_table(load, head, name):
    with pytest.raises(InputError, match=name):
        load(head + files.table())
