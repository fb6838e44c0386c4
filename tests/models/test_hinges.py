"""The force law of hinges, and buildings that yield in `simulate`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import driftline
from driftline.models.materials import MATERIALS, step_hinges
from tests.support import bilinear

MASS, HEIGHT, STIFFNESS = [2e5, 2e5, 1.5e5], 3.5, np.array([9e7, 7e7, 5e7])


def pulled(path, hardening, pinching, degradation):
    """Return the force of a unit spring and a hinge of unit strength in series, along a displacement."""
    transition = np.array([[0.0], [0.0], [1.0]])
    laws = np.array([[1.0, hardening, pinching, degradation]])
    _, deformation, force = step_hinges(transition, np.eye(1), laws, path[:, None].copy(), 5)
    return deformation[:, 0], force[:, 0]


def through(*turns):
    return np.concatenate([np.linspace(a, b, 200) for a, b in zip((0, *turns), turns, strict=False)])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-8, 8), min_size=1, max_size=6), st.floats(0, 0.3), st.floats(0, 1), st.floats(0, 2)
)
def test_a_hinge_is_symmetric_stays_within_its_envelope_and_makes_no_energy(turns, hardening, pinching, loss):
    path = through(*turns)
    deformation, force = pulled(path, hardening, pinching, loss)
    assert pulled(-path, hardening, pinching, loss)[1] == pytest.approx(-force, abs=1e-8)
    assert deformation + force == pytest.approx(path, abs=1e-8)
    assert np.abs(force).max() <= 1 + hardening * np.abs(path).max() + 1e-8
    assert np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(deformation)).min() > -1e-6


def test_concrete_is_pinched_and_stays_softer_where_steel_does_neither():
    path, areas, slopes = through(5, -5, 5, -5, -4.9), {}, {}
    for name, material in MATERIALS.items():
        force = pulled(path, *vars(material).values())[1]
        areas[name] = integrate.trapezoid(force[400:800], path[400:800])
        slopes[name] = (force[-1] - force[-200]) / 0.1
    assert areas["steel"] == pytest.approx(4 * 4 / 1.03, rel=0.01)
    assert areas["concrete"] < 0.45 * areas["steel"]
    assert slopes["steel"] == pytest.approx(1)
    assert slopes["concrete"] < 0.6


def simulated(ground, **building):
    table = {"storeys": 3, "height": HEIGHT, "mass": MASS, "stiffness": STIFFNESS.tolist(), "damping": 0.01}
    return driftline.simulate({"building": table | building}, ground, dt=bilinear.DT)


def test_a_yielding_chain_moves_as_an_independent_simulator_says():
    ground, ratios = bilinear.shaking(1, 5.0), [0.006, 0.004, 0.007]
    omega = [2 * np.pi * mode.frequency.value for mode in simulated(ground).modes[:2]]
    result = simulated(
        ground, yield_drift=ratios, damping=[0.001 * one for one in omega], damping_model="rayleigh"
    )
    acceleration, drift = bilinear.respond(ground, MASS, STIFFNESS, HEIGHT, np.array(ratios))
    assert np.abs(drift[-200:, 1].mean()) / HEIGHT > 0.002
    assert np.abs(result.histories.drift[:, 1:] - drift).max() < 0.03 * np.abs(drift).max()
    assert np.std(result.histories.acceleration - acceleration) < 0.04 * acceleration.std()
    storey = result.storeys[1]
    assert storey.residual_drift_ratio.value == pytest.approx(drift[-200:, 1].mean() / HEIGHT, rel=0.1)
    assert storey.ductility.value == pytest.approx(np.abs(drift[:, 1]).max() / HEIGHT / 0.004, rel=0.03)
    assert result.yielding_probability == 1
    assert result.verdict is None


@pytest.mark.parametrize(
    "more", [{}, {"model": "frame"}, {"plan": [30, 20], "eccentricity": [3, 1]}], ids=str
)
def test_below_yield_the_response_is_the_linear_one(more):
    ground = np.column_stack([bilinear.shaking(seed, 1.0, 6) for seed in (1, 2)])
    ground = ground if "plan" in more else ground[:, 0]
    linear, strong = (simulated(ground, damping=0.04, **more, **own) for own in ({}, {"yield_drift": 0.1}))
    assert strong.yielding_probability == 0
    for one, other in zip(linear.analyses, strong.analyses, strict=True):
        assert np.std(one.histories.drift - other.histories.drift) < 0.03 * one.histories.drift.std()


def test_an_eccentric_building_yields_most_at_its_flexible_edge():
    ground = np.column_stack([0 * bilinear.shaking(1, 1.0), bilinear.shaking(1, 4.0)])
    result = simulated(ground, plan=[30, 20], eccentricity=[4, 0], yield_drift=0.005, hardening=0.1)
    flexible, stiff = result.analyses[1].storeys[0].edge_drift_ratios
    assert flexible.value > max(1.3 * stiff.value, 0.005)
    assert result.analyses[1].storeys[0].dissipated_energy.value > 0


@pytest.mark.parametrize(
    ("building", "message"),
    [
        ({"yield_drift": 0.0002, "hardening": 0, "stiffness": 8e6}, "collapses"),
        ({"yield_drift": 0.005, "damping_model": "storey"}, "no storey dashpots"),
        ({"yield_drift": 0.5}, "yield_drift"),
        ({"material": "steel"}, "need 'yield_drift'"),
        ({"isolated": [4]}, "only 3"),
        ({"system": "adobe"}, "steel-moment-frame"),
        ({"damage_drifts": [0.01, 0.005, 0.02, 0.05]}, "must rise"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_cause(building, message):
    with pytest.raises(driftline.InputError, match=message):
        simulated(bilinear.shaking(1, 5.0), **building)
