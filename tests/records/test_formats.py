import csv
import datetime
import gzip
import io
import sys

import numpy as np
import pytest

from driftline.errors import InputError
from driftline.records.read import read, select
from driftline.records.units import parse_unit
from tests.records import record_files as files
from tests.records import seismic_files as seismic
from tests.records.record_files import COUNT, DT, SIGNAL, START, TIME
from tests.records.samples import samples


@pytest.mark.parametrize("name", samples())
def test_each_form_gives_the_signal(load, name):
    sample = samples()[name]
    for data in (sample.data, gzip.compress(sample.data), files.zipped({"member": sample.data})):
        channels = load(data)
        first = channels[0]
        assert len(channels) == sample.channels
        assert (first.unit is None) == (sample.si is None)
        values = first.values * (parse_unit(first.unit).factor / sample.si if first.unit else 1)
        np.testing.assert_allclose(values, SIGNAL, rtol=1e-6, atol=1e-9)
        assert first.dt == DT
        assert first.azimuth == sample.azimuth
        assert (first.start if first.dated else None) == sample.start
        assert not any("damaged" in note or "cut off" in note for note in first.notes)


@pytest.mark.parametrize(
    "name", ["at2", "csmip v2", "cosmos v2", "smc", "knet", "esm", "geonet", "uff", "lvm"]
)
def test_text_formats_survive_windows(load, name):
    data = samples()[name].data
    saved = b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n") + b"\r\n"
    np.testing.assert_array_equal(load(saved)[0].values, load(data)[0].values)
    np.testing.assert_array_equal(load(data.rstrip())[0].values, load(data)[0].values)


@pytest.mark.parametrize("name", ["afad", "asa", "cwa", "slist", "at2"])
def test_text_formats_survive_a_web_page(load, name):
    data = samples()[name].data
    pasted, plain = load(data.decode().replace(" ", "\xa0").encode())[0], load(data)[0]
    np.testing.assert_array_equal(pasted.values, plain.values)
    assert (pasted.unit, pasted.start) == (plain.unit, plain.start)


def test_agency_samples_match_their_known_answers(measured):
    g = 9.80665
    # SI value of one of the file's own units, where that is a count.
    counts = {
        "NP8040-n.1000hyfh.HNE.01.V0c": 0.298024e-6 / 1.2553 * g,
        "CHB0031412312349.EW": 7845 / 8223790 / 100,
        "NGNH351106302345.EW1": 2940 / 6170270 / 100,
        "NGNH351106302345.EW2": 3920 / 6170801 / 100,
        "CI.CLC..HNE.mseed": 1 / 213945,
        "CI.CLC..HNN.mseed": 1 / 213808,
        "CI.CLC..HNZ.mseed": 1 / 213740,
    }
    uneven = {"LA116TH.RAW": 0.005, "np01002r_4225a_u.smc": 0.00145}
    rows = list(csv.DictReader(io.StringIO((measured / "formats" / "expected.csv").read_text())))
    assert len(rows) >= 27
    for row in rows:
        path = measured / "formats" / row["file"]
        channels = read(path)
        assert len(channels) == int(row["channels"]), path
        columns = (
            np.resize(row[key].split(";"), len(channels))
            for key in ("npts", "units", "peak_abs_in_file_units")
        )
        for channel, count, unit, peak in zip(channels, *columns, strict=True):
            assert len(channel.values) == int(count), path
            assert (channel.unit is None) == unit.startswith("not stated"), path
            si = np.abs(channel.values).max() * (parse_unit(channel.unit).factor if channel.unit else 1)
            factor = counts.get(path.name) or (parse_unit(unit).factor if channel.unit else 1)
            # Uneven samples are interpolated, so their peak moves a little.
            tolerance = 5e-3 if path.name in uneven else 2e-5
            assert si == pytest.approx(float(peak) * factor, rel=tolerance), path
            assert channel.dt == pytest.approx(uneven.get(path.name) or float(row["dt"]), rel=tolerance), path


def test_an_agency_zip_is_read_as_it_is(measured):
    channels = read(next((measured / "berkeley-1103").glob("*.zip")))
    assert sum(channel.unit == "cm/s2" for channel in channels) == 14
    assert not any(channel.notes for channel in channels)
    east = select(channels, "1103.hn2.np.4e_a.smc")
    assert (east.azimuth, east.location, east.unit) == (171, "4th floor, east core", "cm/s2")
    assert east.start == datetime.datetime(2018, 1, 4, 10, 39, tzinfo=datetime.UTC).timestamp()
    assert select(channels, "1103.HNZ.NP.BE").vertical


def test_xsens_exports_need_no_options(measured):
    path = measured / "table-frame" / "flexible_1st_northridge.csv"
    plain = select(read(path), "Acc_X")
    assert (plain.unit, plain.dt) == ("m/s2", 0.008333)
    assert plain.values[0] != 0
    for options in ({"skip_rows": 7, "dt": 1 / 120}, {"skip_rows": 9, "dt": 0.00833}):
        told = select(read(path, **options), "Acc_X")
        np.testing.assert_array_equal(told.values, plain.values)
        assert (told.dt, told.start) == (plain.dt, pytest.approx(plain.start))


def test_numbers_above_the_samples_need_skip_rows(measured):
    path = measured / "icsb-1979" / "chan_13_accel.txt"
    for options in ({}, {"dt": 0.01}):
        with pytest.raises(InputError, match=r"line 1.*skip_rows"):
            read(path, **options)
    assert np.abs(read(path, dt=0.01, skip_rows=2)[0].values).max() < 0.4


def test_miniseed_gaps_and_conflicts_are_missing(load):
    counts = np.arange(100, dtype=np.int32)
    pieces = [
        seismic.trace(counts[:40]),
        seismic.trace(counts[50:80], 0.5),
        seismic.trace(-counts[78:], 0.78),
    ]
    (channel,) = load(seismic.miniseed(*pieces))
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == [*range(40, 50), 78, 79]
    assert channel.values[60] == 60
    assert "12 sample(s) missing" in channel.notes[0]


def test_stationxml_beside_the_record_is_used_and_named(load, tmp_path):
    (tmp_path / "old.xml").write_bytes(seismic.stationxml(seismic.epoch(5.0, "2010-01-01", "2020-01-01")))
    assert load(seismic.miniseed())[0].unit == "counts"
    (tmp_path / "now.xml").write_bytes(seismic.stationxml())
    (channel,) = load(seismic.miniseed())
    np.testing.assert_allclose(channel.values, SIGNAL / 100)
    assert "now.xml" in channel.notes[0]
    assert load(samples()["miniseed floats"].data)[0].unit is None

    (tmp_path / "rival.xml").write_bytes(seismic.stationxml(seismic.epoch(2000.0)))
    with pytest.raises(InputError, match="2 different responses"):
        load(seismic.miniseed())
    np.testing.assert_allclose(
        load(seismic.miniseed(), inventory=tmp_path / "rival.xml")[0].values, SIGNAL / 200
    )
    with pytest.raises(InputError, match=r"no sensitivity for 'XX\.TST\.\.HNE'"):
        load(seismic.miniseed(), inventory=tmp_path / "old.xml")
    with pytest.raises(InputError, match=r"absent\.xml: there is no such file"):
        load(seismic.miniseed(), inventory=tmp_path / "absent.xml")


def test_stationxml_may_be_in_utf_16(load, tmp_path):
    (tmp_path / "station.xml").write_bytes(seismic.stationxml().decode().encode("utf-16"))
    for options in ({}, {"inventory": tmp_path / "station.xml"}):
        np.testing.assert_allclose(load(seismic.miniseed(), **options)[0].values, SIGNAL / 100)


def test_sac_version_7_gives_the_step_in_full(load):
    assert load(seismic.sac_version_7(1 / 99.9))[0].dt == 1 / 99.9


def test_uff_label_against_the_system_of_units_is_left_to_the_user(load):
    (channel,) = load(files.uff_units(1) + files.uff(unit="g"))
    assert channel.name == "Roof -Y"
    assert channel.unit is None
    assert "m/s2" in channel.notes[0]


def test_lvm_segments_with_a_pause_stay_apart(load):
    channels = load(files.lvm(2, pause=3.0))
    assert [channel.name for channel in channels[:2]] == ["roof part 1", "roof part 2"]
    assert channels[1].start == START + 4


def test_matlab_structures_and_cells(load):
    cell = np.empty(2, dtype=object)
    cell[:] = [SIGNAL.astype(np.int16), SIGNAL]
    channels = load(files.matlab({"t": TIME, "run": {"a": SIGNAL, "c": cell}, "z": SIGNAL * 1j, "gain": 2.0}))
    assert [channel.name for channel in channels] == ["run.a", "run.c{1}", "run.c{2}"]
    assert {channel.dt for channel in channels} == {DT}
    np.testing.assert_array_equal(channels[1].values, np.trunc(SIGNAL))


def test_workbook_with_dates_and_several_sheets(load):
    noon = datetime.datetime(2024, 3, 6, 12)
    body = [
        [noon + datetime.timedelta(seconds=t), x] for t, x in zip(TIME.tolist(), SIGNAL.tolist(), strict=True)
    ]
    sheet = [["Test"], [], ["when", "acc"], [None, "g"], *body]
    channels = load(files.xlsx({"Roof": sheet, "Ground": sheet}))
    assert [channel.name for channel in channels] == ["Roof: acc", "Ground: acc"]
    assert (channels[1].unit, channels[1].dt, channels[1].start) == ("g", DT, START)
    assert len(channels[1].values) == COUNT


def test_pickles_are_not_loaded(load):
    with pytest.raises(InputError, match="not safe"):
        load(files.written(np.save, np.array([{}, {}]), allow_pickle=True))


def test_spectra_are_not_records(load):
    with pytest.raises(InputError, match="spectra"):
        load(files.smc(kind="5 RESPONSE SPECTRA"))


def test_a_column_that_starts_like_uff_is_a_table(load):
    assert len(load(b"-1\n58\n-3\n7\n-1\n", dt=DT)[0].values) == 5


@pytest.mark.parametrize(
    ("name", "library"),
    [("miniseed", "obspy"), ("tdms", "nptdms"), ("xlsx", "openpyxl"), ("mat 7.3", "h5py"), ("gcf", "obspy")],
)
def test_a_missing_library_gives_the_install_command(load, monkeypatch, name, library):
    data = samples()[name].data
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f'pip install .*"{library}>=') as caught:
        load(data)
    command = str(caught.value).partition("Install it with: ")[2]
    assert sys.executable in command
    assert "driftline[" not in command
    assert ("defusedxml" in command) == (library == "openpyxl")
