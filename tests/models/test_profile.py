from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftline._arrays import finite_differences
from driftline.models.model import Model, make_model
from driftline.models.profile import Profile
from driftline.workflows.job import Site
from driftline.workflows.job.layout import site_structure

OMEGA = np.array([2.0, 11.0, 47.0])


def drawn(seed, **site):
    """Return a model with a sensor inside its second layer, and unknowns from near its prior."""
    structure = site_structure(Site(boundaries=[0, 4, 30, 50], **site), [0, 12, 50], 50)[0]
    model = make_model(replace(structure, sublayers=True), 2.0)
    prior = model.parameters
    return model, prior.mean + 0.5 * prior.deviation * np.random.default_rng(seed).standard_normal(len(prior))


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(0, 999))
def test_a_layer_is_the_travel_time_average_of_its_sublayers(seed):
    model, values = drawn(seed, vs=[150, 300, 600], fixed=[2])
    layers = model.profile(values).mean_vs(np.array([0, 4, 30, 50.0]))
    np.testing.assert_allclose(layers, np.exp(model.log_value(values)), rtol=1e-10)
    assert layers[1] == pytest.approx(300)
    assert np.ptp(model.profile(values).cut(np.array([4.0])).vs[8:20]) > 1


@pytest.mark.parametrize("site", [{}, {"damping": 0.02, "fix_damping": True, "groups": [[2, 3]]}])
def test_the_derivatives_match_differences(site):
    model, values = drawn(1, **site)
    values[0] -= 1.5  # so soft a top is restrained
    rows, base = model.dofs.every[[0, 2, 4]], np.array([[1.0], [2j], [1 - 1j]])
    expected = Model.jacobian(model, values, rows)(OMEGA, base)
    np.testing.assert_allclose(
        model.jacobian(values, rows)(OMEGA, base), expected, atol=1e-4 * np.abs(expected).max()
    )
    scores, jacobian = model.restraints(values)
    assert scores[-1] > 0
    np.testing.assert_allclose(
        jacobian, finite_differences(lambda x: model.restraints(x)[0], values), atol=1e-4
    )


def test_the_waves_of_a_uniform_layer():
    profile = Profile(np.array([0, 30.0]), np.array([200.0]), np.array([1800.0]), np.array([0.04]))
    number = OMEGA / (200 * np.sqrt(1 + 0.08j))
    waves = profile.divided(np.array([3])).waves(OMEGA)
    np.testing.assert_allclose(waves.rising[:, -1], np.exp(30j * number) / 2)
    np.testing.assert_allclose(waves.motion[:, 1], np.cos(10 * number))
    np.testing.assert_allclose(waves.strain[:, 1], number * np.sin(15 * number) / OMEGA**2)


def test_the_waves_agree_with_the_column():
    model, values = drawn(2)
    motion = model.profile(values).waves(OMEGA).motion
    surface = model.system(values).transfer(model.dofs.top, OMEGA)[:, 0, 0]
    np.testing.assert_allclose(1 / motion[:, -1], surface, rtol=1e-9)
