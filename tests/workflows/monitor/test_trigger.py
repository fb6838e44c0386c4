"""What begins and ends an event."""

import json

import numpy as np
import pytest

from driftline.workflows.monitor.trigger import Trigger
from tests.support.seedlink import START
from tests.workflows.monitor.station import station

STATION = station(1, [0] * 4)
RATE, ONSETS = round(1 / STATION.dt), np.array(STATION.onsets) - START


def events(values):
    """Return the onset and the end of each event. The state is stored and read back every 10 s."""
    trigger, found, bases = Trigger.of(values.shape[1]), [], np.arange(values.shape[1]) == 0
    for now in range(1, len(values) // RATE + 1):
        trigger.step(list(values[(now - 1) * RATE : now * RATE].T), bases, 4.0)
        if trigger.over:
            found.append((now - trigger.age, now))
            trigger.close()
        if now % 10 == 0:
            trigger = Trigger.from_stored(json.loads(json.dumps(trigger.to_stored())))
    return found


def test_earthquakes_trigger_and_gusts_glitches_and_knocks_do_not_in_any_unit():
    found = events(STATION.counts)
    assert [onset for onset, _ in found] == pytest.approx(ONSETS, abs=1)
    assert all(15 <= end - onset <= 30 for onset, end in found)
    assert events(STATION.counts * [2.0**-30, 1, 2.0**20]) == found


@pytest.mark.parametrize("base", ["missing", "constant", "noise"])
def test_a_failed_base_hides_no_earthquake(base):
    values = STATION.counts.copy()
    values[:, 0] = {
        "missing": np.nan,
        "constant": 7,
        "noise": np.random.default_rng(0).normal(size=len(values)),
    }[base]
    onsets = np.array([onset for onset, _ in events(values)])
    assert (np.abs(onsets[:, None] - ONSETS).min(axis=0) <= 3).all()


def test_a_recorder_that_was_stuck_or_is_coarse_does_not_trigger():
    noise = np.random.default_rng(0).normal(size=(400 * RATE, 3))
    assert events(np.rint(0.2 * noise * np.repeat([0, 1], 200 * RATE)[:, None])) == []
    noise[20 * RATE : 350 * RATE] = 0
    assert events(noise) == []


def test_a_long_coda_is_no_new_event_but_an_aftershock_in_it_is():
    time = np.arange(300 * RATE) / RATE
    size = 1 + sum(peak * np.exp(-(time - at) / 25) * (time >= at) for at, peak in ((30, 1e4), (140, 1e3)))
    found = events(size[:, None] * np.random.default_rng(0).normal(size=(len(time), 3)))
    assert [onset for onset, _ in found] == [30, 140]
