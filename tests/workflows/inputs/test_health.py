"""The checks of live sensors keep silent on motion that cannot test them."""

import numpy as np

import driftline
from driftline.workflows.inputs.blocks import Block
from driftline.workflows.inputs.health import faulty_sensors
from driftline.workflows.inputs.live import array_source
from tests.support.seedlink import START
from tests.workflows.monitor.station import station

STATION = station(3, [0], pause=(70, 71))
JOB = driftline.load_job(STATION.job())
SOURCE, MINUTE = array_source(JOB, STATION.dt, None), round(60 / STATION.dt)


def faults(samples):
    return [one.code for one in faulty_sensors(JOB, SOURCE, Block(samples))]


def test_knocks_on_a_building_at_rest_accuse_no_sensor():
    for seed in range(12):
        samples = STATION.counts[:MINUTE].copy()
        samples[500:525] += 2e4 * np.random.default_rng(seed).normal(size=(25, 3))
        assert faults(samples) == []


def test_a_wrong_gain_shows_once_the_base_moves_and_a_copy_at_rest():
    onset = round((STATION.onsets[0] - START) / STATION.dt)
    shaken = STATION.counts[onset - MINUTE // 2 :][:MINUTE]
    assert faults(shaken) == [] and faults(shaken * [1, 10, 1]) == ["wrong-gain"]
    assert faults(STATION.counts[:MINUTE, [0, 2, 2]]) == ["duplicate-sensors"]
