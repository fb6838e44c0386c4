"""The checks propose; only accepted repairs change a sample."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftline
from driftline.records.checks.repair import Repair, repaired
from driftline.records.checks.suite import check_axis
from driftline.records.observations import Station
from driftline.records.trace import SensorArray, Trace
from tests.records.checks.simulator import FAULTS, accused, delayed, spoil
from tests.records.checks.test_checks import check, used

UNREPAIRED = {"analysis": {"repairs": False}}


def test_the_checks_return_gain_and_delay_and_leave_the_samples(frame):
    values = frame.values * [1, -1, 100, 1]
    values[:, 3] = delayed(values[:, 3], 7)
    given = values.copy()
    traces = [Trace(Station(f"S{n}", level), given[:, n], n) for n, level in enumerate(frame.positions)]
    repairs = check_axis(traces, SensorArray(0, 5), frame.dt)
    assert [(one.sensors, one.notice.code, one.gain, one.delay) for one in repairs] == [
        (("S1",), "reversed-polarity", -1, 0),
        (("S3",), "clock-offset", 1, 7),
        (("S2",), "wrong-gain", 100, 0),
    ]
    np.testing.assert_array_equal(given, values)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 250), st.integers(1, 100), st.floats(-20, 20), st.sampled_from([-1, 0.01, 9.8]))
def test_a_block_with_a_margin_is_repaired_as_the_whole_record_is(start, count, delay, gain):
    values, margin = np.random.default_rng(0).normal(size=600), 100
    repairs = [
        Repair(("a",), None, blanked=np.arange(200, 203)),
        Repair(("a",), None, gain=gain, delay=delay),
    ]
    block = values[start : start + count + 2 * margin]
    (whole,) = repaired([Trace(Station("a", 1), values, 0)], repairs)
    (part,) = repaired([Trace(Station("a", 1), block, 0)], repairs, start)
    np.testing.assert_allclose(part.values[margin:-margin], whole.values[start + margin :][:count], atol=1e-9)


@pytest.mark.parametrize(("seed", "fault"), list(enumerate(FAULTS)))
def test_without_repairs_each_fault_is_reported_and_left_in(frame, seed, fault):
    case, involved, _ = spoil(np.random.default_rng(seed), frame, fault, sensor=1 + seed % 3)
    seen, notices = check(case, **UNREPAIRED)
    np.testing.assert_array_equal(seen.values, case.values)
    assert tuple(station.position for station in seen.stations) == tuple(case.positions)
    assert accused(notices, FAULTS[fault]) == involved
    # A constant record holds nothing to fit, and a NaN is missing already.
    assert used(seen).count(False) == (fault == "flat")
    severities = {notice.severity for notice in notices if notice.code == FAULTS[fault]}
    assert severities == {"caution" if fault in ("flat", "nan") else "danger"}


def test_without_repairs_levels_counted_from_the_top_are_reported_and_not_refused(frame):
    seen, notices = check(frame, frame.values[:, ::-1], **UNREPAIRED)
    assert all(used(seen)) and [(one.code, one.severity) for one in notices] == [("wrong-level", "danger")]


def test_a_result_says_that_nothing_was_repaired(frame):
    job = frame.job(**UNREPAIRED)
    job["sensor"][2]["role"] = "check"
    result = driftline.identify(job, frame.values * [1, 1, -1, 1], dt=frame.dt, unit="m/s2")
    notice = result.notices[0]
    assert (notice.code, notice.severity, notice.sensors) == ("reversed-polarity", "danger", ("S02",))
    assert "repairs = false" in notice.text and "flipped" not in notice.text
    assert result.sensors[2].used and result.sensors[2].error == pytest.approx(2, rel=0.05)


def test_a_fault_that_was_left_in_and_that_no_model_fits_gives_no_clean_verdict(frame):
    result = driftline.identify(
        frame.job(**UNREPAIRED), frame.values * [1, 1, -1, 1], dt=frame.dt, unit="m/s2"
    )
    assert {"no-model", "reversed-polarity"} <= {
        one.code for one in result.notices if one.severity == "danger"
    }
    assert not any(result.analyses[0].determined)
    sound = driftline.identify(frame.job(), frame.values, dt=frame.dt, unit="m/s2").modes[0].frequency
    assert result.modes[0].frequency.numbers == pytest.approx(sound.numbers, rel=0.02)
    assert result.verdict.outcome == "cannot-tell"
    assert "reversed-polarity" in " ".join(result.verdict.reasons)
