"""Small seeded versions of the studies in benchmarks/identification.py."""

import numpy as np
import pytest

from tests.support import truth
from tests.support.jobs import identify_building
from tests.support.scores import codes, error, half_widths, holds, values, worst_error


@pytest.mark.parametrize(("levels", "target"), [([0, 1, 3, 5], 0.005), ([0, 2, 4], 0.01)])
def test_the_five_storey_frame(levels, target):
    result = identify_building(truth.frame_records(0)[0][:, levels], 0.005, truth.FRAME_MASS, levels)
    assert worst_error(result, truth.FRAME_STIFFNESS) < target
    assert all(storey.determined for storey in result.storeys)
    assert [mode.damping.value for mode in result.modes[:3]] == pytest.approx([0.01, 0.01, 0.01308], rel=0.03)
    assert result.warnings == []


def test_a_soft_storey_in_the_twenty_storey_building_is_not_smoothed_away():
    stiffness = truth.TOWER_STIFFNESS * np.where(np.arange(20) == 7, 0.7, 1)
    records = truth.tower_records(0, stiffness)[:, truth.TOWER_LEVELS]
    result = identify_building(records, 0.02, truth.TOWER_MASS, truth.TOWER_LEVELS)
    assert worst_error(result, stiffness) < 0.04
    assert result.storeys[7].stiffness.high < 0.75 * result.storeys[8].stiffness.low


def test_intervals_hold_the_truth_and_stay_narrow_when_the_model_is_right():
    held, widths = [], []
    for seed in range(6):
        case = truth.random_building(seed)
        result = identify_building(case.records, case.dt, case.mass, case.levels)
        held += list(holds(result, case.stiffness))
        widths += list(half_widths(result)) if 2 * (len(case.levels) - 1) > len(case.mass) else []
    assert np.mean(held) >= 0.9
    assert np.median(widths) < 0.03


def test_intervals_hold_the_truth_under_flexure_and_wrong_masses():
    held = []
    for seed in range(4):
        case = truth.random_building(seed, *truth.model_error(seed))
        held += list(holds(identify_building(case.records, case.dt, case.mass, case.levels), case.stiffness))
    assert np.mean(held) >= 0.85


def test_the_amplitude_of_the_records_does_not_matter():
    case = truth.random_building(2, "wall", "scatter")
    plain, *scaled = (
        identify_building(case.records * s, case.dt, case.mass, case.levels) for s in (1, 1e-6, 1e6)
    )
    for result in scaled:
        np.testing.assert_allclose(values(result), values(plain), rtol=1e-6)
        for mode, expected in zip(result.modes, plain.modes, strict=True):
            assert mode.frequency.value == pytest.approx(expected.frequency.value, rel=1e-6)
            assert mode.damping.value == pytest.approx(expected.damping.value, rel=1e-6)


def shaken(stiffness, damping, levels, seed=0):
    random, mass = np.random.default_rng(seed), np.ones(len(stiffness))
    motion = truth.shake(mass, truth.springs(stiffness), damping, truth.earthquake(random, 30, 0.01), 0.01)
    return truth.noisy(random, motion.acceleration[:, levels], 0.05), 0.01, mass, levels


def test_dampers_in_some_storeys_do_not_bend_the_stiffnesses():
    stiffness = np.full(6, 2000.0)
    result = identify_building(
        *shaken(stiffness, truth.springs(8.0 * np.array([8, 8, 1, 1, 1, 1])), [0, 2, 4, 6])
    )
    assert worst_error(result, stiffness) < 0.04
    assert result.storeys[0].damping.value > 4 * result.storeys[4].damping.value


def test_a_flexure_shear_building_gives_its_springs_and_alpha():
    random, mass, stiffness = np.random.default_rng(0), np.ones(6), np.linspace(2400, 1600, 6)
    matrix = truth.springs(stiffness) + stiffness.mean() * (6 / 4) ** 2 * truth.beam(6)
    ground = truth.earthquake(random, 30, 0.005)
    motion = truth.shake(mass, matrix, truth.modal(mass, matrix, 0.03), ground, 0.005)
    records = truth.noisy(random, motion.acceleration, 0.05)
    result = identify_building(records, 0.005, mass, range(7), model="flexure-shear")
    assert result.analyses[0].alpha.value == pytest.approx(4, rel=0.02)
    assert worst_error(result, stiffness) < 0.1


def test_storeys_that_the_records_cannot_separate_are_said_to_be_so():
    stiffness = 3000 * np.array([1.2, 0.9, 1.1, 0.8, 1.0, 0.9, 1.1, 0.8])
    damping = truth.rayleigh(np.ones(8), truth.springs(stiffness), 0.04)
    result = identify_building(*shaken(stiffness, damping, [0, 8]), analysis={"band": [0.2, 3]})
    assert not any(storey.determined for storey in result.storeys)
    assert any("do not determine the stiffness of storeys 1-8" in warning for warning in result.warnings)
    group = result.groups[0].stiffness
    assert group.low < 1 / np.sum(1 / stiffness) < group.high
    assert group.high / group.low < min(one.stiffness.high / one.stiffness.low for one in result.storeys)


def test_a_building_that_softens_halfway_is_reported():
    parts = [np.full(4, 2000.0), 2000.0 * np.array([0.4, 1, 1, 1])]
    runs = [shaken(k, truth.rayleigh(np.ones(4), truth.springs(k), 0.04), [0, 2, 4]) for k in parts]
    records = np.where(np.arange(3000)[:, None] < 1000, runs[0][0], runs[1][0])
    result = identify_building(records, *runs[0][1:])
    assert codes(result)[0] == "structure-changed"
    assert result.analyses[0].change == "lasting"


@pytest.mark.parametrize("noise", [0, 0.01])
def test_quiet_sensors_on_a_building_that_still_rings_give_its_drifts(noise):
    random, mass, stiffness = np.random.default_rng(0), np.full(8, 2e5), truth.springs(np.full(8, 6e6))
    damping, ground = truth.rayleigh(mass, stiffness, 0.01), truth.earthquake(random, 60, 0.05)
    motion, levels = truth.shake(mass, stiffness, damping, ground, 0.05), [0, 1, 3, 6, 8]
    result = identify_building(truth.noisy(random, motion.acceleration[:, levels], noise), 0.05, mass, levels)
    drift = np.diff(motion.displacement, axis=1)
    peaks = [3 * storey.peak_drift_ratio.value for storey in result.storeys]
    np.testing.assert_allclose(peaks, np.abs(drift).max(axis=0), rtol=0.03)
    assert error(result.histories.drift[:, 1:], drift).max() < 0.05
    assert (
        np.mean(np.abs(result.histories.drift[:, 1:] - drift) < 1.96 * result.histories.drift_sd[:, 1:]) > 0.9
    )
