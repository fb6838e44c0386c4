import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.records.read import read

RATES = st.sampled_from([50, 60, 64, 80, 100, 102.4, 120, 128, 200, 250, 256, 333, 500, 1024])
SEEDS = st.integers(0, 1000)


def load(stamps, values):
    return read({"time (s)": stamps, "roof": values})[0]


@given(
    rate=RATES,
    digits=st.integers(2, 6),
    count=st.integers(2000, 6000),
    start=st.sampled_from([0, 17.3, 1.7e9]),
)
def test_rounded_stamps_give_the_true_step(rate, digits, count, start):
    values = np.random.default_rng(0).normal(size=count)
    channel = load(np.round(start + np.arange(count) / rate, digits), values)
    assert channel.dt == pytest.approx(1 / rate, rel=1e-5)
    np.testing.assert_array_equal(channel.values, values)


@given(rate=RATES, jitter=st.floats(0, 0.45), seed=SEEDS)
def test_jitter_moves_no_sample(rate, jitter, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=4000)
    channel = load((np.arange(4000) + rng.uniform(-jitter, jitter, 4000)) / rate, values)
    assert channel.dt == pytest.approx(1 / rate, rel=2e-5)
    np.testing.assert_array_equal(channel.values, values)


@given(
    rate=RATES,
    bursts=st.lists(st.tuples(st.integers(1, 2800), st.sampled_from([1, 2, 150])), min_size=1, max_size=8),
)
def test_lost_rows_become_gaps(rate, bursts):
    values = np.random.default_rng(0).normal(size=3000)
    for first, length in bursts:
        values[first : first + length] = np.nan
    kept = np.flatnonzero(~np.isnan(values))
    channel = load(np.round(kept / rate, 4), values[kept])
    assert channel.dt == pytest.approx(1 / rate, rel=1e-5)
    np.testing.assert_array_equal(channel.values, values)
    assert "gaps" in channel.notes[0]


@given(seed=SEEDS, jitter=st.floats(0.05, 0.3))
def test_lost_rows_are_found_among_jitter(seed, jitter):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=3000)
    for first in (400, 1200, 2500):
        values[first : first + rng.integers(3, 60)] = np.nan
    kept = np.flatnonzero(~np.isnan(values))
    channel = load((kept + rng.uniform(-jitter, jitter, len(kept))) / 100, values[kept])
    assert channel.dt == pytest.approx(0.01, rel=2e-5)
    np.testing.assert_array_equal(channel.values, values)


def test_stamps_in_whole_seconds():
    time = 0.37 + np.arange(3000) / 100
    channel = load(np.floor(time), np.sin(time))
    assert (channel.dt, channel.start) == (0.01, pytest.approx(0.37))


def test_a_wandering_clock_is_interpolated_and_its_gap_kept():
    time = np.cumsum(np.random.default_rng(0).uniform(0.003, 0.017, 3000))
    for lost in (0, 100):
        kept = np.delete(time, slice(1000, 1000 + lost))
        channel = load(kept, np.sin(6 * kept))
        error = channel.values - np.sin(6 * (channel.start + channel.dt * np.arange(len(channel.values))))
        assert np.nanmax(np.abs(error)) < 0.02
        assert np.isnan(error).sum() == pytest.approx(lost, rel=0.1)
        assert "interpolated" in channel.notes[0]


@given(rate=RATES, row=st.integers(1, 998), error=st.sampled_from([-1, 1, -40, 1e9, -1e9]))
def test_one_wrong_stamp_moves_no_sample(rate, row, error):
    values, stamps = np.random.default_rng(0).normal(size=1000), np.arange(1000.0)
    stamps[row] += error
    channel = load(np.round(stamps / rate, 5), values)
    assert channel.dt == pytest.approx(1 / rate, rel=1e-5)
    np.testing.assert_array_equal(channel.values, values)
    assert f"row {row + 1}" in channel.notes[0]


@pytest.mark.parametrize(
    ("stamps", "kept"),
    [
        ([1e9, *range(1, 100)], range(1, 100)),
        ([*range(99), 0], range(99)),
        ([*range(50), 49, *range(50, 99)], [*range(50), *range(51, 100)]),
        ([*range(50), 0, 0, *range(52, 100)], [*range(50), np.nan, np.nan, *range(52, 100)]),
    ],
    ids=["first", "last", "extra row", "two"],
)
def test_a_row_whose_place_is_unknown_is_left_out(stamps, kept):
    channel = load(np.array(stamps) / 100, np.arange(100.0) % 7)
    np.testing.assert_array_equal(channel.values, np.array(kept) % 7)
    assert "left out" in channel.notes[0]
