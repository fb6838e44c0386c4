"""What `identify` makes of a ground sensor, a hint, and floors that no model fits."""

import numpy as np
import pytest

import driftline
from driftline.methods.modal.excitation import excitation_of
from tests.methods.ambient import houses, simulator
from tests.methods.ambient.test_unmeasured_load import DT, case, narrow_band
from tests.support.scores import codes
from tests.support.truth import noisy


def shaken(wind, ground, duration=200):
    """Three storeys in `wind` on shaking `ground`, both as multiples of loads of about equal effect."""
    random = np.random.default_rng(0)
    model = simulator.building(random, 3)
    base = ground * simulator.forces(random, 1, "white", duration) / model.mass.mean() / np.sqrt(3)
    motion = simulator.respond(
        model, wind * simulator.forces(random, 3, "white", duration) - base * model.mass
    )
    motion["acceleration"] += base[:: simulator.OVERSAMPLING]
    records = noisy(random, motion["acceleration"], 0.03)
    records[:, 0] += 1e-5 * random.normal(size=len(records))
    return model, motion, records


@pytest.mark.parametrize(("wind", "ground", "kind"), [(0, 1, "ground"), (1, 1, "mixed"), (1, 0, "ambient")])
def test_the_records_show_what_shook_the_building(wind, ground, kind):
    records = shaken(wind, ground)[2]
    assert excitation_of(records[:, 3], records[:, :1], DT, np.zeros(2))[0] == kind


def test_a_foundation_that_the_wind_moves_is_no_ground_shaking():
    records = shaken(1, 0)[2]
    assert excitation_of(records[:, 3], 0.02 * records[:, 1:2], DT, np.zeros(2))[0] == "ambient"


def test_a_mixed_load_is_named_and_gives_the_storeys_and_their_drift():
    model, motion, records = shaken(1, 1)
    job = {
        "building": {"storeys": 3, "mass": model.mass.tolist()},
        "sensor": [{"level": n} for n in range(4)],
    }
    result = driftline.identify(job, records, dt=DT, unit="m/s2")
    assert result.load == "mixed"
    assert "load-chosen" in codes(result)
    assert [one.stiffness.value for one in result.storeys] == pytest.approx(model.stiffness, rel=0.04)
    for name in ("displacement", "acceleration"):
        error = getattr(result.histories, name) - motion[name]
        assert np.all(error[:, 1:].std(axis=0) < 0.2 * motion[name][:, 1:].std(axis=0))


def test_rival_peaks_are_inside_the_interval_until_a_hint_settles_them():
    model, _, job, records = case(1, [1], extra=narrow_band(0.6))
    first = driftline.identify(job, records, dt=DT).modes[0].frequency
    assert first.low < 0.62 * model.frequency[0] < model.frequency[0] < first.high
    result = driftline.identify(
        job | {"analysis": {"first_frequency": 1.15 * model.frequency[0]}}, records, dt=DT
    )
    assert result.modes[0].frequency.value == pytest.approx(model.frequency[0], rel=0.01)
    assert "not-unique" not in codes(result)


@pytest.mark.parametrize("levels", [[1, 2, 3, 4], [2, 4]])
def test_floors_that_are_upside_down_are_named_and_the_modes_kept(levels):
    model, _, job, records = case(4, levels)
    result = driftline.identify(job | {"analysis": {"repairs": False}}, records[:, ::-1], dt=DT)
    assert {"wrong-level", "no-model"} <= set(codes(result))
    assert any("upside down" in warning for warning in result.warnings)
    assert result.storeys == []
    assert result.modes[0].frequency.value == pytest.approx(model.frequency[0], rel=0.01)


def test_a_result_of_modes_alone_is_saved_pooled_and_never_called_sound(tmp_path):
    _, _, job, records = case(4, [2, 4])
    job, events = job | {"analysis": {"repairs": False}}, {"a": records[:, ::-1], "b": records[::-1, ::-1]}
    batch = driftline.batch(job, events, dt=DT, workers=1)
    batch.save(tmp_path / "batch")
    result = batch.result("a")
    result.save(tmp_path / "one")
    assert result.storeys == []
    assert driftline.load_result(tmp_path / "one").summary() == result.summary()
    assert result.to_frame("modes").loc[1, "frequency"] == result.modes[0].frequency.value
    assert result.verdict.outcome == batch.verdict.outcome == "cannot-tell"
    comparison = driftline.compare(result, batch.result("b"))
    comparison.save(tmp_path / "comparison")
    assert (comparison.verdict.outcome, comparison.alarm) == ("cannot-tell", False)


def test_a_real_houses_dominant_peak_is_not_dropped_for_its_harmonics(measured):
    first = houses.identify(measured, "mizuns").modes[0].frequency
    assert first.value == pytest.approx(houses.FIRST["mizuns"], rel=0.08)
