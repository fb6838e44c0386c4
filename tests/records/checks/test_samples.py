import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.records.checks.repair import repaired
from driftline.records.checks.samples import find_faults
from driftline.records.observations import Station
from driftline.records.trace import Trace
from tests.records.checks.simulator import ground_motion

SEEDS = st.integers(0, 10**6)
TIME = np.arange(3000)


def motion(seed, noise=0.003):
    rng = np.random.default_rng(seed)
    return ground_motion(rng, 3000, 0.01, rng.uniform(0.5, 5), 0.3, 0.2) + noise * rng.standard_normal(3000)


def bad(values):
    repairs = find_faults(values).repairs("roof", slice(None), 0.01, 0.0)
    (trace,) = repaired([Trace(Station("roof", 1), values, 0)], repairs)
    return np.flatnonzero(np.isnan(trace.values)).tolist()


@given(SEEDS, st.sampled_from([0, 0.001, 0.05]), st.sampled_from([None, 20, 200, 30000]))
def test_sound_records_keep_every_sample(seed, noise, counts):
    values = motion(seed, noise)
    assert bad(values if counts is None else np.round(counts * values)) == []


@pytest.mark.parametrize(
    "values",
    [
        np.sin(2 * np.pi * TIME / 10),
        np.sin(2 * np.pi * TIME / 250).round(3),
        np.sin(0.123 * TIME),
        np.repeat(motion(0)[::4], 4),
        np.r_[np.zeros(500), motion(0, noise=0) * np.minimum(TIME / 200, 1)],
        np.where(TIME == 100, 1.0, 0.0),
    ],
)
def test_regular_signals_are_not_faults(values):
    assert bad(values) == []


@given(SEEDS, st.integers(100, 2800), st.integers(6, 150), st.booleans(), st.sampled_from([1e-9, 1, 1e9]))
def test_zeros_and_held_values_are_gaps(seed, start, length, zeros, scale):
    values = scale * (motion(seed) + 0.1)
    values[start : start + length] = 0 if zeros else values[start]
    assert bad(values) == list(range(start, start + length))


@given(SEEDS, st.floats(0.2, 0.6), st.floats(-0.1, 0.1))
def test_clipped_samples_are_found_exactly(seed, limit, bias):
    values = motion(seed)
    found = find_faults(values.clip(-limit, limit) + bias).clipped
    assert not found[np.abs(values) < limit].any()
    assert (np.abs(values) >= limit).sum() - found.sum() <= 2


@pytest.mark.parametrize("filler", [0, -9999])
def test_a_filler_far_from_the_signal_is_a_gap_and_not_clipping(filler):
    values = motion(0) + 10
    values[900:950] = filler
    faults = find_faults(values)
    assert np.flatnonzero(faults.held).tolist() == list(range(900, 950)) and not faults.clipped.any()


def test_clipping_under_noise():
    values = motion(0, noise=0)
    found = find_faults(
        values.clip(-0.3, 0.3) + 1e-3 * np.random.default_rng(0).standard_normal(3000)
    ).clipped
    assert found[np.abs(values) > 0.3].mean() > 0.8 and not found[np.abs(values) < 0.27].any()


@given(SEEDS, st.integers(10, 2980), st.integers(1, 3), st.sampled_from([-3, 2, 1e6]))
def test_a_spike_is_found_and_little_else(seed, start, width, size):
    values = motion(seed)
    values[start : start + width] += size
    assert set(range(start, start + width)) <= set(bad(values)) <= set(range(start - 2, start + width + 2))
