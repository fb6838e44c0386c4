import numpy as np
import pytest

import driftline
from tests.support import truth

LEVELS = [0, 1, 3, 5]


@pytest.fixture(scope="module")
def records():
    return truth.frame_records(0)[0][:, LEVELS]


def refit(job, records, dt=0.005):
    return driftline.refit(job, records, dt=dt, unit="m/s2")


def job(mass=truth.FRAME_MASS, stiffness=truth.FRAME_STIFFNESS, levels=LEVELS, **building):
    start = stiffness * np.random.default_rng(0).uniform(0.85, 1.15, len(mass))
    building = {"storeys": len(mass), "mass": mass, "height": 3, "stiffness": start} | building
    return {"building": building, "sensor": [{"level": level} for level in levels]}


def ratios(result, true):
    return np.array([(one.low, one.value, one.high) for one in result.values]).T / true


def test_twenty_storeys_come_out_as_well_as_by_identify():
    tower = job(truth.TOWER_MASS, truth.TOWER_STIFFNESS, truth.TOWER_LEVELS, damping_model="rayleigh")
    records = [truth.tower_records(seed, dashpots=False)[:, truth.TOWER_LEVELS] for seed in range(4)]
    found = [refit(tower, one, 0.02) for one in records]
    low, value, high = np.hstack([ratios(one, truth.TOWER_STIFFNESS) for one in found])
    assert all(one.quick for one in found)
    assert np.abs(value - 1).max() < 0.04
    assert np.mean((low < 1) & (high > 1)) > 0.9


def test_it_is_the_fit_of_identify_at_any_amplitude(records):
    plain, tiny = (ratios(refit(job(), records * scale), truth.FRAME_STIFFNESS) for scale in (1, 1e-7))
    np.testing.assert_allclose(plain, 1, atol=0.01)
    np.testing.assert_allclose(tiny, plain, rtol=1e-6)
    full = driftline.identify(job(), records, dt=0.005, unit="m/s2").analyses[0]
    np.testing.assert_allclose(plain, ratios(full, truth.FRAME_STIFFNESS), rtol=2e-4)


@pytest.mark.parametrize(
    ("spoil", "codes"),
    [
        (lambda records: records * [1, -1, 1, 1], ["reversed-polarity"]),
        (lambda records: np.column_stack([np.roll(records[:, 0], 3), records[:, 1:]]), []),
        (lambda records: np.where(np.arange(len(records))[:, None] == 900, np.nan, records), ["gaps"]),
        (lambda records: records * [1, 1, 1.1, 1], []),
    ],
    ids=["polarity", "clock", "gap", "gain"],
)
def test_the_sensors_are_checked(records, spoil, codes):
    found = refit(job(), spoil(records))
    assert all(found.determined) and set(codes) <= {notice.code for notice in found.notices}
    np.testing.assert_allclose(ratios(found, truth.FRAME_STIFFNESS)[1], 1, atol=0.01)


def test_noise_is_refused(records):
    with pytest.raises(driftline.AnalysisError):
        refit(job(), np.random.default_rng(0).normal(size=records.shape))


@pytest.mark.parametrize("factor", [1e-3, 0.1, 0.4, 3, 10, 1e3])
def test_a_poor_start_gives_the_right_answer(records, factor):
    found = refit(job(stiffness=factor * truth.FRAME_STIFFNESS), records)
    np.testing.assert_allclose(ratios(found, truth.FRAME_STIFFNESS), 1, atol=0.01)


def test_without_starting_values_it_is_identify(records):
    plain = job()
    del plain["building"]["stiffness"]
    found = refit(plain, records)
    assert not found.quick
    assert found.values == driftline.identify(plain, records, dt=0.005, unit="m/s2").analyses[0].values


def test_intervals_hold_on_buildings_that_are_not_the_model():
    held = []
    for seed in range(4):
        case = truth.random_building(seed, *truth.model_error(seed))
        low, _, high = ratios(
            refit(job(case.mass, case.stiffness, case.levels), case.records, case.dt), case.stiffness
        )
        held += list((low < 1) & (high > 1))
    assert np.mean(held) >= 0.85


def test_a_site_starts_warm_too():
    sensors = [{"depth": depth} for depth in (0, 10, 30)]
    shaken = {"site": {"vs": [180, 320], "damping": 0.03}, "sensor": sensors, "simulation": {"noise": 0.03}}
    records = np.array(driftline.simulate(shaken).analyses[0].histories.measured)
    found = refit({"site": {"vs": [200, 290]}, "sensor": sensors}, records, 0.01)
    assert found.quick
    np.testing.assert_allclose(ratios(found, [180, 320]), 1, atol=0.03)


def test_two_structures_are_refused(records):
    with pytest.raises(driftline.InputError, match="use identify"):
        driftline.refit(job() | {"site": {}}, records, dt=0.005, unit="g")
