import numpy as np
import pytest

from driftline._arrays import finite_differences
from driftline.methods.modal.likelihood import Band, Bins


@pytest.mark.parametrize(("modes", "channels", "inputs"), [(1, 1, 0), (3, 2, 0), (0, 2, 2), (2, 3, 2)])
def test_the_gradient_is_that_of_the_cost(modes, channels, inputs):
    random = np.random.default_rng(0)
    omega = np.linspace(8, 12, 200)
    lines = random.normal(size=(200, channels + inputs, 2)) @ [1, 1j]
    bins = Bins.of(omega, lines[:, :channels], lines[:, channels:], omega / 10, np.arange(200) / 5)
    band = Band(bins, np.linspace(9.5, 10.5, modes))
    values = band.fit(np.full(modes, 0.03), random.normal(size=(channels, modes)) + 0j, None, 0).values
    values = values + 0.02 * random.normal(size=len(values))
    step = np.full(len(values), 1e-7)
    numerical = finite_differences(lambda one: np.array([band.cost(one)]), values, step)[0]
    assert band.normal(values).gradient == pytest.approx(numerical, rel=2e-3, abs=2e-2)
