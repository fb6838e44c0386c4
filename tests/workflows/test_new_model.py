"""A structural model is one module and its job key: the example in docs/architecture.md serves them all."""

import sys
import types

import numpy as np
import pytest

import driftline
from tests.manual.pages import ROOT, blocks
from tests.support import truth

MASS, SPRINGS, HEIGHT = np.full(4, 3e5), 2e7 * np.array([1.2, 1.0, 0.9, 0.7]), 3.0
LEVELS = range(5)


@pytest.fixture(autouse=True)
def module(monkeypatch):
    (example,) = blocks(ROOT / "docs" / "architecture.md", "python")
    made = types.ModuleType(name := "driftline.models.structures.p_delta")
    example.run(vars(made))
    monkeypatch.setitem(sys.modules, name, made)


def job(stiffness=None, **tables):
    building = {"storeys": 4, "mass": MASS, "height": HEIGHT, "stiffness": stiffness}
    if stiffness is not None:
        building["damping"] = 0.03
    sensors = [{"level": level, "unit": "m/s2"} for level in LEVELS]
    known = driftline.load_job({"building": building, "sensor": sensors} | tables)
    # This stands for the key's entry in the schema of [building].
    return known.model_copy(update={"building": known.building.model_copy(update={"model": "p-delta"})})


@pytest.fixture(scope="module")
def shaken():
    random = np.random.default_rng(0)
    matrix = truth.springs(SPRINGS - 9.80665 * np.cumsum(MASS)[::-1] / HEIGHT)
    ground = truth.earthquake(random, 80, 0.02)
    motion = truth.shake(MASS, matrix, truth.rayleigh(MASS, matrix, 0.03), ground, 0.02).acceleration
    return truth.noisy(random, motion, 0.03), motion


def test_identify_track_and_refit_find_the_springs_without_gravity(shaken):
    found = [
        driftline.identify(job(), shaken[0], dt=0.02).analyses[0].values,
        driftline.refit(job(1.1 * SPRINGS), shaken[0], dt=0.02).values,
        [part.value for part in driftline.track(job(), shaken[0], dt=0.02).tracks[0].parts],
    ]
    for values in found:
        assert [one.value for one in values] == pytest.approx(SPRINGS, rel=0.02)


def test_simulate_plan_loads_and_the_ambient_method_use_it(shaken):
    simulated = driftline.simulate(job(SPRINGS), shaken[1][:, 0], dt=0.02)
    assert np.std(simulated.histories.acceleration - shaken[1]) < 0.01 * np.std(shaken[1])
    first = simulated.modes[0].frequency.value
    assert driftline.plan(job(SPRINGS), sensors=3).conditions.first_frequency == pytest.approx(first)

    floors = [{"level": level, "unit": "m/s2"} for level in LEVELS[1:]]
    windy = {"load": {"kind": "wind"}, "sensor": floors, "simulation": {"noise": 0.02, "duration": 1200}}
    storm = driftline.simulate(job(SPRINGS, **windy))
    records, dt = np.array(storm.histories.measured), np.diff(storm.histories.time)[0]
    assert driftline.loads(job(SPRINGS, **windy), records, dt=dt).modes[0].frequency.value == pytest.approx(
        first
    )
    ambient = driftline.identify(job(**windy), records, dt=dt).analyses[0].values
    assert [one.value for one in ambient] == pytest.approx(SPRINGS, rel=0.04)
