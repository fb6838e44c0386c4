import re
from dataclasses import replace

import numpy as np
import pytest

from driftline.errors import AnalysisError
from driftline.workflows.inputs.prepare import prepare
from tests.records.checks import simulator
from tests.records.checks.simulator import FAULTS, accused, delayed, spoil
from tests.support import truth


def check(case, values=None, **tables):
    found = prepare(case.job(**tables), case.values if values is None else values, dt=case.dt, unit="m/s2")
    return (found.building or found.site)[0].observations, found.notices


def used(observations):
    return [station.used for station in observations.stations]


@pytest.mark.parametrize(("seed", "fault"), list(enumerate(FAULTS)))
def test_each_fault_is_named_and_nothing_false_is_left(frame, seed, fault):
    case, involved, _ = spoil(np.random.default_rng(seed), frame, fault, sensor=1 + seed % 3)
    seen, notices = check(case)
    assert accused(notices, FAULTS[fault]) == involved == accused(notices)
    assert {notice.severity for notice in notices if notice.sensors} == {"caution"}  # none was left in
    for values, station in zip(seen.values.T, seen.stations, strict=True):
        true = frame.values[:, frame.positions.index(station.position)]
        assert not station.used or np.nanstd(values - true) < 0.05 * true.std()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (np.negative, "reversed polarity"),
        (lambda record: record / 9.80665, "gain or unit.* too low"),
        (lambda record: 3 * record, "gain or unit.* too high"),
        (lambda record: delayed(record, 100), "clock offset.* 1 s late"),
        (lambda record: delayed(record, -4), "clock offset.* 0.04 s early"),
    ],
)
def test_the_base_is_repaired(frame, damage, words):
    seen, (notice,) = check(frame, np.column_stack([damage(frame.values[:, 0]), frame.values[:, 1:]]))
    assert accused([notice]) == {0} and re.search(words, notice.text) and all(used(seen))
    assert np.nanstd(seen.values[:, 0] - frame.values[:, 0]) < 0.03 * frame.values[:, 0].std()


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_size_of_the_motion_changes_nothing(frame, scale):
    values = frame.values * [1, 1, -100, 1]
    (plain, said), (scaled, said_scaled) = check(frame, values), check(frame, scale * values)
    assert said == said_scaled and accused(said) == {2}
    np.testing.assert_allclose(scaled.values, scale * plain.values)


def test_two_sensors_that_disagree_are_both_named(frame):
    pair = replace(frame, positions=(0, 5))
    seen, (notice,) = check(pair, frame.values[:, [0, 3]] * [100, 1])
    assert accused([notice]) == {0, 1} and "every motion and drift reported is off" in notice.text
    np.testing.assert_allclose(seen.values, 100 * frame.values[:, [0, 3]])


def test_a_check_sensor_is_checked(frame):
    job = frame.job()
    job["sensor"][2]["role"] = "check"
    found = prepare(job, frame.values * [1, 1, -1, 1], dt=0.01, unit="m/s2")
    np.testing.assert_array_equal(found.building[0].observations.values, frame.values)


def test_the_base_and_the_roof_are_exchanged(frame):
    seen, _ = check(frame, frame.values[:, [3, 1, 2, 0]])
    assert [station.position for station in seen.stations] == [5, 1, 3, 0]


def test_levels_counted_from_the_top_are_refused(frame):
    with pytest.raises(AnalysisError, match=r"wrong levels.*level 0 is the ground"):
        check(frame, frame.values[:, ::-1])


def test_a_copy_of_the_base_leaves_the_base_in_use(frame):
    seen, _ = check(frame, frame.values[:, [0, 1, 0, 3]])
    assert used(seen) == [True, True, False, True]


def test_a_record_of_another_event_is_set_aside(frame):
    other = simulator.ground_motion(np.random.default_rng(1), 3000, 0.01, 2, 0.2, 0.2)
    seen, notices = check(frame, np.column_stack([frame.values[:, :2], other, frame.values[:, 3]]))
    assert used(seen) == [True, True, False, True] and accused(notices, "unrelated-sensor") == {2}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: simulator.random_building(rng, storeys=1, noise=0),
        lambda rng: simulator.random_building(rng, storeys=60, sensors=4),
        lambda rng: simulator.random_building(rng, storeys=12, sensors=4, twist=0.3),
        lambda rng: simulator.random_building(rng, storeys=10, sensors=3, noise=0.05, slow=False),
        simulator.random_site,
        simulator.random_windy_building,
    ],
)
def test_sound_sensors_are_left_alone(make, seed):
    case = make(np.random.default_rng(seed))
    seen, notices = check(case)
    np.testing.assert_array_equal(seen.values, case.values)
    assert all(used(seen)) and not accused(notices)


def test_an_isolated_building_is_not_a_sensor_fault(frame):
    floors = simulator.shake_building(
        frame.values[:, 0], 0.01, frame.truth * [0.02, 1, 1, 1, 1], np.ones(5), 0.1
    )
    assert not accused(check(frame, floors[:, frame.positions])[1])


def test_wind_on_a_yielding_foundation_is_not_rescaled():
    case = simulator.random_windy_building(np.random.default_rng(0), base=True)
    seen, _ = check(case)
    np.testing.assert_array_equal(seen.values, case.values)
    assert all(used(seen)[1:])


def test_under_wind_a_suspect_is_set_aside_and_not_repaired():
    case = simulator.random_windy_building(np.random.default_rng(0))
    values = case.values * np.r_[np.ones(len(case.positions) - 1), -1]
    seen, notices = check(case, values, load={"kind": "wind"})
    np.testing.assert_array_equal(seen.values, values)
    assert used(seen).count(False) == 1 and accused(notices, "reversed-polarity") == {len(case.positions) - 1}


@pytest.mark.parametrize("seed", range(3))
def test_the_base_of_a_very_tall_building_is_not_taken_for_its_roof(seed):
    """A minute holds only seven cycles of the first mode, and the ground hardly shakes it."""
    random, mass, levels = np.random.default_rng(seed), np.full(100, 1e5), np.linspace(0, 100, 10).round()
    ground = truth.earthquake(random, 60, 0.02)[:: truth.OVERSAMPLING]
    floors = simulator.shake_building(ground, 0.02, np.full(100, 2e8), mass)[:, levels.astype(int)]
    job = {"building": {"storeys": 100}, "sensor": [{"level": int(level)} for level in levels]}
    found = prepare(job, truth.noisy(random, floors, 0.05), dt=0.02, unit="m/s2")
    assert all(used(found.building[0].observations))
