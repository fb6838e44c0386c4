"""miniSEED's records and clock, and the formats that ObsPy reads."""

import pickle
import struct

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.obspy_corpus import compare
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.pieces import Piece, join
from driftline.records.read import read
from tests.records import seismic_files as seismic
from tests.records.record_files import DT, SIGNAL, START
from tests.records.seismic_files import COUNTS, miniseed, stamped, trace

PIECES = np.split(np.tile(COUNTS, 5), 20)
STARTS = 0.5 * np.arange(20)


def test_a_drifting_clock_gives_the_step(load):
    (channel,) = load(stamped(1.002 * STARTS, PIECES))
    np.testing.assert_array_equal(channel.values, np.concatenate(PIECES))
    assert (channel.dt, channel.start) == (pytest.approx(1.002 * DT, rel=1e-6), START)
    assert "drifts by +0.02 s" in channel.notes[0]
    assert load(stamped(1.002 * STARTS, PIECES), dt=DT)[0].dt == DT


@given(
    drift=st.floats(-8e-4, 8e-4),
    size=st.sampled_from([100, 400, 3001]),
    lost=st.sets(st.integers(1, 28), max_size=3),
)
def test_pieces_keep_their_times_through_drift_and_gaps(drift, size, lost):
    step, values = DT * (1 + drift), np.arange(30.0 * size).reshape(30, size)
    pieces = [Piece(round(n * size * step, 4), values[n]) for n in range(30) if n not in lost]
    (channel,) = join(Channel("a", np.empty(0), DT), pieces)
    known = np.flatnonzero(~np.isnan(channel.values))
    assert len(known) == size * len(pieces)
    np.testing.assert_allclose(known * channel.dt, channel.values[known] * step, atol=DT / 2)


def test_a_jump_of_the_clock_is_not_drift(load):
    (channel,) = load(stamped(STARTS + 0.004 * (STARTS > 5), PIECES))
    assert channel.dt == DT
    assert "up to 0.004 s off" in channel.notes[0]


@pytest.mark.parametrize(("wrong", "kept"), [(7, slice(None)), (0, slice(1, None)), (19, slice(-1))])
def test_one_wild_stamp_costs_at_most_its_record(load, wrong, kept):
    (channel,) = load(stamped(STARTS - 1e8 * (np.arange(20) == wrong), PIECES))
    np.testing.assert_array_equal(channel.values, np.concatenate(PIECES[kept]))
    assert "stamp" in channel.notes[0]


def test_events_far_apart_become_parts(load):
    channels = load(stamped([0, 3600], [COUNTS, COUNTS]))
    assert [(c.name[-10:], c.start) for c in channels] == [
        ("HNE part 1", START),
        ("HNE part 2", START + 3600),
    ]


def test_a_sparse_health_channel_is_left_out(load):
    health = [trace(COUNTS[:3], delay, "VEP") for delay in (0, 14400)]
    (channel,) = load(miniseed(trace(COUNTS), *health))
    np.testing.assert_array_equal(channel.values, COUNTS)
    assert "VEP" in channel.notes[0]


@pytest.mark.parametrize("at", [0, 256])
@pytest.mark.parametrize(("filler", "noted"), [(bytes(512), True), (b"000002".ljust(256), False)])
def test_what_lies_between_records_is_passed_over(load, at, filler, noted):
    data = miniseed()
    (channel,) = load(data[:at] + filler + data[at:])
    np.testing.assert_array_equal(channel.values, COUNTS)
    assert bool(channel.notes) == noted


@pytest.mark.parametrize("offset", [0, 7, 13])
def test_an_odd_header_byte_costs_nothing(load, offset):
    data = bytearray(miniseed())
    data[offset::256] = b"\xf0" * (len(data) // 256)
    (channel,) = load(bytes(data))
    assert channel.name == "XX.TST..HNE"
    np.testing.assert_array_equal(channel.values, COUNTS)


def test_a_record_that_fails_its_check_is_a_gap(load):
    data = bytearray(stamped(STARTS, PIECES))
    data[3 * 256 + 90] ^= 0x10
    (channel,) = load(bytes(data))
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == list(range(150, 200))
    assert "byte 768" in channel.notes[-1]


def test_a_lost_second_of_win_is_a_gap(load):
    (channel,) = load(seismic.win((0, 2)))
    assert np.flatnonzero(np.isnan(channel.values)).tolist() == list(range(100, 200))


def test_traces_that_share_code_and_start_stay_apart():
    assert len(read(obspy.Stream([trace(COUNTS), trace(COUNTS)]))) == 1
    first, second = read(obspy.Stream([trace(COUNTS), trace(-COUNTS)]))
    np.testing.assert_array_equal(first.values, -second.values)


def test_slist_gives_its_unit(load):
    data = seismic.through_obspy("SLIST", trace(SIGNAL)).replace(b"FLOAT, ", b"FLOAT, M/S**2")
    assert load(data.decode().replace("\n", "\r\n").encode("utf-16"))[0].unit == "M/S**2"


def test_an_overlong_gse_line_never_reaches_the_decoder(load):
    top, mark, body = seismic.through_obspy("GSE2").partition(b"DAT2\n")
    with pytest.raises(InputError, match=r"GSE2.*too long"):
        load(top + mark + body.replace(b"\n", b"", 2))


def test_a_dmx_length_that_points_back_is_refused(load):
    from obspy.io.dmx.core import descript_trace_dtypes

    header = np.zeros(1, descript_trace_dtypes)
    header["length"], header["datatype"], header["rate"] = len(COUNTS), b"l", 1 / DT
    data = struct.pack("<2shii", b"S6", 7, header.nbytes, COUNTS.nbytes) + header.tobytes() + COUNTS.tobytes()
    np.testing.assert_array_equal(load(data)[0].values, COUNTS)
    with pytest.raises(InputError, match=r"DMX.*impossible"):
        load(data + struct.pack("<2shii", b"S6", 5, -12, 0))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the pickle was loaded",)


@pytest.mark.parametrize("protocol", range(6))
def test_obspys_pickles_are_never_loaded(load, protocol):
    with pytest.raises(InputError, match="pickle"):
        load(pickle.dumps(obspy.Stream([trace(COUNTS)]), protocol))
    with pytest.raises(InputError):
        load(pickle.dumps(["obspy.core.stream", Trap()], protocol))


def test_obspys_own_files_are_read_as_it_reads_them():
    outcomes = dict(compare())
    if not outcomes:
        pytest.skip("this ObsPy was installed without its test data")
    assert not [path for path, outcome in outcomes.items() if outcome.startswith("WRONG")]
    same = {path.name for path, outcome in outcomes.items() if outcome == "the same samples"}
    assert {
        *("fullseed_dataquality_M.mseed", "gecko_non_ascii_header.ms", "various_noise_records.mseed"),
        *("mseed_no_blkt_1000.mseed", "BI008_MEMA-04823.evt", "testxy.sac", "20180307_031245000.0.seg2"),
        *("10030302.00", "2001-01-13-1742-24S.KONO__004", "20160603_1910n.gcf"),
    } <= same
