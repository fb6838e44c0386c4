"""Small seeded cases of benchmarks/opensees: simulated buildings under artificial ground motions."""

import os
from functools import cache

import numpy as np
import pytest

try:
    import openseespy.opensees  # noqa: F401
except (
    ImportError,
    RuntimeError,
) as error:  # RuntimeError: a system library or the platform's build is absent
    reason = f"OpenSeesPy is not usable ({error}): install the extra 'opensees', libblas3 and liblapack3"
    if os.environ.get("DRIFTLINE_REQUIRE_OPENSEES"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)

from scipy import signal

import driftline
from benchmarks.opensees.braced import build_braced, sections
from benchmarks.opensees.eccentric import eccentric
from benchmarks.opensees.figures import errors, intervals
from benchmarks.opensees.flexible import build_flexible
from benchmarks.opensees.frames import frame_wall, moment_frame, podium, yielding
from benchmarks.opensees.laws import unfamiliar
from benchmarks.opensees.motions import DT, artificial
from benchmarks.opensees.scoring import score, tracked
from benchmarks.opensees.sensors import instrument
from benchmarks.opensees.sizing import SPAN, E, size
from benchmarks.opensees.tables import report

SEED = 0
FAMILIES = {"frame9": moment_frame, "podium": podium, "wall": frame_wall}


@cache
def simulated(name):
    if name == "eccentric":
        both = np.column_stack([artificial(SEED), artificial(SEED + 1)])
        return eccentric(SEED, both, 0.1, storeys=3)
    return FAMILIES[name](SEED, artificial(SEED), 9 if name == "frame9" else 12)


@cache
def scored(name):
    found = score(name, simulated(name), track=False, compare=False, seed=SEED)
    assert "refused" not in found, found["refused"]
    return found


def test_the_median_error_of_peak_drift_over_all_families_is_small():
    assert errors([scored(name) for name in FAMILIES]).median <= 0.03


@pytest.mark.parametrize("name", FAMILIES)
def test_the_largest_drift_is_accurate_and_all_are_better_than_a_spline(name):
    found = errors([scored(name)])
    assert abs(found.largest_worst) <= 0.08
    assert found.median < errors([scored(name)], "spline").median


@pytest.mark.parametrize("name", FAMILIES)
def test_intervals_hold_in_each_family_and_are_narrow_on_drift(name):
    drift = intervals([scored(name)])
    assert drift.held >= 0.8
    assert drift.half_width <= 0.1
    assert intervals([scored(name)], "stiffness", "true_stiffness").held >= 0.8


@pytest.mark.parametrize("key", ["drift", "stiffness"])
def test_intervals_hold_over_all_families(key):
    assert intervals([scored(name) for name in FAMILIES], key, f"true_{key}").held >= 0.9


@pytest.mark.parametrize("name", ["frame9", "podium"])
def test_the_records_choose_the_frame_model(name):
    assert scored(name)["models"]["frame"] > 0.5


@pytest.mark.parametrize("name", ["wall", "podium"])
def test_track_follows_a_sound_building_and_declares_no_change(name):
    found = tracked(*instrument(name, simulated(name), seed=SEED))
    assert "refused" not in found, found["refused"]
    assert found["changes"] == 0


def test_an_eccentric_building_gives_its_coupled_frequencies_and_edge_drift():
    found = scored("eccentric")
    assert found["set_aside"] == []
    assert len(found["coupled"] or ()) == 3
    assert errors([found], "coupled", "true_frequency").worst <= 0.005
    assert found["edge"]
    assert abs(errors([found], "edge", "true_edge").largest_worst) <= 0.15


@pytest.mark.parametrize(("material", "weak"), [("steel", None), ("concrete", 2)])
def test_a_frame_that_yielded_raises_the_alarm_with_its_largest_drift(material, weak):
    case = yielding(SEED, 4.5 * artificial(SEED, 10), material, weak, storeys=6)
    found = score(material, case, brief=True, seed=SEED)
    assert found["has_yielded"]
    assert found["verdict"] == "damage"
    assert found["right_group"]
    _, low, high = found["largest"]
    assert low < found["true_largest"] < high < 2 * low
    for (value, _, _), true in zip(found["residual"], found["true_residual"], strict=True):
        assert abs(value - true) < 0.003


def test_the_tables_give_errors_and_count_refusals():
    edges = [[0.011, 0.009, 0.013], [0.022, 0.021, 0.023]]
    run = {"true_drift": [0.01, 0.02], "drift": edges, "spline": [0.01, 0.01], "linear": [0.01, 0.02]}
    run |= {"true_edge": [0.01, 0.02], "edge": edges, "true_frequency": [1, 2, 4, 8]}
    run["coupled"] = [[1, 0.9, 1.1], [2, 1.8, 2.2], [4.04, 3.6, 4.4]]
    text = " ".join(report({"eccentric-5-a": run, "eccentric-5-b": {"refused": "No shaking."}}).split())
    assert (
        "| eccentric | 1/2 | 0 | 10.0, +10.0, +10.0 | 25.0, -50.0, -50.0 | 0.0, +0.0, +0.0 | 50 | 12.5 |"
        in text
    )
    assert "| eccentric | 1/2 | 0.00 | 1.00 | 100 | 10.0 |" in text
    assert "Refused by identify: eccentric-5-b: No shaking." in text


def test_a_simulated_chevron_frame_has_the_stiffness_of_its_truss():
    """Virtual work on the pin-jointed truss gives the drifts; the columns' bending adds a little."""
    mass, height, _, spring = design = size(np.random.default_rng(SEED), 6, 0.42)
    _, column = sections(np.random.default_rng(SEED), design, "chevron", 1)
    facts = build_braced(np.random.default_rng(SEED), design, "chevron", 1).facts
    elevation = np.cumsum(height)
    shear = np.triu(np.ones((6, 6)))  # in each storey, under a unit load on each floor
    axial = np.maximum(elevation - elevation[:, None], 0) / SPAN
    flexibility = shear.T / spring @ shear + 2 * axial.T * (height / (E * column)) @ axial
    values, shapes = np.linalg.eig(flexibility * mass)
    force = mass * shapes[:, values.argmax()]
    assert facts["frequency"][0] == pytest.approx(values.max() ** -0.5 / (2 * np.pi), rel=0.01)
    assert facts["stiffness"] == pytest.approx(
        shear @ force / np.diff(flexibility @ force, prepend=0), rel=0.05
    )


def test_a_simulated_flexible_building_rings_down_as_its_first_mode_says():
    model = build_flexible(np.random.default_rng(SEED), 4, 0.03)
    frequency = model.facts["frequency"][0]
    pulse = np.sin(2 * np.pi * frequency * DT * np.arange(200)) * signal.windows.hann(200)
    roof = model.shake(np.pad(pulse, (0, 700)))["displacement"][400:, -1]
    # A damped sinusoid obeys u[n] = a u[n - 1] + b u[n - 2].
    a, b = np.linalg.lstsq(np.c_[roof[1:-1], roof[:-2]], roof[2:], rcond=None)[0]
    pole = np.log(np.roots([1, -a, -b])[0]) / DT
    assert abs(pole) / (2 * np.pi) == pytest.approx(frequency, rel=0.005)
    assert -pole.real / abs(pole) == pytest.approx(0.03, rel=0.03)


def test_a_wall_with_no_sensor_near_its_roof_keeps_its_first_mode():
    case = simulated("wall") | {"levels": np.array([0, 3, 7])}
    found = score("wall", case, brief=True, seed=SEED)
    assert found["frequency"][0][0][0] == pytest.approx(case["frequency"][0], rel=0.01)
    assert found["verdict"] == "no-evidence"


@pytest.mark.parametrize(("law", "alarm"), [("recentring", True), ("infill", True), ("partitions", False)])
def test_the_verdict_on_laws_that_the_hinges_do_not_have(law, alarm):
    case = unfamiliar(SEED, artificial(SEED), law, 4) | {"levels": np.array([0, 2, 4])}
    found = score(law, case, brief=True, seed=SEED)
    assert found["has_yielded"] == alarm
    assert found["verdict"] == ("damage" if alarm else "no-evidence")
    assert found["largest"][1] <= found["true_largest"] <= found["largest"][2]


def test_track_says_of_yielding_what_identify_does():
    case = simulated("wall") | {"levels": np.array([0, 3, 7])}
    job, records = instrument("wall", case, seed=SEED)
    followed = driftline.track(job, records, dt=DT, unit="m/s2")
    assert followed.yielding_probability < 0.01 and followed.verdict.outcome == "no-evidence"


def test_modes_finds_both_sways_and_the_twist_in_a_short_earthquake():
    case = simulated("eccentric")
    found = driftline.modes(*instrument("eccentric", case, seed=SEED), dt=DT, unit="m/s2")
    np.testing.assert_allclose([one.frequency.value for one in found.modes[:3]], case["frequency"][:3], 0.01)
