import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import InputError
from driftline.records.align import common_time_base, resample
from driftline.records.channel import Channel


@given(st.floats(0, 5), st.floats(0.3, 6), st.floats(0.01, 0.38))
def test_a_sine_keeps_its_size_and_phase(first, step, cycles):
    omega = 2 * np.pi * cycles / max(step, 1)
    found = resample(np.sin(omega * np.arange(3000) + 1), first, step, 400)
    exact = np.sin(omega * (first + step * np.arange(400)) + 1)
    np.testing.assert_allclose(
        found[100:], exact[100:], atol=6e-3 if first % 1 < 0.003 or first % 1 > 0.997 else 5e-4
    )


@given(st.floats(1.3, 6), st.floats(0.51, 0.64))
def test_what_would_alias_is_removed(step, cycles):
    found = resample(np.cos(2 * np.pi * cycles / step * np.arange(3000)), 0, step, 400)
    assert np.abs(found[40:]).max() < 5e-4


@pytest.mark.parametrize(("start", "date"), [(-934745400.0, "1940-05-19T04:30:00+00:00"), (1e15, None)])
def test_a_start_before_1970_is_dated_and_an_impossible_one_is_not(start, date):
    assert common_time_base([Channel("a", np.arange(9.0), 0.5, start=start, dated=True)]).start == date


def test_samples_on_the_grid_are_copied():
    values = np.array([1.0, np.nan, 3.0, 4.0])
    np.testing.assert_array_equal(resample(values, 1, 1, 4), [np.nan, 3, 4, np.nan])
    np.testing.assert_array_equal(resample(values, -2, 1, 3), [np.nan, np.nan, 1])


def test_a_gap_stays_missing_and_spreads_little():
    values = np.sin(0.1 * np.arange(2000))
    values[1000:1100] = np.nan
    found = resample(values, 0.5, 2, 990)
    assert np.isnan(found[500:550]).all() and np.isnan(found).sum() <= 56
    assert np.nanmax(np.abs(found - np.sin(0.1 * (0.5 + 2 * np.arange(990))))) < 0.01


def channel(name, count, dt, start=None, dated=False):
    return Channel(name, np.zeros(count), dt, start=start, dated=dated)


def test_the_common_record_is_the_shared_part_at_the_coarsest_rate():
    base = common_time_base(
        [channel("a", 2001, 0.005, 1.5e9 + 1.003, True), channel("b", 1001, 0.01, 1.5e9, True)]
    )
    assert (base.dt, base.count, base.start) == (0.01, 900, "2017-07-14T02:40:01.010000+00:00")
    assert base.leads == pytest.approx((0.007, 1.01), abs=1e-6)


def test_what_is_assumed_or_lost_is_said():
    base = common_time_base([channel("a", 1000, 0.01, 1.5e9, True), channel("b", 300, 0.01)])
    assert "No comparable start time is given for 'b'" in base.notes[0]
    assert "'b' ends first" in base.notes[1]
    assert not common_time_base([channel("a", 1000, 0.01, 0.0), channel("b", 990, 0.01)]).notes


def test_records_that_do_not_overlap_are_named():
    with pytest.raises(InputError, match="'a' ends 40 s before 'b' starts"):
        common_time_base([channel("a", 1001, 0.01, 0.0), channel("b", 1001, 0.01, 50.0)])


@pytest.mark.parametrize(
    ("ahead", "leads", "noted"), [(0.25, (0.25, 0), False), (5, (0, 0), True), (900, (0, 0), True)]
)
def test_counters_that_contradict_their_headers_are_not_followed(load, ahead, leads, noted):
    def sensor(first):
        rows = (f"{i},{round(first * 1e6) + 10_000 * i},{1 + i % 3}.5\n" for i in range(1000))
        top = "StartTime: ,2024-03-06_04:00:00_000 PST\n\nPacketCounter,SampleTimeFine,Acc_X\n"
        return load((top + "".join(rows)).encode())[0]

    base = common_time_base([sensor(100), sensor(100 + ahead)])
    assert base.leads == pytest.approx(leads)
    assert any("not synchronised" in note for note in base.notes) == noted
