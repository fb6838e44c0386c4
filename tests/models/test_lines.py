import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from driftline import InputError
from driftline.models import (
    FlexibleBaseBuilding,
    FlexureShearBuilding,
    Foundation,
    ShearBuilding,
    SoilColumn,
    ground_motion,
    respond,
)
from tests.support import truth

MASS, STIFFNESS = truth.FRAME_MASS, truth.FRAME_STIFFNESS
SPRINGS = truth.springs(STIFFNESS)


def test_the_five_storey_frame_has_its_published_modes():
    modes = ShearBuilding(MASS, STIFFNESS, 0.01).modes()
    np.testing.assert_allclose(2 * np.pi * modes.frequency, [11.07, 31.80, 48.86, 61.63, 70.14], atol=0.006)
    np.testing.assert_allclose(100 * modes.damping, [1, 1, 1.308, 1.571, 1.753], atol=1e-3)


WALL = SPRINGS + STIFFNESS.mean() * (5 / 4) ** 2 * truth.beam(5)
RATIOS = np.array([0.02, 0.05, 0.03, 0.04, 0.01])
BUILDINGS = {
    "rayleigh": (ShearBuilding(MASS, STIFFNESS, 0.03), SPRINGS, truth.rayleigh(MASS, SPRINGS, 0.03)),
    "modal": (ShearBuilding(MASS, STIFFNESS, RATIOS, "modal"), SPRINGS, truth.modal(MASS, SPRINGS, RATIOS)),
    "storey": (
        ShearBuilding(MASS, STIFFNESS, RATIOS, "storey"),
        SPRINGS,
        truth.springs(2 * RATIOS * STIFFNESS / 11.0651),
    ),
    "flexure": (
        FlexureShearBuilding(MASS, STIFFNESS, 3.0, 4.0, 0.03),
        WALL,
        truth.rayleigh(MASS, WALL, 0.03),
    ),
}


@pytest.mark.parametrize("name", BUILDINGS)
def test_the_response_agrees_with_time_stepping(name):
    model, stiffness, damping = BUILDINGS[name]
    stepped = truth.shake(
        MASS, stiffness, damping, truth.earthquake(np.random.default_rng(0), 20, 0.01), 0.01
    )
    response = respond(model, stepped.acceleration[:, 0], 0.01)
    for quantity in ("acceleration", "displacement"):
        expected = getattr(stepped, quantity)
        assert np.std(getattr(response, quantity) - expected) < 2e-3 * np.std(expected)
    np.testing.assert_allclose(model.damping_matrix(), damping, rtol=1e-4, atol=1e-8)


def test_a_uniform_layer_has_the_closed_form_transfer_and_modes():
    frequency = np.linspace(0.1, 20, 50)
    column = SoilColumn([0, 12, 30], 240, damping=0.04)
    expected = 1 / np.cos(2 * np.pi * frequency * 30 / (240 * np.sqrt(1 + 0.08j)))
    np.testing.assert_allclose(column.transfer(frequency)[:, -1], expected, rtol=1e-10)
    np.testing.assert_allclose(column.modes().frequency[:3], [2, 6, 10], rtol=2e-4)


def test_thin_lumped_layers_approach_the_wave_solution():
    vs, density = np.array([150, 300, 500]), np.array([1700, 1900, 2100])
    waves = SoilColumn([0, 10, 20, 30], vs, density)
    lumps = SoilColumn(np.linspace(0, 30, 151), vs.repeat(50), density.repeat(50), model="lumped")
    frequency = np.linspace(0.2, 10, 40)
    np.testing.assert_allclose(
        lumps.transfer(frequency)[:, ::50], waves.transfer(frequency), rtol=0.01, atol=0.003
    )


def test_a_flexible_base_agrees_with_the_assembled_matrices():
    base = Foundation(4e4, 6e6, 300, 2e4, 15, 80)
    model = FlexibleBaseBuilding(ShearBuilding(MASS, STIFFNESS, 0.02), 3.0, base)
    deformation = np.column_stack([-np.ones(5), -3.0 * np.arange(1, 6), np.eye(5)])
    stiffness = deformation.T @ SPRINGS @ deformation + np.diag([4e4, 6e6, *np.zeros(5)])
    damping = deformation.T @ truth.rayleigh(MASS, SPRINGS, 0.02) @ deformation + np.diag(
        [300, 2e4, *np.zeros(5)]
    )
    mass, moving = np.diag([15, 80, *MASS]), np.array([1.0, 0, 1, 1, 1, 1, 1])
    for omega in (3.0, 9.0, 40.0):
        relative = np.linalg.solve(
            stiffness + 1j * omega * damping - omega**2 * mass, omega**2 * mass @ moving
        )
        np.testing.assert_allclose(
            model.transfer(omega / (2 * np.pi))[0, 1:], 1 + relative[moving > 0], rtol=1e-9
        )
    np.testing.assert_allclose(2 * np.pi * model.modes().frequency, np.sqrt(linalg.eigh(stiffness, mass)[0]))


@given(st.lists(st.floats(0.2, 5), min_size=1, max_size=30), st.floats(1e-3, 1e6), st.floats(0.005, 0.3))
def test_slow_shaking_moves_a_building_as_one_and_only_ratios_matter(stiffness, scale, damping):
    plain = ShearBuilding(1.0, 1e3 * np.array(stiffness), damping, "storey")
    scaled = ShearBuilding(scale, 1e3 * scale * np.array(stiffness), damping, "storey")
    frequency = plain.modes().frequency[0] * np.array([1e-4, 0.9, 7, 1e3])
    np.testing.assert_allclose(plain.transfer(frequency)[0], 1, atol=1e-6)
    np.testing.assert_allclose(scaled.transfer(frequency), plain.transfer(frequency), rtol=1e-7, atol=1e-200)


def test_either_the_masses_or_the_stiffnesses_may_list_the_storeys():
    by_mass, by_stiffness = ShearBuilding([2, 2, 2], 50), ShearBuilding(2, [50, 50, 50])
    np.testing.assert_array_equal(by_mass.modes().frequency, by_stiffness.modes().frequency)


def test_el_centro_gives_the_textbook_spectral_displacement(measured):
    ground = (
        9.80665 * np.loadtxt(measured / "motions" / "elcentro_chopra.csv", delimiter=",", skiprows=1)[:, 1]
    )
    response = respond(ShearBuilding(1.0, [np.pi**2], 0.02), ground, 0.02)
    assert np.abs(response.displacement).max() == pytest.approx(0.18967, rel=2e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ShearBuilding([1, 2], [1, 2, 3]), "mass has 2 values"),
        (lambda: ShearBuilding(1, [1, -2]), "stiffness must be above zero"),
        (lambda: ShearBuilding(1, np.ones(9), [0.2, 0.01]).modes(), "negative"),
        (lambda: SoilColumn([0, 5, 5], 200), "increase"),
        (lambda: respond(ShearBuilding(1, [100]), [0, np.nan, 0], 0.01), "gaps"),
        (lambda: ground_motion(0.05, 0.01), "too short"),
        (lambda: ground_motion(10, 0), "time step"),
        (lambda: ground_motion(10, 0.01, np.nan), "finite"),
        (lambda: ShearBuilding([], []), "no values"),
        (lambda: ShearBuilding("heavy", [1, 2]), "mass must be a number"),
        (lambda: SoilColumn([0, 5, np.inf], 200), "finite"),
    ],
)
def test_a_wrong_model_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()
