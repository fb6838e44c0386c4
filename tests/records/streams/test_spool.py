"""Packets in any order give one record, and what is settled never changes."""

import sqlite3
import time
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import InputError
from driftline.records.streams.feed import Delivery, Packet
from driftline.records.streams.spool import Spool

START, DT, CODES = 1.7e9, 0.01, ["a", "b", "c"]


def packet(code, first, stop, shift=0.0):
    return Packet(code, START + first * DT + shift, DT, np.arange(first, stop) + 1000 * CODES.index(code))


def seconds(spool, first, stop, codes=CODES):
    """Deliver each second in real time, and return the notices' codes."""
    deliveries = (
        Delivery([packet(code, 100 * second, 100 * second + 100) for code in codes], listened=1.25)
        for second in range(first, stop)
    )
    return [notice.code for one in deliveries for notice in spool.add(one)[1]]


@given(st.data())
def test_order_repeats_overlaps_and_restarts_change_nothing(tmp_path_factory, data):
    path, packets = tmp_path_factory.mktemp("spool") / "file", []
    for code in CODES:
        edges = [10, *sorted(data.draw(st.sets(st.integers(11, 299), max_size=5))), 300]
        jitters = st.floats(-1e-4, 1e-4)
        packets += [packet(code, *pair, data.draw(jitters)) for pair in pairwise(edges)]
        packets.append(packet(code, first := data.draw(st.integers(0, 290)), first + 10))
    packets += data.draw(st.lists(st.sampled_from(packets), max_size=5))
    spool = Spool(path, CODES, wait=30)
    spool.add(Delivery([packet(code, 0, 10) for code in CODES]))
    for one in data.draw(st.permutations(packets)):
        if data.draw(st.integers(0, 9)) == 9:
            spool.close()
            spool = Spool(path, CODES, wait=30)
        assert not spool.add(Delivery([one], listened=0.2))[1]
        count = round((spool.settled - START) / DT)
        for code in CODES:
            found = spool.cut(code, START, START + (count - 0.5) * DT).values
            np.testing.assert_array_equal(found, packet(code, 0, count).values)
    spool.close()
    assert count == 300


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path / "file", CODES, wait=5)) as spool:
        seconds(spool, 0, 10)
        yield spool


def test_a_hole_is_waited_for_and_then_stays_a_gap(spool):
    seconds(spool, 10, 11, "ab")
    seconds(spool, 11, 14)
    assert spool.settled == START + 10
    seconds(spool, 14, 18)
    assert spool.settled == START + 18
    assert seconds(spool, 10, 11, "c") == ["late-packets"] and seconds(spool, 9, 10, "c") == []
    assert np.isnan(spool.cut("c", START + 9, START + 12).values).sum() == 100


def test_a_silent_channel_holds_the_rest_back_only_by_the_wait(spool):
    seconds(spool, 10, 40, "a")
    assert START + 33 <= spool.settled <= START + 36 and spool.cut("b", START + 20, START + 21) is None


def test_time_without_a_connection_or_in_a_backlog_is_no_waiting(spool):
    for first in range(1000, 100_000, 1000):
        spool.add(Delivery([packet(code, first, first + 1000) for code in "ab"], listened=0.2))
    assert spool.settled == START + 10
    spool.add(Delivery([packet("c", 1000, 100_000)]))
    assert spool.settled == pytest.approx(START + 1000, abs=1e-5)


def test_stray_stamps_do_not_make_the_true_packets_late(spool):
    spool.add(Delivery([packet(code, 0, 100, shift=3600) for code in CODES], listened=1))
    future = packet("a", 0, 100, shift=time.time() - START + 1e6)
    assert [one.code for one in spool.add(Delivery([future]))[1]] == ["late-packets"]
    assert seconds(spool, 10, 30) == [] and spool.settled == START + 30


def test_a_later_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "file")) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format version 2"):
        Spool(tmp_path / "file", CODES, wait=5)
