import numpy as np
import pytest

import driftline
from driftline.workflows.identify import refit as workflow
from tests.support import truth
from tests.support.scores import codes

LEVELS = [0, 1, 3, 5]


@pytest.fixture(scope="module")
def records():
    return truth.frame_records(0)[0][:, LEVELS]


@pytest.fixture
def short_cut(monkeypatch):
    """Return the result of the short cut, or None where `identify` would have been run."""

    def decline(*arguments):
        raise LookupError

    def run(job, records, dt=0.005):
        try:
            return driftline.refit(job, records, dt=dt, unit="m/s2")
        except LookupError:
            return None

    monkeypatch.setattr(workflow, "identify", decline)
    return run


def job(mass=truth.FRAME_MASS, stiffness=truth.FRAME_STIFFNESS, levels=LEVELS, **building):
    start = stiffness * np.random.default_rng(0).uniform(0.85, 1.15, len(mass))
    building = {"storeys": len(mass), "mass": mass, "height": 3, "stiffness": start} | building
    return {"building": building, "sensor": [{"level": level} for level in levels]}


def ratios(result, true):
    return np.array([(one.low, one.value, one.high) for one in result.values]).T / true


def test_twenty_storeys_come_out_as_well_as_by_identify(short_cut):
    tower = job(truth.TOWER_MASS, truth.TOWER_STIFFNESS, truth.TOWER_LEVELS, damping_model="rayleigh")
    records = [truth.tower_records(seed, dashpots=False)[:, truth.TOWER_LEVELS] for seed in range(4)]
    low, value, high = np.hstack(
        [ratios(short_cut(tower, one, 0.02), truth.TOWER_STIFFNESS) for one in records]
    )
    assert np.abs(value - 1).max() < 0.04
    assert np.mean((low < 1) & (high > 1)) > 0.9


def test_the_amplitude_does_not_matter(short_cut, records):
    plain, tiny = (ratios(short_cut(job(), records * scale), truth.FRAME_STIFFNESS) for scale in (1, 1e-7))
    np.testing.assert_allclose(plain, 1, atol=0.01)
    np.testing.assert_allclose(tiny, plain, rtol=1e-6)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda records: records * [1, -1, 1, 1],
        lambda records: records * [1, 1, 1.1, 1],
        lambda records: records[:, [0, 2, 1, 3]],
        lambda records: np.column_stack([np.roll(records[:, 0], 3), records[:, 1:]]),
        lambda records: np.where(np.arange(len(records))[:, None] == 900, np.nan, records),
        lambda records: np.random.default_rng(0).normal(size=records.shape),
        lambda records: records[:150],
    ],
    ids=["polarity", "gain", "swapped", "clock", "gap", "noise", "short"],
)
def test_faulty_records_get_no_short_cut(short_cut, records, spoil):
    assert short_cut(job(), spoil(records)) is None


@pytest.mark.parametrize("factor", [1e-3, 0.1, 0.4, 3, 10, 1e3])
def test_a_poor_start_gives_the_right_answer_or_no_short_cut(short_cut, records, factor):
    found = short_cut(job(stiffness=factor * truth.FRAME_STIFFNESS), records)
    assert found is None or np.allclose(ratios(found, truth.FRAME_STIFFNESS), 1, atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_building_that_is_not_the_model_gets_no_short_cut(short_cut, seed):
    case = truth.random_building(seed, *truth.model_error(seed))
    assert short_cut(job(case.mass, case.stiffness, case.levels), case.records, case.dt) is None


def test_without_a_short_cut_the_sensors_are_checked(records):
    found = driftline.refit(job(), records * [1, -1, 1, 1], dt=0.005, unit="g")
    assert not found.quick and all(found.determined)
    assert "reversed-polarity" in codes(found)
    np.testing.assert_allclose(ratios(found, truth.FRAME_STIFFNESS), 1, atol=0.01)


def test_a_site_takes_the_short_cut_too(short_cut):
    sensors = [{"depth": depth} for depth in (0, 10, 30)]
    shaken = {"site": {"vs": [180, 320], "damping": 0.03}, "sensor": sensors, "simulation": {"noise": 0.03}}
    records = np.array(driftline.simulate(shaken).analyses[0].histories.measured)
    found = short_cut({"site": {"vs": [200, 290]}, "sensor": sensors}, records, 0.01)
    np.testing.assert_allclose(ratios(found, [180, 320]), 1, atol=0.03)


def test_two_structures_are_refused(records):
    with pytest.raises(driftline.InputError, match="use identify"):
        driftline.refit(job() | {"site": {}}, records, dt=0.005, unit="g")
